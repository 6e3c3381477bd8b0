"""The keys that the link adds to those of the mode, the channels and the cores."""

import cmath
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    Config,
    Kind,
    integer,
    key,
    one_of,
    or_auto,
    part_of,
    real,
)
from goldcell.refmodel.channel.cells import CHANNELS, USUAL_ERASURES
from goldcell.refmodel.channel.multipath import MULTIPATH_CHANNELS, Multipath
from goldcell.refmodel.fec.ldpc.config import MAX_ITERATIONS
from goldcell.refmodel.frontend.config import ESTIMATORS
from goldcell.refmodel.standards.dvbt import DVB_T
from goldcell.refmodel.standards.fec_codes import NGH, T2, standard_of

OFF = "off"
MAX_PASSES = 20
IDEAL = "ideal"

_ITERATIONS = integer(1, MAX_ITERATIONS)
_ERROR_DB = real(-60, 60)
_OWN_KEYS = {"echo": ("echo_delay", "echo_level_db", "echo_shift_hz"), "tu6": ("doppler_hz",)}


def _parse_estimate(value: Any) -> float | str:
    return OFF if str(value).strip().lower() == OFF else float(_ERROR_DB.parse(value))


def _parse_schedule(value: Any) -> str:
    words = value if isinstance(value, list | tuple) else re.split("[/,]", str(value))
    if not 1 <= len(words) <= MAX_PASSES:
        raise ValueError
    return "/".join(str(_ITERATIONS.parse(word)) for word in words)


_ESTIMATE = Kind(f"{_ERROR_DB.allowed}, or {OFF}", _parse_estimate)
_SCHEDULE = Kind(
    f"up to {MAX_PASSES} counts from 1 to {MAX_ITERATIONS}, as in 25/75/50", _parse_schedule
)


@dataclass(frozen=True, kw_only=True)
class Standard(Config):
    standard: str = key(T2, standard_of(T2, DVB_T, NGH), "dvb-ngh puts NGH's codes in the T2 chain")


@dataclass(frozen=True, kw_only=True)
class Reception(Config):
    channel: str | None = key(
        None, or_auto(one_of(*CHANNELS, *MULTIPATH_CHANNELS)), "auto is awgn, or rme given erasures"
    )
    erasures: float | None = key(None, or_auto(real(0, 0.9)), "share of cells that rme erases")
    antennas: int = key(1, integer(1, 8), "receive antennas, with maximal-ratio combining")
    gain_error_db: float = key(0.0, _ERROR_DB, "level at the demapper's input, above nominal")
    noise_error_db: float = key(0.0, _ERROR_DB, "assumed noise power, above the true one")
    estimate_error_db: float | str = key(
        OFF, _ESTIMATE, "power of the channel estimate's error, above the noise"
    )
    estimate_gain_db: float = key(
        0.0, _ERROR_DB, "size of the channel estimate, above the true one"
    )
    estimate_phase_deg: float = key(
        0.0, real(-180, 180), "phase of the channel estimate, ahead of the true one"
    )
    schedule: str | None = key(
        None, or_auto(_SCHEDULE), "decoder iterations after each demapping; auto demaps once"
    )

    @property
    def estimate_bias(self) -> complex:
        """The factor that all of a frame's channel estimates have in common."""
        return cmath.rect(10 ** (self.estimate_gain_db / 20), math.radians(self.estimate_phase_deg))


@dataclass(frozen=True, kw_only=True)
class Estimation(Config):
    estimator: str = key(
        OFF,
        one_of(OFF, IDEAL, *ESTIMATORS),
        "run the whole OFDM chain, with this channel estimator",
    )


@dataclass(frozen=True, kw_only=True)
class DemapperChoice(Config):
    kind: str = key(
        "fixed", one_of("fixed", "maxlog", "exact", "genie"), "bit-true, or a floating-point one"
    )


@dataclass(frozen=True, kw_only=True)
class DecoderChoice(Config):
    kind: str | None = key(
        None,
        or_auto(one_of("fixed", "float")),
        "bit-true or sum-product; auto is fixed, or float with a schedule",
    )
    iterations: int | None = key(None, or_auto(_ITERATIONS), "the most iterations; auto is 50")


def fades_as_a_whole(multipath: Multipath | None, links: int) -> bool:
    """Whether a frame's channel is made of a few random rays, and not of many fades."""
    return multipath is not None and (multipath.channel == "tu6" or links > 1)


def multipath_keys(multipath: Multipath | None) -> dict[str, Any]:
    """Those that bear on its channel."""
    own = _OWN_KEYS.get(multipath.channel, ()) if multipath else ()
    return {name: getattr(multipath, name) for name in own}


def settle_channel(reception: Reception) -> Reception:
    channel = reception.channel or ("awgn" if reception.erasures is None else "rme")
    if reception.erasures and channel != "rme":
        raise InputError(f"erasures needs channel=rme, not {channel}; or set erasures=0")
    erasures = reception.erasures
    if erasures is None:
        erasures = USUAL_ERASURES if channel == "rme" else 0.0
    return replace(reception, channel=channel, erasures=erasures)


def settle_estimator(keys: Mapping[str, Any], reception: Reception) -> str | None:
    if (estimator := part_of(Estimation, keys).estimator) == OFF:
        return None
    if reception.channel not in ("awgn", *MULTIPATH_CHANNELS):
        raise InputError(
            f"estimator needs rays, and channel={reception.channel} fades each cell by itself; "
            "use tu6, or estimate_error_db"
        )
    if reception.estimate_error_db != OFF:
        raise InputError("estimate_error_db stands in for an estimator; set one of the two")
    return estimator


def check_block_cells(keys: Mapping[str, Any], cells: int) -> None:
    if keys.get("demapper.block_cells") not in (None, cells):
        raise InputError(f"demapper.block_cells must be auto, or {cells} here")
