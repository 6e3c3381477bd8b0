"""The demapper's arithmetic, written to be read. The fast kernel is held to it bit for bit."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from goldcell.refmodel.base.nodes import Node, Watch, holding, unwatched
from goldcell.refmodel.fixed.arithmetic import narrow_raw
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.pairs import exchange, regroup_bits
from goldcell.refmodel.mapping.qam.plan import ModePlan
from goldcell.refmodel.mapping.qam.subsets import REGIONS

Column = Any  # one int64 for each cell of the frame
Vector = tuple[Column, Column]
Nearest = Any  # [bit of an axis, value of that bit, cell]: the least key
Found = tuple[Nearest, Nearest, Column, Column]  # for a's bits and b's; exponent; negative

PARTS = ("i", "ci", "si", "q", "cq", "sq")
NO_RESIDUAL = 1 << 30


def rounded_shift(x: Column, shift: int) -> Column:
    """x / 2**shift, rounded half up."""
    return x << -shift if shift <= 0 else (x + (1 << (shift - 1))) >> shift


def flip(x: Column) -> Column:
    """One's-complement magnitude: exact for a raw x that stands for x + 1/2."""
    return np.where(x < 0, ~x, x)


def bit_length(x: Column) -> Column:
    return np.frexp(x)[1].astype(np.int64)


def cordic(lead: Vector, others: Sequence[Vector], shifts: range) -> list[Vector]:
    """Rotate all vectors by the angle that lays ``lead`` on the first axis."""
    vectors = [lead, *others]
    for shift in shifts:
        direction = np.where(vectors[0][1] < 0, -1, 1)
        vectors = [
            (x + direction * rounded_shift(y, shift), y - direction * rounded_shift(x, shift))
            for x, y in vectors
        ]
    return vectors


class PlainSteps:
    """What every search has in common. A level times a step loses ``level_bits`` bits."""

    def __init__(self, config: DemapperConfig, level_bits: int, see: Watch) -> None:
        self.config, self.plan, self.level_bits, self.see = config, config.plan, level_bits, see
        self.see_magnitude: Callable[[Column], Column] = lambda size: size
        self.metric = self.plan.metric
        self.largest_magnitude = (1 << config.distance_bits) - 1
        self.far = self.key(self.largest_magnitude, self.largest_magnitude)

    def scaled(self, i: Column, q: Column, gain: Column, log2_snr: int) -> list[Column]:
        mantissa, shift = self.plan.noise.factor(log2_snr)
        i, q, gain = (rounded_shift(x.astype(np.int64) * mantissa, shift) for x in (i, q, gain))
        excess = np.full(len(i), self.plan.noise.excess(log2_snr))
        self.see(excess=excess, scaled_i=i, scaled_q=q, scaled_g=gain)
        return [i, q, gain]

    def times_level(self, level: int | Column, step: Column) -> Column:
        product = (abs(level) * step) >> self.level_bits
        return np.where(level < 0, ~product, product)

    def magnitude(self, x: Column) -> Column:
        guard_bits = self.config.guard_bits
        half = 0 if self.config.ones_complement else 1 << (guard_bits - 1)
        size = np.minimum((flip(x) + half) >> guard_bits, self.largest_magnitude)
        return self.see_magnitude(size)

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

    def lift(self, largest: Column, excess: int) -> Column:
        """The shift by which a weak cell takes back some of its frame's excess."""
        room = np.maximum(self.plan.lift_bits - bit_length(largest), 0)
        return np.minimum(room, min(excess // 2, self.plan.max_lift))

    def exponent(self, residual: Column) -> Column:
        """The shift that brings a bound on the nearest candidate's errors into half the range."""
        return np.clip(bit_length(residual) - self.plan.fit_bits, 0, self.plan.max_exponent)

    def llrs(self, prefix: str, nearest: Nearest, negated: Column, gain: Column) -> Column:
        """A row for each cell. ``negated`` is ``[bit, cell]``."""
        distances = self.squared_distance(nearest)
        for name, sides in ("winners", nearest), ("distances", distances):
            self.see(**{prefix + name: sides.transpose(2, 0, 1)})
        gain = np.minimum(gain, self.plan.max_llr_gain)
        llrs = (distances[:, 1] - distances[:, 0]) * self.config.llr_sign << gain
        llrs = np.where(negated, -llrs, llrs)
        rules = self.config.llr_rounding, self.config.llr_overflow
        return narrow_raw(llrs.T, self.plan.llr_shift, self.plan.llr_format, *rules).raw

    def winner_nodes(self, prefixes: Sequence[str], lanes: int) -> list[Node]:
        """Those that :meth:`llrs` reports."""
        plan, largest = self.plan, np.array([self.largest_magnitude])
        by_axis = plan.search == "sliced" and plan.datapath != "sliced"
        far, worst = self.key(largest, largest), self.key(largest * (not by_axis), largest)
        square_bits = plan.llr_format.frac_bits + plan.llr_shift
        square = holding(self.squared_distance(far)[0], frac_bits=square_bits)
        return [
            Node(prefix + name, format, block, lanes, int(ceiling[0]))
            for name, block, format, ceiling in (
                ("winners", f"{plan.search} search", holding(far[0]), worst),
                ("distances", "squared distances", square, self.squared_distance(worst)),
            )
            for prefix in prefixes
        ]

    def demap(self, i: Column, q: Column, gain: Column, log2_snr: int) -> Column:
        """One frame, from raw port values to raw LLRs."""
        raise NotImplementedError


class PlainDemapper(PlainSteps):
    """Demaps frames of one mode of T2's QAM."""

    def __init__(self, config: DemapperConfig, mode: ModePlan, see: Watch = unwatched) -> None:
        self.mode, self.qam = mode, mode.constellation
        super().__init__(config, self.qam.axis_bits, see)

    def nobody(self, cells: int) -> Nearest:
        return np.full((self.qam.axis_bits, 2, cells), self.far, np.int64)

    def offer(self, nearest: Nearest, level: int, key: Column) -> None:
        for bit, sides in enumerate(nearest):
            side = sides[self.qam.level_bit(level, bit)]
            np.minimum(side, key, out=side)

    def zone(self, y: Vector, va: Vector) -> tuple[Column, Column]:
        """How many half spacings out the point lies along a, and whether on the minus side."""
        zone = np.zeros_like(y[0])
        if not self.plan.zone_shifts:
            return zone, zone < 0
        (length, _), (along_a, _) = cordic(va, [y], self.plan.zone_shifts)
        rest = flip(along_a)
        for j in range(1, self.qam.axis_bits + 1):
            fits = rest >= length >> j
            zone, rest = 2 * zone + fits, rest - fits * (length >> j)
        return zone, along_a < 0

    def past_last_level(self, position: Column, half_span: Column) -> Column:
        """How far a position lies outside an axis's levels, or half their spacing if more."""
        half_spacing = half_span >> self.qam.axis_bits
        return np.maximum(flip(position) - (half_span - half_spacing), half_spacing)

    def sliced_residual(self, zone: Column, vectors: Sequence[Column]) -> Column:
        r, p, q, u, v = (x >> self.plan.probe_drop for x in vectors)
        least = np.full(len(r), NO_RESIDUAL)
        for a in self.qam.levels:
            along = self.past_last_level(u + self.times_level(-a, p), r)
            residual = np.maximum(along, flip(v + self.times_level(-a, q)))
            near = np.array([a in z.near for z in self.mode.zones])[zone]
            np.minimum(least, residual, out=least, where=near)
        return least << self.plan.probe_drop

    def sliced(self, y: Vector, va: Vector, vb: Vector) -> Found:
        zone, negative = self.zone(y, va)
        lead, *others = [(second - first, first + second) for first, second in (vb, va, y)]
        (r, _), (p, q), (u, v) = cordic(lead, others, self.plan.cordic_shifts[1:])
        u, v = np.where(negative, -u, u), np.where(negative, -v, v)
        self.see(negative=negative, zone=zone, flat_r=r, flat_p=p, flat_q=q, flat_u=u, flat_v=v)
        exponent = self.exponent(self.sliced_residual(zone, (r, p, q, u, v)))
        r, p, q, u, v = (x >> exponent for x in (r, p, q, u, v))
        of_a, of_b = self.nobody(len(u)), self.nobody(len(u))
        for a in self.qam.levels:
            near = np.array([a in z.near for z in self.mode.zones])[zone]
            far = np.array([a in z.far for z in self.mode.zones])[zone]
            aside = self.magnitude(v + self.times_level(-a, q))
            # folded[j] is the signed distance to the nearest boundary of b's bit j; the last is
            # the distance to the nearest b.
            folded = [u + self.times_level(-a, p)]
            for j in range(1, self.qam.axis_bits + 1):
                folded.append(flip(folded[-1]) - (r >> j))
            best = self.key(self.magnitude(folded.pop()), aside)
            self.offer(of_a, a, np.where(near | far, best, self.far))
            for sides, x in zip(of_b, folded, strict=True):
                rival = self.key(self.magnitude(flip(x) + (r >> self.qam.axis_bits)), aside)
                keys = np.where(x < 0, [rival, best], [best, rival])
                np.minimum(sides, np.where(near, keys, self.far), out=sides)
        return of_a, of_b, exponent, negative

    def separable(self, y: Vector, va: Vector, vb: Vector) -> Found:
        exponent = self.exponent(np.maximum(*(self.past_last_level(x, va[0]) for x in y)))
        of_a, of_b = self.nobody(len(y[0])), self.nobody(len(y[0]))
        for nearest, x in zip((of_a, of_b), y, strict=True):
            for level in self.qam.levels:
                error = (x >> exponent) + self.times_level(-level, va[0] >> exponent)
                self.offer(nearest, level, self.key(0, self.magnitude(error)))
        return of_a, of_b, exponent, False

    def grid(self, y: Vector, va: Vector, vb: Vector) -> Found:
        region = np.zeros_like(y[0])
        if len(self.mode.subsets) > 1:
            region += (y[0] > va[0] >> 1) + 2 * (y[1] > vb[1] >> 1)

        def candidates(shift: Column) -> Iterator[tuple[int, int, Column, Column, Column]]:
            i, q, cos_i, sin_q, sin_i, cos_q = (x >> shift for x in (*y, *va, -vb[0], vb[1]))
            for a, b in set().union(*self.mode.subsets):
                on_i = i + self.times_level(-a, cos_i) + self.times_level(b, sin_i)
                on_q = q + self.times_level(-a, sin_q) + self.times_level(-b, cos_q)
                tried = np.array([(a, b) in subset for subset in self.mode.subsets])[region]
                yield a, b, on_i, on_q, tried

        least = np.full(len(region), NO_RESIDUAL)
        for _, _, on_i, on_q, tried in candidates(0):
            np.minimum(least, np.maximum(flip(on_i), flip(on_q)), out=least, where=tried)
        exponent = self.exponent(least)
        of_a, of_b = self.nobody(len(region)), self.nobody(len(region))
        for a, b, on_i, on_q, tried in candidates(exponent):
            key = np.where(tried, self.key(self.magnitude(on_i), self.magnitude(on_q)), self.far)
            self.offer(of_a, a, key)
            self.offer(of_b, b, key)
        return of_a, of_b, exponent, False

    def components(self, i: Column, q: Column, cos: Column, sin: Column) -> Sequence[Column]:
        """Each point's I and Q, each with the steps of the cell that carried it."""
        both, pairing = np.array([[i, cos, sin], [q, cos, sin]]), self.plan.pairing
        if pairing is None:
            return both[0], np.roll(both[1], -self.qam.q_delay, axis=1)
        exchange(both[0], both[1])
        first, second = both[pairing.i_cell], both[1 - pairing.i_cell]
        first[0] *= pairing.i_sign
        second[0] *= pairing.q_sign
        return first, second

    def see_parts(self, prefix: str, *parts: Column) -> None:
        self.see(**{f"{prefix}_{name}": x for name, x in zip(PARTS, parts, strict=True)})

    def demap(self, i: Column, q: Column, gain: Column, log2_snr: int) -> Column:
        plan = self.plan
        i, q, gain = self.scaled(i, q, gain, log2_snr)
        cos_i = rounded_shift(gain * self.mode.cos_step, plan.step_frac_bits)
        sin_i = rounded_shift(gain * self.mode.sin_step, plan.step_frac_bits)
        self.see(scaled_c=cos_i, scaled_s=sin_i)
        (i, cos_i, sin_i), (q, cos_q, sin_q) = self.components(i, q, cos_i, sin_i)
        self.see_parts("point", i, cos_i, sin_i, q, cos_q, sin_q)

        # Quarter turns map the constellation onto itself, so each search takes its easiest case.
        mirror_i = mirror_q = np.zeros(len(i), bool)
        if plan.datapath == "sliced":
            mirror_i = cos_q > cos_i
        elif plan.search in REGIONS:
            mirror_i, mirror_q = i < 0, q < 0
        swap = mirror_i ^ mirror_q
        first = np.array([np.where(mirror_i, -i, i), cos_i, sin_i])
        second = np.array([np.where(mirror_q, -q, q), cos_q, sin_q])
        oriented = np.where(swap, [second, first], [first, second])
        lift = self.lift(
            flip(oriented[:, :2]).max(axis=(0, 1)), excess := plan.noise.excess(log2_snr)
        )
        (i, cos_i, sin_i), (q, cos_q, sin_q) = oriented << lift
        self.see(mirror_i=mirror_i, mirror_q=mirror_q, lift=lift)
        self.see_parts("lifted", i, cos_i, sin_i, q, cos_q, sin_q)

        search = getattr(self, plan.datapath)
        for_a, for_b, exponent, negative = search((i, q), (cos_i, sin_q), (-sin_i, cos_q))
        self.see(exponent=exponent)
        llr_gain, is_sign = excess + 2 * (exponent - lift), np.arange(len(for_a))[:, None] == 0
        of_a = self.llrs("a_", for_a, is_sign & (mirror_q ^ negative), llr_gain)
        of_b = self.llrs("b_", for_b, is_sign & (mirror_i ^ negative), llr_gain)
        even, odd = np.where(swap[:, None], [of_b, of_a], [of_a, of_b])
        if plan.pairing and plan.pairing.a_cell:
            even, odd = odd, even
        return regroup_bits(self.qam, np.stack([even, odd], axis=2).reshape(len(i), self.qam.bits))
