"""Explicit vectors for numba kernels.

LLVM maps them to AVX-512 registers, or splits them for AVX2 and NEON. Nothing here checks a bound
or expects a NaN. Beside a vector, a number stands for itself in every lane.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import DTypeLike, NDArray

INT_LANES, FLOAT_LANES = 64, 32
_CACHE_LINE = 64
_INDEX = ir.IntType(32)

# How a vector is annotated in a kernel.
Vector = Any


class _VectorType(types.Type):
    def __init__(self, number: Any, count: int) -> None:
        self.number, self.count = number, count
        super().__init__(f"{number}x{count}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        lane = manager.lookup(kind.number).get_value_type()
        super().__init__(manager, kind, ir.VectorType(lane, kind.count))


def _vector_of(number: Any) -> _VectorType:
    return _VectorType(number, INT_LANES if isinstance(number, types.Integer) else FLOAT_LANES)


def aligned_zeros(rows: int, columns: int, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """A matrix that starts on a cache line."""
    spare = np.zeros(rows * columns + _CACHE_LINE, dtype)
    first = -spare.ctypes.data % _CACHE_LINE // spare.itemsize
    return spare[first : first + rows * columns].reshape(rows, columns)


@intrinsic
def use_widest_vectors(typing: Any) -> Any:
    """Let the calling kernel's loops fill AVX-512's registers, where LLVM would stop at half."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # llvmlite's own add knows no attribute with a value.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.void(), emit


@intrinsic
def borrowed(typing: Any, array: Any) -> Any:
    """An argument that Python keeps alive. numba then spends no atomic count on each slice."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_array(array)(context, builder, values[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), emit


def _pointer(context: Any, builder: Any, signature: Any, values: Any, vector: Any) -> Any:
    """For an intrinsic whose first arguments are a matrix, a row and a column."""
    kinds = signature.args
    matrix = context.make_array(kinds[0])(context, builder, values[0])
    index = [context.cast(builder, values[i], kinds[i], types.intp) for i in (1, 2)]
    first = cgutils.get_item_pointer(context, builder, kinds[0], matrix, index)
    return builder.bitcast(first, vector.as_pointer())


def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = context.get_value_type(signature.return_type)
    return builder.load(_pointer(context, builder, signature, values, lanes), align=1, typ=lanes)


def emit_store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    """The fourth value, at a matrix, a row and a column."""
    builder.store(values[3], _pointer(context, builder, signature, values, values[3].type), align=1)


@intrinsic
def load(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    """``matrix[row, column:]``, for ``INT_LANES`` or ``FLOAT_LANES``."""
    return _vector_of(matrix.dtype)(matrix, row, column), _emit_load


@intrinsic
def load_lanes(typing: Any, matrix: Any, row: Any, column: Any, bits: Any) -> Any:
    """``2 ** len(bits)`` lanes. Of a tuple, the length is known when the kernel compiles."""
    return _VectorType(matrix.dtype, 1 << len(bits))(matrix, row, column, bits), _emit_load


@intrinsic
def store(typing: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    return types.void(matrix, row, column, vector), emit_store


def shuffled(builder: Any, a: Any, b: Any, lanes: Iterable[int]) -> Any:
    """The lanes of ``b`` are numbered after those of ``a``."""
    order = list(lanes)
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(order))(order))


def as_vector(context: Any, builder: Any, value: Any, given: Any, kind: Any) -> Any:
    if isinstance(given, _VectorType):
        return value
    lane = context.cast(builder, value, given, kind.number)
    first = builder.insert_element(context.get_value_type(kind)(None), lane, _INDEX(0))
    return shuffled(builder, first, first, [0] * kind.count)


@intrinsic
def splat(typing: Any, matrix: Any, number: Any) -> Any:
    """A number in every lane of a vector of the matrix's type."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return as_vector(context, builder, values[1], number, signature.return_type)

    return _vector_of(matrix.dtype)(matrix, number), emit


def lanewise(build: Callable[..., Any]) -> Any:
    """An intrinsic from ``build(builder, *vectors)``. It has the type of its first vector."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, pairs = signature.return_type, zip(values, signature.args, strict=True)
        return build(builder, *(as_vector(context, builder, *pair, kind) for pair in pairs))

    def typed(*kinds: Any) -> Any:
        return next(kind for kind in kinds if isinstance(kind, _VectorType))(*kinds), emit

    # numba reads the number of arguments from the typing function.
    typers: list[Callable[..., Any]] = [
        lambda typing, a: typed(a),
        lambda typing, a, b: typed(a, b),
        lambda typing, a, b, c: typed(a, b, c),
        lambda typing, a, b, c, d: typed(a, b, c, d),
    ]
    return intrinsic(typers[build.__code__.co_argcount - 2])


def is_whole(vector: Any) -> bool:
    return isinstance(vector.type.element, ir.IntType)


def call(builder: Any, name: str, *values: Any) -> Any:
    """One of LLVM's intrinsic functions."""
    lanes = values[0].type
    kind = ir.FunctionType(lanes, [value.type for value in values])
    full_name = f"llvm.{name}.v{lanes.count}{lanes.element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), values)


def compare(builder: Any, relation: str, a: Any, b: Any) -> Any:
    return (builder.icmp_signed if is_whole(a) else builder.fcmp_ordered)(relation, a, b)


def _bits(builder: Any, a: Any) -> Any:
    return a if is_whole(a) else builder.bitcast(a, ir.VectorType(_INDEX, a.type.count))


def _all(like: Any, number: int) -> Any:
    return like.type([number] * like.type.count)


def _negative(builder: Any, a: Any) -> Any:
    return builder.icmp_signed("<", bits := _bits(builder, a), _all(bits, 0))


def _arithmetic(symbol: Any, name: str) -> Any:
    """Also makes the operator work on vectors."""
    apply = lanewise(lambda builder, a, b: getattr(builder, "f" * (not is_whole(a)) + name)(a, b))

    @overload(symbol, strict=False)
    def on_vectors(a: Any, b: Any) -> Any:
        if isinstance(a, _VectorType) or isinstance(b, _VectorType):
            return lambda a, b: apply(a, b)

    return apply


def _bitwise(name: str) -> Any:
    """A float's bit pattern counts as an int32."""
    return lanewise(
        lambda builder, a, b: builder.bitcast(
            getattr(builder, name)(_bits(builder, a), _bits(builder, b)), a.type
        )
    )


def _magnitude(builder: Any, a: Any) -> Any:
    return call(builder, "abs", a, ir.IntType(1)(0)) if is_whole(a) else call(builder, "fabs", a)


def _sixteenths(builder: Any, a: Any, b: Any) -> Any:
    wide = ir.VectorType(ir.IntType(2 * a.type.element.width), a.type.count)
    product = builder.mul(builder.zext(a, wide), builder.zext(b, wide))
    rounded = builder.lshr(builder.add(product, _all(product, 8)), _all(product, 4))
    return builder.trunc(rounded, a.type)


def _to_exponent(builder: Any, a: Any) -> Any:
    return builder.bitcast(builder.shl(bits := _bits(builder, a), _all(bits, 23)), a.type)


add, subtract = _arithmetic(operator.add, "add"), _arithmetic(operator.sub, "sub")
multiply, divide = _arithmetic(operator.mul, "mul"), _arithmetic(operator.truediv, "div")
bits_add, bits_subtract = _bitwise("add"), _bitwise("sub")
bits_and, bits_or, bits_xor = _bitwise("and_"), _bitwise("or_"), _bitwise("xor")
magnitude = lanewise(_magnitude)
minimum = lanewise(lambda builder, a, b: builder.select(compare(builder, "<", a, b), a, b))
maximum = lanewise(lambda builder, a, b: builder.select(compare(builder, ">", a, b), a, b))
# if_equal(a, b, x, y) is x where a == b, and y elsewhere.
if_equal = lanewise(lambda builder, a, b, x, y: builder.select(compare(builder, "==", a, b), x, y))

# For floats.
multiply_add = lanewise(lambda builder, a, b, c: call(builder, "fmuladd", a, b, c))
bits_as_number = lanewise(lambda builder, a: builder.sitofp(_bits(builder, a), a.type))
low_bits_to_exponent = lanewise(_to_exponent)

# For whole numbers.
add_saturating = lanewise(lambda builder, a, b: call(builder, "sadd.sat", a, b))
subtract_saturating = lanewise(lambda builder, a, b: call(builder, "ssub.sat", a, b))
clip = lanewise(
    lambda builder, a, low, high: call(builder, "smin", call(builder, "smax", a, low), high)
)
# with_sign(a, b) is -a where b is negative, and a elsewhere.
with_sign = lanewise(
    lambda builder, a, b: builder.select(_negative(builder, b), builder.sub(_all(a, 0), a), a)
)

# These take their lanes as unsigned, as magnitudes are.
lesser = lanewise(lambda builder, a, b: call(builder, "umin", a, b))
greater = lanewise(lambda builder, a, b: call(builder, "umax", a, b))
excess = lanewise(lambda builder, a, b: call(builder, "usub.sat", a, b))
add_unsigned = lanewise(lambda builder, a, b: call(builder, "uadd.sat", a, b))
half = lanewise(lambda builder, a: builder.lshr(a, _all(a, 1)))
quarter = lanewise(lambda builder, a: builder.lshr(a, _all(a, 2)))
sixteenths = lanewise(_sixteenths)
if_below = lanewise(
    lambda builder, a, b, x, y: builder.select(builder.icmp_unsigned("<", a, b), x, y)
)


@intrinsic
def lane_bits(typing: Any, vector: Any) -> Any:
    """A constant, so a branch on it costs nothing."""
    width = vector.number.bitwidth
    return types.intp(vector), lambda context, *_: context.get_constant(types.intp, width)


@intrinsic
def any_sign_bit(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = builder.bitcast(_negative(builder, values[0]), ir.IntType(vector.count))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(vector), emit
