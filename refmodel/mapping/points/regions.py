"""How a search cuts up the plane: the mirrors that fold it, and the regions that are left."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from goldcell.refmodel.base.arrays import Complexes
from goldcell.refmodel.standards.point_sets import SAME, PointSet

SUBSET_SEARCHES = ("quadrant", "subquadrant")


def _mirror_mask(points: Complexes, mirrored: Complexes) -> int | None:
    labels = np.arange(len(points))
    for mask in np.flatnonzero(np.abs(points - mirrored[0]) < SAME):
        if np.abs(points[labels ^ mask] - mirrored).max() < SAME:
            return int(mask)
    return None


@dataclass(frozen=True)
class Regions:
    masks: tuple[int | None, int | None]
    """For I and for Q: the bits that negating it inverts in every label, if it does just that."""
    splits: tuple[float, float]
    """The magnitudes of I and of Q that cut a quadrant in four, at unit gain."""

    def count(self, search: str) -> int:
        return (4 if search == "subquadrant" else 1) << self.masks.count(None)

    def index(self, search: str, outer: Any, negative: Any) -> Any:
        """From the lowest bit: whether I and Q are outer, then the signs that no mirror took."""
        flags = [*outer] if search == "subquadrant" else []
        flags += [sign for sign, mask in zip(negative, self.masks, strict=True) if mask is None]
        return sum((1 << place) * flag for place, flag in enumerate(flags))

    def centres(self, search: str) -> Complexes:
        centres = np.zeros(self.count(search), np.complex128)
        flags = np.arange(16) >> np.arange(4)[:, None] & 1
        signs = np.where([[mask is None] for mask in self.masks], 1 - 2 * flags[2:], 1)
        sizes = flags[:2] + 0.5 if search == "subquadrant" else 1
        i, q = signs * sizes * np.array(self.splits)[:, None]
        centres[self.index(search, flags[:2], flags[2:]) + np.zeros(16, int)] = i + 1j * q
        return centres


@lru_cache(maxsize=64)
def regions_of(constellation: PointSet) -> Regions:
    points = constellation.points
    on_i, on_q = (float(np.median(np.abs(part))) for part in (points.real, points.imag))
    masks = _mirror_mask(points, -points.conj()), _mirror_mask(points, points.conj())
    return Regions(masks, (on_i, on_q))
