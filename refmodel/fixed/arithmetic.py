"""Fixed-point arithmetic on raw ``int64`` values. No integer passes through a float."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.fixed.format import MAX_WIDTH, Format, Overflow, Rounding, check_narrowing

Raw = NDArray[np.int64]


class Narrowed(NamedTuple):
    raw: Raw
    saturations: int
    """How many values were out of range after rounding, whether clipped or wrapped."""


class Exact(NamedTuple):
    raw: Raw
    format: Format


def as_format(format: Format | str) -> Format:
    return format if isinstance(format, Format) else Format.parse(format)


def as_raw(raw: ArrayLike, format: Format) -> Raw:
    """Raw integers as ``int64``, checked against their format."""
    array = _as_array(raw)
    if array.size and array.dtype.kind not in "biu":
        raise InputError(f"raw values must be integers that fit {format}, not {array.dtype}")
    _check_range(array, format)
    return array.astype(np.int64, copy=False)


def quantize(
    values: ArrayLike, format: Format | str, rounding: Rounding, overflow: Overflow
) -> Narrowed:
    """Real numbers to raw integers: round first, then deal with overflow."""
    check_narrowing(rounding, overflow)
    format, array = as_format(format), _as_array(values)
    if array.dtype.kind in "biu":
        if array.size and int(array.max()) > np.iinfo(np.int64).max:
            raise InputError(f"integers must fit 64 signed bits, not {array.max()}")
        return narrow_raw(array, -format.frac_bits, format, rounding, overflow)
    if array.dtype.kind != "f":
        raise InputError(f"values must be real numbers of up to 64 bits, not {array.dtype}")
    if not np.isfinite(array).all():
        raise InputError("values must be finite, but hold NaN or infinity")
    # Past this bound a value is out of range and its low 64 bits are 0: clipping is harmless.
    bound = 2.0**128 * format.step
    scaled = np.clip(array.astype(np.float64), -bound, bound) / format.step
    whole = _round_float(scaled, rounding)
    huge = np.abs(whole) >= 2.0**MAX_WIDTH
    raw = np.asarray(np.fmod(whole, 2.0**MAX_WIDTH) if huge.any() else whole).astype(np.int64)
    low, high = _limits(format, overflow)
    below, above = np.where(huge, whole < 0, raw < low), np.where(huge, whole > 0, raw > high)
    return _fit(raw, below, above, format, overflow)


def resize(
    raw: ArrayLike,
    source: Format | str,
    target: Format | str,
    rounding: Rounding,
    overflow: Overflow,
) -> Narrowed:
    """Raw integers from one format to another: round first, then deal with overflow."""
    source, target = as_format(source), as_format(target)
    dropped_bits = source.frac_bits - target.frac_bits
    return narrow_raw(as_raw(raw, source), dropped_bits, target, rounding, overflow)


def narrow_raw(
    raw: Raw, dropped_bits: int, target: Format, rounding: Rounding, overflow: Overflow
) -> Narrowed:
    """Divide any ``int64`` by ``2**dropped_bits`` and fit it to the range of ``target``."""
    check_narrowing(rounding, overflow)
    raw, gained = np.asarray(raw, np.int64), max(-int(dropped_bits), 0)
    if dropped_bits > 0:
        raw = _drop_bits(raw, int(dropped_bits), rounding)
    low, high = _limits(target, overflow)
    # The range is tested before the shift, which may push bits out of the int64.
    below, above = raw < -(-low >> gained), raw > high >> gained
    return _fit(raw << min(gained, 63), below, above, target, overflow)


def to_float(raw: ArrayLike, format: Format | str) -> NDArray[np.float64]:
    """The values that raw integers stand for; exact up to 53 bits."""
    format = as_format(format)
    return as_raw(raw, format) * np.float64(format.step)


def add(
    a: ArrayLike,
    a_format: Format | str,
    b: ArrayLike,
    b_format: Format | str,
    *,
    width: int | None = None,
) -> Exact:
    """The exact sum, in a format that holds every sum. ``width`` is as in :func:`multiply`."""
    return _combine(operator.add, a, a_format, b, b_format, width)


def subtract(
    a: ArrayLike,
    a_format: Format | str,
    b: ArrayLike,
    b_format: Format | str,
    *,
    width: int | None = None,
) -> Exact:
    """The exact difference, which is always signed. ``width`` is as in :func:`multiply`."""
    return _combine(operator.sub, a, a_format, b, b_format, width)


def multiply(
    a: ArrayLike,
    a_format: Format | str,
    b: ArrayLike,
    b_format: Format | str,
    *,
    width: int | None = None,
) -> Exact:
    """The exact product, as wide as both operands together.

    A format past 63 bits is refused. Give ``width`` where the results are known to need fewer bits
    than the formats imply; one that needs more is then refused.
    """
    return _combine(operator.mul, a, a_format, b, b_format, width)


def _combine(
    operation: Callable[[Any, Any], Any],
    a: ArrayLike,
    a_format: Format | str,
    b: ArrayLike,
    b_format: Format | str,
    width: int | None,
) -> Exact:
    formats = a_format, b_format = as_format(a_format), as_format(b_format)
    signed = a_format.signed or b_format.signed or operation is operator.sub
    if operation is operator.mul:
        frac_bits = a_format.frac_bits + b_format.frac_bits
        full_width = a_format.width + b_format.width
        shifts = [0, 0]
    else:
        frac_bits = max(f.frac_bits for f in formats)
        shifts = [frac_bits - f.frac_bits for f in formats]
        magnitude_bits = max(f.width - f.signed - f.frac_bits for f in formats) + frac_bits
        # A difference of unsigned values needs a sign, but no carry.
        carries = operation is operator.add or a_format.signed or b_format.signed
        full_width = magnitude_bits + signed + carries
    if width is None and full_width > MAX_WIDTH:
        raise InputError(
            f"the result of {a_format} and {b_format} needs {full_width} bits, but a format has "
            f"at most {MAX_WIDTH}; resize an operand first"
        )
    format = Format(full_width if width is None else width, signed, frac_bits)
    carrier = np.int64 if full_width <= MAX_WIDTH else object
    left, right = as_raw(a, a_format).astype(carrier), as_raw(b, b_format).astype(carrier)
    try:
        np.broadcast_shapes(left.shape, right.shape)
    except ValueError:
        raise InputError(f"shapes {left.shape} and {right.shape} do not go together") from None
    result = np.asarray(operation(left << shifts[0], right << shifts[1]), carrier)
    _check_range(result, format)
    return Exact(result.astype(np.int64, copy=False), format)


def _as_array(values: ArrayLike) -> NDArray[Any]:
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError("the rows of an array must all have one length") from None


def _check_range(raw: NDArray[Any], format: Format) -> None:
    for value in (int(raw.min()), int(raw.max())) if raw.size else ():
        if not format.min_raw <= value <= format.max_raw:
            raise InputError(
                f"{format} holds raw values from {format.min_raw} to {format.max_raw}, not {value}"
            )


def _round_float(scaled: NDArray[np.float64], rounding: Rounding) -> NDArray[np.float64]:
    if rounding == "half-even":
        return np.rint(scaled)
    if rounding == "toward-zero":
        return np.trunc(scaled)
    floor = np.floor(scaled)
    # floor(x + 0.5) would round the largest float below a half upwards.
    return floor if rounding == "floor" else floor + (scaled - floor >= 0.5)


def _drop_bits(raw: Raw, count: int, rounding: Rounding) -> Raw:
    floor = raw >> min(count, 63)
    if rounding == "floor":
        return floor
    if count > 63:
        return np.zeros_like(raw)
    rest, half = raw & ((1 << count) - 1), 1 << (count - 1)
    if rounding == "toward-zero":
        return floor + ((raw < 0) & (rest > 0))
    if rounding == "half-up":
        return floor + (rest >= half)
    return floor + (rest > half - (floor & 1))


def _limits(format: Format, overflow: Overflow) -> tuple[int, int]:
    symmetric = overflow == "symmetric" and format.signed
    return -format.max_raw if symmetric else format.min_raw, format.max_raw


def _fit(
    raw: Raw, below: NDArray[np.bool], above: NDArray[np.bool], format: Format, overflow: Overflow
) -> Narrowed:
    """``raw`` need be right only in its low 63 bits where it is out of range."""
    low, high = _limits(format, overflow)
    if overflow == "wrap":
        fitted = np.asarray((raw & high) + np.where(raw >> (format.width - 1) & 1, low, 0))
    else:
        fitted = np.where(below, low, np.where(above, high, raw))
    return Narrowed(fitted, int(np.count_nonzero(below | above)))
