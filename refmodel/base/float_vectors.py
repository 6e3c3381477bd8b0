"""Explicit vectors of float32 for numba kernels.

LLVM maps them to AVX-512 registers, or splits them for AVX2 and NEON. Nothing here checks a bound
or expects a NaN.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from goldcell.refmodel.base.vector_memory import vector_pointer

WIDTH = 32

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(32), WIDTH)

# How a vector is annotated in a kernel.
Vector = Any


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(f"float32x{WIDTH}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


_VECTOR = _VectorType()


@intrinsic
def load(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    """``matrix[row, column : column + WIDTH]``"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(
            vector_pointer(context, builder, signature, values, _FLOATS), align=4, typ=_FLOATS
        )

    return _VECTOR(matrix, row, column), emit


@intrinsic
def store(typing: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    """``matrix[row, column : column + WIDTH] = vector``"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(
            values[3], vector_pointer(context, builder, signature, values, _FLOATS), align=4
        )

    return types.void(matrix, row, column, vector), emit


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _VECTOR:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _WORDS(None))


def _lanewise(build: Callable[..., Any]) -> Any:
    """An intrinsic from ``build(builder, *vectors)``. A number stands for itself in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return build(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    # numba reads the number of arguments from the typing function.
    typers: list[Callable[..., Any]] = [
        lambda typing, a: (_VECTOR(a), emit),
        lambda typing, a, b: (_VECTOR(a, b), emit),
        lambda typing, a, b, c: (_VECTOR(a, b, c), emit),
        lambda typing, a, b, c, d: (_VECTOR(a, b, c, d), emit),
    ]
    return intrinsic(typers[build.__code__.co_argcount - 2])


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
    return builder.call(function, vectors)


def _on_bits(builder: Any, operation: str, a: Any, b: Any) -> Any:
    words = (builder.bitcast(a, _WORDS), builder.bitcast(b, _WORDS))
    return builder.bitcast(getattr(builder, operation)(*words), _FLOATS)


def _overload(symbol: Any, instruction: str) -> None:
    apply = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b))
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if _VECTOR in (a, b) else None)


_overload(operator.add, "fadd")
_overload(operator.sub, "fsub")
_overload(operator.mul, "fmul")
_overload(operator.truediv, "fdiv")

splat = _lanewise(lambda builder, number: number)
magnitude = _lanewise(lambda builder, a: _call(builder, "fabs", a))
multiply_add = _lanewise(lambda builder, a, b, c: _call(builder, "fmuladd", a, b, c))
minimum = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
maximum = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
# if_equal(a, b, x, y) is x where a == b, and y elsewhere.
if_equal = _lanewise(
    lambda builder, a, b, x, y: builder.select(builder.fcmp_ordered("==", a, b), x, y)
)

# These treat each lane's bit pattern as an int32.
bits_add = _lanewise(lambda builder, a, b: _on_bits(builder, "add", a, b))
bits_subtract = _lanewise(lambda builder, a, b: _on_bits(builder, "sub", a, b))
bits_and = _lanewise(lambda builder, a, b: _on_bits(builder, "and_", a, b))
bits_xor = _lanewise(lambda builder, a, b: _on_bits(builder, "xor", a, b))
bits_as_number = _lanewise(lambda builder, a: builder.sitofp(builder.bitcast(a, _WORDS), _FLOATS))
low_bits_to_exponent = _lanewise(
    lambda builder, a: _on_bits(builder, "shl", a, _WORDS([23] * WIDTH))
)


@intrinsic
def any_sign_bit(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        signs = builder.icmp_signed("<", builder.bitcast(values[0], _WORDS), _WORDS(None))
        packed = builder.bitcast(signs, ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(vector), emit
