"""Places on the Earth or on a plane, and grids of them."""

import math
from dataclasses import dataclass

import numpy as np

from goldcell.refmodel.base.arrays import Reals

_EQUATOR_M, _FLATTENING = 6_378_137.0, 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


@dataclass(frozen=True)
class Places:
    east: Reals
    north: Reals
    geographic: bool
    """Longitude and latitude in degrees of WGS 84, or else metres on a plane."""

    def __len__(self) -> int:
        return len(self.east)

    def at(self, rows: slice) -> "Places":
        return Places(self.east[rows], self.north[rows], self.geographic)

    def bearings_of(self, others: "Places") -> Reals:
        """``[place, other]`` in degrees, clockwise from true north, or on a plane from y."""
        if not self.geographic:
            across, up = others.east - self.east[:, None], others.north - self.north[:, None]
            return np.degrees(np.arctan2(across, up))
        longitude, latitude = np.radians(self.east), np.radians(self.north)
        sin, cos, tilt = np.sin(longitude), np.cos(longitude), np.sin(latitude)
        east = np.column_stack([-sin, cos, np.zeros(len(self))])
        north = np.column_stack([-tilt * cos, -tilt * sin, np.cos(latitude)])
        here, there = self.in_space(), others.in_space()
        across, up = (way @ there.T - (way * here).sum(axis=1)[:, None] for way in (east, north))
        return np.degrees(np.arctan2(across, up))

    def in_space(self) -> Reals:
        """``[place, 3]`` in metres. A chord is within 10 m of the way over ground up to 200 km."""
        if not self.geographic:
            return np.column_stack([self.east, self.north, np.zeros(len(self))])
        longitude, latitude = np.radians(self.east), np.radians(self.north)
        normal = _EQUATOR_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
        ring, up = normal * np.cos(latitude), normal * (1 - _ECCENTRICITY_SQUARED)
        return np.column_stack(
            [ring * np.cos(longitude), ring * np.sin(longitude), up * np.sin(latitude)]
        )


def metres_per_unit(north: float, geographic: bool) -> tuple[float, float]:
    """Roughly, of the two coordinates."""
    degree = math.radians(_EQUATOR_M)
    return (degree * max(math.cos(math.radians(north)), 0.01), degree) if geographic else (1, 1)


@dataclass(frozen=True)
class Grid:
    """A rectangle, cut into cells whose centres are the test points, row by row from the south."""

    west: float
    east: float
    south: float
    north: float
    spacing_m: float
    geographic: bool

    @property
    def size_m(self) -> tuple[float, float]:
        across, up = metres_per_unit((self.south + self.north) / 2, self.geographic)
        return (self.east - self.west) * across, (self.north - self.south) * up

    @property
    def shape(self) -> tuple[int, int]:
        columns, rows = (max(round(size / self.spacing_m), 1) for size in self.size_m)
        return rows, columns

    def axes(self, margin: int = 0) -> tuple[Reals, Reals]:
        """The centres of the columns and of the rows, with ``margin`` more at each end."""
        rows, columns = (((np.arange(-margin, n + margin) + 0.5) / n) for n in self.shape)
        return (
            self.west + columns * (self.east - self.west),
            self.south + rows * (self.north - self.south),
        )

    def places(self) -> Places:
        east, north = np.meshgrid(*self.axes())
        return Places(east.ravel(), north.ravel(), self.geographic)

    def areas(self) -> Reals:
        """In proportion."""
        north = self.places().north
        return np.cos(np.radians(north)) if self.geographic else np.ones(len(north))
