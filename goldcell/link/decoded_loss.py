"""A demapper's loss as a floating-point decoder feels it.

Mutual information is precise, but it misses what else a decoder needs: LLRs that reach far enough,
and no rare large errors. So a few frames are decoded too, and count where they clearly differ.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import count, islice
from typing import Any

import numpy as np
from scipy.special import stdtrit

from goldcell.link.links import link_config
from goldcell.refmodel.base.losses import worst_of
from goldcell.refmodel.mapping.conditions import LossConditions
from goldcell.refmodel.mapping.dvbt import loss as dvbt
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.etfm.config import EtfmDemapperConfig
from goldcell.refmodel.mapping.llr_information import CN_RANGE_DB
from goldcell.refmodel.mapping.mimo import loss as mimo
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.precoding import Precoding
from goldcell.refmodel.mapping.qam import loss as rotated
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.standards.dvbt import DVB_T
from goldcell.refmodel.standards.t2_modes import LITE_RATES
from goldcell.results import Json

TARGET_BER = 1e-3
_FIRST_FRAMES, _CHAIN_FRAMES, _FRAMES = 4, 12, 32
_CLEARLY_DB = 0.05
_RESOLUTION_DB = 1 / 32


def _threshold_db(passes: Callable[[float], bool], start_db: float, step_db: float) -> float:
    """The least C/N that passes, by growing steps from ``start_db``. Infinite if none does."""
    near, is_above = start_db, passes(start_db)
    while True:
        far = near - step_db if is_above else near + step_db
        if not CN_RANGE_DB[0] <= near <= CN_RANGE_DB[1]:
            return math.inf
        if passes(far) != is_above:
            break
        near, step_db = far, 2 * step_db
    low, high = sorted((near, far))
    while high - low > 1.5 * _RESOLUTION_DB:
        middle = (low + high) / 2
        low, high = (low, middle) if passes(middle) else (middle, high)
    return high


def _extra_db(
    keys: Mapping[str, Any], demapper: Any, seed: int, cn_db: float, decoder: str = "float"
) -> Iterator[float]:
    """What each frame needs more than floating point. It ends at one which that cannot decode."""
    ideal: Any = link_config({**keys, "demapper.kind": "maxlog", "decoder.kind": "float"})
    ours: Any = link_config({**keys, "demapper.kind": "maxlog", "decoder.kind": decoder})
    ours = replace(ours, demapper_kind="fixed", demapper=demapper)
    links = ideal.open(seed), ours.open(seed)
    allowed = TARGET_BER * ideal.stage_bits[ideal.inner]

    def passes(which: int, frame: int, at_db: float) -> bool:
        return bool(links[which].count(frame, at_db)[ideal.inner] <= allowed)

    extra = 0.0
    for frame in count():
        cn_db = _threshold_db(partial(passes, 0, frame), cn_db, 4 * _RESOLUTION_DB)
        if math.isinf(cn_db):
            return
        extra = _threshold_db(partial(passes, 1, frame), cn_db + extra, _RESOLUTION_DB) - cn_db
        yield extra
        if math.isinf(extra):
            return


def _mean_and_doubt(extra: list[float]) -> tuple[float, float]:
    if math.inf in extra:
        return math.inf, 0.0
    doubt = stdtrit(len(extra) - 1, 0.975) * np.std(extra, ddof=1) / math.sqrt(len(extra))
    return round(float(np.mean(extra)), 4), round(float(doubt), 4)


def _confirmed(loss: Json, frames: Iterator[float], has_margin: bool, place: str) -> Json:
    """``loss`` is by mutual information. ``frames`` gives what each decoded frame loses."""
    loss = loss | {"measure": "information", "information_loss_db": loss["loss_db"]}
    if has_margin:  # the user has named a C/N, and a decoder has its own
        return loss
    expected_db, extra = math.inf if loss["loss_db"] is None else loss["loss_db"], list[float]()
    for total in (_FIRST_FRAMES, _FRAMES):
        extra += islice(frames, total - len(extra))
        if len(extra) < total and math.inf not in extra:
            return loss
        mean_db, doubt_db = _mean_and_doubt(extra)
        # A smaller figure must be certain, so that a few lucky frames cannot flatter.
        if mean_db - _CLEARLY_DB <= expected_db <= mean_db + doubt_db + _CLEARLY_DB:
            return loss
    bounded = math.isfinite(mean_db)
    return loss | {
        "loss_db": mean_db if bounded else None,
        "uncertainty_db": doubt_db if bounded else None,
        "measure": "decoding",
        "method": (
            f"against floating-point max-log, both into a floating-point decoder: {place}, "
            f"the mean C/N at which each of {len(extra)} frames reaches BER {TARGET_BER:g}, "
            "95 % interval"
        ),
    }


def _with_chain(loss: Json, frames: Iterator[float], has_margin: bool) -> Json:
    """Adds what the link loses with the bit-true LDPC decoder, which knows no ``llr_scale``."""
    extra = [] if has_margin or loss["loss_db"] is None else list(islice(frames, _CHAIN_FRAMES))
    if len(extra) < _CHAIN_FRAMES and math.inf not in extra:
        return loss | {"with_decoder": None}
    mean_db, doubt_db = _mean_and_doubt(extra)
    bounded = math.isfinite(mean_db)
    chain = {
        "loss_db": mean_db if bounded else None,
        "uncertainty_db": doubt_db if bounded else None,
        "method": (
            "into the default bit-true LDPC decoder, against floating point throughout: the mean "
            f"C/N at which each of {len(extra)} frames reaches BER {TARGET_BER:g}, 95 % interval"
        ),
    }
    return loss | {"with_decoder": chain}


def demapper_loss(config: DemapperConfig, where: LossConditions, seed: int) -> Json:
    """Of the rotated or the eTFM demapper, in its worst mode."""
    frame = "short" if where.rate in LITE_RATES else config.frame
    common: Json = {"frame": frame, "rate": where.rate, "channel": where.channel_name}
    common |= {"erasures": where.erased_share} if where.channel_name == "rme" else {}
    by_information, losses, chains = rotated.measure_core_loss(config, where, seed), [], {}
    for loss in by_information.get("modes", [by_information]):
        keys = common | {"modulation": loss["modulation"]}
        if isinstance(config, EtfmDemapperConfig):
            keys |= {"scheme": "etfm", "angle": config.angle}
        else:
            keys["rotation"] = loss["rotation"]
        place = f"{loss['modulation']}, {where.channel_text}, {frame} frames at rate {where.rate}"
        core = replace(config, frame=frame, block_cells=None)
        frames = _extra_db(keys, core, seed, loss["cn_db"])
        losses.append(_confirmed(loss, frames, where.margin_db > 0, place))
        chains[loss["modulation"], loss["rotation"]] = _extra_db(
            keys, core, seed, loss["cn_db"], "fixed"
        )
    worst = worst_of(losses)
    return _with_chain(worst, chains[worst["modulation"], worst["rotation"]], where.margin_db > 0)


def mimo_demapper_loss(config: MimoDemapperConfig, where: mimo.MimoConditions, seed: int) -> Json:
    keys = {name: getattr(config, name) for name in Precoding.key_info()} | where.to_keys()
    del keys["margin_db"]
    place = f"{config.scheme} at {config.bpcu} bits, {where.channel_text}, rate {where.rate}"
    loss = mimo.measure_core_loss(config, where, seed)
    frames = partial(_extra_db, keys, replace(config, block_cells=None), seed, loss["cn_db"])
    loss = _confirmed(loss, frames(), where.margin_db > 0, place)
    return _with_chain(loss, frames("fixed"), where.margin_db > 0)


def t_demapper_loss(config: TDemapperConfig, where: dvbt.TLossConditions, seed: int) -> Json:
    """In its worst mode."""
    by_information, losses = dvbt.measure_core_loss(config, where, seed), []
    has_margin = where.margin_db != dvbt.TLossConditions().margin_db
    for loss in by_information.get("modes", [by_information]):
        mode = {name: loss[name] for name in ("modulation", "hierarchy", "priority", "rate")}
        core = replace(config, fft="8k", first_symbol="even", **mode)
        keys = mode | {"standard": DVB_T, "fft": "8k", "channel": where.channel}
        stream = ""
        if core.hierarchy == "none":
            del keys["priority"]
        else:
            keys["lp_rate"], stream = core.rate, f" alpha {core.hierarchy} {core.priority}"
        place = f"{core.modulation}{stream}, {where.channel}, rate {core.rate}"
        frames = _extra_db(keys, core, seed, loss["cn_db"])
        losses.append(_confirmed(loss, frames, has_margin, place))
    return worst_of(losses)
