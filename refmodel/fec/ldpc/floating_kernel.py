"""The vector kernels of :mod:`floating`.

A row of bits is a column of the code. It goes on past its last lane with its first lanes again,
so a rotation is an unaligned load.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from goldcell.refmodel.base.arrays import Longs, Singles
from goldcell.refmodel.base.simd import (
    FLOAT_LANES,
    Vector,
    any_sign_bit,
    bits_add,
    bits_and,
    bits_as_number,
    bits_or,
    bits_subtract,
    bits_xor,
    if_equal,
    load,
    low_bits_to_exponent,
    magnitude,
    maximum,
    minimum,
    multiply_add,
    splat,
    store,
)
from goldcell.runtime.jit import cached_njit

# These two only keep float32 sums meaningful. Checks can outvote the surest channel LLR.
MAX_CHANNEL_LLR = 1e4
MAX_MESSAGE = 2e4

SCRATCH_LANES = 4 * FLOAT_LANES
_INPUT, _ODDS, _EVEN, _ODD = range(0, SCRATCH_LANES, FLOAT_LANES)

# Once inputs exceed _SURE, the check rule commutes with adding a constant, to float32 precision.
_SURE = 12.0
# An input this large adds nothing beside one of _SURE, yet exp(-2 * _IRRELEVANT) is no denormal.
_IRRELEVANT = 36.0
_CERTAIN = 1e30
_NEGLIGIBLE = 1e-20

_LN2 = math.log(2)
_ROUNDER = 1.5 * 2**23
_EXP2_SERIES = tuple(_LN2**power / math.factorial(power) for power in range(6, -1, -1))
_ATANH_SERIES = (2 / 7, 2 / 5, 2 / 3, 2.0)
# Floats that are wanted for their bit patterns.
_SIGN_BIT = -0.0
_SIGN_AND_EXPONENT_BITS = -math.inf
_HALF_AN_EXPONENT_STEP = 2.0**-127


class Layers(NamedTuple):
    """In the order of decoding. Layer i has circulants ``starts[i]`` up to ``starts[i + 1]``."""

    starts: Longs
    columns: Longs
    shifts: Longs
    lanes: int
    gap_layer: int
    """Lane 0 of its first circulant is no edge. -1 if the code has no such layer."""


@njit(inline="always")
def _exp_of_minus(x: Vector) -> Vector:
    """``exp(-x)`` for x from 0 to 80, to 2e-7 of its value."""
    rounded = multiply_add(x, -1 / _LN2, _ROUNDER)
    f = multiply_add(x, -1 / _LN2, _ROUNDER - rounded)
    c6, c5, c4, c3, c2, c1, c0 = _EXP2_SERIES
    high = multiply_add(multiply_add(multiply_add(c6, f, c5), f, c4), f, c3)
    power = multiply_add(multiply_add(multiply_add(high, f, c2), f, c1), f, c0)
    return bits_add(power, low_bits_to_exponent(rounded))


@njit(inline="always")
def _log_ratio(a: Vector, b: Vector, offset: Vector) -> Vector:
    """``log(a / b) + offset``: whole octaves from the exponents, the rest as 2 atanh(s)."""
    distance = bits_add(bits_subtract(a, b), _HALF_AN_EXPONENT_STEP)
    octaves = bits_and(distance, _SIGN_AND_EXPONENT_BITS)
    near = bits_add(b, octaves)
    s = (a - near) / (a + near)
    square = s * s
    c7, c5, c3, c1 = _ATANH_SERIES
    series = multiply_add(multiply_add(multiply_add(c7, square, c5), square, c3), square, c1)
    return multiply_add(s, series, multiply_add(bits_as_number(octaves), _LN2 / 2**23, offset))


@njit(inline="always")
def _wrapped(lane: int, lanes: int) -> int:
    return np.uint64(lane - lanes if lane >= lanes else lane)  # type: ignore[return-value]


@cached_njit(nogil=True)
def _update_checks(
    layers: Layers, layer: int, bits: Singles, messages: Singles, changes: Singles, scratch: Singles
) -> None:
    """Renew one layer's messages, and note in ``changes`` how far each moved.

    An input x is wrong at odds of exp(-|x|). A set of inputs has weights (even, odd) for the
    number that are wrong, and says log(even / odd). Sets combine by sums of positive products,
    so nothing cancels as it does in 1 - tanh, and an edge costs one exp and one log.
    """
    starts, columns, shifts, lanes, _ = layers
    first = starts[layer]
    degree = starts[layer + 1] - first
    for lane in range(0, lanes, FLOAT_LANES):
        least = second = splat(bits, MAX_MESSAGE)
        signs = splat(bits, 0)
        for edge in range(degree):
            circulant = np.uint64(first + edge)
            posterior = load(bits, columns[circulant], _wrapped(lane + shifts[circulant], lanes))
            x = posterior - load(messages, circulant, lane)
            store(scratch, edge, _INPUT, x)
            signs = bits_xor(signs, x)
            second = minimum(second, maximum(least, magnitude(x)))
            least = minimum(least, magnitude(x))

        # Each output rests on one of the two least inputs, so sliding those into range is enough.
        # If the least then hits 0, it is far below the rest and is itself their output.
        offset = maximum(second - _SURE, 0)
        even, odd = splat(bits, 1), splat(bits, 0)
        for edge in range(degree):
            size = magnitude(load(scratch, edge, _INPUT)) - offset
            odds = _exp_of_minus(minimum(maximum(size, 0), _IRRELEVANT))
            store(scratch, edge, _ODDS, odds)
            store(scratch, edge, _EVEN, even)
            store(scratch, edge, _ODD, odd)
            even, odd = multiply_add(odd, odds, even), multiply_add(even, odds, odd)

        even, odd = splat(bits, 1), splat(bits, 0)
        for edge in range(degree - 1, -1, -1):
            x, odds = load(scratch, edge, _INPUT), load(scratch, edge, _ODDS)
            even_before, odd_before = load(scratch, edge, _EVEN), load(scratch, edge, _ODD)
            size = _log_ratio(
                multiply_add(even_before, even, odd_before * odd),
                multiply_add(even_before, odd, odd_before * even),
                offset,
            )
            size = minimum(maximum(size, 0), if_equal(magnitude(x), least, second, least))
            message = bits_xor(size, bits_and(bits_xor(signs, x), _SIGN_BIT))
            store(changes, edge, lane, message - load(messages, first + edge, lane))
            store(messages, first + edge, lane, message)
            even, odd = multiply_add(odd, odds, even), multiply_add(even, odds, odd)


@cached_njit(nogil=True)
def _add_changes(layers: Layers, layer: int, bits: Singles, changes: Singles) -> None:
    starts, columns, shifts, lanes, _ = layers
    first, step = starts[layer], FLOAT_LANES % lanes
    for edge in range(starts[layer + 1] - first):
        store(changes, edge, lanes, load(changes, edge, 0))
    for edge in range(starts[layer + 1] - first):
        column, source = columns[first + edge], _wrapped(lanes - shifts[first + edge], lanes)
        for lane in range(0, bits.shape[1], FLOAT_LANES):
            store(bits, column, lane, load(bits, column, lane) + load(changes, edge, source))
            source = _wrapped(np.int64(source) + step, lanes)


@njit(inline="always")
def _parities(layers: Layers, layer: int, bits: Singles, lane: int) -> Vector:
    """In the sign bits. No posterior is -0, so its sign bit is its decision."""
    starts, columns, shifts, lanes, _ = layers
    signs = splat(bits, 0)
    for edge in range(starts[layer], starts[layer + 1]):
        signs = bits_xor(signs, load(bits, columns[edge], _wrapped(lane + shifts[edge], lanes)))
    return signs


@cached_njit(nogil=True)
def is_codeword(layers: Layers, bits: Singles) -> bool:
    """Whether the signs satisfy every check."""
    starts, columns, shifts, lanes, gap_layer = layers
    for layer in range(len(starts) - 2, -1, -1):
        for lane in range(0, lanes * (layer != gap_layer), FLOAT_LANES):
            if any_sign_bit(_parities(layers, layer, bits, lane)):
                return False
    # The layer with the missing edge is rarely reached.
    for lane in range(lanes * (gap_layer >= 0)):
        odd = False
        for edge in range(starts[gap_layer] + (lane == 0), starts[gap_layer + 1]):
            odd ^= bits[columns[edge], _wrapped(lane + shifts[edge], lanes)] < 0
        if odd:
            return False
    return True


@cached_njit(nogil=True)
def mark_odd_checks(layers: Layers, bits: Singles, marks: Singles) -> None:
    """Of layers that fit one vector: a sign bit in each lane in which any check fails."""
    signs = splat(bits, 0)
    for layer in range(len(layers.starts) - 1):
        signs = bits_or(signs, _parities(layers, layer, bits, 0))
    store(marks, 0, 0, signs)


@cached_njit(nogil=True)
def run_iteration(
    layers: Layers,
    seen: Singles,
    bits: Singles,
    messages: Singles,
    changes: Singles,
    scratch: Singles,
) -> None:
    """The checks read ``seen``, which is ``bits`` itself in layered decoding."""
    for layer in range(len(layers.starts) - 1):
        first = layers.starts[layer]
        if layer == layers.gap_layer:
            # The missing edge reads as a certain 0, and takes no message.
            messages[first, 0] = -_CERTAIN
        _update_checks(layers, layer, seen, messages, changes, scratch)
        if layer == layers.gap_layer:
            messages[first, 0] = changes[0, 0] = 0
        _add_changes(layers, layer, bits, changes)


@cached_njit(nogil=True)
def add_messages(layers: Layers, bits: Singles, messages: Singles, changes: Singles) -> None:
    """Add to each bit all that its checks say."""
    for layer in range(len(layers.starts) - 2, -1, -1):
        first = layers.starts[layer]
        for edge in range(layers.starts[layer + 1] - first):
            for lane in range(0, layers.lanes, FLOAT_LANES):
                store(changes, edge, lane, load(messages, first + edge, lane))
        _add_changes(layers, layer, bits, changes)


@cached_njit(nogil=True)
def load_channel(llrs: Singles, places: Longs, bits: Singles) -> None:
    """From codeword order into rows, by ``places[column, lane]``."""
    limit, lanes = np.float32(MAX_CHANNEL_LLR), places.shape[1]
    for column in range(len(bits)):
        row, sources = bits[column], places[column]
        for lane in range(lanes):
            llr = min(max(llrs[np.uint64(sources[lane])], -limit), limit)
            # No denormal and no -0 gets in.
            row[lane] = llr if abs(llr) > np.float32(_NEGLIGIBLE) else np.float32(0)
        for lane in range(lanes, len(row)):
            row[lane] = row[lane - lanes]
