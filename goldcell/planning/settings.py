"""The keys of a scenario."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    AUTO,
    Config,
    Kind,
    integer,
    key,
    one_of,
    or_auto,
    parse_value,
    real,
)
from goldcell.refmodel.ofdm.carriers import scattered_spacing
from goldcell.refmodel.ofdm.mode import (
    BANDWIDTH,
    FFT_SIZES,
    GUARDS,
    PILOT_PATTERNS,
    OfdmMode,
)
from goldcell.refmodel.sfn.cinr import Window
from goldcell.refmodel.sfn.hata import ENVIRONMENTS
from goldcell.refmodel.sfn.p1546 import TIME_PERCENTS
from goldcell.refmodel.sfn.reception import RECEIVERS, nanoseconds

FILE_KEYS = ("transmitters", "population", "levels", "margin_from", "terrain")
THESIS_MARGIN_DB = 20.0
P1546, HATA = "p1546", "okumura-hata"
CINR, THESIS = "cinr", "eq-6.2"
OMNI, ROOFTOP = "omni", "bt419"

_T_EQUALISED, _T2_EQUALISED = 7 / 24, 57 / 64
"""The echoes that a receiver equalises, as EBU Tech 3348 has them: in DVB-T a share of the useful
symbol, and in DVB-T2 a share of what the pilots resolve."""


def _file_name(value: object) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in str(value):
        raise ValueError
    return str(value)


def in_folder(folder: Path, value: object, names: Collection[str] = ()) -> object:
    """A file's name as seen from ``folder``. The ``names`` are no files."""
    is_file = isinstance(value, str) and value and value.lower() not in (*names, AUTO)
    return str(folder / str(value)) if is_file else value


def _file_or(*names: str) -> Kind:
    def parse(value: object) -> str:
        return str(value).lower() if str(value).lower() in names else _file_name(value)

    return Kind(f"{', '.join(names)}, or the name of a file", parse)


def _propagation(value: object) -> str:
    name = str(value).lower().replace("p.", "p")
    return str(one_of(P1546, HATA).parse(HATA if name == "hata" else name))


PATTERN = _file_or(OMNI)
_FILE = or_auto(Kind("the name of a file", _file_name))
_EDGE = or_auto(real(-4e7, 4e7))


@dataclass(frozen=True, kw_only=True)
class Area(Config):
    west: float | None = key(None, _EDGE, "an edge of the grid, in the transmitters' coordinates")
    east: float | None = key(
        None, _EDGE, "the same; auto takes in all that is in reach over flat ground"
    )
    south: float | None = key(None, _EDGE, "the same")
    north: float | None = key(None, _EDGE, "the same")
    spacing_m: float | None = key(
        None, or_auto(real(1, 1e6)), "between test points; auto gives 40,000"
    )


@dataclass(frozen=True, kw_only=True)
class Annealing(Config):
    delta: float = key(0.1, real(0, 100), "larger cools faster")
    sigma: float | None = key(
        None, or_auto(real(0.001, 100)), "in per cent; auto is the cost's standard deviation"
    )
    sweeps: int = key(4, integer(1, 1000), "effort at each temperature")


@dataclass(frozen=True, kw_only=True)
class Settings(Config):
    standard: str = key("dvb-t2", one_of("dvb-t", "dvb-t2"), "which modes are allowed")
    fft: str = key("8k", one_of(*FFT_SIZES), "FFT size")
    guard: str = key("1/32", one_of(*GUARDS), "guard interval, as a share of the useful symbol")
    bandwidth: str = key("8", BANDWIDTH, "channel width in MHz")
    pilot_pattern: str | None = key(
        None,
        or_auto(one_of(*PILOT_PATTERNS)),
        "DVB-T2's pilots, which set how far past the guard an echo can count; "
        "auto is the lowest allowed, which reaches farthest",
    )
    frequency_mhz: float | None = key(
        None, or_auto(real(30, 6000)), "the centre frequency; not needed with levels in dBm"
    )
    propagation: str = key(
        P1546,
        Kind(f"{P1546} or {HATA}", _propagation, (P1546, HATA)),
        "ITU-R P.1546 over land, or Okumura-Hata, which knows no horizon",
    )
    environment: str = key("open", one_of(*ENVIRONMENTS), "what stands round the receivers")
    clutter_m: float | None = key(
        None,
        or_auto(real(1, 100)),
        "P.1546's height of the buildings; auto is 10 if suburban, 20 if urban, 30 in a large city",
    )
    interference_time_percent: int = key(
        1,
        one_of(*TIME_PERCENTS),
        "P.1546 takes an interfering signal at the level that it exceeds for this share of the "
        "time, and a wanted one at its median",
    )
    location_percent: float = key(
        50.0,
        real(1, 99),
        "the share of the places round a test point that must be served; it raises the sensitivity "
        "by that normal quantile of location_sigma_db, and the margin by 1.41 times as much",
    )
    location_sigma_db: float = key(
        5.5, real(0, 20), "the standard deviation of a level among the places round a test point"
    )
    terrain: str | None = key(
        None,
        _FILE,
        "an SRTM tile (.hgt, .hgt.zip), a GeoTIFF of heights in metres, or a folder of them; "
        "x and y are in its projection unless epsg is given",
    )
    terrain_fill_m: float | None = key(
        None,
        or_auto(real(-500, 9000)),
        "the height of ground that the terrain lacks, such as 0 for sea; auto refuses such ground",
    )
    criterion: str = key(
        CINR,
        one_of(CINR, THESIS),
        "cinr adds noise and interference, and counts an echo past the guard in part; eq-6.2 is "
        "the thesis's rule, with a hard window and median levels alone",
    )
    receiver: str = key("first-echo", one_of(*RECEIVERS), "where the FFT window opens")
    receiver_height_m: float = key(10.0, real(0.5, 100), "of the receiving antenna")
    receiver_gain_db: float = key(0.0, real(-60, 60), "antenna gain in dBi, less losses")
    receiver_pattern: str = key(
        OMNI,
        _file_or(OMNI, ROOFTOP),
        "the receiving antenna, aimed at the strongest signal; bt419 is the rooftop antenna of "
        "ITU-R BT.419, 16 dB down from 60 degrees at UHF; its gain is receiver_gain_db",
    )
    sensitivity_dbm: float = key(-78.0, real(-150, 0), "the least wanted power, with noise alone")
    margin_db: float | None = key(
        None, or_auto(real(-20, 50)), "wanted power over noise and interference; auto is 20"
    )
    margin_from: str | None = key(None, _FILE, "a result of ber, whose required C/N is the margin")
    echo_threshold_db: float | None = key(
        None,
        or_auto(real(0, 60)),
        "the window opens at no signal that is further than this below the strongest; auto is the "
        "margin; under eq-6.2, best-echo ignores it",
    )
    step_us: float = key(1.0, real(0.01, 1000), "delays change in steps of this")
    transmitters: str | None = key(None, _FILE, "a CSV file of transmitters")
    population: str | None = key(None, _FILE, "a CSV file of places and their people")
    levels: str | None = key(None, _FILE, "a CSV file of received levels")
    epsg: int | None = key(
        None,
        or_auto(integer(1024, 999_999)),
        "the projection of x and y, for the terrain and the GeoJSON",
    )
    area: Area = Area()
    annealing: Annealing = Annealing()

    def validate(self) -> None:
        if self.margin_db is not None and self.margin_from:
            raise InputError("give margin_db or margin_from, not both")
        if self.standard == "dvb-t":
            allowed: dict[str, Any] = {
                "fft": ("2k", "8k"),
                "guard": ("1/32", "1/16", "1/8", "1/4"),
                "bandwidth": ("5", "6", "7", "8"),
            }
            for name, values in allowed.items():
                parse_value(f"the {name} of dvb-t", one_of(*values), getattr(self, name))
            if self.pilot_pattern:
                raise InputError("dvb-t has no pilot_pattern")
        self._mode()

    def _mode(self) -> OfdmMode:
        """DVB-T's symbols are as long as DVB-T2's."""
        return OfdmMode(
            fft=self.fft,
            guard=self.guard,
            bandwidth=self.bandwidth,
            pilot_pattern=self.pilot_pattern,
        )

    def idle_keys(self) -> dict[str, str]:
        idle = dict[str, str]()
        if self.criterion == THESIS:
            idle |= dict.fromkeys(("pilot_pattern", "interference_time_percent"), "criterion=cinr")
        if self.environment == "open":
            idle["clutter_m"] = "an environment with buildings"
        if self.propagation == HATA:
            idle |= dict.fromkeys(("clutter_m", "interference_time_percent"), "propagation=p1546")
        if not self.terrain:
            idle["terrain_fill_m"] = "terrain"
        if self.levels:
            predicting = "terrain", "terrain_fill_m", "clutter_m", "interference_time_percent"
            idle |= dict.fromkeys(predicting, "predicted levels")
        return idle

    @property
    def window(self) -> Window:
        mode = self._mode()
        share = (
            _T_EQUALISED if self.standard == "dvb-t" else _T2_EQUALISED / scattered_spacing(mode)[0]
        )
        useful_us = mode.useful_seconds * 1e6
        times = self.guard_us, useful_us, max(share * useful_us - self.guard_us, 0)
        return Window(*nanoseconds(times).tolist())

    @property
    def guard_us(self) -> float:
        return round(self._mode().guard_seconds * 1e6, 3)
