"""The fast bit-true demapper: ``plain.py`` again, in loops that LLVM vectorises across cells.

numba widens every integer operation to 64 bits. Casting back with ``I32`` before each shift or
comparison keeps the vectors at 32 bits a lane.
"""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from goldcell.refmodel.demap.config import DemapperConfig
from goldcell.refmodel.demap.metrics import METRICS
from goldcell.refmodel.demap.plan import CODES_PER_OCTAVE, WEIGHT_FRAC_BITS, ModePlan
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
    first_b_shift: int
    cordic_stages: int
    inner_folds: int
    regions: int
    guard_bits: int
    ones_complement: int
    distance_bits: int
    square_drop: int
    finish: int
    a_factor: int
    b_factor: int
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
def _cordic(vectors: Rows, n: int, first: int, stages: int) -> None:
    """Rows 0 to 5 hold three vectors, the leading one first; row 6 is scratch."""
    turn = vectors[6]
    for stage in range(first, stages):
        shift = I32(stage & 31)
        half = I32((1 << shift) >> 1)
        lead_y = vectors[1]
        for k in range(n):
            turn[k] = lead_y[k] >> 31
        for row in range(0, 6, 2):
            x, y = vectors[row], vectors[row + 1]
            for k in range(n):
                from_y, from_x = I32(I32(y[k] + half) >> shift), I32(I32(x[k] + half) >> shift)
                x[k] += (from_y ^ turn[k]) - turn[k]
                y[k] -= (from_x ^ turn[k]) - turn[k]


@njit(cache=True)
def _load_half(turned: Rows, n: int, slices_a: bool, vectors: Rows) -> None:
    """Lay out the sliced axis's step, the enumerated axis's step, and the received point."""
    sources = (2, 5, 3, 4, 0, 1) if slices_a else (4, 3, 5, 2, 1, 0)
    for row in range(6):
        source, target = turned[sources[row]], vectors[row]
        sign = -1 if sources[row] == 3 else 1
        for k in range(n):
            target[k] = sign * source[k]


@njit(cache=True)
def _share_folds(s: Setup, vectors: Rows, n: int, group: Rows) -> None:
    """Pick the group of a levels, then take from u the folds that all b have in common."""
    r, u, rest = vectors[0], vectors[4], vectors[6]
    shared = s.axis_bits - s.inner_folds
    last, offset = I32(s.axis_bits & 31), I32((shared + 1) & 31)
    for k in range(n):
        t = _flip(u[k])
        outer = I32(1 + (t >= I32(r[k] >> 1)) + 2 * (u[k] < 0))
        group[k] = outer * (t >= I32(r[k] >> last))
        rest[k] = t + (r[k] >> offset)
    for j in range(1, shared + 1):
        shift = I32(j & 31)
        for k in range(n):
            fold = I32(r[k] >> shift)
            rest[k] -= fold * (rest[k] >= fold)
    for k in range(n):
        u[k] = (rest[k] - (r[k] >> offset)) ^ (u[k] >> 31)


@njit(cache=True)
def _line_errors(vectors: Rows, n: int, level: int, folds: int, axis_bits: int, out: Rows) -> None:
    r, p, q, u, v = vectors[0], vectors[2], vectors[3], vectors[4], vectors[5]
    across, along = out[0], out[1]
    last = I32(axis_bits & 31)
    for k in range(n):
        across[k] = u[k] + _times_level(-level, p[k], last)
    for k in range(n):
        along[k] = v[k] + _times_level(-level, q[k], last)
    for j in range(axis_bits - folds + 1, axis_bits + 1):
        shift = I32(j & 31)
        for k in range(n):
            across[k] = _flip(across[k]) - (r[k] >> shift)


@njit(cache=True)
def _offsets(base: Rows, step: Rows, n: int, level: int, axis_bits: int, out: Rows) -> None:
    shift = I32(axis_bits & 31)
    for k in range(n):
        out[k] = base[k] + _times_level(level, step[k], shift)


@njit(cache=True)
def _lower(best: Rows, keys: Rows, n: int) -> None:
    for k in range(n):
        best[k] = min(best[k], keys[k])


@njit(cache=True)
def _lower_where_tried(best: Rows, keys: Rows, n: int, tried: int, region: Rows) -> None:
    """Bit j of ``tried`` says that the candidate counts in region j."""
    mask = I32(tried)
    for k in range(n):
        untried = I32(((mask >> (region[k] & 31)) & 1) - 1)
        best[k] = min(best[k], I32(keys[k] | (untried & 0x7FFFFFFF)))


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
def _narrow(s: Setup, nearest: Rows, n: int, factor: int, mirror: Rows, out: Rows) -> int:
    shift, low, high = I32(s.llr_shift & 31), I32(s.llr_min), I32(s.llr_max)
    zero, one = nearest[0], nearest[1]
    saturated = I32(0)
    for k in range(n):
        x = I32((((one[k] - zero[k]) ^ -mirror[k]) + mirror[k]) * factor)
        bias = s.round_always + (s.round_if_negative & (x >> 31)) + (s.round_if_odd & (x >> shift))
        x = I32(I32(x + bias) >> shift)
        out[k] = min(max(x, low), high)
        saturated = I32(saturated + (out[k] != x))
    return int(saturated)


@njit(cache=True)
def _finish(s: Setup, best: Rows, turned: Rows, zeros: Rows, work: Rows, out: Rows) -> Any:
    """From each level's best key to LLRs. Counts saturated LLRs, and cells beyond all points."""
    n, count = len(out), 1 << s.axis_bits
    nearest, llrs, swapped = work[0:2], work[2:4], work[4:6]
    reach = I32((2 * ((1 << s.distance_bits) - 1) + s.ones_complement) ** 2 >> s.square_drop)
    saturated = beyond = 0
    for bit in range(s.axis_bits):
        for axis in range(2):
            nearest[:] = 0x7FFFFFFF
            for label in range(count):
                _lower(nearest[label >> (s.axis_bits - 1 - bit) & 1], best[axis, label], n)
            _to_squared_distance(s, nearest[0], n)
            _to_squared_distance(s, nearest[1], n)
            mirror = turned[7 - axis] if bit == 0 else zeros
            factor = s.b_factor if axis else s.a_factor
            saturated += _narrow(s, nearest, n, factor, mirror, llrs[axis])
        if bit == 0:
            for k in range(n):
                beyond += min(nearest[0, k], nearest[1, k]) >= reach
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

        def keys_of(errors: Rows, n: int, guard_bits: int, keys: Rows) -> None:
            guard = I32(guard_bits & 31)
            half = I32((1 - odd) << (guard - 1))
            first, second = errors[0], errors[1]
            for k in range(n):
                a = _magnitude(first[k], half, guard, largest)
                keys[k] = key(a, _magnitude(second[k], half, guard, largest))

        count = len(levels)
        scaled, turned = np.empty((5, TILE + 1), I32), np.empty((8, TILE), I32)
        vectors, work = np.empty((7, TILE), I32), np.empty((6, TILE), I32)
        best, rows = np.empty((2, count, TILE), I32), np.empty((2, TILE), I32)
        zeros, region, keys = np.zeros(TILE, I32), np.zeros(TILE, I32), np.empty(TILE, I32)
        saturated = beyond = 0
        for start in range(0, len(i), TILE):
            n = min(TILE, len(i) - start)
            _scale(i, start, n, factor, shift, scaled[0])
            _scale(q, start, n, factor, shift, scaled[1])
            _scale(gain, start, n, factor, shift, scaled[2])
            _pair_and_turn(s, scaled, n, turned)
            best[:] = key(largest, largest)

            if s.datapath == GRID:
                if s.regions > 1:
                    for k in range(n):
                        outer_q = turned[1, k] > turned[4, k] >> 1
                        region[k] = (turned[0, k] > turned[2, k] >> 1) + 2 * outer_q
                for a in range(count):
                    _offsets(turned[0], turned[2], n, -levels[a], s.axis_bits, rows[0])
                    _offsets(turned[1], turned[5], n, -levels[a], s.axis_bits, rows[1])
                    for b in range(count):
                        if tried[a, b]:
                            _offsets(rows[0], turned[3], n, levels[b], s.axis_bits, work[0])
                            _offsets(rows[1], turned[4], n, -levels[b], s.axis_bits, work[1])
                            keys_of(work, n, s.guard_bits, keys)
                            _lower_where_tried(best[0, a], keys, n, tried[a, b], region)
                            _lower_where_tried(best[1, b], keys, n, tried[a, b], region)
            else:
                for axis in (1, 0):
                    guard_bits, folds = s.guard_bits, 0
                    if s.datapath == SLICED:
                        _load_half(turned, n, axis == 1, vectors)
                        _cordic(vectors, n, s.first_b_shift * axis, s.cordic_stages)
                        if axis == 1:
                            _share_folds(s, vectors, n, region)
                        guard_bits += 1 - axis
                        folds = s.inner_folds if axis else s.axis_bits
                    for label in range(count):
                        if s.datapath == SLICED:
                            _line_errors(vectors, n, levels[label], folds, s.axis_bits, work)
                        else:
                            work[0, :] = 0
                            step = turned[2 + 2 * axis]
                            _offsets(turned[axis], step, n, -levels[label], s.axis_bits, work[1])
                        keys_of(work, n, guard_bits, keys)
                        mask = -1 if axis else tried[label, 0]
                        _lower_where_tried(best[axis, label], keys, n, mask, region)

            counts = _finish(s, best, turned, zeros, work, out[start : start + n])
            saturated += counts[0]
            beyond += counts[1]
        return saturated, beyond

    return demap_frame


def _tried(mode: ModePlan, datapath: str) -> Ints:
    """For each pair of labels (sliced: each label of a), a bit for each region that tries it."""
    levels = mode.constellation.levels
    tried = np.full((len(levels), len(levels)), -1, I32)
    for row, a in enumerate(levels):
        if datapath == "grid":
            for column, b in enumerate(levels):
                tried[row, column] = sum(((a, b) in s) << j for j, s in enumerate(mode.subsets))
        elif datapath == "sliced" and len(mode.level_groups) > 1:
            tried[row] = sum((a in group) << j for j, group in enumerate(mode.level_groups))
    return tried


class FastDemapper:
    """Demaps frames of one mode."""

    def __init__(self, config: DemapperConfig, mode: ModePlan) -> None:
        plan, qam = config.plan, mode.constellation
        self._plan = plan
        self._kernel = _frame_kernel(config.metric)
        self._levels = np.array(qam.levels, I32)
        self._tried = _tried(mode, plan.datapath)
        half = 1 << (plan.llr_shift - 1)
        always, if_negative, if_odd = {
            "floor": (0, 0, 0),
            "toward-zero": (0, 2 * half - 1, 0),
            "half-up": (half, 0, 0),
            "half-even": (half - 1, 0, 1),
        }[config.llr_rounding]
        self._setup = Setup(
            datapath=("sliced", "separable", "grid").index(plan.datapath),
            rotated=qam.rotation,
            by_quadrant=config.search in ("quadrant", "subquadrant"),
            axis_bits=qam.axis_bits,
            cos_step=mode.cos_step,
            sin_step=mode.sin_step,
            step_frac_bits=plan.step_frac_bits,
            first_b_shift=plan.b_shifts.start,
            cordic_stages=config.cordic_stages,
            inner_folds=mode.inner_folds,
            regions=len(mode.subsets),
            guard_bits=config.guard_bits,
            ones_complement=int(config.ones_complement),
            distance_bits=config.distance_bits,
            square_drop=plan.square_drop,
            finish=("rank", "square", "exact").index(METRICS[config.metric].finish),
            a_factor=config.llr_sign * plan.a_weight,
            b_factor=config.llr_sign << WEIGHT_FRAC_BITS,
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
