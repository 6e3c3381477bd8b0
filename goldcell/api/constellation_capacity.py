"""The part of ``capacity`` that takes one constellation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any, cast

from goldcell.link.keys import Reception, channel_fields
from goldcell.link.plots import check_plot
from goldcell.records import CapacityLimit, ConstellationPoint, Keys
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.config import one_of, or_auto, parsed_keys, part_of
from goldcell.refmodel.base.losses import half_interval
from goldcell.refmodel.channel.cells import CHANNELS
from goldcell.refmodel.channel.scattered import STATIC_CHANNELS
from goldcell.refmodel.mapping.llr_information import required_cn
from goldcell.refmodel.mapping.points.capacity import KINDS, RUNS, CapacityDraws
from goldcell.refmodel.mapping.points.config import ConstellationKeys
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.subsets import REGIONS
from goldcell.results import Result

CHOSEN_BY = frozenset(("modulation", "constellation"))
_SUBSET_KEYS = ("search", "candidates", "trained_on")
_OF_LINK, _OF_DEMAPPER = Reception.key_info(), DemapperConfig.key_info()
KEYS = {
    **ConstellationKeys.key_info(),
    "channel": replace(_OF_LINK["channel"], kind=or_auto(one_of(*CHANNELS, *STATIC_CHANNELS))),
    "erasures": _OF_LINK["erasures"],
    **{name: _OF_DEMAPPER[name] for name in _SUBSET_KEYS},
}
_SLOPE_STEP_DB = 0.1


@dataclass(frozen=True, kw_only=True)
class ConstellationCapacity(Result):
    config: Keys
    seed: int
    draws: int
    """The cells that were drawn: ``--draws``, rounded up to a power of two."""
    bits: int
    """In a label."""
    points: list[ConstellationPoint]
    rate: str | None
    """The code rate of ``limits``: the one given, or else the one whose points these are."""
    limits: dict[str, CapacityLimit]
    """For ``gaussian``, ``coded_modulation`` and ``bit_wise``. Empty without a rate."""
    method: str
    warnings: list[str]
    files: list[Path]


def _point(cn_db: float, by_kind: Reals) -> ConstellationPoint:
    figures = {"cn_db": cn_db}
    for kind, runs in zip(KINDS, by_kind, strict=True):
        figures[kind] = round(float(runs.mean()), 5)
        figures[f"{kind}_uncertainty"] = round(half_interval(runs), 5)
    return cast(ConstellationPoint, figures)


def _limits(capacities: Callable[[float], Reals], bits: float) -> dict[str, CapacityLimit]:
    limits: dict[str, CapacityLimit] = {}
    start_db = 3 * bits
    for n, kind in enumerate(KINDS):
        cn_db = required_cn(lambda at, n=n: capacities(at)[n].mean(), bits, start_db)  # type: ignore[misc]
        limits[kind] = {"cn_db": None, "uncertainty_db": None}
        if cn_db is not None:
            runs, start_db = capacities(cn_db)[n], cn_db
            slope = (runs - capacities(cn_db - _SLOPE_STEP_DB)[n]).mean() / _SLOPE_STEP_DB
            spread = half_interval(runs) / max(abs(float(slope)), 1e-6)
            limits[kind] = {"cn_db": round(cn_db, 3), "uncertainty_db": round(spread, 3)}
    return limits


def _demapper(keys: Mapping[str, Any], plot: Path | None) -> DemapperConfig | None:
    """The one whose subsets are drawn."""
    demapper = part_of(DemapperConfig, keys) if plot and keys.keys() & _SUBSET_KEYS else None
    return demapper if demapper and demapper.search in REGIONS else None


def constellation_capacity(
    stored: Mapping[str, Any],
    words: Mapping[str, Any],
    levels: Sequence[float],
    draws: int,
    seed: int,
    plot: Path | None,
) -> ConstellationCapacity:
    # A demapper's config file serves here too.
    others = _OF_DEMAPPER.keys() - KEYS.keys()
    keys = parsed_keys({**{k: v for k, v in stored.items() if k not in others}, **words}, KEYS)
    chosen, reception = part_of(ConstellationKeys, keys), channel_fields(keys)["reception"]
    if plot:
        check_plot(plot)
    demapper, constellation = _demapper(keys, plot), chosen.points
    channel, erasures = str(reception.channel), reception.erasures or 0.0
    sample = CapacityDraws(constellation, channel, erasures, draws, seed)
    capacities, rate = cache(sample.capacities), chosen.code_rate
    config = chosen.to_keys() | {"channel": channel, "erasures": erasures}
    config |= {name: demapper.to_keys()[name] for name in _SUBSET_KEYS} if demapper else {}
    idle = [name for name in words if name not in config]
    result = ConstellationCapacity(
        config=config,
        seed=seed,
        draws=len(sample),
        bits=constellation.bits,
        points=[_point(cn_db, capacities(cn_db)) for cn_db in levels],
        rate=rate,
        limits=_limits(capacities, constellation.bits * float(Fraction(rate))) if rate else {},
        method=f"equally likely labels and a known channel; {RUNS} quasi-random runs of "
        f"{len(sample) // RUNS:,} cells, 95 % intervals",
        warnings=[f"no effect without --plot and a search of subsets: {', '.join(idle)}"]
        * any(idle),
        files=[],
    )
    if plot is None:
        return result
    from goldcell.link.capacity_plot import write_capacity_plot

    return replace(
        result, files=[write_capacity_plot(plot, result.to_json(), constellation, demapper)]
    )
