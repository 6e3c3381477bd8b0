"""The MIMO demapper's arithmetic, written to be read. The fast kernel is held to it bit for bit."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from goldcell.refmodel.base.nodes import Watch, unwatched
from goldcell.refmodel.fixed.arithmetic import narrow_raw
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.metrics import euclidean
from goldcell.refmodel.mapping.mimo.plan import PROBE_BITS, SPAN_BITS, TERM_BITS
from goldcell.refmodel.mapping.qam.spec import bit_length, cordic, flip
from goldcell.refmodel.mapping.scaling import CODES_PER_OCTAVE

Column = Any  # one int64 for each channel use
Pair = Any  # [antenna, real or imaginary, channel use]
Offer = tuple[int, int, Column, Column]  # a bit, its value, a key, and that key's squared distance

_NEVER = np.iinfo(np.int64).max
_TIE_BITS = 32  # of a key, below its rank


def rounded_shifts(x: Column, shifts: Column) -> Column:
    """x / 2**shift, rounded half up, with a shift of either sign for each use."""
    doubled = x << np.maximum(1 - shifts, 0) >> np.maximum(shifts - 1, 0)
    return (doubled + 1) >> 1


def times(level: int, x: Column, shift: int) -> Column:
    product = (abs(level) * x) >> shift
    return ~product if level < 0 else product


def minus_j(x: Pair, level: int, shift: int) -> Pair:
    """``-j level x``."""
    return np.stack([times(level, x[:, 1], shift), times(-level, x[:, 0], shift)], axis=1)


def exponent_of(candidates: Iterable[Pair]) -> Column:
    """The least shift that leaves one candidate's four errors below half of the range."""
    nearest = np.min([flip(errors).max(axis=(0, 1)) for errors in candidates], axis=0)
    return bit_length(nearest >> (PROBE_BITS - 1))


class PlainMimoDemapper:
    def __init__(self, config: MimoDemapperConfig, see: Watch = unwatched) -> None:
        self.config, self.plan, self.see = config, config.plan, see
        self.first, self.second = config.streams

    def half_span(self, cell: int, h_i: Column, h_q: Column) -> Pair:
        """What a cell's half span gives at the two antennas. ``h`` is ``[rx, tx, use]``."""
        hop = np.arange(h_i.shape[-1]) % self.plan.hops
        direct, cos, sin = np.array(self.plan.coefficients[cell])[hop].T

        def total(*products: Column) -> Column:
            drop = self.plan.term_drop
            return (sum(x >> drop for x in products) + (1 << TERM_BITS) - 1) >> TERM_BITS

        real = total(h_i[:, 0] * direct, h_i[:, 1] * cos, h_q[:, 1] * -sin)
        imaginary = total(h_q[:, 0] * direct, h_q[:, 1] * cos, h_i[:, 1] * sin)
        return np.stack([real, imaginary], axis=1)

    def rank_and_distance(self, errors: list[Column], guard_bits: int) -> tuple[Column, Column]:
        largest = (1 << self.plan.distance_bits) - 1
        a, b, c, d = (2 * np.minimum(flip(x) >> guard_bits, largest) + 1 for x in errors)
        ranking = self.plan.ranking
        return ranking.rank(a, b, c, d), euclidean(a, b, c, d, ranking.constants)

    def without_first(self, y: Pair, span: Pair, word: int) -> Pair:
        (a, b), shift = self.first.word_levels(word), self.first.axis_bits
        return y + times(-a, span, shift) + minus_j(span, b, shift)

    def full_probe(self, y: Pair, first: Pair, second: Pair) -> Iterator[Pair]:
        shift = self.second.axis_bits
        for word in range(self.first.size):
            row = self.without_first(y + 2, first, word)
            for a, b in map(self.second.word_levels, range(self.second.size)):
                yield row + times(-a, second, shift) + minus_j(second, b, shift)

    def full(self, y: Pair, first: Pair, second: Pair) -> Iterator[Offer]:
        guard_bits, shift, bits = self.plan.guard_bits, self.second.axis_bits, self.config.bpcu
        centred = y + (1 << (guard_bits - 1)) + 1
        for word in range(1 << bits):
            a, b = self.second.word_levels(word % self.second.size)
            row = self.without_first(centred, first, word // self.second.size)
            errors = (row + times(-a, second, shift)) >> guard_bits
            errors += minus_j(second, b, shift + guard_bits)
            rank, distance = self.rank_and_distance([*errors[0], *errors[1]], 0)
            for bit in range(bits):
                yield (
                    bit,
                    word >> (bits - 1 - bit) & 1,
                    rank << _TIE_BITS | self.order(word),
                    distance,
                )

    def order(self, word: int) -> int:
        """Among equal ranks the least wins: the labels of a1, b1, a2 and b2, in a row."""
        order = 0
        for qam, own in zip(self.config.streams, divmod(word, self.second.size), strict=True):
            for level in qam.word_levels(own):
                order = order << qam.axis_bits | qam.levels.index(level)
        return order

    def triangular(self, y: Pair, first: Pair, second: Pair) -> tuple[Pair, Pair, Column]:
        """Rotate all three so that ``second`` is real, and reaches only the first antenna."""
        shifts, rows = self.plan.cordic_shifts, []
        for antenna in range(2):
            sign = np.where(second[antenna, 0] < 0, -1, 1)
            lead, *others = (tuple(sign * x[antenna]) for x in (second, first, y))
            (length, _), *rotated = cordic(lead, others, shifts)
            rows.append([length, *rotated[0], *rotated[1]])
        lead, *others = zip(*rows, strict=True)
        (r, _), *rotated = cordic(lead, others, shifts)
        parts: Pair = np.array(rotated).transpose(1, 0, 2)
        return parts[:, 2:], parts[:, :2], r

    def folds(self, along: Column, r: Column) -> list[Column]:
        """Signed distances to the nearest boundary of each bit, and last to the nearest level."""
        folded = [along]
        for j in range(1, self.second.axis_bits + 1):
            folded.append(flip(folded[-1]) - (r >> j))
        return folded

    def sliced_probe(self, y: Pair, first: Pair, r: Column) -> Iterator[Pair]:
        for word in range(self.first.size):
            along, aside = self.without_first(y + 1, first, word)
            yield np.stack([self.folds(along, r)[-1], aside])

    def sliced(self, y: Pair, first: Pair, r: Column) -> Iterator[Offer]:
        axis_bits = self.second.axis_bits

        def key(errors: list[Column]) -> tuple[Column, Column]:
            rank, distance = self.rank_and_distance(errors, self.plan.guard_bits)
            return rank << _TIE_BITS | distance, distance

        for word in range(self.first.size):
            along, aside = self.without_first(y, first, word)
            folded = self.folds(along, r)
            errors = [*folded.pop(), *aside]
            best = key(errors)
            for bit in range(self.first.bits):
                yield bit, word >> (self.first.bits - 1 - bit) & 1, *best
            for bit in range(self.second.bits):
                j, axis = divmod(bit, 2)
                x, moved = folded[j][axis], list(errors)
                moved[axis] = flip(x) + (r >> axis_bits)
                for value in (0, 1):
                    chosen, distance = np.where((x < 0) == value, best, key(moved))
                    yield self.first.bits + bit, value, chosen, distance

    def see_lanes(self, **values: Pair) -> None:
        self.see(**{name: x.transpose(2, 0, 1) for name, x in values.items()})

    def demap(self, y_i: Column, y_q: Column, h_i: Column, h_q: Column, log2_snr: int) -> Column:
        """One frame, from raw port values to raw LLRs, each with a row for each channel use."""
        config, plan = self.config, self.plan
        h_i, h_q = (x.astype(np.int64).T.reshape(2, 2, -1) for x in (h_i, h_q))
        y = np.stack([y_i.T, y_q.T], axis=1).astype(np.int64)
        pairs = np.array([y << SPAN_BITS, self.half_span(0, h_i, h_q), self.half_span(1, h_i, h_q)])
        octaves, code = divmod(plan.noise.snr_ceiling - log2_snr, CODES_PER_OCTAVE)
        largest = np.maximum(flip(y), 2 * flip(np.concatenate([h_i, h_q])).max(axis=0) + 1)
        excess = np.maximum(bit_length(largest.max(axis=(0, 1))) - plan.room - octaves, 0)
        y, first, second = rounded_shifts(
            pairs * plan.noise.mantissas[code], plan.noise.scale_shift + octaves + excess
        )
        self.see(excess=excess)
        self.see_lanes(precoded_span0=pairs[1], precoded_span1=pairs[2])
        self.see_lanes(scaled_y=y, scaled_span0=first, scaled_span1=second)

        if is_sliced := config.chosen_search == "sliced":
            y, first, second = self.triangular(y, first, second)
            self.see(r=second)
            self.see_lanes(turned_y=y, turned_span0=first)
        probe = self.sliced_probe if is_sliced else self.full_probe
        search = self.sliced if is_sliced else self.full
        exponent = exponent_of(probe(*(x >> plan.probe_drop for x in (y, first, second))))

        keys, distances = np.full((2, config.bpcu, 2, len(y_i)), _NEVER)
        for bit, value, key, distance in search(*(x >> exponent for x in (y, first, second))):
            wins = key < keys[bit, value]
            keys[bit, value, wins], distances[bit, value, wins] = key[wins], distance[wins]
        self.see(exponent=exponent)
        self.see_lanes(winners=keys >> _TIE_BITS, distances=distances)
        llrs = (distances[:, 1] - distances[:, 0]) * config.llr_sign
        llrs <<= np.minimum(2 * (excess + exponent), plan.longest_lift)
        rules = config.llr_rounding, config.llr_overflow
        return narrow_raw(llrs.T, plan.llr_shift, plan.llr_format, *rules).raw
