"""A scenario's test points: a grid, the rows of a population file, or those of a file of levels."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from goldcell.errors import InputError
from goldcell.planning.propagation import path_loss_db
from goldcell.planning.quantities import POPULATION, POSITION, Quantity, tidy
from goldcell.planning.settings import Area, Settings
from goldcell.planning.table import Table, read_table
from goldcell.planning.transmitters import Transmitter, places_of, position_keys
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.sfn import hata
from goldcell.refmodel.sfn.places import Grid, Places, metres_per_unit

MAX_POINTS, MAX_PAIRS = 2_000_000, 50_000_000
USUAL_POINTS = 40_000

_NARROWEST_M = 10
_FIELD = "dbuvm"
_LEVEL_UNITS = {"dbm": 0.0, "dbw": 30.0, _FIELD: 0.0}


@dataclass(frozen=True)
class Points:
    places: Places
    weights: Reals
    weighted_by: str
    """``population``, ``area`` or ``points``."""
    grid: Grid | None = None
    levels_dbm: NDArray[np.float32] | None = None
    """``[point, transmitter]`` at an isotropic antenna, if they are the user's."""


def most_points(transmitters: Sequence[Transmitter]) -> int:
    return min(MAX_POINTS, MAX_PAIRS // len(transmitters))


def _reach_m(transmitters: Sequence[Transmitter], settings: Settings) -> float:
    """Where on flat ground all transmitters together, each as near as the nearest, are too weak."""
    distances = np.geomspace(100, 500_000, 400)
    power = sum(
        10 ** ((one.eirp_dbm - path_loss_db(settings, distances, one.height_m)) / 10)
        for one in transmitters
    )
    in_range = 10 * np.log10(power) + settings.receiver_gain_db >= settings.sensitivity_dbm
    return float(distances[min(int(np.count_nonzero(in_range)), len(distances) - 1)])


def _grid(transmitters: Sequence[Transmitter], settings: Settings) -> Grid:
    sites, area, reach = places_of(transmitters), settings.area, _reach_m(transmitters, settings)
    across, up = metres_per_unit(float(np.abs(sites.north).max()), sites.geographic)
    if sites.geographic and np.ptp(sites.east) > 180 and None in (area.west, area.east):
        raise InputError(
            "the transmitters lie on both sides of the 180th meridian, which a grid cannot cross; "
            "give area.west and area.east, or a population file"
        )
    most_east, most_north = (180, 90) if sites.geographic else (math.inf, math.inf)
    edges = {
        "west": max(sites.east.min() - reach / across, -most_east),
        "east": min(sites.east.max() + reach / across, most_east),
        "south": max(sites.north.min() - reach / up, -most_north),
        "north": min(sites.north.max() + reach / up, most_north),
    }
    west, east, south, north = (
        float(usual if getattr(area, name) is None else getattr(area, name))
        for name, usual in edges.items()
    )
    if not (-most_east <= west < east <= most_east and -most_north <= south < north <= most_north):
        raise InputError(
            f"the area must run from west to east and from south to north, in the transmitters' "
            f"{'degrees' if sites.geographic else 'metres'}; it runs from {west:g} to {east:g} "
            f"and from {south:g} to {north:g}"
        )
    sides = Grid(west, east, south, north, 1, sites.geographic).size_m
    if min(sides) < _NARROWEST_M:
        raise InputError(
            f"the area is {sides[0]:.3g} by {sides[1]:.3g} m; give its edges in the transmitters' "
            f"{'degrees' if sites.geographic else 'metres'}, at least {_NARROWEST_M} m apart"
        )
    spacing = area.spacing_m or math.sqrt(math.prod(sides) / USUAL_POINTS)
    grid = Grid(west, east, south, north, spacing, sites.geographic)
    if (count := math.prod(grid.shape)) > (most := most_points(transmitters)):
        raise InputError(
            f"the area has {count:,} test points, and the limit for {len(transmitters)} "
            f"transmitters is {most:,}; raise area.spacing_m"
        )
    return grid


def _read(
    path: str, transmitters: Sequence[Transmitter], more: dict[str, Quantity], needed: list[str]
) -> tuple[Places, Table]:
    geographic = transmitters[0].geographic

    def check_columns(found: Sequence[str]) -> None:
        position_keys(found, geographic)
        if missing := [more[key].name for key in needed if key not in found]:
            raise InputError(f"the column {missing[0]!r} is missing")

    wanted = position_keys(POSITION, geographic)
    quantities = {key: POSITION[key] for key in wanted} | more
    table = read_table(Path(path), quantities, {}, check_columns, most_points(transmitters))
    return Places(table.columns[wanted[0]], table.columns[wanted[1]], geographic), table


def _people(path: str, weights: Reals) -> Reals:
    if not weights.any():
        raise InputError(f"{path!r}: nobody lives at any of the test points")
    return weights


def _population(path: str, transmitters: Sequence[Transmitter]) -> Points:
    places, table = _read(path, transmitters, {"population": POPULATION}, ["population"])
    return Points(places, _people(path, table.columns["population"]), "population")


def _levels(
    path: str, transmitters: Sequence[Transmitter], settings: Settings, warnings: list[str]
) -> Points:
    names = [tidy(one.name) for one in transmitters]
    reserved = [tidy(name) for own in (*POSITION.values(), POPULATION) for name in own.names]
    for one, name in zip(transmitters, names, strict=True):
        if not name or name in reserved or names.count(name) > 1:
            raise InputError(f"{path!r}: no column could be told to be {one.name!r}; rename it")
    quantities = {
        f"level {index}": Quantity(
            names=(one.name,), low=-400, high=200, units=_LEVEL_UNITS, blank=-math.inf
        )
        for index, one in enumerate(transmitters)
    }
    places, table = _read(
        path, transmitters, {"population": POPULATION} | quantities, [*quantities]
    )
    if strays := [x for x in table.ignored if re.search(f"({'|'.join(_LEVEL_UNITS)})$", tidy(x))]:
        warnings.append(
            f"{path!r}: these levels are of no transmitter, and their interference is left out: "
            + ", ".join(repr(name[:40]) for name in strays[:10])
        )
    levels = np.empty((len(places), len(transmitters)), np.float32)
    for index, (key, quantity) in enumerate(quantities.items()):
        levels[:, index] = table.columns.pop(key)
        if not table.units[key]:
            name = quantity.name
            raise InputError(
                f"{path!r}: column {name!r} needs its unit, as in '{name} (dBm)' or "
                f"'{name} (dBuV/m)'"
            )
        if table.units[key] == _FIELD:
            if settings.frequency_mhz is None:
                raise InputError(f"{path!r} has field strengths, which need frequency_mhz")
            levels[:, index] += hata.dbm_less_field(settings.frequency_mhz)
    if "population" not in table.columns:
        return Points(places, np.ones(len(places)), "points", levels_dbm=levels)
    if settings.population:
        raise InputError(f"{path!r} has a population column; leave out the key population")
    people = _people(path, table.columns["population"])
    return Points(places, people, "population", levels_dbm=levels)


def _gathered(people: Points, points: Points, path: str, warnings: list[str]) -> Points:
    """Everybody counts at the nearest of the points, unless that is far by their own spacing."""
    # A survey may measure a place many times. Its rows then share its people.
    distinct, place_of = np.unique(points.places.in_space(), axis=0, return_inverse=True)
    tree = KDTree(distinct)
    gaps = tree.query(distinct, k=[2])[0]
    limit = 2 * float(np.median(gaps)) if len(distinct) > 1 else 0.0
    distance, nearest = tree.query(people.places.in_space())
    near = distance <= limit
    if left_out := people.weights[~near].sum():
        warnings.append(
            f"{left_out:,.0f} people live over {limit:,.0f} m from any point with levels, "
            "and are left out: coverage is of the other "
            f"{100 * (1 - left_out / people.weights.sum()):.3g} % alone"
        )
    weights = np.bincount(nearest, people.weights * near, len(distinct))
    weights = (weights / np.bincount(place_of))[place_of]
    return Points(points.places, _people(path, weights), "population", None, points.levels_dbm)


def make_points(
    transmitters: Sequence[Transmitter], settings: Settings, warnings: list[str]
) -> Points:
    if not (settings.levels or settings.population):
        grid = _grid(transmitters, settings)
        return Points(grid.places(), grid.areas(), "area", grid)
    if settings.area != Area():
        warnings.append("area has no effect, as the test points come from a file")
    if not settings.levels:
        return _population(str(settings.population), transmitters)
    points = _levels(settings.levels, transmitters, settings, warnings)
    if not settings.population:
        return points
    people = _population(settings.population, transmitters)
    return _gathered(people, points, settings.population, warnings)
