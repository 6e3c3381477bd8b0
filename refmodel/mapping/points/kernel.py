"""The fast search over any constellation's points: :mod:`spec` again, vectorised across cells."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from goldcell.refmodel.base.simd import use_widest_vectors
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.mapping.points.kernel_narrow import NarrowDemapper
from goldcell.refmodel.mapping.points.plan import SPLIT_BITS, PointPlan
from goldcell.refmodel.mapping.qam import kernel_exponents as exponents
from goldcell.refmodel.mapping.qam import kernel_steps as steps
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.kernel import rank_table, setup_of
from goldcell.refmodel.mapping.qam.kernel_steps import I32, Rows, Setup, down, flip
from goldcell.refmodel.mapping.qam.metrics import METRICS
from goldcell.runtime.jit import cached_njit

TILE = 336  # cells at a time: the rows of a 256-point search stay in the first-level cache
_NEVER = (1 << 31) - 1
# Rows of the scratch array. The last three hold the residual of two groups, and of those beyond.
_I, _Q, _SPAN_I, _SPAN_Q, _REGION, _RESIDUALS, _UNUSED, _FIRST_FREE = 0, 1, 2, 3, 4, 5, 7, 8


class Tables(NamedTuple):
    """A label's upper bits choose one row of least keys, and its lower bits another. So a
    candidate lowers two rows, however many bits it has, and the rows are merged at the end."""

    candidates: Rows
    """Each one's level on I and on Q, its regions, its two rows, its residual's row and its axis,
    which is 2 for both."""
    merges: Rows
    """A row, and the winner that it competes for."""
    rows: int
    inner_groups: int
    level_bits: int
    masks: Rows
    """-1 for no mirror."""
    splits: Rows
    signs: Rows
    """The place of each axis's sign in the region's number, or -1."""
    zone_bits: int
    zones: Rows
    """``[nearest or rival, level on I or on Q or label, zone]``."""


def _tables(points: PointPlan) -> Tables:
    candidates, merges, free, inner = [], [], _FIRST_FREE, 0
    for group in points.groups:
        low_bits = len(group.bits) // 2
        upper, lower = free, free + (1 << len(group.bits) - low_bits)
        free = lower + (1 << low_bits)
        residual, inner = _RESIDUALS + inner if group.inner else _UNUSED, inner + group.inner
        for label, levels, regions in group.candidates:
            rows = upper + (label >> low_bits), lower + label % (1 << low_bits)
            axis = 2 if group.axes[1:] else group.axes[0]
            candidates += [(levels[0], levels[-1], regions, *rows, residual, axis)] * (regions > 0)
        last_first = group.bits[::-1]
        for first, bits in (lower, last_first[:low_bits]), (upper, last_first[low_bits:]):
            merges += [
                (first + label, 2 * bit + (label >> place & 1))
                for label in range(1 << len(bits))
                for place, bit in enumerate(bits)
            ]
    signs = [-1, -1]
    if points.subsets[1:]:
        places = (points.regions.index(points.search, (0, 0), own) for own in ((1, 0), (0, 1)))
        signs = [int(place).bit_length() - 1 for place in places]
    by_label = np.array([(*levels, label) for label, levels in enumerate(points.levels)], I32)
    table = np.array(points.subsets if points.zone_bits else [[0]])
    return Tables(
        np.array(candidates, I32).reshape(-1, 7),
        np.array(merges, I32).reshape(-1, 2),
        *(free, inner, points.level_bits),
        np.array([-1 if mask is None else mask for mask in points.masks], I32),
        np.array(points.splits, I32),
        np.array(signs, I32),
        points.zone_bits,
        np.ascontiguousarray(by_label[table].transpose(1, 2, 0)),
    )


@cached_njit()
def _mirror(s: Setup, t: Tables, scaled: Rows, n: int, point: Rows, inverted: Rows) -> None:
    """Rows 0, 1, 2 and 4 of ``point`` become I, Q and their spans, as the lift takes them."""
    use_widest_vectors()
    half, step, gain = (1 << s.step_frac_bits) >> 1, I32(s.cos_step), scaled[2]
    for k in range(n + 1):
        gain[k] = (gain[k] * step + half) >> s.step_frac_bits
    inverted[:] = 0
    for axis in range(2):
        part, out = scaled[axis, axis * s.q_delay :], point[axis]
        mask, folds = I32(t.masks[axis]), I32(-(t.masks[axis] >= 0))
        for k in range(n):
            mirror = I32(down(part[k], 31) & folds)
            out[k] = (part[k] ^ mirror) - mirror
            inverted[k] ^= mask & mirror
        steps.copy(gain[axis * s.q_delay :], n, point[2 + 2 * axis])


@cached_njit()
def _region_bits(t: Tables, rows: Rows, n: int) -> None:
    """For each cell, a 1 in the place of its region."""
    use_widest_vectors()
    region = rows[_REGION]
    region[:] = 1
    for axis in range(2):
        part, span = rows[_I + axis], rows[_SPAN_I + axis]
        if len(t.splits):
            split = t.splits[axis]
            for k in range(n):
                outer = I32(flip(part[k]) > down(split * span[k], SPLIT_BITS))
                region[k] = region[k] << (outer << axis)
        place = t.signs[axis]
        if place >= 0:
            for k in range(n):
                region[k] = region[k] << (I32(part[k] < 0) << place)


@cached_njit()
def _zones(t: Tables, rows: Rows, rest: Rows) -> None:
    """Each cell's number in the table."""
    use_widest_vectors()
    zone = rows[_REGION]
    zone[:] = 0
    for axis in range(2):
        part, span, split = rows[_I + axis], rows[_SPAN_I + axis], t.splits[axis]
        sign = I32((t.signs[axis] >= 0) << 2 * t.zone_bits + max(t.signs[axis], 0))
        for k in range(TILE):
            rest[k] = flip(part[k])
            zone[k] |= sign & down(part[k], 31)
        for j in range(1, t.zone_bits + 1):
            bit = I32(1 << (axis + 1) * t.zone_bits - j)
            for k in range(TILE):
                share = down(split * span[k], SPLIT_BITS + j)
                fits = I32(-I32(rest[k] >= share))
                zone[k], rest[k] = zone[k] | bit & fits, rest[k] - (share & fits)


@cached_njit()
def _table_errors(t: Tables, column: int, rows: Rows, errors: Rows) -> None:
    """The magnitudes of the two errors of each cell's nearest point, or of a rival."""
    use_widest_vectors()
    zone, shift = rows[_REGION], I32(t.level_bits)
    for axis in range(2):
        part, span, levels, out = (
            rows[_I + axis],
            rows[_SPAN_I + axis],
            t.zones[column, axis],
            errors[axis],
        )
        for k in range(TILE):
            out[k] = -levels[np.uint32(zone[k])]
        for k in range(TILE):
            out[k] = flip(part[k] + steps.times_level(out[k], span[k], shift))


@cached_njit()
def _finish(s: Setup, winners: Rows, inverted: Rows, work: Rows, lanes: Rows, out: Rows) -> int:
    use_widest_vectors()
    n, bits, negated, saturated = len(out), out.shape[1], work[0], work[1]
    saturated[:] = 0
    for bit in range(bits):
        for k in range(n):
            negated[k] = down(inverted[k], bits - 1 - bit) & 1
        steps.narrow(s, winners[2 * bit : 2 * bit + 2], n, negated, lanes[bit], saturated)
    steps.interleave(lanes, out)
    return steps.total(saturated)


@cache
def _frame_kernel(metric: str | None) -> Callable[..., tuple[int, int]]:
    """One kernel, that of None, serves all users' metrics: it looks their ranks up."""
    tabled, own = metric is None, METRICS[metric or "manhattan"]
    rank, exact = register_jitable(inline="always")(own.rank), own.finish == "exact"

    @cached_njit(nogil=True)
    def demap_frames(
        s: Setup,
        t: Tables,
        ranks: Rows,
        i: Ints,
        q: Ints,
        gain: Ints,
        factor: int,
        shift: int,
        excess: int,
        out: Rows,
    ) -> Any:
        use_widest_vectors()
        bits, drop, odd = I32(s.distance_bits & 31), I32(s.square_drop), I32(s.ones_complement)
        largest, guard = I32((1 << bits) - 1), s.guard_bits
        half, level_bits = I32((1 - odd) << (guard - 1)), I32(t.level_bits)
        rows, winners = np.zeros((t.rows, TILE), I32), np.zeros((4 * s.axis_bits, TILE), I32)
        nearest = winners.reshape(2, s.axis_bits, 2, TILE)
        scaled, point = np.zeros((3, TILE + 1), I32), np.zeros((6, TILE), I32)
        work, lanes = np.zeros((2, TILE), I32), np.zeros((out.shape[1], TILE), I32)
        inverted, zeros = np.zeros(TILE, I32), np.zeros(TILE, I32)
        exponent, excess_left = np.zeros(TILE, I32), np.zeros(TILE, I32)
        keys, residual = np.zeros(TILE, I32), np.zeros(TILE, I32)

        def key(first: Any, second: Any) -> Any:
            if tabled:
                value = ranks[np.uint32(first << bits | second)]
            else:
                value = I32(rank(I32(2 * first + odd), I32(2 * second + odd), drop))
            return I32(((value << bits | first) << bits | second) if exact else value)

        def size(x: Any) -> Any:
            return min(down(x + half, guard), largest)

        def try_point(own: Rows) -> None:
            x, y, regions, least = I32(-own[0]), I32(-own[1]), own[2], rows[own[5]]
            on_i, on_q, span_i, span_q = rows[_I], rows[_Q], rows[_SPAN_I], rows[_SPAN_Q]
            region = rows[_REGION]
            for k in range(TILE):
                first = flip(on_i[k] + steps.times_level(x, span_i[k], level_bits))
                second = flip(on_q[k] + steps.times_level(y, span_q[k], level_bits))
                barred = I32(-I32(I32(region[k] & regions) == 0) & _NEVER)
                keys[k] = key(size(first), size(second)) | barred
                least[k] = min(least[k], I32(first | second | barred))

        def try_level(own: Rows) -> None:
            level, least = I32(-own[0]), rows[own[5]]
            part, span = rows[_I + own[6]], rows[_SPAN_I + own[6]]
            for k in range(TILE):
                error = flip(part[k] + steps.times_level(level, span[k], level_bits))
                keys[k] = key(I32(0), size(error))
                least[k] = min(least[k], error)

        def search(n: int) -> bool:
            far = key(largest, largest)
            _region_bits(t, rows, n)

            # Nearly always the cells fit as they are, and the first search stands.
            shifted = False
            for attempt in range(2):
                rows[_RESIDUALS:_FIRST_FREE] = _NEVER
                rows[_FIRST_FREE:] = far
                for index in range(len(t.candidates)):
                    candidate = t.candidates[index]
                    if candidate[6] == 2:
                        try_point(candidate)
                    else:
                        try_level(candidate)
                    upper, lower = rows[candidate[3]], rows[candidate[4]]
                    for k in range(TILE):
                        upper[k], lower[k] = min(upper[k], keys[k]), min(lower[k], keys[k])
                if attempt:
                    break
                residual[:] = 0
                for group in range(t.inner_groups):
                    least = rows[_RESIDUALS + group]
                    for k in range(TILE):
                        residual[k] |= least[k]
                shifted = exponents.fit(s, residual, zeros, n, exponent, rows[:_REGION])
                if not shifted:
                    break
            winners[:] = far
            for index in range(len(t.merges)):
                steps.lower(winners[t.merges[index, 1]], rows[t.merges[index, 0]], TILE)
            return shifted

        def look_up(n: int) -> bool:
            _zones(t, rows, residual)
            _table_errors(t, 0, rows, work)
            for k in range(TILE):
                residual[k] = work[0, k] | work[1, k]
            shifted = exponents.fit(s, residual, zeros, n, exponent, work)
            for k in range(TILE):
                keys[k] = key(size(work[0, k]), size(work[1, k]))
                residual[k] = t.zones[0, 2, np.uint32(rows[_REGION, k])]
            for bit in range(len(lanes)):
                _table_errors(t, 1 + bit, rows, work)
                zero, one = winners[2 * bit], winners[2 * bit + 1]
                for k in range(TILE):
                    first, second = down(work[0, k], exponent[k]), down(work[1, k], exponent[k])
                    rival = key(size(first), size(second))
                    is_one = I32(-(down(residual[k], len(lanes) - 1 - bit) & 1))
                    change = I32((keys[k] ^ rival) & is_one)
                    zero[k], one[k] = keys[k] ^ change, rival ^ change
            return shifted

        saturated = beyond = 0
        length = i.shape[1]
        tiles = (length + TILE - 1) // TILE
        for tile in range(len(i) * tiles):
            frame, start = tile // tiles, tile % tiles * TILE
            n = min(TILE, length - start)
            steps.scale(i[frame], start, n, factor, shift, scaled[0])
            steps.scale(q[frame], start, n, factor, shift, scaled[1])
            steps.scale(gain[frame], start, n, factor, shift, scaled[2])
            _mirror(s, t, scaled, n, point, inverted)
            exponents.lift(s, point, n, excess, excess_left)
            for row, source in enumerate((0, 1, 2, 4)):
                steps.copy(point[source], n, rows[row])
            shifted = look_up(n) if t.zone_bits else search(n)

            steps.to_squared_distances(s, nearest, n)
            if shifted:
                beyond += exponents.count_distant(s, nearest, n, exponent)
            if shifted or excess:
                exponents.shift_up(s, nearest, n, exponent, excess_left)
            own_out = out[frame * length + start :][:n]
            saturated += _finish(s, winners, inverted, work, lanes, own_out)
        return saturated, beyond

    return demap_frames


class FastPointDemapper:
    def __init__(self, config: DemapperConfig) -> None:
        self._plan = plan = config.plan
        assert plan.points
        self._kernel = _frame_kernel(None if plan.program else str(config.metric))
        # The steps that T2's kernel shares take the winners as those of two axes.
        setup = setup_of(config)._replace(
            q_delay=plan.points.constellation.q_delay,
            axis_bits=(plan.lanes + 1) // 2,
            cos_step=plan.cos_steps[0],
        )
        self._tables = setup, _tables(plan.points), rank_table(config)
        self._narrow = NarrowDemapper(config, setup)

    def demap(self, i: Ints, q: Ints, gain: Ints, log2_snr: int, out: Ints) -> tuple[int, int]:
        """A frame, or rows of frames, of int16 values. Counts saturated LLRs and distant cells."""
        mantissa, shift = self._plan.noise.factor(log2_snr)
        cells, excess = list(np.atleast_2d(i, q, gain)), self._plan.noise.excess(log2_snr)
        scale = mantissa << max(-shift, 0), max(shift, 0)
        if not excess and (saturated := self._narrow.demap(cells, *scale, out)) is not None:
            return saturated, 0
        return self._kernel(*self._tables, *cells, *scale, excess, out)
