"""Made-up networks, and their coverage straight from the equations."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from goldcell.planning.levels import Levels
from goldcell.planning.scenario import make_scenario
from goldcell.planning.transmitters import places_of
from goldcell.refmodel.sfn.cinr import CinrReception, Window
from goldcell.refmodel.sfn.hata import METRES_PER_US
from goldcell.refmodel.sfn.reception import Receiver, Reception

CRITERIA = ("eq-6.2", "cinr")
USEFUL_US, OVERRUN_US = 224, 20


@dataclass
class Network:
    receiver: Receiver
    levels_dbm: np.ndarray
    interfering_dbm: np.ndarray
    travel_us: np.ndarray
    reception: Reception | CinrReception


def random_network(
    seed, kind, transmitters, points, whole_us=False, criterion="eq-6.2", **settings
):
    rng = np.random.default_rng(seed)
    sites, places = (rng.random((n, 2)) @ [30e3, 30e3j] for n in (transmitters, points))
    distance = np.abs(places[:, None] - sites)
    levels = -45 - 40 * np.log10(distance / 1000) + rng.normal(0, 6, distance.shape)
    levels[rng.random(levels.shape) < 0.1] = -np.inf
    travel_us = np.round(distance / METRES_PER_US, 0 if whole_us else 3)
    usual = {"guard_us": 28, "sensitivity_dbm": -80, "margin_db": 15, "threshold_db": 20}
    receiver = Receiver(kind=kind, **usual | settings)
    interfering = levels + distance / 10e3
    if criterion == "cinr":
        window = Window(*np.multiply([receiver.guard_us, USEFUL_US, OVERRUN_US], 1000))
        reception = CinrReception.empty(points, transmitters, receiver, window)
        reception.fill(slice(None), receiver, levels, travel_us * METRES_PER_US, interfering)
    else:
        reception = Reception.empty(points, transmitters, receiver)
        reception.fill(slice(None), receiver, levels, travel_us * METRES_PER_US)
    return Network(receiver, levels, interfering, travel_us, reception)


def weight(late_us, guard_us):
    if not -OVERRUN_US <= late_us <= guard_us + OVERRUN_US:
        return 0
    return (min(USEFUL_US + late_us, USEFUL_US, USEFUL_US + guard_us - late_us) / USEFUL_US) ** 2


def by_cinr(network, delays_ns):
    receiver, covered = network.receiver, []
    noise = 10 ** ((receiver.sensitivity_dbm - receiver.margin_db) / 10)
    arrivals = network.travel_us + delays_ns / 1000
    for levels, worst, times in zip(
        network.levels_dbm, network.interfering_dbm, arrivals, strict=True
    ):
        openings, ratios = np.sort(times[levels >= levels.max() - receiver.threshold_db]), []
        for at in openings[:1] if receiver.kind == "first-echo" else openings:
            kept = np.array([weight(time - at, receiver.guard_us) for time in times])
            ratios.append(kept @ 10 ** (levels / 10) / (noise + (1 - kept) @ 10 ** (worst / 10)))
        covered.append(max(ratios) >= 10 ** (receiver.margin_db / 10))
    return np.array(covered)


def by_equation(network, delays_ns):
    receiver, covered = network.receiver, []
    arrivals = np.rint(network.travel_us * 1000) + delays_ns
    for levels, times in zip(network.levels_dbm, arrivals, strict=True):
        power, openings = 10 ** (levels / 10), times
        if receiver.kind == "first-echo":
            openings = [times[levels >= levels.max() - receiver.threshold_db].min()]
        windows = [(times >= at) & (times <= at + 1000 * receiver.guard_us) for at in openings]
        covered.append(
            any(
                power[inside].sum() >= 10 ** (receiver.margin_db / 10) * power[~inside].sum()
                and power[inside].sum() >= 10 ** (receiver.sensitivity_dbm / 10)
                for inside in windows
            )
        )
    return np.array(covered)


def scenario_at(sites, places, **keys):
    heading = "x,y" if "x" in sites[0] else "lon,lat"
    Path("places.csv").write_text(f"{heading},pop\n" + "".join(f"{x},{y},1\n" for x, y in places))
    usual = {"frequency_mhz": 600, "population": "places.csv", "transmitter": sites}
    return make_scenario(usual | keys)


def levels_of(sites, places, **keys):
    """Wanted and interfering, each as ``[place, site]``."""
    scenario = scenario_at(sites, places, **keys)
    levels = Levels(scenario.settings, scenario.transmitters, scenario.points, [])
    ends = scenario.points.places, places_of(scenario.transmitters)
    return levels.at(slice(None), cdist(*(end.in_space() for end in ends)))
