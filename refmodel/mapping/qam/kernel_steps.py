"""The fast demapper's steps that no metric enters, each over rows of cells.

numba widens every integer operation to 64 bits. Shifting with ``down``, and casting back with
``I32`` before a comparison, keeps LLVM's vectors at 32 bits a lane. From ``rotated`` on, rows may
have 16 bits: there the cast is ``lane``, the rows' own type, and the shift is ``lane_down``.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import int32, njit
from numba.extending import intrinsic, overload

from goldcell.refmodel.base.simd import use_widest_vectors
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.mapping.qam.metrics import shifted
from goldcell.runtime.jit import cached_njit

I32 = np.int32
SLICED, SEPARABLE = range(2)  # and 2 is the grid
RANK, SQUARE, EXACT = range(3)
Rows = Any  # integer arrays whose last axis is the cell


class Setup(NamedTuple):
    """One mode's constants, in a form that numba takes."""

    datapath: int
    q_delay: int
    by_quadrant: bool
    axis_bits: int
    cos_step: int
    sin_step: int
    step_frac_bits: int
    first_zone_shift: int
    zone_shifts_end: int
    cordic_stages: int
    near_slots: int
    slots: int
    regions: int
    guard_bits: int
    ones_complement: int
    distance_bits: int
    max_lift: int
    lift_bits: int
    fit_bits: int
    max_exponent: int
    probe_drop: int
    max_llr_gain: int
    square_drop: int
    finish: int
    llr_sign: int
    llr_shift: int
    round_always: int
    round_if_negative: int
    round_if_odd: int
    llr_min: int
    llr_max: int
    paired: bool
    i_cell: int
    i_sign: int
    q_sign: int
    a_cell: int


def _emit_shift(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    x, shift = values
    return builder.ashr(x, builder.and_(shift, x.type(x.type.width - 1)))


@intrinsic
def down(typing_context: Any, x: Any, shift: Any) -> Any:
    """``x >> shift`` in 32 bits. LLVM does not narrow a shift by a variable on its own."""
    return int32(int32, int32), _emit_shift


@intrinsic
def lane_down(typing_context: Any, x: Any, shift: Any) -> Any:
    """:func:`down` in the type of ``x``. A shift of -1 leaves the sign."""
    return x(x, x), _emit_shift


def _in_lane(name: str) -> Any:
    """An operation in the type of its first operand."""

    def typed(typing_context: Any, x: Any, y: Any) -> Any:
        return x(x, x), lambda context, builder, _, values: getattr(builder, name)(*values)

    return intrinsic(typed)


# LLVM does not narrow these where one operand is the same throughout a loop.
_and, _xor, _add, _times = map(_in_lane, ("and_", "xor", "add", "mul"))


@intrinsic
def lane_flip(typing_context: Any, x: Any) -> Any:
    """:func:`flip` in the type of ``x``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (own,) = values
        return builder.xor(own, builder.ashr(own, own.type(x.bitwidth - 1)))

    return x(x), emit


@intrinsic
def times_level(typing_context: Any, level: Any, step: Any, axis_bits: Any) -> Any:
    """``abs(level) * step >> axis_bits`` in the type of ``step``, inverted for a negative level."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        own, factor, shift = values
        lane, wide = factor.type, ir.IntType(32)
        sign = builder.ashr(own, lane(lane.width - 1))
        size = builder.sub(builder.xor(own, sign), sign)
        if lane == wide:
            return builder.xor(builder.ashr(builder.mul(size, factor), shift), sign)
        # The product needs 20 bits. Scaled so, the answer is its high half: one instruction.
        pair = builder.shl(size, builder.sub(lane(15), shift)), builder.add(factor, factor)
        product = builder.mul(*(builder.sext(part, wide) for part in pair))
        return builder.xor(builder.trunc(builder.lshr(product, wide(16)), lane), sign)

    return step(step, step, step), emit


@overload(shifted, strict=False)
def _shifted(x: Any, bits: Any) -> Any:
    return lambda x, bits: down(x, bits)


@njit(inline="always")
def flip(x: Any) -> Any:
    return I32(I32(x) ^ (I32(x) >> 31))


@cached_njit()
def scale(raw: Ints, start: int, n: int, factor: int, shift: int, out: Rows) -> None:
    """Scale ``n`` cells and the one after, which wraps round the frame."""
    use_widest_vectors()
    shift = min(shift, 30)  # a product has fewer bits, so any longer shift gives 0 too
    half = (1 << shift) >> 1
    cells = raw[start : start + n]
    for k in range(n):
        out[k] = down(_add(_times(I32(cells[k]), factor), half), shift)
    out[n] = down(raw[(start + n) % len(raw)] * factor + half, shift)


@cached_njit()
def _exchange(first: Rows, second: Rows, n: int) -> None:
    for k in range(0, n - 1, 2):
        first[k + 1], second[k] = second[k], first[k + 1]


@cached_njit()
def _pair_cells(s: Setup, scaled: Rows, n: int) -> None:
    """eTFM. Rows 0, 3 and 4 become the points' I with its steps; rows 1, 5 and 6 their Q."""
    copy(scaled[3], n, scaled[5])
    copy(scaled[4], n, scaled[6])
    for row, other in (0, 1), (3, 5), (4, 6):
        first, second = scaled[row], scaled[other]
        _exchange(first, second, n)
        if s.i_cell:
            for k in range(n):
                first[k], second[k] = second[k], first[k]
    for k in range(n):
        scaled[0, k] *= s.i_sign
        scaled[1, k] *= s.q_sign


@cached_njit()
def pair_and_rotate(s: Setup, scaled: Rows, n: int, rotated: Rows) -> None:
    """Rows of ``rotated``: i, q, cos_i, sin_i, cos_q, sin_q, then the two mirror flags."""
    use_widest_vectors()
    delay = s.q_delay
    half, cos_step, sin_step = (1 << s.step_frac_bits) >> 1, I32(s.cos_step), I32(s.sin_step)
    gain, cos, sin = scaled[2], scaled[3], scaled[4]
    for k in range(n + 1):
        cos[k] = (gain[k] * cos_step + half) >> s.step_frac_bits
        sin[k] = (gain[k] * sin_step + half) >> s.step_frac_bits
    i, q, cos_q, sin_q = scaled[0], scaled[1, delay:], cos[delay:], sin[delay:]
    if s.paired:
        _pair_cells(s, scaled, n)
        cos_q, sin_q = scaled[5], scaled[6]
    mirror_i, mirror_q = rotated[6], rotated[7]
    for k in range(n):
        mirror_i[k] = ((s.datapath == SLICED) & (cos_q[k] > cos[k])) | (s.by_quadrant & (i[k] < 0))
        mirror_q[k] = s.by_quadrant & (q[k] < 0)
    for k in range(n):
        i[k] = (i[k] ^ -mirror_i[k]) + mirror_i[k]
        q[k] = (q[k] ^ -mirror_q[k]) + mirror_q[k]
    _swap(i, q, mirror_i, mirror_q, n, rotated[0], rotated[1])
    _swap(cos, cos_q, mirror_i, mirror_q, n, rotated[2], rotated[4])
    _swap(sin, sin_q, mirror_i, mirror_q, n, rotated[3], rotated[5])


@cached_njit()
def _swap(x: Rows, y: Rows, one: Rows, other: Rows, n: int, out_x: Rows, out_y: Rows) -> None:
    use_widest_vectors()
    for k in range(n):
        a, b, stay = x[k], y[k], one[k] == other[k]
        out_x[k], out_y[k] = a if stay else b, b if stay else a


@cached_njit()
def _cordic(vectors: Rows, n: int, count: int, first: int, stages: int) -> None:
    """Rows 0 to 5 hold up to three vectors, the leading one first; row 6 is scratch."""
    use_widest_vectors()
    direction, lane = vectors[6], vectors.dtype.type
    for shift in range(first, stages):
        half = lane((1 << shift) >> 1)
        lead_y = vectors[1]
        for k in range(n):
            direction[k] = lead_y[k] >> 31
        for row in range(0, 2 * count, 2):
            x, y = vectors[row], vectors[row + 1]
            for k in range(n):
                from_y = lane_down(lane(y[k] + half), shift)
                from_x = lane_down(lane(x[k] + half), shift)
                x[k] += (from_y ^ direction[k]) - direction[k]
                y[k] -= (from_x ^ direction[k]) - direction[k]


@cached_njit()
def copy(source: Rows, n: int, target: Rows) -> None:
    for k in range(n):
        target[k] = source[k]


@cached_njit()
def _rotate_45(first: Rows, sign: int, second: Rows, n: int, x: Rows, y: Rows) -> None:
    use_widest_vectors()
    for k in range(n):
        x[k], y[k] = second[k] - sign * first[k], second[k] + sign * first[k]


@cached_njit()
def find_zone(s: Setup, rotated: Rows, n: int, vectors: Rows, zone: Rows, negative: Rows) -> None:
    use_widest_vectors()
    for row, source in enumerate((2, 5, 0, 1)):
        copy(rotated[source], n, vectors[row])
    _cordic(vectors, n, 2, s.first_zone_shift, s.zone_shifts_end)
    length, rest, lane = vectors[0], vectors[2], vectors.dtype.type
    for k in range(n):
        negative[k], rest[k], zone[k] = rest[k] < 0, lane_flip(rest[k]), 0
    for shift in range(1, s.axis_bits + 1):
        for k in range(n):
            part = lane_down(length[k], shift)
            fits = lane(rest[k] >= part)
            zone[k], rest[k] = 2 * zone[k] + fits, rest[k] - (part & -fits)


@cached_njit()
def lay_b_flat(s: Setup, rotated: Rows, n: int, negative: Rows, vectors: Rows) -> None:
    """Leave r, a residue, p, q, u and v in ``vectors``, and note the half turn in ``rotated``."""
    use_widest_vectors()
    _rotate_45(rotated[3], -1, rotated[4], n, vectors[0], vectors[1])
    _rotate_45(rotated[2], 1, rotated[5], n, vectors[2], vectors[3])
    _rotate_45(rotated[0], 1, rotated[1], n, vectors[4], vectors[5])
    _cordic(vectors, n, 3, 1, s.cordic_stages)
    for row in range(2):
        x, mirror = vectors[4 + row], rotated[6 + row]
        for k in range(n):
            x[k] = (x[k] ^ -negative[k]) + negative[k]
            mirror[k] ^= negative[k]


@cached_njit()
def offsets(base: Rows, step: Rows, n: int, level: int, axis_bits: int, out: Rows) -> None:
    use_widest_vectors()
    for k in range(n):
        out[k] = base[k] + times_level(level, step[k], axis_bits)


@cached_njit()
def region_bits(s: Setup, rotated: Rows, n: int, out: Rows) -> None:
    """For each cell, a 1 in the place of its region."""
    use_widest_vectors()
    i, q, cos_i, cos_q, several = rotated[0], rotated[1], rotated[2], rotated[4], s.regions > 1
    for k in range(n):
        outer_i, outer_q = several & (i[k] > cos_i[k] >> 1), several & (q[k] > cos_q[k] >> 1)
        out[k] = (1 + outer_i) * (1 + 3 * outer_q)


@cached_njit()
def lower(best: Rows, keys: Rows, n: int) -> None:
    use_widest_vectors()
    for k in range(n):
        best[k] = min(best[k], keys[k])


@cached_njit()
def offer(nearest: Rows, axis_bits: int, label: int, keys: Rows, n: int) -> None:
    for bit in range(axis_bits):
        lower(nearest[bit, label >> (axis_bits - 1 - bit) & 1], keys, n)


@cached_njit()
def _to_squared_distance(s: Setup, keys: Rows, n: int) -> None:
    drop, bits = s.square_drop, s.distance_bits
    largest, odd = I32((1 << bits) - 1), I32(s.ones_complement)
    if s.finish == EXACT:
        for k in range(n):
            a, b = 2 * (down(keys[k], bits) & largest) + odd, 2 * (keys[k] & largest) + odd
            keys[k] = down(a * a, drop) + down(b * b, drop)
    elif s.finish == SQUARE:
        for k in range(n):
            keys[k] = down(keys[k] * keys[k], drop)


@cached_njit()
def to_squared_distances(s: Setup, nearest: Rows, n: int) -> None:
    if s.finish != RANK:
        for keys in nearest.reshape(-1, nearest.shape[-1]):
            _to_squared_distance(s, keys, n)


@cached_njit()
def narrow(s: Setup, nearest: Rows, n: int, mirror: Rows, out: Rows, saturated: Rows) -> None:
    """Each cell has its own count, as a sum here would be in 64 bits."""
    use_widest_vectors()
    lane, shift, zero, one = out.dtype.type, s.llr_shift, nearest[0], nearest[1]
    low, high, sign = lane(s.llr_min), lane(s.llr_max), lane(-(s.llr_sign < 0))
    always, if_odd = lane(s.round_always), lane(s.round_if_odd)
    if_negative = lane(s.round_if_negative)
    for k in range(n):
        direction = _xor(sign, -mirror[k])
        x = lane(lane(lane(one[k] - zero[k]) ^ direction) - direction)
        added = _add(always, _and(if_negative, lane_down(x, -1)))
        x = lane_down(_add(_add(x, added), _and(if_odd, lane_down(x, shift))), shift)
        out[k] = kept = min(max(x, low), high)
        saturated[k] = _add(saturated[k], kept != x)


@cached_njit()
def total(counts: Rows) -> int:
    found = 0
    for k in range(len(counts)):
        found += counts[k]
    return found


@cached_njit()
def interleave(lanes: Rows, out: Rows) -> None:
    use_widest_vectors()
    flat = out.reshape(-1)
    if out.shape[1] == 8:  # a constant stride lets LLVM shuffle whole vectors
        for k in range(len(out)):
            for lane in range(8):
                flat[np.uint64(8 * k + lane)] = lanes[lane, k]
    else:
        for lane in range(out.shape[1]):
            for k in range(len(out)):
                out[k, lane] = lanes[lane, k]


@cached_njit()
def finish(s: Setup, nearest: Rows, rotated: Rows, zeros: Rows, work: Rows, out: Rows) -> int:
    """From the winners' squared distances to LLRs. Counts those that saturate."""
    n = len(out)
    llrs, lanes, saturated = work[0:2], work[2:10], work[10]
    saturated[:] = 0
    for bit in range(s.axis_bits):
        for axis in range(2):
            sides = nearest[axis, bit]
            narrow(s, sides, n, rotated[7 - axis] if bit == 0 else zeros, llrs[axis], saturated)
        of_a, of_b = lanes[2 * bit + s.a_cell], lanes[2 * bit + 1 - s.a_cell]
        _swap(llrs[0], llrs[1], rotated[6], rotated[7], n, of_a, of_b)
        if s.paired:
            _exchange(lanes[2 * bit], lanes[2 * bit + 1], n)
    lanes[2 * s.axis_bits :] = 0
    interleave(lanes, out)
    return total(saturated)
