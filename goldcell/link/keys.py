"""The keys that the link adds to those of the mode, the channels and the cores."""

import cmath
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    Config,
    KeyInfo,
    Kind,
    flatten_keys,
    integer,
    key,
    one_of,
    or_auto,
    parse_value,
    real,
    unknown_name,
)
from goldcell.refmodel.channel.cells import CHANNELS
from goldcell.refmodel.channel.multipath import MULTIPATH_CHANNELS, Multipath
from goldcell.refmodel.fec.ldpc.config import MAX_ITERATIONS
from goldcell.refmodel.mapping.conditions import USUAL_ERASURES
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.standards.dvbt import DVB_T
from goldcell.refmodel.standards.fec_codes import NGH, T2, standard_of
from goldcell.refmodel.standards.t2_modes import BASE_RATES, LITE_RATES, T2Mode

OFF = "off"
MAX_PASSES = 20
IDEAL = "ideal"
ESTIMATORS = ("linear", "wiener", "wiener-2d")

_ITERATIONS = integer(1, MAX_ITERATIONS)
_ERROR_DB = real(-60, 60)
_OWN_KEYS = {"echo": ("echo_delay", "echo_level_db", "echo_shift_hz"), "tu6": ("doppler_hz",)}

Part = TypeVar("Part", bound=Config)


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
class Signalling(Config):
    """Keys of a transmitter's config that change no error rate."""

    version: str = key("1.3.1", one_of("1.1.1", "1.2.1", "1.3.1"), "its version")
    input_mode: str = key("normal", one_of("normal", "high-efficiency"), "mode adaptation")
    frames: int = key(1, integer(1, 10**9), "T2 frames that a transmitter sends")


@dataclass(frozen=True, kw_only=True)
class Framing(Config):
    fec_blocks: int | None = key(
        None, or_auto(integer(1, 1023)), "FEC blocks in a T2 frame; auto fills it"
    )
    ti_blocks: int | None = key(
        None, or_auto(integer(0, 255)), "TI blocks in a T2 frame; 0 is none, auto the fewest"
    )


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


def part_of(part: type[Part], keys: Mapping[str, Any], prefix: str = "", **defaults: Any) -> Part:
    own = {name: keys[prefix + name] for name in part.key_info() if prefix + name in keys}
    return part.from_keys(defaults | own)


def keys_of_parts(parts: Mapping[type[Config], str]) -> dict[str, KeyInfo]:
    """The keys of several configs, each behind its prefix."""
    return {
        prefix + name: info
        for part, prefix in parts.items()
        for name, info in part.key_info().items()
    }


def parsed_keys(
    given: Mapping[str, Any], known: Mapping[str, KeyInfo], what: str = "key"
) -> dict[str, Any]:
    """Every value checked under its full name, even one that the design has no use for."""
    keys = flatten_keys(given, known)
    for name in keys:
        if name not in known:
            raise unknown_name(what, name, known)
    return {name: parse_value(name, known[name].kind, value) for name, value in keys.items()}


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


def settle_framing(framing: Framing, mode: T2Mode, ofdm: OfdmMode) -> Framing:
    room = min(ofdm.data_cells // mode.cells_per_block, 1023)
    if framing.fec_blocks is None and framing.ti_blocks:
        room = min(room, framing.ti_blocks * mode.max_fec_blocks)
    blocks = framing.fec_blocks or max(room, 1)
    if blocks > room:
        raise InputError(
            f"this T2 frame holds {room} FEC blocks of {mode.cells_per_block} cells, not {blocks}; "
            "lower fec_blocks or raise data_symbols"
        )
    fewest = -(-blocks // mode.max_fec_blocks)
    ti_blocks = fewest if framing.ti_blocks is None else framing.ti_blocks
    if ti_blocks and not fewest <= ti_blocks <= blocks:
        raise InputError(
            f"ti_blocks must be 0, or from {fewest} to {min(blocks, 255)} "
            f"for {blocks} FEC blocks, not {ti_blocks}"
        )
    return Framing(fec_blocks=blocks, ti_blocks=ti_blocks)


def profile_of(mode: T2Mode) -> str:
    return "lite" if mode.rate in LITE_RATES else "base"


def breaks_lite(mode: T2Mode) -> bool:
    return mode.modulation == "256qam" and mode.rotation


def check_profile(mode: T2Mode, profile: str) -> None:
    rates: tuple[str, ...] = BASE_RATES
    if profile == "lite":
        parse_value("frame with profile=lite", one_of("short"), mode.frame)
        rates = LITE_RATES + BASE_RATES[: 2 if mode.modulation == "256qam" else 4]
        if breaks_lite(mode):
            raise InputError("profile=lite has 256qam only with rotation=false")
    parse_value(f"the rate of {mode.modulation} with profile={profile}", one_of(*rates), mode.rate)


def check_block_cells(keys: Mapping[str, Any], cells: int) -> None:
    if keys.get("demapper.block_cells") not in (None, cells):
        raise InputError(f"demapper.block_cells must be auto, or {cells} here")
