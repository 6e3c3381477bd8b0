"""Explicit vectors of 64 int8 or int16 for numba kernels.

LLVM maps them to AVX-512 registers, or splits them for AVX2 and NEON. Nothing here checks a bound.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from goldcell.refmodel.base.vector_memory import vector_pointer

WIDTH = 64

# How a vector is annotated in a kernel.
Vector = Any


def _lanes(bits: int) -> Any:
    return ir.VectorType(ir.IntType(bits), WIDTH)


class _VectorType(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"int{bits}x{WIDTH}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _lanes(numba_type.bits))


@intrinsic
def load(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    """``matrix[row, column : column + WIDTH]``"""
    lanes = _lanes(matrix.dtype.bitwidth)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = vector_pointer(context, builder, signature, values, lanes)
        return builder.load(pointer, align=1, typ=lanes)

    return _VectorType(matrix.dtype.bitwidth)(matrix, row, column), emit


@intrinsic
def store(typing: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    """``matrix[row, column : column + WIDTH] = vector``"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = vector_pointer(context, builder, signature, values, values[3].type)
        builder.store(values[3], pointer, align=1)

    return types.void(matrix, row, column, vector), emit


@intrinsic
def splat(typing: Any, matrix: Any, number: Any) -> Any:
    """A number in every lane of a vector of the matrix's type."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lane = context.cast(builder, values[1], number, matrix.dtype)
        first = builder.insert_element(ir.VectorType(lane.type, WIDTH)(None), lane, _INDEX(0))
        return builder.shuffle_vector(first, first, _lanes(_INDEX.width)(None))

    return _VectorType(matrix.dtype.bitwidth)(matrix, number), emit


_INDEX = ir.IntType(32)


def _lanewise(build: Callable[..., Any]) -> Any:
    """An intrinsic from ``build(builder, *vectors)``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *values)

    # numba reads the number of arguments from the typing function.
    typers: list[Callable[..., Any]] = [
        lambda typing, a: (a(a), emit),
        lambda typing, a, b: (a(a, b), emit),
        lambda typing, a, b, c: (a(a, b, c), emit),
        lambda typing, a, b, c, d: (a(a, b, c, d), emit),
    ]
    return intrinsic(typers[build.__code__.co_argcount - 2])


def _call(builder: Any, name: str, a: Any, b: Any) -> Any:
    kind = ir.FunctionType(a.type, [a.type, b.type])
    full_name = f"llvm.{name}.v{WIDTH}i{a.type.element.width}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [a, b])


def _all(like: Any, number: int) -> Any:
    return like.type([number] * WIDTH)


def _negative(builder: Any, a: Any) -> Any:
    return builder.icmp_signed("<", a, _all(a, 0))


def _sixteenths(builder: Any, a: Any, b: Any) -> Any:
    wide = _lanes(2 * a.type.element.width)
    product = builder.mul(builder.zext(a, wide), builder.zext(b, wide))
    rounded = builder.lshr(builder.add(product, _all(product, 8)), _all(product, 4))
    return builder.trunc(rounded, a.type)


add = _lanewise(lambda builder, a, b: builder.add(a, b))
subtract = _lanewise(lambda builder, a, b: builder.sub(a, b))
xor = _lanewise(lambda builder, a, b: builder.xor(a, b))
either = _lanewise(lambda builder, a, b: builder.or_(a, b))
add_saturating = _lanewise(lambda builder, a, b: _call(builder, "sadd.sat", a, b))
subtract_saturating = _lanewise(lambda builder, a, b: _call(builder, "ssub.sat", a, b))
clip = _lanewise(
    lambda builder, a, low, high: _call(builder, "smin", _call(builder, "smax", a, low), high)
)
# with_sign(a, b) is -a where b is negative, and a elsewhere.
with_sign = _lanewise(
    lambda builder, a, b: builder.select(_negative(builder, b), builder.sub(_all(a, 0), a), a)
)
magnitude = _lanewise(lambda builder, a: _call(builder, "abs", a, ir.IntType(1)(0)))
# if_equal(a, b, x, y) is x where a == b, and y elsewhere.
if_equal = _lanewise(
    lambda builder, a, b, x, y: builder.select(builder.icmp_signed("==", a, b), x, y)
)

# These take their lanes as unsigned, as magnitudes are.
lesser = _lanewise(lambda builder, a, b: _call(builder, "umin", a, b))
greater = _lanewise(lambda builder, a, b: _call(builder, "umax", a, b))
excess = _lanewise(lambda builder, a, b: _call(builder, "usub.sat", a, b))
half = _lanewise(lambda builder, a: builder.lshr(a, _all(a, 1)))
sixteenths = _lanewise(_sixteenths)


@intrinsic
def any_negative(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = builder.bitcast(_negative(builder, values[0]), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(vector), emit
