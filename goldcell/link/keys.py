"""The keys that the link adds to those of the mode, the channels and the cores."""

import cmath
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    ANY,
    AUTO,
    Config,
    Kind,
    Part,
    integer,
    key,
    one_of,
    or_auto,
    part_of,
    real,
)
from goldcell.refmodel.channel.cells import CHANNELS, USUAL_ERASURES, Received, complex_noise
from goldcell.refmodel.channel.multipath import MULTIPATH_CHANNELS, Multipath
from goldcell.refmodel.fec.ldpc.config import MAX_ITERATIONS
from goldcell.refmodel.frontend.config import ESTIMATORS

OFF = "off"
MAX_PASSES = 20
IDEAL = "ideal"

_ITERATIONS = integer(1, MAX_ITERATIONS)
_ERROR_DB = real(-60, 60)

Keys = Mapping[str, Any]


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
class Reception(Config):
    channel: str | None = key(
        None, or_auto(one_of(*CHANNELS, *MULTIPATH_CHANNELS)), "auto is awgn, or rme given erasures"
    )
    erasures: float | None = key(None, or_auto(real(0, 0.9)), "share of cells that rme erases")
    antennas: int = key(1, integer(1, 8), "receive antennas, with maximal-ratio combining")
    gain_error_db: float = key(
        0.0,
        _ERROR_DB,
        "scales cells, estimate and noise level together, as a wrong gain control would",
    )
    noise_error_db: float = key(0.0, _ERROR_DB, "assumed noise power, above the true one")
    estimate_error_db: float | str = key(
        OFF, _ESTIMATE, "adds Gaussian error to the true channel, at this power above the noise"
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

    def estimated(
        self, h: NDArray[Any], noise_var: float, rng: Callable[[], np.random.Generator]
    ) -> NDArray[Any]:
        """``h`` with the estimate's random error."""
        if isinstance(self.estimate_error_db, str):
            return h
        return h + complex_noise(rng(), h.shape, noise_var * 10 ** (self.estimate_error_db / 10))

    def believed(self, true: Received) -> Received:
        """With the errors that all of a frame's cells have in common."""
        y, h, noise_var, words = true
        if self.estimate_gain_db or self.estimate_phase_deg:
            size = 10 ** (self.estimate_gain_db / 20)
            h = h * cmath.rect(size, math.radians(self.estimate_phase_deg))
        if self.gain_error_db:
            gain = 10 ** (self.gain_error_db / 20)
            y, h = y * gain, h * gain
        noise_var *= 10 ** ((self.gain_error_db + self.noise_error_db) / 10)
        return Received(y, h, noise_var, words)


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


class ChannelFields(TypedDict):
    reception: Reception
    multipath: Multipath | None
    estimator: str | None


def channel_fields(keys: Keys) -> ChannelFields:
    """Of a link with one stream, with each ``auto`` resolved."""
    given, estimator = part_of(Reception, keys), part_of(Estimation, keys).estimator
    channel = given.channel or ("awgn" if given.erasures is None else "rme")
    if given.erasures and channel != "rme":
        raise InputError(f"erasures needs channel=rme, not {channel}; or set erasures=0")
    if estimator != OFF and channel not in ("awgn", *MULTIPATH_CHANNELS):
        raise InputError(
            f"estimator needs rays, and channel={channel} fades each cell by itself; "
            "use tu6, or estimate_error_db"
        )
    if OFF not in (estimator, given.estimate_error_db):
        raise InputError("estimate_error_db stands in for an estimator; set one of the two")
    erasures = USUAL_ERASURES * (channel == "rme") if given.erasures is None else given.erasures
    return ChannelFields(
        reception=replace(given, channel=channel, erasures=erasures),
        multipath=part_of(Multipath, keys) if channel in MULTIPATH_CHANNELS else None,
        estimator=None if estimator == OFF else estimator,
    )


def core_config(core: type[Part], keys: Keys, prefix: str, sent: Keys) -> Part:
    """``sent`` has the core's keys that the link fixes. ``any`` computes the same bits."""
    for name, value in sent.items():
        if keys.get(prefix + name) not in (None, value, ANY):
            given = as_words({name: AUTO if value is None else value})
            raise InputError(f"{prefix}{name} differs from {given}; set {name} alone")
    stated = {name: value for name, value in keys.items() if value is not None}
    return part_of(core, stated, prefix, **sent)


def as_words(keys: Keys) -> str:
    def spelled(value: Any) -> str:
        if isinstance(value, Mapping) or hasattr(value, "to_json"):
            return "file"
        if isinstance(value, float):
            return f"{value:.12g}"
        return str(value).lower() if isinstance(value, bool) else str(value)

    return " ".join(f"{name}={spelled(value)}" for name, value in keys.items())
