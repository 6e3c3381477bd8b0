"""The constellations of DVB-S2, S2X, ATSC 3.0, 5G NR and Wi-Fi, and plain QAM up to 4096."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Complexes
from goldcell.refmodel.base.config import ANY
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.standards.constellations import MODULATIONS
from goldcell.refmodel.standards.point_sets import PointSet
from goldcell.refmodel.standards.tables import load_table

_QAMS = (*MODULATIONS, "1024qam", "4096qam")
_APSKS = tuple(f"{size}apsk" for size in (8, 16, 32, 64, 128, 256))
ALL_MODULATIONS = ("bpsk", *_QAMS, "8psk", *_APSKS)
MODULATIONS_OF = {
    "dvb-t2": MODULATIONS,
    "dvb-ngh": MODULATIONS,
    "dvb-s2": ("qpsk", "8psk", "16apsk", "32apsk"),
    "dvb-s2x": ("qpsk", "8psk", *_APSKS),
    "atsc3": _QAMS,
    "nr": ("bpsk", *_QAMS[:-1]),
    "wifi": ("bpsk", *_QAMS),
    "ccsds": ("bpsk", "qpsk"),
}
_USUAL_RATES = ("2/3", "10/15")


def _gray_rank(labels: Ints) -> Ints:
    """The place of each label in the reflected Gray code."""
    places = np.arange(labels.max() + 1)
    return np.argsort(places ^ places >> 1)[labels]


def _axis_labels(size: int, interleaved: bool) -> tuple[Ints, Ints]:
    """Each label's even bits and its odd ones, or else its two halves."""
    half = size.bit_length() // 2
    cube = np.arange(size).reshape((2,) * 2 * half)
    if interleaved:
        cube = cube.transpose([bit // 2 + bit % 2 * half for bit in range(2 * half)])
    return np.divmod(cube.ravel(), 1 << half)


def _dvb_levels(labels: Ints) -> Ints:
    return labels.max() - 2 * _gray_rank(labels)


def _nr_levels(labels: Ints) -> Ints:
    """DVB's, with every bit but the sign inverted."""
    return _dvb_levels(labels ^ labels.max() >> 1)


def _uniform(size: int, interleaved: bool, levels: Callable[[Ints], Ints]) -> Complexes:
    of_i, of_q = _axis_labels(size, interleaved)
    scale = math.sqrt(3 / (2 * (size - 1)))
    return np.array(scale * (levels(of_i) + 1j * levels(of_q)), np.complex128)


def _atsc3(modulation: str, rate: str | None) -> Complexes:
    table = load_table("atsc3_points")
    if modulation in table["levels"]:
        levels = np.array(table["levels"][modulation][rate]) * table["unit"]
        levels = np.concatenate([levels, -levels])
        of_q, of_i = _axis_labels(len(levels) ** 2, True)
        return np.array(levels[of_i] + 1j * levels[of_q])
    first = np.array([(1 + 1j) / math.sqrt(2)])
    if modulation != "qpsk":
        first = np.array(table["quadrants"][modulation][rate]) @ [1, 1j] * table["unit"]
    return np.concatenate([first, -first.conj(), first.conj(), -first])


def _apsk_names(modulation: str, standard: str | None, frame: str) -> dict[str, str]:
    """Each rate's constellation. The standard and the frame that were asked for come first."""
    modes = load_table("s2_points")["modes"]
    order = {"dvb-s2": ["dvb-s2"], "dvb-s2x": ["dvb-s2x", "dvb-s2"], None: ["dvb-s2", "dvb-s2x"]}
    names: dict[str, str] = {}
    for frames in (modes[name].get(modulation, {}) for name in order[standard]):
        for size in sorted(frames, key=lambda size: size != frame):
            for rate, name in frames[size].items():
                names.setdefault(rate, name)
    return names


def rates_with_points(modulation: str, standard: str | None) -> tuple[str, ...]:
    """The rates that each have points of their own. Empty if the rate does not matter."""
    if standard is not None and modulation not in MODULATIONS_OF[standard]:
        known = ", ".join(MODULATIONS_OF[standard])
        raise InputError(f"{standard} has no modulation {modulation}; choose from {known}")
    if modulation in _APSKS:
        return tuple(_apsk_names(modulation, standard, "normal"))
    if standard == "atsc3" and modulation != "qpsk":
        return tuple(load_table("atsc3_points")["quadrants"]["16qam"])
    return ()


def rate_of_points(modulation: str, standard: str | None, rate: str | None) -> str | None:
    """The rate as its table spells it; 2/3 or else the first, if none is given."""
    if not (rates := rates_with_points(modulation, standard)):
        return rate
    if rate is None:
        is_s2 = standard is None and modulation in MODULATIONS_OF["dvb-s2"]
        own = rates_with_points(modulation, "dvb-s2") if is_s2 else rates
        return next((usual for usual in _USUAL_RATES if usual in own), own[0])
    # In S2X a rate is a code's name, and 90/180 is not 1/2.
    for name in rates:
        if name == rate or (
            standard == "atsc3" and rate != ANY and Fraction(name) == Fraction(rate)
        ):
            return name
    where = f" of {standard}" if standard else ""
    raise InputError(f"{modulation}{where} has no rate {rate}; choose from {', '.join(rates)}")


@cache
def named_points(
    modulation: str, standard: str | None = None, rate: str | None = None, frame: str = "normal"
) -> PointSet:
    """With no standard, QAM has DVB's labels, and PSK and APSK are those of DVB-S2 or S2X."""
    rate = rate_of_points(modulation, standard, rate)
    if modulation == "bpsk":
        zero = {"wifi": -1, "nr": (1 + 1j) / math.sqrt(2)}.get(standard or "", 1)
        return PointSet.of(modulation, [zero, -zero])
    if modulation not in _QAMS:
        name = (
            _apsk_names(modulation, standard, frame)[rate or ""] if modulation in _APSKS else "8psk"
        )
        return PointSet.of(modulation, np.array(load_table("s2_points")["points"][name]) @ [1, 1j])
    size = 4 << 2 * _QAMS.index(modulation)
    if standard == "atsc3":
        return PointSet.of(modulation, _atsc3(modulation, rate))
    if standard == "wifi":
        return PointSet.of(modulation, -_uniform(size, False, _dvb_levels))
    levels = _nr_levels if standard == "nr" else _dvb_levels
    return PointSet.of(modulation, _uniform(size, True, levels))
