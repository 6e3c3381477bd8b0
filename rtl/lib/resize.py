"""Rounding and overflow as combinational Amaranth expressions, bit-true to the model's."""

from collections.abc import Callable
from typing import NamedTuple

from amaranth.hdl import Const, Mux, Shape, Value

from goldcell.errors import InputError
from goldcell.refmodel.fixed.format import Format, Overflow, Rounding, check_narrowing


class Resized(NamedTuple):
    value: Value
    overflowed: Value
    """High when the rounded value was out of range, whether clipped or wrapped."""


Namer = Callable[[Value, str], Value]
"""May put a step on a wire, whose name ends in the word."""


def shape_of(format: Format) -> Shape:
    return Shape(format.width, format.signed)


def resize(
    value: Value, source: Format, target: Format, rounding: Rounding, overflow: Overflow
) -> Resized:
    """``value`` from one format to another: round first, then deal with overflow."""
    if value.shape() != shape_of(source):
        raise InputError(f"a value in {source} has shape {shape_of(source)}, not {value.shape()}")
    return narrow(value, source.frac_bits - target.frac_bits, target, rounding, overflow)


def narrow(
    value: Value,
    dropped_bits: int,
    target: Format,
    rounding: Rounding,
    overflow: Overflow,
    named: Namer = lambda value, _: value,
) -> Resized:
    """Divide a value of any shape by ``2**dropped_bits`` and fit it to ``target``."""
    check_narrowing(rounding, overflow)
    return _fit(named(_round(value, dropped_bits, rounding), "rounded"), target, overflow, named)


def _reshape(value: Value, shape: Shape) -> Value:
    """Extend by the value's own sign, or cut. A bare slice would lose the sign."""
    bits = (value | Const(0, shape.width) if len(value) < shape.width else value)[: shape.width]
    return bits.as_signed() if shape.signed else bits


def _round(value: Value, dropped_bits: int, rounding: Rounding) -> Value:
    if dropped_bits <= 0:
        return value.shift_left(-dropped_bits)
    signed = value.shape().signed
    value = _reshape(value, Shape(max(len(value), dropped_bits + 1), signed))
    floor, rest = value.shift_right(dropped_bits), value[:dropped_bits]
    if rounding == "half-up":
        return floor + rest[-1]
    if rounding == "half-even":
        return floor + (rest[-1] & (rest[:-1].any() | floor[0] if len(rest) > 1 else floor[0]))
    if rounding == "toward-zero" and signed:
        return floor + (value[-1] & rest.any())
    return floor


def _fit(value: Value, target: Format, overflow: Overflow, named: Namer) -> Resized:
    # The range is read off the upper bits, which costs less than two comparators.
    magnitude_bits = target.width - target.signed
    needed = len(value) + (not value.shape().signed)
    wide = _reshape(value, Shape(max(needed, magnitude_bits + 1), signed=True))
    negative, upper = wide[-1], wide[magnitude_bits:]
    outside = upper.any() & ~upper.all() if target.signed else upper.any()
    shape = shape_of(target)
    low = target.min_raw
    if overflow == "symmetric" and target.signed:
        low = -target.max_raw
        outside |= negative & (wide[:magnitude_bits] == 0 if magnitude_bits else 1)
    wrapped, outside = _reshape(wide, shape), named(outside, "out_of_range")
    if overflow == "wrap":
        return Resized(wrapped, outside)
    limit = Mux(negative, Const(low, shape), Const(target.max_raw, shape))
    return Resized(Mux(outside, limit, wrapped), outside)
