"""The fast bit-true demapper: ``plain.py`` again, in loops that LLVM vectorises across cells.

numba widens every integer operation to 64 bits. Casting back with ``I32`` before each shift or
comparison keeps the vectors at 32 bits a lane.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from goldcell.refmodel.demap.config import DemapperConfig
from goldcell.refmodel.demap.metrics import METRICS
from goldcell.refmodel.demap.plan import CODES_PER_OCTAVE, ModePlan
from goldcell.refmodel.streams import Ints

I32 = np.int32
TILE = 512  # cells at a time, so that the scratch rows stay in cache
SLICED, SEPARABLE, GRID = range(3)
RANK, SQUARE, EXACT = range(3)
Rows = Any  # int32 arrays whose last axis is the cell


class Setup(NamedTuple):
    """One mode's constants, in a form that numba takes."""

    datapath: int
    rotated: bool
    by_quadrant: bool
    axis_bits: int
    cos_step: int
    sin_step: int
    step_frac_bits: int
    first_zone_shift: int
    zone_shifts_end: int
    cordic_stages: int
    regions: int
    guard_bits: int
    ones_complement: int
    distance_bits: int
    square_drop: int
    finish: int
    llr_sign: int
    llr_shift: int
    round_always: int
    round_if_negative: int
    round_if_odd: int
    llr_min: int
    llr_max: int


@njit(inline="always")
def _flip(x: Any) -> Any:
    return I32(I32(x) ^ (I32(x) >> 31))


@njit(inline="always")
def _times_level(level: int, step: Any, axis_bits: int) -> Any:
    return I32((I32(abs(level) * step) >> axis_bits) ^ (level >> 31))


@njit(inline="always")
def _magnitude(x: Any, half: Any, guard_bits: Any, largest: Any) -> Any:
    return min(I32(I32(_flip(x) + half) >> guard_bits), largest)


@njit(cache=True)
def _scale(raw: Ints, start: int, n: int, factor: int, shift: int, out: Rows) -> None:
    """Scale ``n`` cells and the one after, which wraps round the frame."""
    half = (1 << shift) >> 1
    cells = raw[start : start + n]
    for k in range(n):
        out[k] = (cells[k] * factor + half) >> shift
    out[n] = (raw[(start + n) % len(raw)] * factor + half) >> shift


@njit(cache=True)
def _pair_and_turn(s: Setup, scaled: Rows, n: int, turned: Rows) -> None:
    """Rows of ``turned``: i, q, cos_i, sin_i, cos_q, sin_q, then the two mirror flags."""
    delay = int(s.rotated)
    half = (1 << s.step_frac_bits) >> 1
    gain, cos, sin = scaled[2], scaled[3], scaled[4]
    for k in range(n + 1):
        cos[k] = (gain[k] * s.cos_step + half) >> s.step_frac_bits
        sin[k] = (gain[k] * s.sin_step + half) >> s.step_frac_bits
    i, q, cos_q, sin_q = scaled[0], scaled[1, delay:], cos[delay:], sin[delay:]
    mirror_i, mirror_q = turned[6], turned[7]
    for k in range(n):
        mirror_i[k] = ((s.datapath == SLICED) & (cos_q[k] > cos[k])) | (s.by_quadrant & (i[k] < 0))
        mirror_q[k] = s.by_quadrant & (q[k] < 0)
    for k in range(n):
        i[k] = (i[k] ^ -mirror_i[k]) + mirror_i[k]
        q[k] = (q[k] ^ -mirror_q[k]) + mirror_q[k]
    _swap(i, q, mirror_i, mirror_q, n, turned[0], turned[1])
    _swap(cos, cos_q, mirror_i, mirror_q, n, turned[2], turned[4])
    _swap(sin, sin_q, mirror_i, mirror_q, n, turned[3], turned[5])


@njit(cache=True)
def _swap(x: Rows, y: Rows, one: Rows, other: Rows, n: int, out_x: Rows, out_y: Rows) -> None:
    for k in range(n):
        change = (x[k] ^ y[k]) & -(one[k] ^ other[k])
        out_x[k], out_y[k] = x[k] ^ change, y[k] ^ change


@njit(cache=True)
def _cordic(vectors: Rows, n: int, count: int, first: int, stages: int) -> None:
    """Rows 0 to 5 hold up to three vectors, the leading one first; row 6 is scratch."""
    turn = vectors[6]
    for stage in range(first, stages):
        shift = I32(stage & 31)
        half = I32((1 << shift) >> 1)
        lead_y = vectors[1]
        for k in range(n):
            turn[k] = lead_y[k] >> 31
        for row in range(0, 2 * count, 2):
            x, y = vectors[row], vectors[row + 1]
            for k in range(n):
                from_y, from_x = I32(I32(y[k] + half) >> shift), I32(I32(x[k] + half) >> shift)
                x[k] += (from_y ^ turn[k]) - turn[k]
                y[k] -= (from_x ^ turn[k]) - turn[k]


@njit(cache=True)
def _copy(source: Rows, sign: int, n: int, target: Rows) -> None:
    for k in range(n):
        target[k] = sign * source[k]


@njit(cache=True)
def _find_zone(s: Setup, turned: Rows, n: int, vectors: Rows, zone: Rows, negative: Rows) -> None:
    for row, source in enumerate((2, 5, 0, 1)):
        _copy(turned[source], 1, n, vectors[row])
    _cordic(vectors, n, 2, s.first_zone_shift, s.zone_shifts_end)
    length, rest = vectors[0], vectors[2]
    for k in range(n):
        negative[k], rest[k], zone[k] = rest[k] < 0, _flip(rest[k]), 0
    for j in range(1, s.axis_bits + 1):
        shift = I32(j & 31)
        for k in range(n):
            part = I32(length[k] >> shift)
            fits = I32(rest[k] >= part)
            zone[k], rest[k] = 2 * zone[k] + fits, rest[k] - (part & -fits)


@njit(cache=True)
def _lay_b_flat(s: Setup, turned: Rows, n: int, negative: Rows, vectors: Rows) -> None:
    """Leave r, a residue, p, q, u and v in ``vectors``, and note the half turn in ``turned``."""
    for row, source in enumerate((4, 3, 5, 2, 1, 0)):
        _copy(turned[source], -1 if source == 3 else 1, n, vectors[row])
    _cordic(vectors, n, 3, 0, s.cordic_stages)
    for row in range(2):
        x, mirror = vectors[4 + row], turned[6 + row]
        for k in range(n):
            x[k] = (x[k] ^ -negative[k]) + negative[k]
            mirror[k] ^= negative[k]


@njit(cache=True)
def _fold(x: Rows, r: Rows, n: int, j: int, sign: int, out: Rows) -> None:
    shift = I32(j & 31)
    for k in range(n):
        out[k] = _flip(x[k]) + sign * (r[k] >> shift)


@njit(cache=True)
def _offsets(base: Rows, step: Rows, n: int, level: int, axis_bits: int, out: Rows) -> None:
    shift = I32(axis_bits & 31)
    for k in range(n):
        out[k] = base[k] + _times_level(level, step[k], shift)


@njit(cache=True)
def _keep_tried(keys: Rows, n: int, tried: int, region: Rows) -> None:
    """Bit j of ``tried`` says that the candidate counts in region j. Elsewhere it cannot win."""
    mask = I32(tried)
    for k in range(n):
        keys[k] |= (((mask >> (region[k] & 31)) & 1) - 1) & 0x7FFFFFFF


@njit(cache=True)
def _lower(best: Rows, keys: Rows, n: int) -> None:
    for k in range(n):
        best[k] = min(best[k], keys[k])


@njit(cache=True)
def _offer(nearest: Rows, axis_bits: int, label: int, keys: Rows, n: int) -> None:
    for bit in range(axis_bits):
        _lower(nearest[bit, label >> (axis_bits - 1 - bit) & 1], keys, n)


@njit(cache=True)
def _offer_both(sides: Rows, x: Rows, best: Rows, rival: Rows, n: int) -> None:
    zero, one = sides[0], sides[1]
    for k in range(n):
        change = (best[k] ^ rival[k]) & (x[k] >> 31)
        zero[k] = min(zero[k], I32(best[k] ^ change))
        one[k] = min(one[k], I32(rival[k] ^ change))


@njit(cache=True)
def _to_squared_distance(s: Setup, keys: Rows, n: int) -> None:
    drop, bits = I32(s.square_drop & 31), I32(s.distance_bits & 31)
    largest, odd = I32((1 << bits) - 1), I32(s.ones_complement)
    if s.finish == EXACT:
        for k in range(n):
            a, b = I32(2 * ((keys[k] >> bits) & largest) + odd), I32(2 * (keys[k] & largest) + odd)
            keys[k] = (I32(a * a) >> drop) + (I32(b * b) >> drop)
    elif s.finish == SQUARE:
        for k in range(n):
            keys[k] = I32(keys[k] * keys[k]) >> drop


@njit(cache=True)
def _narrow(s: Setup, nearest: Rows, n: int, mirror: Rows, out: Rows) -> int:
    shift, low, high = I32(s.llr_shift & 31), I32(s.llr_min), I32(s.llr_max)
    zero, one = nearest[0], nearest[1]
    saturated = I32(0)
    for k in range(n):
        x = I32((((one[k] - zero[k]) ^ -mirror[k]) + mirror[k]) * s.llr_sign)
        bias = s.round_always + (s.round_if_negative & (x >> 31)) + (s.round_if_odd & (x >> shift))
        x = I32(I32(x + bias) >> shift)
        out[k] = min(max(x, low), high)
        saturated = I32(saturated + (out[k] != x))
    return int(saturated)


@njit(cache=True)
def _finish(s: Setup, nearest: Rows, turned: Rows, zeros: Rows, work: Rows, out: Rows) -> Any:
    """From the winners' keys to LLRs. Counts saturated LLRs, and cells beyond all points."""
    n = len(out)
    llrs, swapped = work[0:2], work[2:4]
    reach = I32((2 * ((1 << s.distance_bits) - 1) + s.ones_complement) ** 2 >> s.square_drop)
    saturated = beyond = 0
    for bit in range(s.axis_bits):
        for axis in range(2):
            sides = nearest[axis, bit]
            _to_squared_distance(s, sides[0], n)
            _to_squared_distance(s, sides[1], n)
            saturated += _narrow(s, sides, n, turned[7 - axis] if bit == 0 else zeros, llrs[axis])
        if bit == 0:
            for k in range(n):
                beyond += min(sides[0, k], sides[1, k]) >= reach
        _swap(llrs[0], llrs[1], turned[6], turned[7], n, swapped[0], swapped[1])
        for k in range(n):
            out[k, 2 * bit], out[k, 2 * bit + 1] = swapped[0, k], swapped[1, k]
    out[:, 2 * s.axis_bits :] = 0
    return saturated, beyond


@cache
def _frame_kernel(metric: str) -> Callable[..., tuple[int, int]]:
    rank = register_jitable(inline="always")(METRICS[metric].rank)
    exact = METRICS[metric].finish == "exact"
    # numba's cache watches only this file, so the metric's source joins the closure, and the key.
    source = hashlib.sha256(inspect.getsource(rank).encode()).hexdigest()

    @njit(cache=True)
    def demap_frame(
        s: Setup,
        levels: Rows,
        tried: Rows,
        i: Ints,
        q: Ints,
        gain: Ints,
        factor: int,
        shift: int,
        out: Rows,
    ) -> Any:
        assert len(source)
        bits, drop, odd = I32(s.distance_bits & 31), I32(s.square_drop & 31), I32(s.ones_complement)
        largest = I32((1 << bits) - 1)

        def key(first: Any, second: Any) -> Any:
            value = I32(rank(I32(2 * first + odd), I32(2 * second + odd), drop))
            return I32(((value << bits | first) << bits | second) if exact else value)

        def keys_of(first: Rows, second: Rows, n: int, keys: Rows) -> None:
            guard = I32(s.guard_bits & 31)
            half = I32((1 - odd) << (guard - 1))
            for k in range(n):
                a = _magnitude(first[k], half, guard, largest)
                keys[k] = key(a, _magnitude(second[k], half, guard, largest))

        count, axis_bits = len(levels), s.axis_bits
        scaled, turned = np.empty((5, TILE + 1), I32), np.empty((8, TILE), I32)
        vectors, work = np.empty((7, TILE), I32), np.empty((7, TILE), I32)
        nearest = np.empty((2, axis_bits, 2, TILE), I32)
        by_column = np.empty((count, TILE), I32)
        zeros, region, negative = np.zeros(TILE, I32), np.zeros(TILE, I32), np.zeros(TILE, I32)
        keys, other_keys = np.empty(TILE, I32), np.empty(TILE, I32)
        far = key(largest, largest)
        saturated = beyond = 0
        for start in range(0, len(i), TILE):
            n = min(TILE, len(i) - start)
            _scale(i, start, n, factor, shift, scaled[0])
            _scale(q, start, n, factor, shift, scaled[1])
            _scale(gain, start, n, factor, shift, scaled[2])
            _pair_and_turn(s, scaled, n, turned)
            nearest[:] = far

            if s.datapath == SLICED:
                if s.zone_shifts_end:
                    _find_zone(s, turned, n, vectors, region, negative)
                _lay_b_flat(s, turned, n, negative, vectors)
                r, aside, beyond_edge = vectors[0], work[5], work[6]
                for a in range(count):
                    in_any, near = tried[a, 0], tried[a, 1]
                    if not in_any:
                        continue
                    _offsets(vectors[4], vectors[2], n, -levels[a], axis_bits, work[0])
                    _offsets(vectors[5], vectors[3], n, -levels[a], axis_bits, aside)
                    for j in range(1, axis_bits + 1):
                        _fold(work[j - 1], r, n, j, -1, work[j])
                    keys_of(work[axis_bits], aside, n, keys)
                    _keep_tried(keys, n, in_any, region)
                    _offer(nearest[0], axis_bits, a, keys, n)
                    _keep_tried(keys, n, near, region)
                    for bit in range(axis_bits if near else 0):
                        _fold(work[bit], r, n, axis_bits, 1, beyond_edge)
                        keys_of(beyond_edge, aside, n, other_keys)
                        _keep_tried(other_keys, n, near, region)
                        _offer_both(nearest[1, bit], work[bit], keys, other_keys, n)
            elif s.datapath == SEPARABLE:
                for axis in range(2):
                    for label in range(count):
                        step = turned[2 + 2 * axis]
                        _offsets(turned[axis], step, n, -levels[label], axis_bits, work[0])
                        keys_of(zeros, work[0], n, keys)
                        _offer(nearest[axis], axis_bits, label, keys, n)
            else:
                if s.regions > 1:
                    for k in range(n):
                        outer_q = turned[1, k] > turned[4, k] >> 1
                        region[k] = (turned[0, k] > turned[2, k] >> 1) + 2 * outer_q
                by_column[:] = far
                for a in range(count):
                    _offsets(turned[0], turned[2], n, -levels[a], axis_bits, work[0])
                    _offsets(turned[1], turned[5], n, -levels[a], axis_bits, work[1])
                    other_keys[:] = far
                    for b in range(count):
                        if tried[a, b]:
                            _offsets(work[0], turned[3], n, levels[b], axis_bits, work[2])
                            _offsets(work[1], turned[4], n, -levels[b], axis_bits, work[3])
                            keys_of(work[2], work[3], n, keys)
                            _keep_tried(keys, n, tried[a, b], region)
                            _lower(other_keys, keys, n)
                            _lower(by_column[b], keys, n)
                    _offer(nearest[0], axis_bits, a, other_keys, n)
                for b in range(count):
                    _offer(nearest[1], axis_bits, b, by_column[b], n)

            counts = _finish(s, nearest, turned, zeros, work, out[start : start + n])
            saturated += counts[0]
            beyond += counts[1]
        return saturated, beyond

    return demap_frame


def _tried(mode: ModePlan, datapath: str) -> Ints:
    """A bit for each region that tries labels [a, b]. Sliced: [a, 0] at all, [a, 1] as near."""

    def regions(found: Iterable[bool]) -> int:
        return sum(bit << region for region, bit in enumerate(found))

    levels = mode.constellation.levels
    if datapath == "sliced":
        rows = [
            [
                regions(a in z.near + z.far for z in mode.zones),
                regions(a in z.near for z in mode.zones),
            ]
            for a in levels
        ]
    else:
        rows = [[regions((a, b) in s for s in mode.subsets) for b in levels] for a in levels]
    return np.array(rows, I32)


class FastDemapper:
    """Demaps frames of one mode."""

    def __init__(self, config: DemapperConfig, mode: ModePlan) -> None:
        plan, qam = config.plan, mode.constellation
        self._plan = plan
        self._kernel = _frame_kernel(config.metric)
        self._levels = np.array(qam.levels, I32)
        self._tried = _tried(mode, plan.datapath)
        half = (1 << plan.llr_shift) >> 1
        roundings = {
            "toward-zero": (0, 2 * half - 1, 0),
            "half-up": (half, 0, 0),
            "half-even": (half - 1, 0, 1),
        }
        always, if_negative, if_odd = (
            roundings.get(config.llr_rounding, (0, 0, 0)) if half else (0, 0, 0)
        )
        self._setup = Setup(
            datapath=("sliced", "separable", "grid").index(plan.datapath),
            rotated=qam.rotation,
            by_quadrant=config.search in ("quadrant", "subquadrant"),
            axis_bits=qam.axis_bits,
            cos_step=mode.cos_step,
            sin_step=mode.sin_step,
            step_frac_bits=plan.step_frac_bits,
            first_zone_shift=plan.zone_shifts.start,
            zone_shifts_end=plan.zone_shifts.stop,
            cordic_stages=config.cordic_stages,
            regions=len(mode.subsets),
            guard_bits=config.guard_bits,
            ones_complement=int(config.ones_complement),
            distance_bits=config.distance_bits,
            square_drop=plan.square_drop,
            finish=("rank", "square", "exact").index(METRICS[config.metric].finish),
            llr_sign=config.llr_sign,
            llr_shift=plan.llr_shift,
            round_always=always,
            round_if_negative=if_negative,
            round_if_odd=if_odd,
            llr_min=plan.llr_format.min_raw + (config.llr_overflow == "symmetric"),
            llr_max=plan.llr_format.max_raw,
        )

    def demap(self, i: Ints, q: Ints, gain: Ints, log2_snr: int, out: Ints) -> tuple[int, int]:
        """One frame of int16 port values into ``out``. Counts saturated LLRs and distant cells."""
        plan = self._plan
        octaves, code = divmod(max(plan.snr_ceiling - log2_snr, 0), CODES_PER_OCTAVE)
        shift = plan.scale_shift + octaves
        factor = plan.mantissas[code] << max(-shift, 0)
        tables = self._setup, self._levels, self._tried
        return self._kernel(*tables, i, q, gain, factor, max(shift, 0), out)
