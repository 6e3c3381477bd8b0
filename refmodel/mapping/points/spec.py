"""The search over any constellation's points, written to be read."""

from collections.abc import Iterator

import numpy as np

from goldcell.refmodel.base.nodes import Watch, unwatched
from goldcell.refmodel.mapping.points.plan import SPLIT_BITS, Candidate, Group
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.spec import NO_RESIDUAL, Column, PlainSteps, flip, rounded_shift


class PlainPointDemapper(PlainSteps):
    """``parts`` are a point's I and Q, and ``spans`` their gains times the constellation's span."""

    def __init__(self, config: DemapperConfig, see: Watch = unwatched) -> None:
        assert config.plan.points
        self.points = config.plan.points
        super().__init__(config, self.points.level_bits, see)

    def region(self, parts: Column, spans: Column) -> Column:
        points = self.points
        if len(points.subsets) == 1:
            return np.zeros_like(parts[0])
        outer = [
            flip(parts[k]) > split * spans[k] >> SPLIT_BITS for k, split in enumerate(points.splits)
        ]
        return points.regions.index(points.search, outer, parts < 0)

    def errors(
        self, group: Group, parts: Column, spans: Column, region: Column
    ) -> Iterator[tuple[Candidate, list[Column], Column]]:
        """Each candidate, its error on each axis, and the cells that try it."""
        for candidate in group.candidates:
            if (tried := candidate.regions >> region & 1 == 1).any():
                on_axes = zip(group.axes, candidate.levels, strict=True)
                errors = [parts[k] + self.times_level(-level, spans[k]) for k, level in on_axes]
                yield candidate, errors, tried

    def residual(self, parts: Column, spans: Column, region: Column) -> Column:
        residual = np.zeros_like(region)
        for group in self.points.groups:
            if group.inner:
                least = np.full(len(region), NO_RESIDUAL)
                for _, errors, tried in self.errors(group, parts, spans, region):
                    np.minimum(least, flip(np.array(errors)).max(axis=0), out=least, where=tried)
                residual = np.maximum(residual, least)
        return residual

    def winners(self, parts: Column, spans: Column, region: Column) -> Column:
        nearest = np.full((self.points.constellation.bits, 2, len(region)), self.far, np.int64)
        for group in self.points.groups:
            for candidate, errors, tried in self.errors(group, parts, spans, region):
                *_, first, second = 0, *map(self.magnitude, errors)
                key = self.key(first, second)
                for place, bit in enumerate(reversed(group.bits)):
                    side = nearest[bit, candidate.label >> place & 1]
                    np.minimum(side, key, out=side, where=tried)
        return nearest

    def searched(self, parts: Column, spans: Column) -> tuple[Column, Column, Column]:
        """The cell's region, its exponent and the winners."""
        region = self.region(parts, spans)
        exponent = self.exponent(self.residual(parts, spans, region))
        return region, exponent, self.winners(parts >> exponent, spans >> exponent, region)

    def zone(self, parts: Column, spans: Column) -> Column:
        points, zones = self.points, np.zeros_like(parts)
        rest, reach = flip(parts), np.array(points.splits)[:, None] * spans >> SPLIT_BITS
        for j in range(1, points.zone_bits + 1):
            fits = rest >= reach >> j
            zones, rest = 2 * zones + fits, rest - fits * (reach >> j)
        signs = points.regions.index(points.search, (), parts < 0)
        return (signs << points.zone_bits | zones[1]) << points.zone_bits | zones[0]

    def looked_up(self, parts: Column, spans: Column) -> tuple[Column, Column, Column]:
        """The same from the table. Row 0 is the nearest point, and the others are the rivals."""
        zone = self.zone(parts, spans)
        labels = np.array(self.points.subsets)[zone].T
        levels = np.array(self.points.levels)[labels].transpose(0, 2, 1)
        errors = parts + self.times_level(-levels, spans)
        exponent = self.exponent(flip(errors[0]).max(axis=0))
        nearest, *rivals = (self.key(*self.magnitude(pair >> exponent)) for pair in errors)
        winners = [
            np.where(labels[0] >> len(rivals) - 1 - bit & 1, [rival, nearest], [nearest, rival])
            for bit, rival in enumerate(rivals)
        ]
        return zone, exponent, np.array(winners)

    def see_point(self, prefix: str, parts: Column, spans: Column) -> None:
        named = {"i": parts[0], "ci": spans[0], "q": parts[1], "cq": spans[1]}
        self.see(**{f"{prefix}_{name}": x for name, x in named.items()})

    def demap(self, i: Column, q: Column, gain: Column, log2_snr: int) -> Column:
        plan, constellation = self.plan, self.points.constellation
        i, q, gain = self.scaled(i, q, gain, log2_snr)
        span = rounded_shift(gain * plan.cos_steps[0], plan.step_frac_bits)
        self.see(scaled_c=span)
        parts = np.array([i, np.roll(q, -constellation.q_delay)])
        spans = np.array([span, np.roll(span, -constellation.q_delay)])
        self.see_point("point", parts, spans)

        mirrors = (parts < 0) & [[mask is not None] for mask in self.points.masks]
        parts = np.where(mirrors, -parts, parts)
        excess = plan.noise.excess(log2_snr)
        lift = self.lift(np.maximum(flip(parts), spans).max(axis=0), excess)
        parts, spans = parts << lift, spans << lift
        self.see(mirror_i=mirrors[0], mirror_q=mirrors[1], lift=lift)
        self.see_point("lifted", parts, spans)

        search = self.looked_up if self.points.zone_bits else self.searched
        region, exponent, nearest = search(parts, spans)
        self.see(region=region, exponent=exponent)

        masks = [mask or 0 for mask in self.points.masks]
        inverted = mirrors[0] * masks[0] ^ mirrors[1] * masks[1]
        negated = inverted >> np.arange(constellation.bits)[::-1, None] & 1
        return self.llrs("", nearest, negated, excess + 2 * (exponent - lift))
