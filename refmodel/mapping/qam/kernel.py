"""The fast bit-true demapper: :mod:`spec` again, in loops that LLVM vectorises across cells."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numba.extending import register_jitable

from goldcell.refmodel.base import simd
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.mapping.qam import kernel_exponents as exponents
from goldcell.refmodel.mapping.qam import kernel_steps as steps
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.kernel_steps import (
    I32,
    SEPARABLE,
    SLICED,
    Rows,
    Setup,
    lane_down,
    lane_flip,
)
from goldcell.refmodel.mapping.qam.metrics import METRICS
from goldcell.refmodel.mapping.qam.pairs import Pairing
from goldcell.refmodel.mapping.qam.plan import ModePlan
from goldcell.refmodel.mapping.qam.subsets import REGIONS
from goldcell.refmodel.mapping.qam.zones import Zone
from goldcell.refmodel.mapping.scaling import rounding_terms
from goldcell.refmodel.standards.constellations import Constellation
from goldcell.runtime.jit import cached_njit

# Cells at a time: whole pairs, whose scratch rows stay in cache and fall on different sets of it.
TILE = 640
# The largest scaled cell or step for 16-bit lanes. The CORDIC's vectors grow to 2.33 times that, a
# candidate's offset to 2.5 times theirs, and rounding adds at most 2**14 to a vector.
MOST_IN_16_BITS = 4096

# Rows of one flat array, after the winners' 16. With fixed offsets and a fixed count of cells,
# LLVM can prove that none overlap.
_R, _P, _Q, _U, _V, _LEVELS, _LABELS, _RESIDUAL = 16, 18, 19, 20, 21, 23, 24, 25
_REGION, _ROTATED, _WORK, _COLUMNS = 26, 32, 40, 51


@cache
def _frame_kernel(
    metric: str | None, lane_bits: int, is_sliced: bool
) -> Callable[..., tuple[int, int]]:
    """One kernel, that of None, serves all users' metrics: it looks their ranks up."""
    tabled, own = metric is None, METRICS[metric or "manhattan"]
    rank, exact = register_jitable(inline="always")(own.rank), own.finish == "exact"
    narrow, never, slots_in_a_word = lane_bits == 16, (1 << lane_bits - 1) - 1, lane_bits // 4
    lane = np.int16 if narrow else I32

    @cached_njit(nogil=True)
    def demap_frames(
        s: Setup,
        levels: Rows,
        tried: Rows,
        ranks: Rows,
        i: Ints,
        q: Ints,
        gain: Ints,
        factor: int,
        shift: int,
        excess: int,
        out: Rows,
        space: Rows,
        scaled: Rows,
    ) -> Any:
        simd.use_widest_vectors()
        bits, drop = lane(s.distance_bits & 31), lane(s.square_drop & 31)
        odd = lane(s.ones_complement)
        largest, guard = lane((1 << bits) - 1), s.guard_bits
        half = lane((1 - odd) << (guard - 1))
        count, axis_bits = len(levels), s.axis_bits
        i, q, gain, out = (
            simd.borrowed(i),
            simd.borrowed(q),
            simd.borrowed(gain),
            simd.borrowed(out),
        )
        rows, scaled = simd.borrowed(space), simd.borrowed(scaled)
        flat, fetched = rows.reshape(-1), np.empty(1, np.int64)
        nearest, vectors = rows[:_R].reshape(2, 4, 2, TILE), rows[_R:_LEVELS]
        residual, region, zeros = rows[_RESIDUAL], rows[_REGION], rows[_REGION + 1]
        negative, keys, exponent = rows[_REGION + 2], rows[_REGION + 3], rows[_REGION + 4]
        excess_left, rotated = rows[_REGION + 5], rows[_ROTATED:_WORK]
        work, by_column = rows[_WORK:_COLUMNS], rows[_COLUMNS:]

        def key(first: Any, second: Any) -> Any:
            if tabled:
                value = ranks[np.uint32(first << bits | second)]
            elif narrow:
                a, b = 2 * first + odd, 2 * second + odd
                value = lane(lane_down(lane(a * a), drop) + lane_down(lane(b * b), drop))
            else:
                value = lane(rank(lane(2 * first + odd), lane(2 * second + odd), drop))
            return lane(((value << bits | first) << bits | second) if exact else value)

        def size(x: Any) -> Any:
            return min(lane_down(lane(lane_flip(lane(x)) + half), guard), largest)

        def keys_of(first: Rows, second: Rows, n: int, keys: Rows) -> None:
            for k in range(n):
                keys[k] = key(size(first[k]), size(second[k]))

        def lower(row: int, k: int, value: Any) -> None:
            flat[row * TILE + k] = min(flat[row * TILE + k], lane(value))

        def try_slot(slot: int, near: bool) -> None:
            """Each cell tries its own level. Bits that the mode lacks fold by 0, and go unread."""
            for k in range(TILE):
                r, p, q = flat[_R * TILE + k], flat[_P * TILE + k], flat[_Q * TILE + k]
                minus_a = lane(15 - 2 * (lane_down(flat[_LEVELS * TILE + k], 4 * slot) & 15))
                label = lane_down(flat[_LABELS * TILE + k], 4 * slot)
                start = lane(flat[_U * TILE + k] + steps.times_level(minus_a, p, axis_bits))
                aside = size(flat[_V * TILE + k] + steps.times_level(minus_a, q, axis_bits))
                x = start
                for bit in range(4):
                    x = lane(lane_flip(x) - (r >> bit + 1 & -(bit < axis_bits)))
                best, x = key(size(x), aside), start
                for bit in range(4):
                    is_one = lane(-(label >> 3 - bit & 1))
                    lower(2 * bit, k, best | is_one & never)
                    lower(2 * bit + 1, k, best | ~is_one & never)
                    if near:
                        rival = key(size(lane_flip(x) + lane_down(r, axis_bits)), aside)
                        change = lane((best ^ rival) & x >> 31)
                        lower(8 + 2 * bit, k, best ^ change)
                        lower(9 + 2 * bit, k, rival ^ change)
                        x = lane(lane_flip(x) - (r >> bit + 1))

        def probe_slot(slot: int) -> None:
            """Lower each cell's residual to this slot's, in coarse steps."""
            coarse = lane(s.probe_drop)
            for k in range(TILE):
                r = lane_down(flat[_R * TILE + k], coarse)
                p = lane_down(flat[_P * TILE + k], coarse)
                q = lane_down(flat[_Q * TILE + k], coarse)
                minus_a = lane(15 - 2 * (lane_down(flat[_LEVELS * TILE + k], 4 * slot) & 15))
                u = lane_down(flat[_U * TILE + k], coarse) + steps.times_level(
                    minus_a, p, axis_bits
                )
                v = lane_down(flat[_V * TILE + k], coarse) + steps.times_level(
                    minus_a, q, axis_bits
                )
                past = lane(lane_flip(lane(u)) - r + lane_down(r, axis_bits))
                lower(_RESIDUAL, k, max(past, lane_flip(lane(v))))

        def try_point(b: int, regions: int) -> None:
            """Of the row whose offsets are in ``_U`` and ``_V``. Counts only in ``regions``."""
            level, column = lane(levels[b]), by_column[b]
            for k in range(TILE):
                sin_i, cos_q = flat[_P * TILE + k], flat[_Q * TILE + k]
                on_i = lane(flat[_U * TILE + k] + steps.times_level(level, sin_i, axis_bits))
                on_q = lane(flat[_V * TILE + k] + steps.times_level(-level, cos_q, axis_bits))
                barred = lane(-lane(lane(flat[_LEVELS * TILE + k] & regions) == 0) & never)
                value = lane(key(size(on_i), size(on_q)) | barred)
                lower(_RESIDUAL, k, lane_flip(on_i) | lane_flip(on_q) | barred)
                lower(_LABELS, k, value)
                column[k] = min(column[k], value)

        def place_of(slot: int) -> int:
            """The slot's place in its word, which is fetched unless it is there."""
            word, place = divmod(slot, slots_in_a_word)
            if word != fetched[0]:
                fetched[0] = word
                for k in range(0, TILE, simd.INT_LANES):  # a look-up would not be vectorised
                    zones = of_levels = of_labels = simd.load(rows, _REGION, k)
                    for zone in range(len(tried)):
                        of_levels = simd.if_equal(zones, zone, tried[zone, 2 * word], of_levels)
                        of_labels = simd.if_equal(zones, zone, tried[zone, 2 * word + 1], of_labels)
                    simd.store(rows, _LEVELS, k, of_levels)
                    simd.store(rows, _LABELS, k, of_labels)
            return place

        far = key(largest, largest)
        saturated = beyond = 0
        length = i.shape[1]
        tiles = (length + TILE - 1) // TILE
        for tile in range(len(i) * tiles):
            frame, start = tile // tiles, tile % tiles * TILE
            n = min(TILE, length - start)
            steps.scale(i[frame], start, n, factor, shift, scaled[0])
            steps.scale(q[frame], start, n, factor, shift, scaled[1])
            steps.scale(gain[frame], start, n, factor, shift, scaled[2])
            steps.pair_and_rotate(s, scaled, n, rotated)
            nearest[:] = far
            residual[:] = never
            exponents.lift(s, rotated, n, excess, excess_left)

            if is_sliced:
                if s.zone_shifts_end:
                    steps.find_zone(s, rotated, n, vectors, region, negative)
                steps.lay_b_flat(s, rotated, n, negative, vectors)
                fetched[0] = -1
                for slot in range(s.near_slots):
                    probe_slot(place_of(slot))
                shifted = exponents.fit(s, residual, rows[_R], n, exponent, vectors[:6])
                for slot in range(s.near_slots):
                    try_slot(place_of(slot), True)
                for slot in range(s.near_slots, s.slots):
                    try_slot(place_of(slot), False)
            elif s.datapath == SEPARABLE:
                exponents.outside_the_square(s, rotated, n, residual)
                shifted = exponents.fit(s, residual, rotated[2], n, exponent, rotated[:3])
                for axis in range(2):
                    for label in range(count):
                        steps.offsets(
                            rotated[axis], rotated[2], n, -levels[label], axis_bits, work[0]
                        )
                        keys_of(zeros, work[0], n, keys)
                        steps.offer(nearest[axis], axis_bits, label, keys, n)
            else:
                steps.region_bits(s, rotated, n, rows[_LEVELS])
                # Nearly always the cells fit as they are, and the first search stands.
                for attempt in range(2):
                    steps.copy(rotated[3], n, rows[_P])
                    steps.copy(rotated[4], n, rows[_Q])
                    by_column[:] = far
                    for a in range(count):
                        steps.offsets(rotated[0], rotated[2], n, -levels[a], axis_bits, rows[_U])
                        steps.offsets(rotated[1], rotated[5], n, -levels[a], axis_bits, rows[_V])
                        rows[_LABELS] = far
                        for b in range(count):
                            if tried[a, b]:
                                try_point(b, tried[a, b])
                        steps.offer(nearest[0], axis_bits, a, rows[_LABELS], n)
                    if attempt == 0:
                        shifted = exponents.fit(s, residual, zeros, n, exponent, rotated[:6])
                        if not shifted:
                            break
                        nearest[:] = far
                for b in range(count):
                    steps.offer(nearest[1], axis_bits, b, by_column[b], n)

            steps.to_squared_distances(s, nearest, n)
            if shifted:
                beyond += exponents.count_distant(s, nearest, n, exponent)
            if shifted or excess:
                exponents.shift_up(s, nearest, n, exponent, excess_left)
            saturated += steps.finish(
                s, nearest, rotated, zeros, work, out[frame * length + start :][:n]
            )
        return saturated, beyond

    return demap_frames


def _regions_that_try(mode: ModePlan) -> Ints:
    """For each pair of labels, a bit for each region whose subset has that point."""
    levels = mode.constellation.levels
    tried = [[[(a, b) in subset for subset in mode.subsets] for b in levels] for a in levels]
    return (np.array(tried) @ (1 << np.arange(len(mode.subsets)))).astype(I32)


@lru_cache(maxsize=64)  # the same for most configs of a sweep
def _slots(
    qam: Constellation, zones: tuple[Zone, ...], near_slots: int, slots: int, lane_bits: int
) -> Ints:
    """For each zone, its levels and their labels, four bits a slot. A repeat changes no minimum."""
    in_a_word = lane_bits // 4

    def packed(zone: Zone) -> list[int]:
        own = [
            *np.resize(zone.near, near_slots),
            *np.resize(zone.far + zone.near, slots - near_slots),
        ]
        nibbles = [((a + 15) // 2, qam.levels.index(a) << 4 - qam.axis_bits) for a in own]
        words = np.split(np.array(nibbles), range(in_a_word, slots, in_a_word))
        return [part for word in words for part in 16 ** np.arange(len(word)) @ word]

    return np.array([packed(zone) for zone in zones]).astype(f"i{lane_bits // 8}")


def rank_table(config: DemapperConfig) -> Ints:
    """A user's metric for each two magnitudes."""
    if config.plan.program is None:
        return np.empty(0, I32)
    half_steps = 2 * np.arange(1 << config.distance_bits) + config.ones_complement
    ranks: Ints = config.plan.program.rank(*np.meshgrid(half_steps, half_steps, indexing="ij"))
    return ranks.astype(I32).ravel()


def setup_of(config: DemapperConfig) -> Setup:
    """With 0 for what depends on the mode."""
    plan = config.plan
    always, if_negative, if_odd = rounding_terms(config.llr_rounding, plan.llr_shift)
    return Setup(
        datapath=0,
        q_delay=0,
        by_quadrant=plan.search in REGIONS,
        axis_bits=0,
        cos_step=0,
        sin_step=0,
        step_frac_bits=plan.step_frac_bits,
        first_zone_shift=plan.zone_shifts.start,
        zone_shifts_end=plan.zone_shifts.stop,
        cordic_stages=config.cordic_stages,
        near_slots=0,
        slots=0,
        regions=0,
        guard_bits=config.guard_bits,
        ones_complement=int(config.ones_complement),
        distance_bits=config.distance_bits,
        max_lift=plan.max_lift,
        lift_bits=plan.lift_bits,
        fit_bits=plan.fit_bits,
        max_exponent=plan.max_exponent,
        probe_drop=plan.probe_drop,
        max_llr_gain=plan.max_llr_gain,
        square_drop=plan.square_drop,
        finish=("rank", "square", "exact").index(plan.metric.finish),
        llr_sign=config.llr_sign,
        llr_shift=plan.llr_shift,
        round_always=always,
        round_if_negative=if_negative,
        round_if_odd=if_odd,
        llr_min=plan.llr_format.min_raw + (config.llr_overflow == "symmetric"),
        llr_max=plan.llr_format.max_raw,
        paired=False,
        **asdict(plan.pairing or Pairing()),
    )


class FastDemapper:
    """Demaps frames of one mode."""

    def __init__(self, config: DemapperConfig, mode: ModePlan) -> None:
        plan, qam = config.plan, mode.constellation
        self._plan = plan
        self._metric = None if plan.program else str(config.metric)
        self._ranks = rank_table(config)
        self._levels = np.array(qam.levels, I32)
        near_slots = max(len(zone.near) for zone in mode.zones)
        slots = near_slots + max(len(zone.far) for zone in mode.zones)
        self._tried = {
            bits: _regions_that_try(mode)
            if mode.subsets
            else _slots(qam, mode.zones, near_slots, slots, bits)
            for bits in (16, 32)
        }
        self._setup = setup_of(config)._replace(
            datapath=("sliced", "separable", "grid").index(plan.datapath),
            q_delay=qam.q_delay,
            axis_bits=qam.axis_bits,
            cos_step=mode.cos_step,
            sin_step=mode.sin_step,
            near_slots=near_slots,
            slots=slots,
            regions=len(mode.subsets),
            paired=qam.paired,
        )

    def lane_bits(self, cells: Sequence[Ints], scale: float) -> int:
        """16 where no value can overflow them, as they are faster; else 32."""
        s = self._setup
        farthest = 2 * ((2 << s.distance_bits) - 1) ** 2
        if self._metric != "euclidean" or s.zone_shifts_end > 16 or s.max_llr_gain > 13:
            return 32
        if farthest >> 15 or (farthest >> s.square_drop) + (1 << s.llr_shift) >> 15:
            return 32
        i, q, gain = (max(int(x.max()), -int(x.min())) for x in cells)
        step = gain * max(s.cos_step, s.sin_step) / 2**s.step_frac_bits
        return 16 if max(i, q, step) * scale <= MOST_IN_16_BITS else 32

    def demap(self, i: Ints, q: Ints, gain: Ints, log2_snr: int, out: Ints) -> tuple[int, int]:
        """A frame, or rows of frames, of int16 values. Counts saturated LLRs and distant cells."""
        noise = self._plan.noise
        mantissa, shift = noise.factor(log2_snr)
        factor = mantissa << max(-shift, 0)
        cells, shift = np.atleast_2d(i, q, gain), max(shift, 0)
        excess = noise.excess(log2_snr)
        lifts_too_high = excess > 1 and 1 << self._plan.lift_bits > MOST_IN_16_BITS
        bits = 32 if lifts_too_high else self.lane_bits(cells, factor / 2**shift)
        tables = self._setup, self._levels, self._tried[bits], self._ranks
        kernel = _frame_kernel(self._metric, bits, self._setup.datapath == SLICED)
        space = simd.aligned_zeros(_COLUMNS + len(self._levels), TILE, f"i{bits // 8}")
        scaled = simd.aligned_zeros(7, TILE + 16, I32)
        return kernel(*tables, *cells, factor, shift, excess, out, space, scaled)
