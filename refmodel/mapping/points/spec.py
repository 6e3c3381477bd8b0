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

        region = self.region(parts, spans)
        exponent = self.exponent(self.residual(parts, spans, region))
        self.see(region=region, exponent=exponent)
        nearest = self.winners(parts >> exponent, spans >> exponent, region)

        masks = [mask or 0 for mask in self.points.masks]
        inverted = mirrors[0] * masks[0] ^ mirrors[1] * masks[1]
        negated = inverted >> np.arange(constellation.bits)[::-1, None] & 1
        return self.llrs("", nearest, negated, excess + 2 * (exponent - lift))
