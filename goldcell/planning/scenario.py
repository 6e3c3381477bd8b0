"""A scenario, from its file and keys to what each test point hears."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist, pdist

from goldcell.errors import InputError
from goldcell.link.tables import read_result
from goldcell.planning.points import Points, make_points
from goldcell.planning.settings import FILE_KEYS, THESIS_MARGIN_DB, Settings
from goldcell.planning.transmitters import (
    Transmitter,
    entries_in_file,
    entries_in_scenario,
    make_transmitters,
    places_of,
)
from goldcell.refmodel.base.config import flatten_keys, key_name
from goldcell.refmodel.sfn import hata
from goldcell.refmodel.sfn.reception import Receiver, Reception, pieces
from goldcell.vectors.io.config_reader import read_config

_FARTHEST_M, _SMALLEST_NETWORK_M = 20_000_000, 500

Keys = dict[str, Any]


@dataclass(frozen=True)
class Scenario:
    settings: Settings
    receiver: Receiver
    transmitters: list[Transmitter]
    points: Points
    reception: Reception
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
    for name in () if isinstance(source, Mapping) else FILE_KEYS:
        if isinstance(file := keys.get(name), str) and file and isinstance(source, Path):
            keys[name] = str(source.parent / file)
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


def _outside_the_fit(
    settings: Settings, transmitters: Sequence[Transmitter], far_share: float
) -> Iterator[str]:
    def outside(value: float, limits: tuple[int, int]) -> bool:
        return not limits[0] <= value <= limits[1]

    made = "Okumura-Hata was fitted for {} of {} to {} {}".format
    if outside(frequency := settings.frequency_mhz or 0, hata.FREQUENCY_MHZ):
        yield f"{made('frequencies', *hata.FREQUENCY_MHZ, 'MHz')}, not {frequency:g}"
    if outside(height := settings.receiver_height_m, hata.RECEIVER_M):
        yield f"{made('receiving antennas', *hata.RECEIVER_M, 'm')}, not {height:g}"
    if odd := [one for one in transmitters if outside(one.height_m, hata.MAST_M)]:
        more = f", and {len(odd) - 1} more are outside too" if odd[1:] else ""
        yield f"{made('masts', *hata.MAST_M, 'm')}; {odd[0].name!r} has {odd[0].height_m:g}{more}"
    if far_share:
        yield (
            f"{made('paths', *(m // 1000 for m in hata.DISTANCE_M), 'km')}; "
            f"{100 * far_share:.2g} % of the signals that matter are outside that"
        )


def _reception(
    settings: Settings, receiver: Receiver, transmitters: Sequence[Transmitter], points: Points
) -> tuple[Reception, float]:
    """Also the share of the signals that could break reception whose path the fit lacks."""
    sites, places = places_of(transmitters).in_space(), points.places.in_space()
    eirp, masts = np.array([(one.eirp_dbm, one.height_m) for one in transmitters]).T
    reception, matter, odd = Reception.empty(len(places), len(sites), receiver), 0, 0
    for rows in pieces(len(places), len(sites)):
        distance = cdist(places[rows], sites)
        if distance.max() > _FARTHEST_M:
            raise InputError("a test point is over 20,000 km from a transmitter; check the units")
        if points.levels_dbm is not None:
            levels = points.levels_dbm[rows] + settings.receiver_gain_db
            reception.fill(rows, receiver, levels, distance)
            continue
        assert settings.frequency_mhz is not None
        ground = settings.frequency_mhz, settings.receiver_height_m, settings.environment
        levels = eirp + settings.receiver_gain_db - hata.path_loss_db(distance, masts, *ground)
        reception.fill(rows, receiver, levels, distance)
        part = reception.at(rows)
        spare = part.shares.sum(axis=1) - part.needed
        paths = distance[(part.shares > spare[:, None]) & (spare >= 0)[:, None]]
        matter += len(paths)
        odd += int(np.count_nonzero((paths < hata.DISTANCE_M[0]) | (paths > hata.DISTANCE_M[1])))
    return reception, odd / max(matter, 1)


def make_scenario(keys: Keys) -> Scenario:
    tables = keys.get("transmitter", [])
    if not isinstance(tables, list | tuple):
        raise InputError(
            'transmitter must be [[transmitter]] tables; a file is transmitters = "..."'
        )
    settings = Settings.from_keys({k: v for k, v in keys.items() if k != "transmitter"})
    predicts, warnings = not settings.levels, list[str]()
    if predicts and settings.frequency_mhz is None:
        raise InputError("frequency_mhz is missing; Okumura-Hata needs it")
    margin_db, threshold_db = _margin_db(settings, warnings), settings.echo_threshold_db
    receiver = Receiver(
        kind=settings.receiver,
        guard_us=settings.guard_us,
        sensitivity_dbm=settings.sensitivity_dbm,
        margin_db=margin_db,
        threshold_db=max(margin_db, 0) if threshold_db is None else threshold_db,
    )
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
    reception, far_share = _reception(settings, receiver, transmitters, points)
    if predicts:
        warnings += _outside_the_fit(settings, transmitters, far_share)
    if not points.weights[reception.in_reach()].any():
        warnings.append(
            "no test point reaches the sensitivity; check the powers, and the order of the "
            "coordinates"
        )
    return Scenario(settings, receiver, transmitters, points, reception, warnings)
