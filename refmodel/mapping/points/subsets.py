"""Subsets of any constellation, from a count of the points that max-log uses in each region.

For a named channel they are trained when a config is made. The cells are then a fixed quasi-random
sequence, so that the same keys give the same core with every release of numpy.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.channel.cells import USUAL_ERASURES
from goldcell.refmodel.mapping.points.file import POINTS
from goldcell.refmodel.mapping.points.regions import SUBSET_SEARCHES, regions_of
from goldcell.refmodel.standards.point_sets import SAME, AnyConstellation, PointSet

_CELLS, _DISTANCES_AT_ONCE = 1 << 16, 1 << 18
_PRIMES = (2, 3, 5, 7, 11, 13)
_LLR_LIMIT = 8
# About how far above Shannon's limit a decoder works, in dB.
_AWGN_MARGIN_DB, _FADED_MARGIN_DB = 1.0, 3.5
# Per label. It settles ties, such as those of an erased component, alike on every machine.
_TIE_BREAK = 1e-12

Ranking = tuple[int, ...]


def count_winners(constellation: PointSet, cells: Reals, widest_gap: float) -> Ints:
    """``[subquadrant, label]``: how often a point is the nearest with one value of a bit.

    ``cells`` has the rows I, Q and their gains. A point counts only if its squared distance is
    within ``widest_gap`` of the least.
    """
    regions, points, size = regions_of(constellation), constellation.points, constellation.size
    x, y, labels = points.real, points.imag, np.arange(size)
    terms = np.array([x * x, -2 * x, y * y, -2 * y, _TIE_BREAK * labels])
    by_halves = labels.reshape(1 << constellation.bits // 2, -1)
    wins = np.zeros(regions.count("subquadrant") * size, np.int64)
    cells = cells[:, cells[2:].any(axis=0)]
    for part in np.array_split(cells, cells.shape[1] * size // _DISTANCES_AT_ONCE + 1, axis=1):
        parts, gains = part[:2], part[2:]
        outer = np.abs(parts) > gains * np.array(regions.splits)[:, None]
        first = regions.index("subquadrant", outer, parts < 0) * size
        i, q = np.where([[mask is None] for mask in regions.masks], parts, np.abs(parts))
        factors = gains[0] ** 2, gains[0] * i, gains[1] ** 2, gains[1] * q, np.ones(len(i))
        distances, rows = np.array(factors).T @ terms, np.arange(len(i))[:, None]
        limit = distances.min(axis=1) + widest_gap
        # The best of each row of labels serves the upper bits, and of each column the lower.
        for table in by_halves, by_halves.T:
            best = table[np.arange(len(table)), distances[:, table].argmin(axis=2)]
            least = distances[rows, best]
            for bit in range(len(table).bit_length() - 1):
                for value in 0, 1:
                    own = np.flatnonzero(np.arange(len(table)) >> bit & 1 == value)
                    winners = best[rows[:, 0], own[least[:, own].argmin(axis=1)]]
                    near = distances[rows[:, 0], winners] <= limit
                    wins += np.bincount((first + winners)[near], minlength=len(wins))
    return wins.reshape(-1, size)


@dataclass(frozen=True)
class TrainedPoints:
    constellation: PointSet
    quadrant: tuple[Ranking, ...]
    subquadrant: tuple[Ranking, ...]
    """For each region, the labels from most to least useful."""
    used: tuple[int, int]
    """For each of the two searches, how many candidates hold every point that ever won."""
    training: str

    @staticmethod
    def of(constellation: PointSet, wins: Ints, training: str) -> "TrainedPoints":
        regions, rankings, used = regions_of(constellation), [], []
        by_quadrant = wins.reshape(-1, 4, constellation.size).sum(axis=1)
        for search, own in zip(SUBSET_SEARCHES, (by_quadrant, wins), strict=True):
            # Points used equally often, or never, go by their distance from the region.
            distances = np.round(np.abs(constellation.points - regions.centres(search)[:, None]), 9)
            rankings.append(tuple(map(tuple, np.lexsort((distances, -own)).tolist())))
            used.append(max(int(np.count_nonzero(own, axis=1).max()), 1))
        return TrainedPoints(constellation, rankings[0], rankings[1], (used[0], used[1]), training)

    def serves(self, constellation: PointSet) -> bool:
        """A file's points have unit power, which a standard's have only to a few decimals."""
        mine, other = self.constellation.points, constellation.points
        if len(mine) != len(other) or self.constellation.rotation != constellation.rotation:
            return False
        mine, other = mine / np.linalg.norm(mine), other / np.linalg.norm(other)
        return bool(np.linalg.norm(mine - other) < SAME)

    def subsets(self, search: str, candidates: int | None) -> tuple[Ranking, ...]:
        count = candidates or self.used[SUBSET_SEARCHES.index(search)]
        return tuple(tuple(sorted(labels[:count])) for labels in getattr(self, search))

    def to_json(self) -> dict[str, Any]:
        return {
            "constellation": self.constellation.to_json(),
            "rotation": self.constellation.rotation,
            "training": self.training,
            "used": list(self.used),
            **{name: [list(labels) for labels in getattr(self, name)] for name in SUBSET_SEARCHES},
        }

    @staticmethod
    def from_json(mode: Mapping[str, Any], origin: str) -> "TrainedPoints":
        points, used = mode["constellation"], mode.get("used")
        if not (isinstance(points, Mapping) and POINTS.accepts(points)):
            raise InputError(f"{origin}: constellation must have the points' i and q, by label")
        constellation = POINTS.parse(points).rotated(mode.get("rotation") is True)
        labels = range(constellation.size)
        if not (
            isinstance(used, list) and [type(n) is int and n - 1 in labels for n in used] == [1, 1]
        ):
            raise InputError(f"{origin}: used must be two counts from 1 to {len(labels)}")
        quadrant, subquadrant = (
            checked_rankings(
                mode, search, regions_of(constellation).count(search), len(labels), origin
            )
            for search in SUBSET_SEARCHES
        )
        training = str(mode.get("training", ""))
        return TrainedPoints(constellation, quadrant, subquadrant, (used[0], used[1]), training)


def checked_rankings(
    mode: Mapping[str, Any], search: str, regions: int, size: int, origin: str
) -> tuple[Ranking, ...]:
    def is_ranking(words: Any) -> bool:
        whole = isinstance(words, list) and all(type(word) is int for word in words)
        return whole and sorted(words) == list(range(size))

    lists = mode.get(search)
    if not (isinstance(lists, list) and len(lists) == regions and all(map(is_ranking, lists))):
        raise InputError(
            f"{origin}: {search} of {mode.get('modulation', 'the points')} must be {regions} "
            f"list(s), each with every word from 0 to {size - 1} once"
        )
    return tuple(tuple(words) for words in lists)


def quasi_random_cells(
    sent: AnyConstellation, channel: str, noise_var: float, numbers: Ints
) -> Reals:
    """Rows I, Q and their gains, for these places in the sequence. Each part fades by itself."""
    word, size, phase, erased, *fades = (numbers * np.sqrt(_PRIMES)[:, None]) % 1
    gains = np.sqrt(-np.log1p(-np.array(fades)))
    if channel == "awgn":
        gains[:] = 1
    if channel == "rme":
        gains *= [erased > USUAL_ERASURES, erased < 1 - USUAL_ERASURES]
    if not sent.rotation:
        gains[1] = gains[0]
    points = sent.points[(word * sent.size).astype(int)]
    noise = np.sqrt(-noise_var * np.log1p(-size)) * np.exp(2j * np.pi * phase)
    received = (gains * [points.real, points.imag] + [noise.real, noise.imag]) * (gains > 0)
    return np.concatenate([received, gains])


def working_noise(constellation: PointSet, channel: str, rate: float) -> float:
    """Roughly the noise variance at which a code of this rate just decodes."""
    margin_db = _AWGN_MARGIN_DB if channel == "awgn" else _FADED_MARGIN_DB
    return float(10 ** (-margin_db / 10) / (2 ** (constellation.bits * rate) - 1))


@lru_cache(maxsize=16)
def trained_for(constellation: PointSet, channel: str, rate: float) -> TrainedPoints:
    noise_var = working_noise(constellation, channel, rate)
    cells = quasi_random_cells(constellation, channel, noise_var, np.arange(1, _CELLS + 1))
    wins = count_winners(constellation, cells, _LLR_LIMIT * noise_var)
    return TrainedPoints.of(constellation, wins, channel)
