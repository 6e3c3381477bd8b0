"""The dB that a bit-true demapper loses against floating-point max-log, by mutual information."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.losses import Loss, worst_of
from goldcell.refmodel.mapping.conditions import Conditions, LossConditions
from goldcell.refmodel.mapping.llr_information import (
    CURVE_BLOCKS,
    information_curve,
    information_loss,
)
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.information import Trial, operating_point
from goldcell.refmodel.mapping.qam.model import demap_arrays
from goldcell.refmodel.standards.point_sets import AnyConstellation

BLOCK_CELLS = 8100
_CURVE_BITS = 8192  # in a block


def _information(trial: Trial, config: DemapperConfig, at_db: float) -> Reals:
    result, bits = demap_arrays(config, trial.received(at_db)).arrays, trial.constellation.bits
    llrs = result["llr"][:, :bits] * (result["llr_step"] * config.llr_sign)
    return trial.information(llrs, any_scale=False)


def measure_losses(
    configs: Sequence[DemapperConfig],
    qam: AnyConstellation,
    conditions: Conditions,
    seed: int = 0,
    blocks: int = 32,
    margin_db: float = 0.0,
) -> list[Loss]:
    """How much more C/N each config needs to carry what max-log carries at its operating point.

    LLRs count at the scale that they declare, as an LDPC decoder takes them.
    ``margin_db`` raises that point, as a real decoder works above the limit.
    """
    channel, erasures = conditions.channel_name, conditions.erased_share
    cn_db = round(operating_point(qam, conditions.rate_value, channel, erasures) + margin_db, 1)
    trial = Trial.draw(qam, channel, erasures, range(blocks), BLOCK_CELLS, seed)
    reference = trial.information(trial.maxlog(cn_db), any_scale=False)
    mixing = f" in eTFM at {math.degrees(qam.angle):.4g} degrees" if qam.paired else ""
    place = f"{qam.modulation}{mixing}, {conditions.channel_text}, rate {conditions.rate}"
    size = f"{trial.words.size} simulated cells"
    details = {"modulation": qam.modulation, "rotation": qam.rotation, "channel": channel}
    details |= {"erasures": erasures, "rate": conditions.rate, "cells": trial.words.size}

    return [
        information_loss(
            partial(_information, trial, config), reference, cn_db, place, size, **details
        )
        for config in configs
    ]


def measure_core_loss(config: DemapperConfig, where: LossConditions, seed: int) -> Loss:
    # Without rotation an erased cell is lost whole, which can put the rate out of any reach.
    hopeless = where.rate_value >= 0.95 * (1 - where.erased_share)
    modes = [qam for qam in config.constellations if qam.rotation or not hopeless]
    losses = [
        measure_losses([config], qam, where, seed, margin_db=where.margin_db)[0]
        for qam in modes or config.constellations
    ]
    return worst_of(losses)


def loss_curve(
    config: DemapperConfig, where: LossConditions, seed: int, loss: Mapping[str, Any]
) -> list[Loss]:
    mode = loss["modulation"], loss["rotation"]
    qam = next(x for x in config.constellations if (x.modulation, x.rotation) == mode)
    channel = where.channel_name, where.erased_share
    trial = Trial.draw(qam, *channel, range(CURVE_BLOCKS), _CURVE_BITS // qam.bits & ~1, seed)
    return information_curve(
        partial(_information, trial, config),
        lambda at_db: trial.information(trial.maxlog(at_db), any_scale=False),
        loss["cn_db"],
        f"{qam.modulation}, {where.channel_text}, {trial.words.size} simulated cells",
    )
