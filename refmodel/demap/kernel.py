"""The fast bit-true demapper: ``plain.py`` again, in loops that LLVM vectorises across cells."""

import hashlib
import inspect
from collections.abc import Callable
from dataclasses import asdict
from functools import cache
from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable

from goldcell.refmodel.demap import kernel_steps as steps
from goldcell.refmodel.demap.config import DemapperConfig
from goldcell.refmodel.demap.kernel_steps import I32, SEPARABLE, SLICED, Rows, Setup, down
from goldcell.refmodel.demap.metrics import METRICS
from goldcell.refmodel.demap.pairing import Pairing
from goldcell.refmodel.demap.plan import ModePlan
from goldcell.refmodel.demap.scaling import CODES_PER_OCTAVE, rounding_terms
from goldcell.refmodel.demap.zones import Zone
from goldcell.refmodel.streams import Ints

# Cells at a time: whole pairs, whose scratch rows stay in cache and fall on different sets of it.
TILE = 576
_NEVER = 0x7FFFFFFF
_SLOTS_IN_A_WORD = 8

# Rows of one flat array, after the winners' 16. With fixed offsets and a fixed count of cells,
# LLVM can prove that none overlap.
_R, _P, _Q, _U, _V, _LEVELS, _LABELS = 16, 18, 19, 20, 21, 23, 24


@cache
def _frame_kernel(metric: str | None) -> Callable[..., tuple[int, int]]:
    """One kernel, that of None, serves all users' metrics: it looks their ranks up."""
    tabled, own = metric is None, METRICS[metric or "manhattan"]
    rank, exact = register_jitable(inline="always")(own.rank), own.finish == "exact"
    # numba's cache watches only this file, so the other sources join the closure, and so the key.
    source = hashlib.sha256("".join(map(inspect.getsource, (rank, steps))).encode()).hexdigest()

    @njit(cache=True, nogil=True)
    def demap_frame(
        s: Setup,
        levels: Rows,
        tried: Rows,
        ranks: Rows,
        i: Ints,
        q: Ints,
        gain: Ints,
        factor: int,
        shift: int,
        out: Rows,
    ) -> Any:
        assert len(source)
        bits, drop, odd = I32(s.distance_bits & 31), I32(s.square_drop & 31), I32(s.ones_complement)
        largest, guard = I32((1 << bits) - 1), s.guard_bits
        half = I32((1 - odd) << (guard - 1))
        count, axis_bits = len(levels), s.axis_bits
        flat, region = np.zeros((_LABELS + 1) * TILE, I32), np.zeros(TILE, I32)

        def key(first: Any, second: Any) -> Any:
            if tabled:
                value = ranks[np.uint32(first << bits | second)]
            else:
                value = I32(rank(I32(2 * first + odd), I32(2 * second + odd), drop))
            return I32(((value << bits | first) << bits | second) if exact else value)

        def size(x: Any) -> Any:
            return steps.magnitude(x, half, guard, largest)

        def keys_of(first: Rows, second: Rows, n: int, keys: Rows) -> None:
            for k in range(n):
                keys[k] = key(size(first[k]), size(second[k]))

        def lower(row: int, k: int, value: Any) -> None:
            flat[row * TILE + k] = min(flat[row * TILE + k], I32(value))

        def try_slot(slot: int, near: bool) -> None:
            """Each cell tries its own level. Bits that the mode lacks fold by 0, and go unread."""
            for k in range(TILE):
                r, p, q = flat[_R * TILE + k], flat[_P * TILE + k], flat[_Q * TILE + k]
                minus_a = I32(15 - 2 * (down(flat[_LEVELS * TILE + k], 4 * slot) & 15))
                label = down(flat[_LABELS * TILE + k], 4 * slot)
                start = I32(flat[_U * TILE + k] + steps.times_level(minus_a, p, axis_bits))
                aside = size(flat[_V * TILE + k] + steps.times_level(minus_a, q, axis_bits))
                x = start
                for bit in range(4):
                    x = I32(steps.flip(x) - (r >> bit + 1 & -(bit < axis_bits)))
                best, x = key(size(x), aside), start
                for bit in range(4):
                    is_one = I32(-(label >> 3 - bit & 1))
                    lower(2 * bit, k, best | is_one & _NEVER)
                    lower(2 * bit + 1, k, best | ~is_one & _NEVER)
                    if near:
                        rival = key(size(steps.flip(x) + down(r, axis_bits)), aside)
                        change = I32((best ^ rival) & x >> 31)
                        lower(8 + 2 * bit, k, best ^ change)
                        lower(9 + 2 * bit, k, rival ^ change)
                        x = I32(steps.flip(x) - (r >> bit + 1))

        def place_of(slot: int, n: int) -> int:
            """The slot's place in its word, which is fetched for the first that it holds."""
            word, place = divmod(slot, _SLOTS_IN_A_WORD)
            if place == 0:
                for k in range(n):
                    flat[_LEVELS * TILE + k] = tried[region[k], 2 * word]
                    flat[_LABELS * TILE + k] = tried[region[k], 2 * word + 1]
            return place

        nearest = flat[: _R * TILE].reshape(2, 4, 2, TILE)
        vectors = flat[_R * TILE : _LEVELS * TILE].reshape(7, TILE)
        scaled, turned = np.empty((7, TILE + 1), I32), np.empty((8, TILE), I32)
        work, by_column = np.empty((10, TILE), I32), np.empty((count, TILE), I32)
        zeros, negative = np.zeros(TILE, I32), np.zeros(TILE, I32)
        keys, other_keys = np.empty(TILE, I32), np.empty(TILE, I32)
        far = key(largest, largest)
        saturated = beyond = 0
        for start in range(0, len(i), TILE):
            n = min(TILE, len(i) - start)
            steps.scale(i, start, n, factor, shift, scaled[0])
            steps.scale(q, start, n, factor, shift, scaled[1])
            steps.scale(gain, start, n, factor, shift, scaled[2])
            steps.pair_and_turn(s, scaled, n, turned)
            nearest[:] = far

            if s.datapath == SLICED:
                if s.zone_shifts_end:
                    steps.find_zone(s, turned, n, vectors, region, negative)
                steps.lay_b_flat(s, turned, n, negative, vectors)
                for slot in range(s.near_slots):
                    try_slot(place_of(slot, n), True)
                for slot in range(s.near_slots, s.slots):
                    try_slot(place_of(slot, n), False)
            elif s.datapath == SEPARABLE:
                for axis in range(2):
                    for label in range(count):
                        step = turned[2 + 2 * axis]
                        steps.offsets(turned[axis], step, n, -levels[label], axis_bits, work[0])
                        keys_of(zeros, work[0], n, keys)
                        steps.offer(nearest[axis], axis_bits, label, keys, n)
            else:
                if s.regions > 1:
                    for k in range(n):
                        outer_q = turned[1, k] > turned[4, k] >> 1
                        region[k] = (turned[0, k] > turned[2, k] >> 1) + 2 * outer_q
                by_column[:] = far
                for a in range(count):
                    steps.offsets(turned[0], turned[2], n, -levels[a], axis_bits, work[0])
                    steps.offsets(turned[1], turned[5], n, -levels[a], axis_bits, work[1])
                    other_keys[:] = far
                    for b in range(count):
                        if tried[a, b]:
                            steps.offsets(work[0], turned[3], n, levels[b], axis_bits, work[2])
                            steps.offsets(work[1], turned[4], n, -levels[b], axis_bits, work[3])
                            keys_of(work[2], work[3], n, keys)
                            steps.keep_tried(keys, n, tried[a, b], region)
                            steps.lower(other_keys, keys, n)
                            steps.lower(by_column[b], keys, n)
                    steps.offer(nearest[0], axis_bits, a, other_keys, n)
                for b in range(count):
                    steps.offer(nearest[1], axis_bits, b, by_column[b], n)

            counts = steps.finish(s, nearest, turned, zeros, work, out[start : start + n])
            saturated += counts[0]
            beyond += counts[1]
        return saturated, beyond

    return demap_frame


def _regions_that_try(mode: ModePlan) -> Ints:
    """For each pair of labels, a bit for each region whose subset has that point."""
    levels = mode.constellation.levels
    tried = [[[(a, b) in subset for subset in mode.subsets] for b in levels] for a in levels]
    return (np.array(tried) @ (1 << np.arange(len(mode.subsets)))).astype(I32)


def _slots(mode: ModePlan, near_slots: int, slots: int) -> Ints:
    """For each zone, its levels and their labels, four bits a slot. A repeat changes no minimum."""
    qam = mode.constellation

    def packed(zone: Zone) -> list[int]:
        own = [
            *np.resize(zone.near, near_slots),
            *np.resize(zone.far + zone.near, slots - near_slots),
        ]
        nibbles = [((a + 15) // 2, qam.levels.index(a) << 4 - qam.axis_bits) for a in own]
        words = np.split(np.array(nibbles), range(_SLOTS_IN_A_WORD, slots, _SLOTS_IN_A_WORD))
        return [part for word in words for part in 16 ** np.arange(len(word)) @ word]

    return np.array([packed(zone) for zone in mode.zones], np.uint32).view(I32)


def _rank_table(config: DemapperConfig) -> Ints:
    """A user's metric for each two magnitudes."""
    if config.plan.program is None:
        return np.empty(0, I32)
    half_steps = 2 * np.arange(1 << config.distance_bits) + config.ones_complement
    ranks: Ints = config.plan.program.rank(*np.meshgrid(half_steps, half_steps, indexing="ij"))
    return ranks.astype(I32).ravel()


class FastDemapper:
    """Demaps frames of one mode."""

    def __init__(self, config: DemapperConfig, mode: ModePlan) -> None:
        plan, qam = config.plan, mode.constellation
        self._plan = plan
        self._kernel = _frame_kernel(None if plan.program else str(config.metric))
        self._ranks = _rank_table(config)
        self._levels = np.array(qam.levels, I32)
        near_slots = max(len(zone.near) for zone in mode.zones)
        slots = near_slots + max(len(zone.far) for zone in mode.zones)
        self._tried = _regions_that_try(mode) if mode.subsets else _slots(mode, near_slots, slots)
        always, if_negative, if_odd = rounding_terms(config.llr_rounding, plan.llr_shift)
        self._setup = Setup(
            datapath=("sliced", "separable", "grid").index(plan.datapath),
            q_delay=qam.q_delay,
            by_quadrant=config.search in ("quadrant", "subquadrant"),
            axis_bits=qam.axis_bits,
            cos_step=mode.cos_step,
            sin_step=mode.sin_step,
            step_frac_bits=plan.step_frac_bits,
            first_zone_shift=plan.zone_shifts.start,
            zone_shifts_end=plan.zone_shifts.stop,
            cordic_stages=config.cordic_stages,
            near_slots=near_slots,
            slots=slots,
            regions=len(mode.subsets),
            guard_bits=config.guard_bits,
            ones_complement=int(config.ones_complement),
            distance_bits=config.distance_bits,
            square_drop=plan.square_drop,
            finish=("rank", "square", "exact").index(plan.metric.finish),
            llr_sign=config.llr_sign,
            llr_shift=plan.llr_shift,
            round_always=always,
            round_if_negative=if_negative,
            round_if_odd=if_odd,
            llr_min=plan.llr_format.min_raw + (config.llr_overflow == "symmetric"),
            llr_max=plan.llr_format.max_raw,
            paired=qam.paired,
            **asdict(plan.pairing or Pairing()),
        )

    def demap(self, i: Ints, q: Ints, gain: Ints, log2_snr: int, out: Ints) -> tuple[int, int]:
        """One frame of int16 port values into ``out``. Counts saturated LLRs and distant cells."""
        plan = self._plan
        octaves, code = divmod(max(plan.noise.snr_ceiling - log2_snr, 0), CODES_PER_OCTAVE)
        shift = plan.noise.scale_shift + octaves
        factor = plan.noise.mantissas[code] << max(-shift, 0)
        tables = self._setup, self._levels, self._tried, self._ranks
        return self._kernel(*tables, i, q, gain, factor, max(shift, 0), out)
