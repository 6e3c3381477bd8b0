"""Made-up networks, and their coverage straight from the thesis's equation."""

from dataclasses import dataclass

import numpy as np

from goldcell.refmodel.sfn.hata import METRES_PER_US
from goldcell.refmodel.sfn.reception import Receiver, Reception


@dataclass
class Network:
    receiver: Receiver
    levels_dbm: np.ndarray
    travel_us: np.ndarray
    reception: Reception


def random_network(seed, kind, transmitters, points, whole_us=False, **settings):
    rng = np.random.default_rng(seed)
    sites, places = (rng.random((n, 2)) @ [30e3, 30e3j] for n in (transmitters, points))
    distance = np.abs(places[:, None] - sites)
    levels = -45 - 40 * np.log10(distance / 1000) + rng.normal(0, 6, distance.shape)
    levels[rng.random(levels.shape) < 0.1] = -np.inf
    travel_us = np.round(distance / METRES_PER_US, 0 if whole_us else 3)
    usual = {"guard_us": 28, "sensitivity_dbm": -80, "margin_db": 15, "threshold_db": 20}
    receiver = Receiver(kind=kind, **usual | settings)
    reception = Reception.empty(points, transmitters, receiver)
    reception.fill(slice(None), receiver, levels, travel_us * METRES_PER_US)
    return Network(receiver, levels, travel_us, reception)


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
