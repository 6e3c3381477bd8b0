"""The keys of a scenario."""

import os
from dataclasses import dataclass
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    Config,
    Kind,
    integer,
    key,
    one_of,
    or_auto,
    parse_value,
    real,
)
from goldcell.refmodel.ofdm.mode import BANDWIDTHS, FFT_SIZES, GUARDS, OfdmMode, bandwidth_kind
from goldcell.refmodel.sfn.hata import ENVIRONMENTS
from goldcell.refmodel.sfn.reception import RECEIVERS

FILE_KEYS = ("transmitters", "population", "levels", "margin_from")
THESIS_MARGIN_DB = 20.0


def _file_name(value: object) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in str(value):
        raise ValueError
    return str(value)


_FILE = or_auto(Kind("the name of a file", _file_name))
_EDGE = or_auto(real(-4e7, 4e7))


@dataclass(frozen=True, kw_only=True)
class Area(Config):
    west: float | None = key(None, _EDGE, "an edge of the grid, in the transmitters' coordinates")
    east: float | None = key(None, _EDGE, "the same; auto takes in all that is in reach")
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
    bandwidth: str = key("8", bandwidth_kind(*BANDWIDTHS), "channel width in MHz")
    frequency_mhz: float | None = key(
        None, or_auto(real(30, 6000)), "the centre frequency; not needed with levels in dBm"
    )
    environment: str = key("open", one_of(*ENVIRONMENTS), "Okumura-Hata's kind of ground")
    receiver: str = key("first-echo", one_of(*RECEIVERS), "where the FFT window opens")
    receiver_height_m: float = key(10.0, real(0.5, 100), "of the receiving antenna")
    receiver_gain_db: float = key(0.0, real(-60, 60), "antenna gain in dBi, less losses")
    sensitivity_dbm: float = key(-78.0, real(-150, 0), "the least wanted power")
    margin_db: float | None = key(
        None, or_auto(real(-20, 50)), "wanted over interfering power; auto is 20"
    )
    margin_from: str | None = key(None, _FILE, "a result of ber, whose required C/N is the margin")
    echo_threshold_db: float | None = key(
        None,
        or_auto(real(0, 60)),
        "first-echo ignores what is this far below the strongest; auto is the margin",
    )
    step_us: float = key(1.0, real(0.01, 1000), "delays change in steps of this")
    transmitters: str | None = key(None, _FILE, "a CSV file of transmitters")
    population: str | None = key(None, _FILE, "a CSV file of places and their people")
    levels: str | None = key(None, _FILE, "a CSV file of received levels")
    epsg: int | None = key(
        None, or_auto(integer(1024, 999_999)), "the projection of x and y, for the GeoJSON"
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
        self._mode()

    def _mode(self) -> OfdmMode:
        """DVB-T's symbols are as long as DVB-T2's."""
        return OfdmMode(fft=self.fft, guard=self.guard, bandwidth=self.bandwidth)

    @property
    def guard_us(self) -> float:
        return round(self._mode().guard_seconds * 1e6, 3)
