"""The capacity of a constellation, or of a 2x2 channel with NGH's effective bits per cell."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, cast, overload

import numpy as np
from numpy.typing import NDArray

from goldcell.api import constellation_capacity as single
from goldcell.api.ber_options import checked_levels
from goldcell.api.constellation_capacity import ConstellationCapacity
from goldcell.api.job import file_keys
from goldcell.api.option_checks import checked_seed, optional_path
from goldcell.api.options import SEED, ConfigSource, Pathlike
from goldcell.errors import InputError
from goldcell.link.mimo import MimoLinkConfig
from goldcell.link.snapshots import with_snapshot_read
from goldcell.link.statistics import Z_95
from goldcell.records import CapacityPoint, EffectiveBits, Keys
from goldcell.refmodel.base.config import (
    KeyInfo,
    flatten_keys,
    integer,
    one_of,
    parse_value,
    parsed_keys,
    part_of,
    real,
)
from goldcell.refmodel.channel.config import MimoChannel
from goldcell.refmodel.mapping.mimo.capacity import (
    SYSTEMS,
    capacities,
    channel_draws,
    effective_bits_per_cell,
)
from goldcell.refmodel.mapping.mimo.precoding import STREAMS, Precoding
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.standards.fec_codes import NGH, FecCode, rates_of
from goldcell.results import Result

MAX_DRAWS, MAX_LEVELS = 100_000, 100

_BAND_KEYS = ("fft", "guard", "bandwidth")
_OUTAGE, _FEWEST_IN_OUTAGE = 0.1, 10
_BPCU = KeyInfo(Precoding.bpcu, one_of(2, *STREAMS), "bits per channel use")
_BAND = {name: OfdmMode.key_info()[name] for name in _BAND_KEYS}
KEYS = MimoChannel.key_info() | _BAND | {"bpcu": _BPCU}


@dataclass(frozen=True, kw_only=True)
class CapacityResult(Result):
    config: Keys
    seed: int
    draws: int
    outage: float
    """The share of the draws that fall short of the outage capacity."""
    points: list[CapacityPoint]
    effective_bits_per_cell: list[EffectiveBits]
    warnings: list[str]


def _figures(values: NDArray[np.float64], outage: float) -> dict[str, float]:
    """Of one capacity for each draw. The outage's interval is that of its rank among them."""
    spread = Z_95 * math.sqrt(outage * (1 - outage) / len(values))
    low, middle, high = np.quantile(values, np.clip(outage + spread * np.arange(-1, 2), 0, 1))
    figures = {
        "ergodic": values.mean(),
        "ergodic_uncertainty": Z_95 * values.std() / math.sqrt(len(values)),
        "outage": middle,
        "outage_uncertainty": max(middle - low, high - middle),
    }
    return {name: round(float(value), 5) for name, value in figures.items()}


def _point(cn_db: float, by_system: NDArray[np.float64], outage: float) -> CapacityPoint:
    figures = {name: _figures(x, outage) for name, x in zip(SYSTEMS, by_system, strict=True)}
    return cast(CapacityPoint, {"cn_db": cn_db, **figures})


def _effective_bits(bpcu: int) -> list[EffectiveBits]:
    codes = {rate: FecCode("short", rate, NGH) for rate in rates_of(NGH)["short"]}
    codes["4/9"] = FecCode("short", "1/2")  # T2's, which the thesis's tables use
    return [
        {
            "rate": rate,
            "one_transmitter": round(effective_bits_per_cell(bpcu, code, 1), 4),
            "two_transmitters": round(effective_bits_per_cell(bpcu, code, 2), 4),
        }
        for rate, code in sorted(codes.items(), key=lambda item: item[1].k_ldpc)
    ]


@overload
def capacity(*, modulation: str, **keys: Any) -> ConstellationCapacity: ...
@overload
def capacity(*, constellation: object, **keys: Any) -> ConstellationCapacity: ...
@overload
def capacity(**keys: Any) -> CapacityResult: ...
def capacity(
    *,
    cn: float | str | Iterable[float] = "0:30:5",
    outage: float = _OUTAGE,
    draws: int = 10_000,
    seed: int = SEED,
    plot: Pathlike | None = None,
    config: ConfigSource = None,
    **keys: Any,
) -> CapacityResult | ConstellationCapacity:
    """Give the capacities of a ``modulation`` or ``constellation``, or else of a 2x2 channel."""
    known = KEYS | single.KEYS
    words, stored = flatten_keys(keys, known), file_keys(config, known)
    levels, seed = checked_levels(cn, MAX_LEVELS), checked_seed(seed)
    outage = parse_value("--outage", real(0.001, 0.999), outage)
    draws = parse_value("--draws", integer(100, MAX_DRAWS), draws)
    picture = optional_path("--plot", plot)
    if single.CHOSEN_BY & {*words, *stored}:
        if outage != _OUTAGE:
            raise InputError("--outage is for a 2x2 channel, not for a constellation")
        return single.constellation_capacity(stored, words, levels, draws, seed, picture)
    if needy := ["--plot"] * bool(picture) + [x for x in words if x in known and x not in KEYS]:
        raise InputError(f"{needy[0]} needs a modulation or a constellation")
    # A config file of `ber` serves here too.
    others = {*MimoLinkConfig.key_info()} - {*KEYS}
    from_file = {k: v for k, v in stored.items() if k not in others}
    given = parsed_keys(with_snapshot_read(from_file | words), KEYS)
    given.pop("doppler_hz", None)  # a draw is one instant
    channel, ofdm = part_of(MimoChannel, given).resolved(), part_of(OfdmMode, given)
    if draws < (fewest := math.ceil(round(_FEWEST_IN_OUTAGE / min(outage, 1 - outage), 6))):
        raise InputError(f"--outage {outage:g} needs --draws {fewest} or more")

    pieces = [
        [[part.mean(axis=1) for part in capacities(h, cn_db).values()] for cn_db in levels]
        for h in channel_draws(channel, ofdm, draws, seed)
    ]
    by_level = np.concatenate(pieces, axis=-1)
    recorded = channel.own_keys() | {"bpcu": given.get("bpcu", _BPCU.default)}
    recorded |= {name: getattr(ofdm, name) for name in _BAND_KEYS if channel.has_rays}
    recorded.pop("doppler_hz", None)
    idle = [name for name in words if name not in recorded]
    idle += ["imbalance_db"] * (stored.get("imbalance_db", 0) not in (0, "0"))
    return CapacityResult(
        config=recorded,
        seed=seed,
        draws=by_level.shape[-1],
        outage=outage,
        points=[_point(cn_db, row, outage) for cn_db, row in zip(levels, by_level, strict=True)],
        effective_bits_per_cell=_effective_bits(recorded["bpcu"]),
        warnings=channel.warnings()
        + [f"no effect on this capacity: {', '.join(idle)}"] * any(idle),
    )
