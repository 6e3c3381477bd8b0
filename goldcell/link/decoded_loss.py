"""A demapper's loss as a floating-point decoder feels it.

Mutual information is precise, but it misses what else a decoder needs: LLRs that reach far enough,
and no rare large errors. So a few frames are decoded too, and count where they clearly differ.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import count, islice
from typing import Any

from goldcell.link.keys import Keys
from goldcell.link.links import link_config
from goldcell.refmodel.base.config import Config, one_of, parse_value
from goldcell.refmodel.base.losses import Loss, bisect, worst_of
from goldcell.refmodel.mapping.conditions import RATES, LossConditions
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
from goldcell.refmodel.standards.fec_codes import ATSC3, S2X, rates_of
from goldcell.refmodel.standards.t2_modes import LITE_RATES

TARGET_BER = 1e-3
_FIRST_FRAMES, _CHAIN_FRAMES, _FRAMES = 4, 12, 32
_CLEARLY_DB = 0.05
_RESOLUTION_DB = 1 / 32


def _threshold_near(passes: Callable[[float], bool], start_db: float, step_db: float) -> float:
    """The least C/N that passes, by growing steps from ``start_db``. Infinite if none does."""
    near, is_above = start_db, passes(start_db)
    while True:
        far = near - step_db if is_above else near + step_db
        if not CN_RANGE_DB[0] <= near <= CN_RANGE_DB[1]:
            return math.inf
        if passes(far) != is_above:
            break
        near, step_db = far, 2 * step_db
    return bisect(passes, min(near, far), max(near, far), _RESOLUTION_DB)[1]


def _extra_db(
    keys: Keys, demapper: Config, seed: int, cn_db: float, decoder: str = "float"
) -> Iterator[float]:
    """What each frame needs more than floating point. It ends at one which that cannot decode."""
    ideal = link_config({**keys, "demapper.kind": "maxlog", "decoder.kind": "float"})
    ours: Any = link_config({**keys, "demapper.kind": "maxlog", "decoder.kind": decoder})
    ours = replace(ours, demapper_kind="fixed", demapper=demapper)
    links = ideal.open(seed), ours.open(seed)
    allowed = TARGET_BER * ideal.stage_bits[ideal.inner]

    def passes(which: int, frame: int, at_db: float) -> bool:
        return bool(links[which].count(frame, at_db)[ideal.inner] <= allowed)

    extra = 0.0
    for frame in count():
        cn_db = _threshold_near(partial(passes, 0, frame), cn_db, 4 * _RESOLUTION_DB)
        if math.isinf(cn_db):
            return
        extra = _threshold_near(partial(passes, 1, frame), cn_db + extra, _RESOLUTION_DB) - cn_db
        yield extra
        if math.isinf(extra):
            return


def _decoded(extra: list[float], against: str) -> Loss:
    reached = f"at which each of {len(extra)} frames reaches BER {TARGET_BER:g}"
    return replace(Loss.mean_of(extra), method=f"{against} the mean C/N {reached}, 95 % interval")


def _confirmed(loss: Loss, frames: Iterator[float], has_margin: bool, place: str) -> Loss:
    """``loss`` is by mutual information. ``frames`` gives what each decoded frame loses."""
    details = {**loss.details, "information_loss_db": loss.to_json()["loss_db"]}
    loss, extra = replace(loss, details=details | {"measure": "information"}), list[float]()
    if has_margin:  # the user has named a C/N, and a decoder has its own
        return loss
    against = f"against floating-point max-log, both into a floating-point decoder: {place},"
    for total in (_FIRST_FRAMES, _FRAMES):
        extra += islice(frames, total - len(extra))
        if len(extra) < total and math.inf not in extra:
            return loss
        decoded = _decoded(extra, against)
        # A smaller figure must be certain, so that a few lucky frames cannot flatter.
        if decoded.db - _CLEARLY_DB <= loss.db <= decoded.most + _CLEARLY_DB:
            return loss
    return replace(decoded, details=details | {"measure": "decoding"}, cn_db=loss.cn_db)


def _with_decoder(loss: Loss, frames: Iterator[float], has_margin: bool) -> Loss:
    """Adds what the link loses with the bit-true LDPC decoder, which knows no ``llr_scale``."""
    extra = [] if has_margin or loss.db == math.inf else list(islice(frames, _CHAIN_FRAMES))
    against = "into the default bit-true LDPC decoder, against floating point throughout:"
    chain = _decoded(extra, against) if len(extra) == _CHAIN_FRAMES or math.inf in extra else None
    return replace(loss, details={**loss.details, "with_decoder": chain})


def _nearest_code(config: DemapperConfig, rate: str) -> Keys:
    """An LDPC code of about this rate: the points' own standard's, or else one of DVB-S2X."""
    standard = ATSC3 if config.standard == ATSC3 else S2X
    rates = rates_of(standard)[config.frame]
    nearest = min(rates, key=lambda name: (abs(Fraction(name) - Fraction(rate)), name != rate))
    return {"standard": standard, "frame": config.frame, "rate": nearest}


def _points_loss(config: DemapperConfig, where: LossConditions, seed: int) -> Loss:
    where, has_margin = replace(where, rate=config.code_rate or where.rate), where.margin_db > 0
    loss, code = rotated.measure_core_loss(config, where, seed), _nearest_code(config, where.rate)
    keys = {**code, "channel": where.channel_name, "erasures": where.erased_share}
    keys |= {"constellation": config.points, "rotation": config.rotation}
    frames = partial(_extra_db, keys, replace(config, block_cells=None), seed, loss.cn_db)
    place = "{}, {}, {standard} {frame} frames at rate {rate}"
    place = place.format(config.points.modulation, where.channel_text, **code)
    return _with_decoder(_confirmed(loss, frames(), has_margin, place), frames("fixed"), has_margin)


def demapper_loss(config: DemapperConfig, where: LossConditions, seed: int) -> Loss:
    """Of the rotated or the eTFM demapper, in its worst mode."""
    if not config.is_t2_qam:
        return _points_loss(config, where, seed)
    parse_value("rate", one_of(*RATES), where.rate)
    frame = "short" if where.rate in LITE_RATES else config.frame
    core, has_margin = replace(config, frame=frame, block_cells=None), where.margin_db > 0

    def frames(loss: Loss, decoder: str) -> Iterator[float]:
        names = ("modulation", "rotation", "rate", "channel", "erasures")
        keys = {name: loss.details[name] for name in names} | {"frame": frame}
        if isinstance(config, EtfmDemapperConfig):
            keys |= {"scheme": "etfm", "angle": config.angle}
        return _extra_db(keys, core, seed, loss.cn_db, decoder)

    found, losses = rotated.measure_core_loss(config, where, seed), []
    for loss in found.modes or [found]:
        code = f"{frame} frames at rate {where.rate}"
        place = f"{loss.details['modulation']}, {where.channel_text}, {code}"
        losses.append(_confirmed(loss, frames(loss, "float"), has_margin, place))
    worst = worst_of(losses)
    return _with_decoder(worst, frames(worst, "fixed"), has_margin)


def mimo_demapper_loss(config: MimoDemapperConfig, where: mimo.MimoConditions, seed: int) -> Loss:
    keys = {name: getattr(config, name) for name in Precoding.key_info()} | where.to_keys()
    has_margin, loss = keys.pop("margin_db") > 0, mimo.measure_core_loss(config, where, seed)
    frames = partial(_extra_db, keys, replace(config, block_cells=None), seed, loss.cn_db)
    loss = _confirmed(loss, frames(), has_margin, mimo.mode_text(config, where))
    return _with_decoder(loss, frames("fixed"), has_margin)


def t_demapper_loss(config: TDemapperConfig, where: dvbt.TLossConditions, seed: int) -> Loss:
    """In its worst mode."""
    found, losses = dvbt.measure_core_loss(config, where, seed), []
    has_margin = where.margin_db != dvbt.TLossConditions().margin_db
    for loss in found.modes or [found]:
        mode = {
            name: loss.details[name] for name in ("modulation", "hierarchy", "priority", "rate")
        }
        core = config.from_keys(config.to_keys() | mode | {"fft": "8k", "first_symbol": "even"})
        keys = mode | {"standard": DVB_T, "fft": "8k", "channel": where.channel}
        keys |= {"priority": "hp"} if core.hierarchy == "none" else {"lp_rate": core.rate}
        frames = _extra_db(keys, core, seed, loss.cn_db)
        losses.append(_confirmed(loss, frames, has_margin, dvbt.mode_text(core, where)))
    return worst_of(losses)
