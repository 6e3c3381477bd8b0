"""Path loss over land by ITU-R P.1546-6, annex 5, at half of the places."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from goldcell.refmodel.base.arrays import Longs, Reals
from goldcell.refmodel.sfn.diffraction import knife_edge_db
from goldcell.refmodel.standards.tables import load_table

TIME_PERCENTS = (1, 10, 50)
CLUTTER_M = {"open": 10.0, "suburban": 10.0, "urban": 20.0, "large-city": 30.0}
FREQUENCY_MHZ, RECEIVER_M, DISTANCE_M = (30, 4000), (1, 100), (0, 1_000_000)
"""What the Recommendation holds for."""

_FREQUENCIES_MHZ, _K_NU = (100, 600, 2000), (1.35, 3.31, 6.0)
_FREE_SPACE_KM = 0.04
_GRAZING_DB = 6.03


def _between(marks: ArrayLike, values: ArrayLike) -> tuple[Longs, Reals]:
    """The mark below each value, and how far on it is in logarithms. The ends extrapolate."""
    logs, wanted = np.log(marks), np.log(values)
    below = np.searchsorted(logs[1:-1], wanted)
    return below, (wanted - logs[below]) / np.diff(logs)[below]


@lru_cache(maxsize=8)
def _curves(frequency_mhz: float, time_percent: int) -> Reals:
    """``[distance, height]``, with a first column for an antenna on the ground (section 4.2)."""
    tables = []
    for nominal, k_nu in zip(_FREQUENCIES_MHZ, _K_NU, strict=True):
        field = np.array(load_table("p1546")["field"][str(nominal)][str(time_percent)])
        sunk = _GRAZING_DB - knife_edge_db(k_nu * math.degrees(math.atan(10 / 9000)))
        tables.append(np.column_stack([1.5 * field[:, 0] + (sunk - field[:, 1]) / 2, field]))
    below, part = _between(_FREQUENCIES_MHZ, frequency_mhz)
    return tables[below] + part * (tables[below + 1] - tables[below])


def _tabled_field(km: Reals, height_m: Reals, frequency_mhz: float, time_percent: int) -> Reals:
    marks, curves = load_table("p1546"), _curves(frequency_mhz, time_percent)
    row, on = _between(marks["distances_km"], km)
    column, up = _between(marks["heights_m"], height_m)
    is_low = height_m < 10
    column, up = np.where(is_low, 0, column + 1), np.where(is_low, height_m / 10, up)
    near, far = (curves[r, column] * (1 - up) + curves[r, column + 1] * up for r in (row, row + 1))
    return near + on * (far - near)


def _receiver_gain_db(
    km: Reals, height_m: Reals, frequency_mhz: float, receiver_m: float, clutter_m: float | None
) -> Reals | float:
    """Section 9."""
    per_decade = 3.2 + 6.2 * math.log10(frequency_mhz)
    if clutter_m is None:
        return per_decade * math.log10(receiver_m / 10)
    roofs = np.maximum((1000 * km * clutter_m - 15 * height_m) / (1000 * km - 15), 1)
    depth = np.maximum(roofs - receiver_m, 0)
    nu = 0.0108 * np.sqrt(frequency_mhz * depth * np.degrees(np.arctan(depth / 27)))
    above = per_decade * np.log10(receiver_m / roofs)
    gain = np.where(depth > 0, _GRAZING_DB - knife_edge_db(nu), above)
    return gain - per_decade * np.log10(np.maximum(10 / roofs, 1))


def path_loss_db(
    distance_m: ArrayLike,
    mast_m: ArrayLike,
    frequency_mhz: float,
    receiver_m: float,
    clutter_m: float | None,
    time_percent: int = 50,
) -> Reals:
    """Between isotropic antennas. The mast's height is effective; no clutter is open country."""
    true_km, height = np.asarray(distance_m) / 1000, np.asarray(mast_m, np.float64)
    km, rise_km = np.maximum(true_km, 1), (height - receiver_m) / 1000

    def free_space(over_km: Reals | float) -> Reals:
        return 106.9 - 10 * np.log10(np.maximum(over_km**2 + rise_km**2, 1e-4))

    field = _tabled_field(km, height, frequency_mhz, time_percent)
    field = field + _receiver_gain_db(km, height, frequency_mhz, receiver_m, clutter_m)
    field = field - 10 * np.log10(1 + (rise_km / km) ** 2)
    most = free_space(true_km)
    if (true_km < 1).any():  # section 15: from the curves at 1 km to free space at 40 m
        inner, outer = free_space(_FREE_SPACE_KM), free_space(1.0)
        short = inner + (field - inner) * (inner - most) / (inner - outer)
        field = np.select([true_km <= _FREE_SPACE_KM, true_km < 1], [most, short], field)
    return 139.3 - np.minimum(field, most) + 20 * math.log10(frequency_mhz)
