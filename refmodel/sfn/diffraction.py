"""What the ground does to a path: the mast's effective height, and diffraction by ITU-R P.526.

The ground is replaced by Bullington's one equivalent knife edge (section 4.5.1). A propagation
model already holds the loss over a smooth Earth, so that Earth's edge is taken off again, as in
section 4.5.2.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.sfn.hata import METRES_PER_US
from goldcell.runtime.jit import cached_njit

EARTH_M = 6_371_000 * 4 / 3
"""The radius over which rays run straight in the standard atmosphere."""
MOST_SAMPLES = 2048

_CLEAR_NU = -0.78
_AVERAGED_M = 3000.0, 15_000.0
_LOWEST_M = 10.0
"""Ground that leaves a mast less than this is an obstacle, and counts as diffraction."""

Heights = NDArray[np.float32]


def knife_edge_db(nu: ArrayLike) -> Reals:
    """J(nu), equation 31."""
    loss = 6.9 + 20 / math.log(10) * np.arcsinh(np.subtract(nu, 0.1))
    return np.where(np.greater(nu, _CLEAR_NU), loss, 0.0)


@dataclass(frozen=True)
class Paths:
    effective_m: Reals
    diffraction_db: Reals
    """Beyond that of a smooth Earth. A receiver on a hill can have less than none."""
    unknown: Reals | None
    """The column and row of ground without a height, if a path met some. The rest is then void."""


def paths_over(
    ground: Heights,
    site: Reals,
    places: Reals,
    distance_m: Reals,
    antennas_m: tuple[float, float],
    frequency_mhz: float,
) -> Paths:
    """``site`` and ``places[n]`` are a column and a row of ``ground``, whole at a cell's centre."""
    found, unknown = np.zeros((3, len(places))), np.full(2, np.nan)
    site, places, distance_m = map(np.ascontiguousarray, (site, places, distance_m))
    wavelength_m = METRES_PER_US / frequency_mhz
    _walk(ground, site, places, distance_m, antennas_m, wavelength_m, found, unknown)
    loss = knife_edge_db(found[1]) - knife_edge_db(found[2])
    return Paths(found[0], loss, None if np.isnan(unknown[0]) else unknown)


@cached_njit(nogil=True, inline="always")
def _across(ground: Heights, line: int, at: float) -> float:
    last = ground.shape[1] - 1
    at = min(max(at, 0.0), last)
    low = int(at)
    return ground[line, low] + (at - low) * (ground[line, min(low + 1, last)] - ground[line, low])


@cached_njit(nogil=True)
def _height(ground: Heights, place: Reals) -> float:
    last = len(ground) - 1
    row = min(max(place[1], 0.0), last)
    low = int(row)
    first, second = _across(ground, low, place[0]), _across(ground, min(low + 1, last), place[0])
    return first + (row - low) * (second - first)


@cached_njit(nogil=True, error_model="numpy")
def _cut(
    ground: Heights,
    start: tuple[float, float],
    end: tuple[float, float],
    parts: Reals,
    heights: Reals,
) -> int:
    """The ground where a path crosses each line of cells, so that no crest falls between samples.

    ``parts`` are shares of the way. The antennas' own cells are left out.
    """
    first = max(math.ceil(min(start[0], end[0]) + 0.5), 0)
    last = min(math.floor(max(start[0], end[0]) - 0.5), len(ground) - 1)
    count = min(last - first + 1, MOST_SAMPLES)
    stride, per_line = (last - first) / max(count - 1, 1), 1 / (end[0] - start[0])
    for index in range(count):
        line = first + int(index * stride + 0.5)
        parts[index] = part = (line - start[0]) * per_line
        heights[index] = _across(ground, line, start[1] + part * (end[1] - start[1]))
    return max(count, 0)


@cached_njit(nogil=True, fastmath=True, error_model="numpy")
def _edge(
    parts: Reals, heights: Reals, length: float, start: float, end: float, wavelength: float
) -> float:
    """Nu of the equivalent edge, between antennas at the altitudes ``start`` and ``end``."""
    bulge, from_start, from_end, nearest = length**2 / (2 * EARTH_M), -1e30, -1e30, 1e30
    for index in range(len(parts)):
        part = parts[index]
        both = part * (1 - part)
        over = heights[index] + bulge * both - start - part * (end - start)
        scaled = over / both
        from_start = max(from_start, scaled * (1 - part))
        from_end = max(from_end, scaled * part)
        nearest = min(nearest, scaled * over)
    # The two horizon rays meet at a height h and a share p, and h * h / (p * (1 - p)) is this.
    if from_start > 0:
        return math.sqrt(2 * from_start * from_end / (wavelength * length))
    return -math.sqrt(2 * nearest / (wavelength * length))


@cached_njit(nogil=True, error_model="numpy")
def _walk(
    ground: Heights,
    site: Reals,
    places: Reals,
    distances: Reals,
    antennas: tuple[float, float],
    wavelength: float,
    found: Reals,
    unknown: Reals,
) -> None:
    (mast, receiver), foot, turned = antennas, _height(ground, site), ground.T
    parts, heights, flat = np.empty(MOST_SAMPLES), np.empty(MOST_SAMPLES), np.zeros(MOST_SAMPLES)
    for point in range(len(places)):
        place, length = places[point], max(distances[point], 1.0)
        floor = _height(ground, place)
        if math.isnan(foot + floor):
            unknown[0], unknown[1] = (
                (site[0], site[1]) if math.isnan(foot) else (place[0], place[1])
            )
            return
        if abs(place[0] - site[0]) > abs(place[1] - site[1]):
            count = _cut(turned, (site[0], site[1]), (place[0], place[1]), parts, heights)
        else:
            count = _cut(ground, (site[1], site[0]), (place[1], place[0]), parts, heights)

        # P.1546, section 3: a short path averages over its last four fifths.
        near, far = _AVERAGED_M[0] / length, _AVERAGED_M[1] / length
        near, total, averaged = min(near, 0.2), 0.0, 0
        for index in range(count):
            if math.isnan(heights[index]):
                for axis in range(2):
                    unknown[axis] = site[axis] + parts[index] * (place[axis] - site[axis])
                return
            if near <= parts[index] <= far:
                total, averaged = total + heights[index], averaged + 1
        effective = mast + (foot - total / averaged if averaged else 0.0)
        found[0, point] = effective = max(effective, min(mast, _LOWEST_M))
        way = parts[:count]
        found[1, point] = _edge(way, heights, length, foot + mast, floor + receiver, wavelength)
        found[2, point] = _edge(way, flat, length, effective, receiver, wavelength)
