"""A scenario, from its file and keys to what each test point hears."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist, pdist

from goldcell.errors import InputError
from goldcell.link.tables import read_result
from goldcell.planning.levels import Levels
from goldcell.planning.points import Points, make_points
from goldcell.planning.propagation import distances_m, outside_the_model
from goldcell.planning.settings import (
    CINR,
    FILE_KEYS,
    OMNI,
    ROOFTOP,
    THESIS_MARGIN_DB,
    Settings,
    in_folder,
)
from goldcell.planning.transmitters import (
    Transmitter,
    entries_in_file,
    entries_in_scenario,
    make_transmitters,
    places_of,
    with_pattern_in,
)
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.config import flatten_keys, key_name
from goldcell.refmodel.sfn.annealing import AnyReception
from goldcell.refmodel.sfn.cinr import CinrReception
from goldcell.refmodel.sfn.reception import Receiver, Reception, pieces
from goldcell.vectors.io.config_reader import read_config

_FARTHEST_M, _SMALLEST_NETWORK_M = 20_000_000, 500

Keys = dict[str, Any]


@dataclass(frozen=True)
class Scenario:
    settings: Settings
    margin_db: float
    transmitters: list[Transmitter]
    points: Points
    reception: AnyReception
    warnings: list[str]


def scenario_keys(source: Path | Mapping[str, Any]) -> Keys:
    """Flat keys. A file names other files from its own folder."""
    keys: Keys = {}
    for text, value in (source if isinstance(source, Mapping) else read_config(source)).items():
        name = key_name(text)
        is_list = name == "transmitters" and isinstance(value, list)
        keys["transmitter" if is_list else name] = value
    if isinstance(keys.get("transmitter"), Mapping):
        keys["transmitter"] = [keys["transmitter"]]
    if isinstance(source, Path):
        folder = source.parent
        for name in keys.keys() & {*FILE_KEYS, "receiver_pattern"}:
            keys[name] = in_folder(folder, keys[name], () if name in FILE_KEYS else (OMNI, ROOFTOP))
        if isinstance(tables := keys.get("transmitter"), list):
            keys["transmitter"] = [with_pattern_in(folder, table) for table in tables]
    return flatten_keys(keys, Settings.key_info())


def _margin_db(settings: Settings, warnings: list[str]) -> float:
    if not settings.margin_from:
        return THESIS_MARGIN_DB if settings.margin_db is None else settings.margin_db
    result = read_result(Path(settings.margin_from))
    if (required := result["required_cn_db"]) is None or not -20 <= required <= 50:
        raise InputError(
            f"{settings.margin_from!r} has no required C/N from -20 to 50 dB; "
            "make it with `goldcell ber --target-ber X --out DIR`"
        )
    if (standard := result["config"].get("standard", "dvb-t2")) != settings.standard:
        warnings.append(f"the margin is for {str(standard)[:20]}, not {settings.standard}")
    return float(required)


def _receiver(settings: Settings, margin_db: float) -> Receiver:
    # The wanted level varies from place to place, and the interfering one does so independently.
    fade_db = NormalDist().inv_cdf(settings.location_percent / 100) * settings.location_sigma_db
    threshold_db = settings.echo_threshold_db
    return Receiver(
        kind=settings.receiver,
        guard_us=settings.guard_us,
        sensitivity_dbm=settings.sensitivity_dbm + fade_db,
        margin_db=margin_db + math.sqrt(2) * fade_db,
        threshold_db=max(margin_db, 0) if threshold_db is None else threshold_db,
    )


def _reception(
    settings: Settings, receiver: Receiver, sites: Reals, places: Reals, levels: Levels
) -> tuple[AnyReception, float]:
    """Also the share of the signals that could break reception whose path the model lacks."""
    size = len(places), len(sites)
    reception: AnyReception = (
        CinrReception.empty(*size, receiver, settings.window)
        if settings.criterion == CINR
        else Reception.empty(*size, receiver)
    )
    (nearest, farthest), matter, odd = distances_m(settings), 0, 0
    for rows in pieces(*size):
        distance = cdist(places[rows], sites)
        if distance.max() > _FARTHEST_M:
            raise InputError("a test point is over 20,000 km from a transmitter; check the units")
        wanted, interfering = levels.at(rows, distance)
        if isinstance(reception, CinrReception):
            reception.fill(rows, receiver, wanted, distance, interfering)
        else:
            reception.fill(rows, receiver, wanted, distance)
        paths = distance[reception.at(rows).vital()]
        matter += len(paths)
        odd += int(np.count_nonzero((paths < nearest) | (paths > farthest)))
    return reception, odd / max(matter, 1)


def _without_effect(settings: Settings, transmitters: Sequence[Transmitter]) -> Iterator[str]:
    for name, needed in settings.idle_keys().items():
        if getattr(settings, name) != getattr(Settings, name):
            yield f"{name} has no effect without {needed}"
    if settings.levels and any(one.pattern for one in transmitters):
        yield "the transmitters' patterns have no effect without predicted levels"
    if aimed := [one.name for one in transmitters if one.azimuth and not one.pattern]:
        yield f"the azimuth of {aimed[0]!r} has no effect without a pattern"


def _cut_short(settings: Settings, points: Points, in_reach: NDArray[np.bool_]) -> Iterator[str]:
    """The usual area is what the masts reach over flat ground, and from a hill they reach more."""
    if settings.terrain and points.grid:
        rows = in_reach.reshape(points.grid.shape)
        edges = {"west": rows[:, 0], "east": rows[:, -1], "south": rows[0], "north": rows[-1]}
        if cut := [x for x in edges if getattr(settings.area, x) is None and edges[x].any()]:
            yield f"the signal reaches past the area; widen it with area.{', area.'.join(cut)}"


def make_scenario(keys: Keys) -> Scenario:
    tables = keys.get("transmitter", [])
    if not isinstance(tables, list | tuple):
        raise InputError(
            'transmitter must be [[transmitter]] tables; a file is transmitters = "..."'
        )
    settings = Settings.from_keys({k: v for k, v in keys.items() if k != "transmitter"})
    predicts, warnings = not settings.levels, list[str]()
    if predicts and settings.frequency_mhz is None:
        raise InputError("frequency_mhz is missing; the propagation model needs it")
    margin_db = _margin_db(settings, warnings)
    receiver = _receiver(settings, margin_db)
    file = settings.transmitters
    entries = chain(
        entries_in_scenario(tables), entries_in_file(Path(file), predicts, warnings) if file else ()
    )
    transmitters = make_transmitters(entries, predicts, settings.step_us, settings.guard_us)
    if 0 < (span := pdist(places_of(transmitters).in_space()).max(initial=0)) < _SMALLEST_NETWORK_M:
        warnings.append(
            f"all transmitters lie within {span:.3g} m, too near to interfere; x and y are in "
            "metres unless they name a unit, and degrees are latitude and longitude"
        )
    points = make_points(transmitters, settings, warnings)
    warnings += _without_effect(settings, transmitters)
    levels = Levels(settings, transmitters, points, warnings)
    sites, places = places_of(transmitters).in_space(), points.places.in_space()
    reception, far_share = _reception(settings, receiver, sites, places, levels)
    if predicts:
        warnings += outside_the_model(settings, transmitters, far_share)
    warnings += _cut_short(settings, points, in_reach := reception.in_reach())
    if not points.weights[in_reach].any():
        warnings.append(
            "no test point reaches the sensitivity; check the powers, and the order of the "
            "coordinates"
        )
    return Scenario(settings, margin_db, transmitters, points, reception, warnings)
