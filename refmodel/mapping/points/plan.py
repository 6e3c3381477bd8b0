"""The points as whole numbers, and which of them a search tries for which bits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.mapping.points.regions import SUBSET_SEARCHES, Regions, regions_of
from goldcell.refmodel.mapping.points.table import zone_table
from goldcell.refmodel.standards.point_sets import SAME, PointSet

SPLIT_BITS = 5
"""The fraction bits of the boundary between a quadrant's inner and outer regions."""
_STEPS_APART, _FINEST_NEEDED = 8, 9
_REACH = 15 / 16  # of the outermost level, since the last zones have no outer end
_LEAST_SPAN = 0.8  # the lift relies on it, as T2's QAM has no less


class Candidate(NamedTuple):
    label: int
    """Its values of the group's bits, the first on top."""
    levels: tuple[int, ...]
    """On each of the group's axes."""
    regions: int
    """Bit n is set if it is tried in region n."""


@dataclass(frozen=True)
class Group:
    """Candidates that compete for the same bits."""

    name: str
    axes: tuple[int, ...]
    """Those whose errors count: 0 is I, and 1 is Q."""
    bits: tuple[int, ...]
    inner: bool
    """Whether they lie on the cell's side of every mirror, as its nearest point does."""
    candidates: tuple[Candidate, ...]


@dataclass(frozen=True)
class PointPlan:
    constellation: PointSet
    search: str
    span: float
    level_bits: int
    """A coordinate is its level times ``span / 2**level_bits``."""
    levels: tuple[tuple[int, int], ...]
    """By label."""
    regions: Regions
    masks: tuple[int | None, int | None]
    """The regions' mirrors, if the search uses them."""
    splits: tuple[int, ...]
    """The regions' boundaries, or the table's reach, in steps of ``span / 2**SPLIT_BITS``."""
    subsets: tuple[tuple[int, ...], ...]
    """The labels that are tried in each region. A table has the nearest, then each bit's rival."""
    groups: tuple[Group, ...]
    zone_bits: int = 0
    """Of I and of Q in a region's number. Only a table has any, and it has no ``groups``."""

    @property
    def largest_level(self) -> int:
        return max(abs(level) for point in self.levels for level in point)

    @property
    def innermost(self) -> float:
        """The larger coordinate of the point that is nearest to 0, over ``span``."""
        return min(max(map(abs, point)) for point in self.levels) / (1 << self.level_bits)

    def describe(self) -> dict[str, Any]:
        described: dict[str, Any] = {
            "level_bits": self.level_bits,
            "levels_i": [i for i, _ in self.levels],
            "levels_q": [q for _, q in self.levels],
            "mirror_masks": list(self.masks),
        }
        if self.search in SUBSET_SEARCHES:
            described |= {"splits": list(self.splits), "candidates": [len(self.subsets[0])]}
        if self.zone_bits:
            described |= {"splits": list(self.splits), "zone_bits": self.zone_bits}
        return described


def grid_step(constellation: PointSet) -> float | None:
    """The least coordinate, if all are small multiples of it, as those of plain QAM are."""
    parts = np.abs(constellation.points.view(np.float64))
    step = float(parts[parts > SAME].min())
    fits = np.abs(parts - step * np.rint(parts / step)).max() < SAME
    return step if fits and 2.0 ** -(constellation.bits // 2 + 3) <= step < 2 else None


def usual_frac_bits(constellation: PointSet) -> int:
    """Rounding stays 20 dB below the noise, and close points stay apart at the best C/N."""
    points = np.unique(constellation.points)
    closest = min(float(np.abs(points[:n] - points[n]).min()) for n in range(1, len(points)))
    to_resolve = min(math.ceil(math.log2(_STEPS_APART / closest) - SAME), _FINEST_NEEDED)
    return max((constellation.bits + 1) // 2 + 3, to_resolve)


def _bits_of(mask: int, among: Sequence[int], width: int) -> tuple[int, ...]:
    return tuple(bit for bit in among if mask >> width - 1 - bit & 1)


def _label_in(label: int, bits: Sequence[int], width: int) -> int:
    return sum((label >> width - 1 - bit & 1) << place for place, bit in enumerate(bits[::-1]))


def _axis_groups(
    constellation: PointSet, levels: Ints, masks: Sequence[int | None]
) -> Iterator[Group]:
    """Beyond a mirror only the level nearest to it can win, and only a bit that it inverts."""
    width = constellation.bits
    for axis, (bits, mask) in enumerate(zip(constellation.axes or (), masks, strict=True)):
        others = sum(1 << width - 1 - bit for bit in range(width) if bit not in bits)
        own = {n: int(levels[n, axis]) for n in range(constellation.size) if not n & others}
        inner = [n for n in own if mask is None or own[n] >= 0]
        beyond = sorted(own.keys() - inner, key=lambda n: (-own[n], n))
        inverted = _bits_of(mask or 0, bits, width)
        rivals = {
            n
            for bit in inverted
            for value in (0, 1)
            for n in [n for n in beyond if _label_in(n, [bit], width) == value][:1]
        }
        for suffix, labels, counted in ("", inner, bits), ("_mirrored", sorted(rivals), inverted):
            found = (Candidate(_label_in(n, counted, width), (own[n],), 1) for n in labels)
            yield Group("iq"[axis] + suffix, (axis,), counted, not suffix, tuple(found))


def _plane_groups(
    width: int, levels: Ints, masks: Sequence[int | None], subsets: Sequence[Sequence[int]]
) -> Iterator[Group]:
    """A point beyond a mirror loses to its own image, but for the bits that the mirror inverts."""
    tried = np.zeros(len(levels), np.int64)
    for region, labels in enumerate(subsets):
        tried[list(labels)] |= 1 << region
    beyond = (levels < 0) & [mask is not None for mask in masks]
    for sides in (False, False), (True, False), (False, True), (True, True):
        bits = tuple(range(width))
        for mask, is_beyond in zip(masks, sides, strict=True):
            bits = _bits_of(mask or 0, bits, width) if is_beyond else bits
        found = (
            Candidate(_label_in(n, bits, width), tuple(levels[n].tolist()), int(tried[n]))
            for n in np.flatnonzero((beyond == sides).all(axis=1)).tolist()
        )
        name = "beyond_" + "i" * sides[0] + "q" * sides[1] if any(sides) else "near"
        yield Group(name, (0, 1), bits, not any(sides), tuple(found))


def point_plan(
    constellation: PointSet, search: str, frac_bits: int | None, subsets: Sequence[Sequence[int]]
) -> PointPlan:
    if frac_bits is None and (step := grid_step(constellation)):
        level_bits = max(math.ceil(math.log2(_LEAST_SPAN / step)), 0)
        span = step * 2**level_bits
    else:
        span, level_bits = 1.0, frac_bits or usual_frac_bits(constellation)
    parts = constellation.points.view(np.float64).reshape(-1, 2)
    # A rotation's last digit may differ between machines, and must not move a level.
    levels = np.rint(np.round(parts * 2**level_bits / span, 6)).astype(np.int64)
    regions = regions_of(constellation)
    masks = (None, None) if search == "full" else regions.masks
    if search == "sliced":
        groups = _axis_groups(constellation, levels, masks)
    else:
        groups = _plane_groups(constellation.bits, levels, masks, subsets)
    splits = (round(split / span * 2**SPLIT_BITS) for split in regions.splits)
    return PointPlan(
        constellation=constellation,
        search=search,
        span=span,
        level_bits=level_bits,
        levels=tuple((i, q) for i, q in levels.tolist()),
        regions=regions,
        masks=masks,
        splits=tuple(splits) if search == "subquadrant" else (),
        subsets=tuple(map(tuple, subsets)),
        groups=tuple(x for x in groups if x.bits and any(c.regions for c in x.candidates)),
    )


def with_table(plan: PointPlan, zone_bits: int | None, noise_var: float) -> PointPlan:
    zone_bits = zone_bits or max((plan.constellation.bits + 1) // 2, 4)
    peaks = np.abs(plan.levels).max(axis=0) * 2.0 ** (SPLIT_BITS - plan.level_bits)
    of_i, of_q = (max(round(_REACH * peak), 1) for peak in peaks)
    # In a unit that makes both the levels and half a zone whole.
    unit_bits = max(plan.level_bits, SPLIT_BITS + zone_bits + 1)
    up, wider = unit_bits - plan.level_bits, unit_bits - SPLIT_BITS - zone_bits
    table = zone_table(
        tuple((i << up, q << up) for i, q in plan.levels),
        (of_i << wider, of_q << wider),
        (plan.masks[0] is not None, plan.masks[1] is not None),
        zone_bits,
        (plan.span / 2**unit_bits) ** 2 / noise_var,
    )
    return replace(plan, splits=(of_i, of_q), subsets=table, groups=(), zone_bits=zone_bits)
