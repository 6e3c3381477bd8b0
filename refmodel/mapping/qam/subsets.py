"""Trained subsets: for each region of the plane, the cell words from most to least useful."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.config import Kind
from goldcell.refmodel.mapping.points.subsets import Ranking, TrainedPoints, checked_rankings
from goldcell.refmodel.standards.constellations import MODULATIONS, Constellation
from goldcell.refmodel.standards.point_sets import PointSet
from goldcell.runtime.user_files import read_small_file

FORMAT = "goldcell-subsets"
VERSION = 1
MAX_FILE_BYTES = 4 << 20
TRAINING_RATE = "5/6"
PACKAGED = ("awgn", "rayleigh", "rme", "p1", "echo")

# Regions of the first quadrant; quarter turns give those of the other three.
REGIONS = {"quadrant": 1, "subquadrant": 4}


def region_centres(qam: Constellation) -> NDArray[np.complex128]:
    half_span = qam.scale * len(qam.levels) * np.cos(qam.angle)
    return np.array([1 + 1j, 3 + 1j, 1 + 3j, 3 + 3j]) * (half_span / 4)


def ranking_of(qam: Constellation, wins: NDArray[Any], centre: complex) -> Ranking:
    """Most used first; points used equally often, or never, by their distance from the region."""
    distances = np.round(np.abs(qam.points - centre), 9)
    return tuple(int(word) for word in np.lexsort((distances, -wins)))


@dataclass(frozen=True)
class TrainedMode:
    constellation: Constellation
    quadrant: tuple[Ranking, ...]
    subquadrant: tuple[Ranking, ...]
    training: str
    """The conditions, in words."""

    def to_json(self) -> dict[str, Any]:
        return {
            "modulation": self.constellation.modulation,
            "rotation": self.constellation.rotation,
            "training": self.training,
            **{search: [list(words) for words in getattr(self, search)] for search in REGIONS},
        }


@dataclass(frozen=True)
class SubsetTable:
    modes: tuple[TrainedMode | TrainedPoints, ...]

    @property
    def met_erasures(self) -> bool:
        return any("erasures" in mode.training for mode in self.modes)

    def rankings(self, constellation: Constellation, search: str) -> tuple[Ranking, ...]:
        for mode in self.modes:
            if mode.constellation == Constellation(
                constellation.modulation, constellation.rotation
            ):
                return mode.quadrant if search == "quadrant" else mode.subquadrant
        raise InputError(
            f"trained_on has no subsets for modulation={constellation.modulation} "
            f"rotation={str(constellation.rotation).lower()}; train them with `goldcell subsets`"
        )

    def of_points(self, constellation: PointSet) -> TrainedPoints:
        for mode in self.modes:
            if isinstance(mode, TrainedPoints) and mode.serves(constellation):
                return mode
        raise InputError(
            f"trained_on has no subsets for these points ({constellation.modulation}); "
            "train them with `goldcell subsets` and the same keys"
        )

    def to_json(self) -> dict[str, Any]:
        modes = [mode.to_json() for mode in self.modes]
        return {"format": FORMAT, "format_version": VERSION, "modes": modes}

    @staticmethod
    def from_json(document: Any, origin: str) -> "SubsetTable":
        if not isinstance(document, Mapping) or document.get("format") != FORMAT:
            raise InputError(f"{origin} is not a subsets file; make one with `goldcell subsets`")
        if document.get("format_version") != VERSION:
            raise InputError(
                f"{origin} has format_version {document.get('format_version')!r}, "
                f"and this goldcell reads version {VERSION}"
            )
        modes = document.get("modes")
        if not isinstance(modes, list) or not modes:
            raise InputError(f"{origin} lists no modes")
        return SubsetTable(tuple(_read_mode(mode, origin) for mode in modes))


def _read_mode(mode: Any, origin: str) -> TrainedMode | TrainedPoints:
    if isinstance(mode, Mapping) and "constellation" in mode:
        return TrainedPoints.from_json(mode, origin)
    if (
        not isinstance(mode, Mapping)
        or mode.get("modulation") not in MODULATIONS
        or not isinstance(mode.get("rotation"), bool)
    ):
        raise InputError(f"{origin}: each mode needs a modulation, and a rotation of true or false")
    constellation = Constellation(mode["modulation"], mode["rotation"])
    quadrant, subquadrant = (
        checked_rankings(mode, search, regions, constellation.size, origin)
        for search, regions in REGIONS.items()
    )
    return TrainedMode(constellation, quadrant, subquadrant, str(mode.get("training", "")))


@cache
def packaged_table(name: str) -> SubsetTable:
    text = (files(__package__) / "trained" / f"{name}.json").read_text()
    return SubsetTable.from_json(json.loads(text), name)


def _from_file(name: str) -> SubsetTable:
    origin = f"trained_on file {name!r}"
    hint = f"trained_on must be {', '.join(PACKAGED)} or a subsets file; cannot read {name!r}"
    content = read_small_file(name, origin, MAX_FILE_BYTES, hint, pipes=True)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin} is not JSON: {error}") from None
    return SubsetTable.from_json(document, origin)


def _parse_source(value: Any) -> str | SubsetTable:
    """A file is read at once, so that a config holds the subsets and never a local path."""
    if isinstance(value, SubsetTable):
        return value
    if isinstance(value, Mapping):
        return SubsetTable.from_json(value, "trained_on")
    if not isinstance(value, str | PathLike):
        raise ValueError
    name = str(value).strip().lower()
    return name if name in PACKAGED else _from_file(str(value))


SUBSET_SOURCE = Kind(f"{', '.join(PACKAGED)}, or a file from `goldcell subsets`", _parse_source)
