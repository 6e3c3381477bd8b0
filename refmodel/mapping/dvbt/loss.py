"""The dB that the DVB-T demapper loses against floating-point max-log, by mutual information."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.config import Config, key, one_of, real
from goldcell.refmodel.base.losses import Loss, worst_of
from goldcell.refmodel.base.streams import Arrays
from goldcell.refmodel.channel.cells import at_cn
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.dvbt.floating import searched_llrs
from goldcell.refmodel.mapping.dvbt.model import demap_arrays
from goldcell.refmodel.mapping.dvbt.port_mode import ANY
from goldcell.refmodel.mapping.llr_information import (
    CURVE_BLOCKS,
    information_curve,
    information_loss,
    required_cn,
)
from goldcell.refmodel.mapping.qam.information import Trial
from goldcell.refmodel.standards.constellations import MODULATIONS, Constellation
from goldcell.refmodel.standards.dvbt_mode import TConstellation, data_cells

_BLOCKS, _ROUGH_BLOCKS = 32, 2
_MODE = ("modulation", "hierarchy", "priority", "rate")


@dataclass(frozen=True, kw_only=True)
class TLossConditions(Config):
    channel: str = key(
        "rayleigh", one_of("awgn", "rayleigh", "f1", "p1", "echo"), "where the loss is measured"
    )
    margin_db: float = key(
        3.0, real(0, 20), "C/N above the rate's limit; a Viterbi decoder works about 3 dB above"
    )


class StreamTrial:
    """Random cells, and the information that LLRs hold on one stream's bits of them."""

    def __init__(
        self, qam: TConstellation, priority: str, channel: str, blocks: int, seed: int
    ) -> None:
        plain = Constellation(qam.modulation, rotation=False)
        drawn = Trial.draw(plain, channel, 0, range(blocks), data_cells("8k"), seed)
        lanes = sorted(qam.substreams(priority))
        words = drawn.words >> (qam.bits - 1 - lanes[-1]) & ((1 << len(lanes)) - 1)
        self._qam, self._lanes = qam, lanes
        self._trial = replace(
            drawn,
            constellation=Constellation(MODULATIONS[len(lanes) // 2 - 1], rotation=False),
            words=words.astype(np.uint8),
            faded=drawn.h * qam.points.astype(np.complex64)[drawn.words],
        )

    def received(self, cn_db: float) -> Arrays:
        return at_cn(cn_db, self._trial.faded, self._trial.h, self._trial.noise)

    def information(self, llrs: NDArray[Any], any_scale: bool) -> Reals:
        return self._trial.information(llrs[:, self._lanes], any_scale)

    def of_maxlog(self, cn_db: float, any_scale: bool = True) -> Reals:
        return self.information(searched_llrs(self._qam, **self.received(cn_db)), any_scale)

    def of_core(self, config: TDemapperConfig, cn_db: float) -> Reals:
        raw = demap_arrays(config, self.received(cn_db)).arrays["llr"]
        llrs = (raw + config.hard / 2) * (config.llr_step * config.llr_sign)
        return self.information(llrs, any_scale=not config.is_calibrated)


def mode_text(config: TDemapperConfig, where: TLossConditions) -> str:
    stream = "" if config.hierarchy == "none" else f" alpha {config.hierarchy} {config.priority}"
    return f"{config.modulation}{stream}, {where.channel}, rate {config.rate}"


def _measure(config: TDemapperConfig, where: TLossConditions, seed: int) -> Loss:
    """``config`` has one mode."""
    qam = TConstellation(config.modulation, config.hierarchy)
    rough = StreamTrial(qam, config.priority, where.channel, _ROUGH_BLOCKS, 0)
    limit_db = required_cn(lambda at: rough.of_maxlog(at).mean(), float(Fraction(config.rate)), 10)
    if limit_db is None:
        raise InputError(f"channel={where.channel} cannot carry rate {config.rate} at any C/N")
    cn_db = round(limit_db + where.margin_db, 1)
    trial = StreamTrial(qam, config.priority, where.channel, _BLOCKS, seed)
    wanted = trial.of_maxlog(cn_db, any_scale=not config.is_calibrated)
    if wanted.mean() > 0.999:
        raise InputError(f"at {cn_db} dB too few bits are in doubt to measure; lower margin_db")
    mode = {name: getattr(config, name) for name in _MODE}
    own, size = partial(trial.of_core, config), f"{_BLOCKS * data_cells('8k')} simulated cells"
    place = mode_text(config, where)
    return information_loss(own, wanted, cn_db, place, size, **mode, channel=where.channel)


def measure_core_loss(config: TDemapperConfig, where: TLossConditions, seed: int) -> Loss:
    rate = "2/3" if config.rate == ANY else config.rate
    fixed = replace(config, fft="8k", first_symbol="even", rate=rate)
    losses = [
        _measure(
            replace(fixed, modulation=qam.modulation, hierarchy=qam.hierarchy, priority=priority),
            where,
            seed,
        )
        for qam in filter(None, config.constellations)
        for priority in (("hp", "lp") if qam.hierarchical else ("hp",))
        if config.priority in (priority, ANY) or not qam.hierarchical
    ]
    return worst_of(losses)


def loss_curve(
    config: TDemapperConfig, where: TLossConditions, seed: int, loss: Mapping[str, Any]
) -> list[Loss]:
    config = replace(config, fft="8k", first_symbol="even", **{name: loss[name] for name in _MODE})
    qam = TConstellation(config.modulation, config.hierarchy)
    trial = StreamTrial(qam, config.priority, where.channel, CURVE_BLOCKS, seed)
    return information_curve(
        partial(trial.of_core, config),
        partial(trial.of_maxlog, any_scale=not config.is_calibrated),
        loss["cn_db"],
        f"{mode_text(config, where)}, {CURVE_BLOCKS * data_cells('8k')} simulated cells",
    )
