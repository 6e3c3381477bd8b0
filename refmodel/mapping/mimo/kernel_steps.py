"""The fast MIMO demapper's steps that no metric enters, each over a tile of channel uses.

All work is in rows of one flat array. With fixed offsets and a fixed count, LLVM can prove that
no rows overlap, and vectorises each loop.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import int32, njit
from numba.core import cgutils
from numba.extending import intrinsic

from goldcell.refmodel.base.simd import use_widest_vectors
from goldcell.refmodel.mapping.mimo.plan import SPAN_BITS, TERM_BITS
from goldcell.refmodel.mapping.qam.kernel_steps import I32, Rows, down, flip
from goldcell.runtime.jit import cached_njit

TILE = 144
NEVER = 0x7FFFFFFF
_LONGEST_SHIFT = 30  # leaves 0 of any product

# The first row of each thing. A pair has four: antenna 0's real and imaginary part, then 1's.
SECOND, FIRST, Y = 0, 4, 8
OF_FIRST, OF_SECOND = 12, 20  # for each bit of a cell, the least key with a 0 and with a 1
ROW, BASE = 32, 36
BEST, BY_A = 40, 41
COLUMNS = 42  # a pair for each level of a b axis
BY_B = COLUMNS + 32
LIFT = BY_B + 8  # how far the LLRs are shifted up
COARSE = LIFT + 1  # the three pairs, as the probe sees them
ROWS = COARSE + 12


class Setup(NamedTuple):
    """A config's constants, in a form that numba takes."""

    first_bits: int
    second_bits: int
    """Those of one axis."""
    hops: int
    term_drop: int
    scale_shift: int
    room: int
    cordic_stages: int
    guard_bits: int
    distance_bits: int
    probe_drop: int
    longest_lift: int
    llr_sign: int
    llr_shift: int
    round_always: int
    round_if_negative: int
    round_if_odd: int
    llr_min: int
    llr_max: int


@intrinsic
def up(typing_context: Any, x: Any, shift: Any) -> Any:
    """``x << shift`` in 32 bits."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.shl(*values)

    return int32(int32, int32), emit


@intrinsic
def bit_length(typing_context: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (own,) = values
        return builder.sub(own.type(32), builder.ctlz(own, cgutils.false_bit))

    return int32(int32), emit


@intrinsic
def size_of(typing_context: Any, x: Any) -> Any:
    """``abs(x)`` in 32 bits."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (own,) = values
        return builder.select(builder.icmp_signed("<", own, own.type(0)), builder.neg(own), own)

    return int32(int32), emit


@njit(inline="always")
def row(flat: Rows, index: int) -> Rows:
    return flat[index * TILE : (index + 1) * TILE]


@cached_njit()
def load(y: Rows, h: Rows, flat: Rows) -> None:
    """From a row for each use, in the order of a complex array. h goes into ``COLUMNS``."""
    for k in range(len(y) // 4):
        for part in range(4):
            flat[np.uint64((Y + part) * TILE + k)] = y[np.uint64(4 * k + part)]
    for k in range(len(h) // 8):
        for part in range(8):
            flat[np.uint64((COLUMNS + part) * TILE + k)] = h[np.uint64(8 * k + part)]


@cached_njit()
def load_frames(s: Setup, coefficients: Rows, frames: Rows, start: int, n: int, flat: Rows) -> None:
    """What each use takes from its frame: the coefficients of its hop, and the noise scale."""
    frame, done = np.searchsorted(frames[1], start, side="right"), 0
    while done < n:
        count = min(frames[1, frame] - start, n) - done
        hop = (start + done - frames[0, frame]) % s.hops
        for index in range(6):
            source, target = coefficients[index, hop:], row(flat, OF_FIRST + index)[done:]
            for k in range(count):
                target[k] = source[k]
        factor, shift = frames[2, frame], frames[3, frame]
        factors, shifts = row(flat, BEST)[done:], row(flat, BY_A)[done:]
        for k in range(count):
            factors[k], shifts[k] = factor, shift
        frame, done = frame + 1, done + count


@njit(inline="always")
def _term_sum(drop: int, first: Any, second: Any, third: Any) -> Any:
    total = down(first, drop) + down(second, drop) + down(third, drop)
    return down(total + (1 << TERM_BITS) - 1, TERM_BITS)


@cached_njit()
def precode(s: Setup, flat: Rows) -> None:
    """Each cell's half span at the antennas. ``OF_FIRST`` holds each use's six coefficients."""
    use_widest_vectors()
    for k in range(TILE):
        for cell in range(2):
            at = (OF_FIRST + 3 * cell) * TILE + k
            direct, cos, sin = flat[at], flat[at + TILE], flat[at + 2 * TILE]
            for rx in range(2):
                at = (COLUMNS + 4 * rx) * TILE + k
                i0, q0, i1, q1 = flat[at], flat[at + TILE], flat[at + 2 * TILE], flat[at + 3 * TILE]
                at = (FIRST - 4 * cell + 2 * rx) * TILE + k
                flat[at] = _term_sum(s.term_drop, i0 * direct, i1 * cos, -(q1 * sin))
                flat[at + TILE] = _term_sum(s.term_drop, q0 * direct, q1 * cos, i1 * sin)


@cached_njit()
def scale(s: Setup, flat: Rows) -> None:
    """``BEST`` holds each use's mantissa, and ``BY_A`` its octaves."""
    use_widest_vectors()
    for k in range(TILE):
        sizes, octaves = I32(1), flat[BY_A * TILE + k]
        for part in range(8):
            sizes = I32(sizes | 2 * flip(flat[(COLUMNS + part) * TILE + k]))
        for part in range(Y, Y + 4):
            sizes = I32(sizes | flip(flat[part * TILE + k]))
            flat[part * TILE + k] <<= SPAN_BITS
        excess = max(I32(bit_length(sizes) - s.room - octaves), I32(0))
        flat[LIFT * TILE + k] = 2 * excess
        shift = I32(s.scale_shift + octaves + excess)
        factor = up(flat[BEST * TILE + k], max(I32(-shift), I32(0)))
        shift = min(max(shift, I32(0)), I32(_LONGEST_SHIFT))
        half = down(1 << (shift & 31), 1)
        for part in range(12):
            flat[part * TILE + k] = down(flat[part * TILE + k] * factor + half, shift)


@njit(inline="always")
def _rotate(flat: Rows, x_at: int, y_at: int, direction: Any, shift: int) -> None:
    half = I32((1 << shift) >> 1)
    x, y = flat[x_at], flat[y_at]
    flat[x_at], flat[y_at] = (
        x + direction * down(y + half, shift),
        y - direction * down(x + half, shift),
    )


@njit(inline="always")
def _sign(x: Any) -> Any:
    return I32(x >> 31 | 1)


@cached_njit()
def triangular(s: Setup, flat: Rows) -> None:
    """Leave the second cell's half span real and at the first antenna alone, in row 0."""
    use_widest_vectors()
    for k in range(TILE):
        for rx in range(2):
            sign = _sign(flat[2 * rx * TILE + k])
            for pair in range(3):
                for part in range(2):
                    flat[(4 * pair + 2 * rx + part) * TILE + k] *= sign
    for shift in range(s.cordic_stages):
        for k in range(TILE):
            for rx in range(2):
                direction = _sign(flat[(2 * rx + 1) * TILE + k])
                for pair in range(3):
                    at = (4 * pair + 2 * rx) * TILE + k
                    _rotate(flat, at, at + TILE, direction, shift)
    for shift in range(s.cordic_stages):
        for k in range(TILE):
            direction = _sign(flat[2 * TILE + k])
            _rotate(flat, k, 2 * TILE + k, direction, shift)
            for pair in range(1, 3):
                for part in range(2):
                    at = (4 * pair + part) * TILE + k
                    _rotate(flat, at, at + 2 * TILE, direction, shift)


@njit(inline="always")
def times(level: Any, x: Any, shift: int) -> Any:
    return I32(down(abs(I32(level)) * x, shift) ^ down(level, 31))


@njit(inline="always")
def minus_j(flat: Rows, pair: int, part: int, k: int, level: Any, shift: int) -> Any:
    """One part of ``-j level`` times a pair."""
    return times(-level if part & 1 else level, flat[(pair + (part ^ 1)) * TILE + k], shift)


@njit(inline="always")
def subtract(flat: Rows, out: int, base: int, span: int, a: int, shift: int, drop: int) -> None:
    """``(base - a span) >> drop``."""
    for k in range(TILE):
        for part in range(4):
            product = times(-a, flat[(span + part) * TILE + k], shift)
            flat[(out + part) * TILE + k] = down(flat[(base + part) * TILE + k] + product, drop)


@njit(inline="always")
def fill_columns(flat: Rows, span: int, levels: Rows, shift: int) -> None:
    """Twice ``-j b span`` for each level b."""
    for label in range(len(levels)):
        for part in range(4):
            source, target = row(flat, span + (part ^ 1)), row(flat, COLUMNS + 4 * label + part)
            level = -levels[label] if part & 1 else levels[label]
            for k in range(TILE):
                target[k] = 2 * times(level, source[k], shift)


@njit(inline="always")
def to_odd(flat: Rows, pair: int) -> None:
    """``2 x + 1``, whose ``abs`` is ``2 flip(x) + 1``."""
    for k in range(4 * TILE):
        flat[pair * TILE + k] = 2 * flat[pair * TILE + k] + 1


@njit(inline="always")
def fill(flat: Rows, first: int, count: int, value: int) -> None:
    rows = flat[first * TILE : (first + count) * TILE]
    for k in range(len(rows)):
        rows[k] = value


@njit(inline="always")
def lower(flat: Rows, target: int, source: int) -> None:
    best, keys = row(flat, target), row(flat, source)
    for k in range(TILE):
        best[k] = min(best[k], keys[k])


@njit(inline="always")
def offer(flat: Rows, first_side: int, axis_bits: int, label: int, source: int) -> None:
    """Let a row of keys compete for each bit of an axis, whose bits are every other one."""
    for j in range(axis_bits):
        lower(flat, first_side + 4 * j + (label >> axis_bits - 1 - j & 1), source)


@njit(inline="always")
def side_row(s: Setup, side: int) -> int:
    """Side 2 n + v holds the winner among those whose bit n is v."""
    of_first = 4 * s.first_bits
    return OF_FIRST + side if side < of_first else OF_SECOND + side - of_first


@njit(inline="always")
def _interleave(flat: Rows, lanes: int, out: Rows) -> None:
    for k in range(len(out) // lanes):
        for lane in range(lanes):
            out[np.uint64(lanes * k + lane)] = flat[np.uint64(lane * TILE + k)]


@cached_njit()
def finish(s: Setup, flat: Rows, out: Rows) -> int:
    """From squared distances to LLRs. Counts the saturated ones."""
    use_widest_vectors()
    n, bits = out.shape
    low, high, saturated = I32(s.llr_min), I32(s.llr_max), I32(0)
    lifts, limits = row(flat, LIFT), row(flat, COARSE)
    for k in range(TILE):
        lifts[k] = min(lifts[k], I32(s.longest_lift))
        limits[k] = down(2 << s.longest_lift, lifts[k])  # saturates, and cannot overflow
    for bit in range(bits):
        side = side_row(s, 2 * bit)
        zero, one, llr = row(flat, side), row(flat, side + 1), row(flat, bit)
        for k in range(n):
            x = down((one[k] - zero[k]) * s.llr_sign, 0)
            x = up(min(max(x, I32(-limits[k])), limits[k]), lifts[k])
            bias = (s.round_if_negative & down(x, 31)) + (s.round_if_odd & down(x, s.llr_shift))
            x = down(x + s.round_always + bias, s.llr_shift)
            llr[k] = min(max(x, low), high)
            saturated = down(saturated + ((x < low) | (x > high)), 0)
    if bits == 8:  # a constant stride lets LLVM shuffle whole vectors
        _interleave(flat, 8, out.reshape(-1))
    elif bits == 4:
        _interleave(flat, 4, out.reshape(-1))
    elif bits == 6:
        _interleave(flat, 6, out.reshape(-1))
    else:
        _interleave(flat, 10, out.reshape(-1))
    return int(saturated)
