"""The demapper's arithmetic, written to be read. The fast kernel is held to it bit for bit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from goldcell.refmodel.demap.config import DemapperConfig
from goldcell.refmodel.demap.metrics import METRICS
from goldcell.refmodel.demap.plan import CODES_PER_OCTAVE, WEIGHT_FRAC_BITS, ModePlan
from goldcell.refmodel.fixed.arithmetic import narrow_raw

Column = Any  # one int64 for each cell of the frame
Vector = tuple[Column, Column]
BestByLevel = dict[int, Column]


def rounded_shift(x: Column, shift: int) -> Column:
    """x / 2**shift, rounded half up."""
    return x << -shift if shift <= 0 else (x + (1 << (shift - 1))) >> shift


def flip(x: Column) -> Column:
    """One's-complement magnitude: exact for a raw x that stands for x + 1/2."""
    return np.where(x < 0, ~x, x)


def cordic(lead: Vector, others: Sequence[Vector], shifts: range) -> list[Vector]:
    """Turn all vectors by the angle that lays ``lead`` on the first axis."""
    vectors = [lead, *others]
    for shift in shifts:
        turn = np.where(vectors[0][1] < 0, -1, 1)
        vectors = [
            (x + turn * rounded_shift(y, shift), y - turn * rounded_shift(x, shift))
            for x, y in vectors
        ]
    return vectors


class PlainDemapper:
    """Demaps frames of one mode."""

    def __init__(self, config: DemapperConfig, mode: ModePlan) -> None:
        self.config, self.plan, self.mode = config, config.plan, mode
        self.qam = mode.constellation
        self.metric = METRICS[config.metric]
        self.largest_magnitude = (1 << config.distance_bits) - 1
        self.far = self.key(self.largest_magnitude, self.largest_magnitude)

    def times_level(self, level: int, step: Column) -> Column:
        product = (abs(level) * step) >> self.qam.axis_bits
        return ~product if level < 0 else product

    def magnitude(self, x: Column, guard_bits: int) -> Column:
        half = 0 if self.config.ones_complement else 1 << (guard_bits - 1)
        return np.minimum((flip(x) + half) >> guard_bits, self.largest_magnitude)

    def half_steps(self, magnitude: Column) -> Column:
        return 2 * magnitude + self.config.ones_complement

    def key(self, first: Column, second: Column) -> Column:
        """What the search minimises: the rank, then for exact winners the two magnitudes."""
        rank = self.metric.rank(
            self.half_steps(first), self.half_steps(second), self.plan.square_drop
        )
        bits = self.config.distance_bits
        return (rank << bits | first) << bits | second if self.metric.finish == "exact" else rank

    def squared_distance(self, key: Column) -> Column:
        drop = self.plan.square_drop
        if self.metric.finish == "exact":
            first, second = key >> self.config.distance_bits, key
            return sum(
                self.half_steps(x & self.largest_magnitude) ** 2 >> drop for x in (first, second)
            )
        return key * key >> drop if self.metric.finish == "square" else key

    def along_line(
        self, point: Vector, step: Vector, folds: Sequence[Column], guard_bits: int
    ) -> BestByLevel:
        """For each level along ``step``, the key of the nearest point on the other axis."""
        best = {}
        for level in self.qam.levels:
            across = point[0] + self.times_level(-level, step[0])
            for fold in folds:
                across = flip(across) - fold
            along = point[1] + self.times_level(-level, step[1])
            best[level] = self.key(
                self.magnitude(across, guard_bits), self.magnitude(along, guard_bits)
            )
        return best

    def sliced(self, y: Vector, va: Vector, vb: Vector) -> tuple[BestByLevel, BestByLevel]:
        guard_bits, axis_bits = self.config.guard_bits, self.qam.axis_bits

        (r, _), step, (u, v) = cordic(va, [vb, y], self.plan.b_shifts)
        folds = [r >> j for j in range(1, axis_bits + 1)]
        shared, inner = folds[: -self.mode.inner_folds], folds[-self.mode.inner_folds :]
        rest = flip(u) + inner[0]
        for fold in shared:
            rest = np.where(rest >= fold, rest - fold, rest)
        rest = np.where(u < 0, ~(rest - inner[0]), rest - inner[0])
        best_b = self.along_line((rest, v), step, inner, guard_bits)
        group = np.where(flip(u) < folds[-1], 0, 1 + (flip(u) >= folds[0]) + 2 * (u < 0))

        (r, _), step, point = cordic(vb[::-1], [va[::-1], y[::-1]], self.plan.a_shifts)
        folds = [r >> j for j in range(1, axis_bits + 1)]
        best_a = self.along_line(point, step, folds, guard_bits + 1)
        if len(self.mode.level_groups) > 1:
            for level in best_a:
                tried = np.array([level in levels for levels in self.mode.level_groups])
                best_a[level] = np.where(tried[group], best_a[level], self.far)
        return best_a, best_b

    def separable(self, y: Vector, va: Vector, vb: Vector) -> tuple[BestByLevel, BestByLevel]:
        def axis(x: Column, step: Column) -> BestByLevel:
            errors = {level: x + self.times_level(-level, step) for level in self.qam.levels}
            guard_bits = self.config.guard_bits
            return {
                level: self.key(0, self.magnitude(e, guard_bits)) for level, e in errors.items()
            }

        return axis(y[0], va[0]), axis(y[1], vb[1])

    def grid(self, y: Vector, va: Vector, vb: Vector) -> tuple[BestByLevel, BestByLevel]:
        region = np.zeros_like(y[0])
        if len(self.mode.subsets) > 1:
            region += (y[0] > va[0] >> 1) + 2 * (y[1] > vb[1] >> 1)
        best_a = dict.fromkeys(self.qam.levels, np.full_like(region, self.far))
        best_b = dict(best_a)
        for a, b in set().union(*self.mode.subsets):
            errors = (
                y[0] + self.times_level(-a, va[0]) + self.times_level(b, -vb[0]),
                y[1] + self.times_level(-a, va[1]) + self.times_level(-b, vb[1]),
            )
            key = self.key(*(self.magnitude(error, self.config.guard_bits) for error in errors))
            tried = np.array([(a, b) in subset for subset in self.mode.subsets])
            key = np.where(tried[region], key, self.far)
            best_a[a], best_b[b] = np.minimum(best_a[a], key), np.minimum(best_b[b], key)
        return best_a, best_b

    def axis_llrs(self, best: BestByLevel, weight: int, mirrored: Column) -> Column:
        """LLRs of one axis, a row for each cell."""

        def nearest(bit: int, value: int) -> Column:
            keys = [key for level, key in best.items() if self.qam.level_bit(level, bit) == value]
            return self.squared_distance(np.min(keys, axis=0).astype(np.int64))

        llrs = np.stack([nearest(j, 1) - nearest(j, 0) for j in range(self.qam.axis_bits)], axis=1)
        llrs[:, 0] = np.where(mirrored, -llrs[:, 0], llrs[:, 0])
        config = self.config
        llrs *= weight * config.llr_sign
        rules = config.llr_rounding, config.llr_overflow
        return narrow_raw(llrs, self.plan.llr_shift, self.plan.llr_format, *rules).raw

    def demap(self, i: Column, q: Column, gain: Column, log2_snr: int) -> Column:
        """One frame, from raw port values to raw LLRs."""
        plan = self.plan
        octaves, code = divmod(max(plan.snr_ceiling - log2_snr, 0), CODES_PER_OCTAVE)
        i, q, gain = (
            rounded_shift(x.astype(np.int64) * plan.mantissas[code], plan.scale_shift + octaves)
            for x in (i, q, gain)
        )
        cos_i = rounded_shift(gain * self.mode.cos_step, plan.step_frac_bits)
        sin_i = rounded_shift(gain * self.mode.sin_step, plan.step_frac_bits)
        q, cos_q, sin_q = (np.roll(x, -1) if self.qam.rotation else x for x in (q, cos_i, sin_i))

        # Quarter turns map the constellation onto itself, so each search takes its easiest case.
        mirror_i = mirror_q = np.zeros(len(i), bool)
        if plan.datapath == "sliced":
            mirror_i = cos_q > cos_i
        elif self.config.search in ("quadrant", "subquadrant"):
            mirror_i, mirror_q = i < 0, q < 0
        swap = mirror_i ^ mirror_q
        first = np.array([np.where(mirror_i, -i, i), cos_i, sin_i])
        second = np.array([np.where(mirror_q, -q, q), cos_q, sin_q])
        (i, cos_i, sin_i), (q, cos_q, sin_q) = np.where(swap, [second, first], [first, second])

        search = getattr(self, plan.datapath)
        best_a, best_b = search((i, q), (cos_i, sin_q), (-sin_i, cos_q))
        of_a = self.axis_llrs(best_a, plan.a_weight, mirror_q)
        of_b = self.axis_llrs(best_b, 1 << WEIGHT_FRAC_BITS, mirror_i)
        even, odd = np.where(swap[:, None], [of_b, of_a], [of_a, of_b])
        return np.stack([even, odd], axis=2).reshape(len(i), self.qam.bits)
