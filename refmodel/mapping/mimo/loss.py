"""The dB that a bit-true MIMO demapper loses against floating point, by mutual information."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.config import Config, key, one_of, real
from goldcell.refmodel.base.losses import Loss
from goldcell.refmodel.base.streams import Arrays
from goldcell.refmodel.channel.cells import at_cn, complex_noise, frame_rng
from goldcell.refmodel.channel.config import MimoChannel
from goldcell.refmodel.channel.mimo import memoryless_gains
from goldcell.refmodel.mapping.llr_information import (
    CURVE_BLOCKS,
    block_information,
    information_curve,
    information_loss,
    required_cn,
)
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.floating import maxlog_llrs
from goldcell.refmodel.mapping.mimo.linear_code import precode
from goldcell.refmodel.mapping.mimo.model import demap_arrays
from goldcell.refmodel.mapping.mimo.precoding import HOP_PERIOD, Precoding
from goldcell.refmodel.standards.fec_codes import NGH, rates_of

BLOCK_USES = 450 * HOP_PERIOD


@dataclass(frozen=True, kw_only=True)
class MimoConditions(Config):
    rate: str = key(
        "8/15", one_of(*rates_of(NGH)["short"]), "the code rate whose operating point sets the C/N"
    )
    channel: str = key("rayleigh", one_of("rayleigh", "awgn"), "awgn is the identity matrix")
    correlation: float = key(0.0, real(0, 1), "between the two antennas, at each end")
    xpd_db: float = key(0.0, real(0, 100), "co-polar over cross-polar power")
    margin_db: float = key(0.0, real(0, 20), "C/N above the operating point, where a decoder works")

    def validate(self) -> None:
        if self.channel == "awgn" and (self.correlation or self.xpd_db):
            raise InputError("correlation and xpd_db need channel=rayleigh, not awgn")

    @property
    def channel_text(self) -> str:
        if self.channel == "awgn":
            return "AWGN"
        if not (self.correlation or self.xpd_db):
            return "independent Rayleigh"
        return f"Rayleigh with correlation {self.correlation:g} and XPD {self.xpd_db:g} dB"


class MimoTrial:
    """Random cells, fades and unit noise: the same ones at every C/N."""

    def __init__(self, precoding: Precoding, where: MimoConditions, blocks: int, seed: int) -> None:
        channel = MimoChannel(
            channel=where.channel, correlation=where.correlation, xpd_db=where.xpd_db
        )

        def block(index: int) -> tuple[NDArray[Any], ...]:
            rng = frame_rng(seed, index)
            words = rng.integers(1 << precoding.bpcu, size=BLOCK_USES)
            noise = complex_noise(rng, (BLOCK_USES, 2), 1)
            return words, noise, memoryless_gains(channel, rng, BLOCK_USES)

        self._precoding = precoding
        self.words, noise, gains = map(np.array, zip(*map(block, range(blocks)), strict=True))
        self._noise, self._h = noise.reshape(-1, 2), gains.reshape(-1, 2, 2)
        sent = precode(precoding, self.words.ravel()).astype(np.complex64)
        self._h *= np.float32(math.sqrt(0.5))  # the two antennas share the power
        self._faded = (self._h * sent[:, None]).sum(axis=2)

    def received(self, cn_db: float) -> Arrays:
        lengths = np.full(len(self.words), BLOCK_USES)
        return at_cn(cn_db, self._faded, self._h, self._noise, lengths=lengths)

    def maxlog(self, cn_db: float) -> Reals:
        arrays = self.received(cn_db)
        return maxlog_llrs(self._precoding, arrays["y"], arrays["h"], arrays["noise_var"])

    def bit_true(self, config: MimoDemapperConfig, cn_db: float) -> Reals:
        result = demap_arrays(config, self.received(cn_db)).arrays
        return result["llr"] * (result["llr_step"] * config.llr_sign)

    def information(self, llrs: Reals, any_scale: bool = True) -> Reals:
        return block_information(self.words, self._precoding.bpcu, llrs, any_scale)


def operating_point(precoding: Precoding, where: MimoConditions) -> float:
    """Roughly the C/N at which floating-point max-log carries the rate, plus the margin."""
    trial, rate = MimoTrial(precoding, where, 4, 0), float(Fraction(where.rate))
    cn_db = required_cn(lambda cn: trial.information(trial.maxlog(cn)).mean(), rate, 10.0)
    if cn_db is None:
        raise InputError(
            f"this mode cannot carry rate {where.rate} at any C/N on {where.channel_text}; "
            "lower the rate or the correlation"
        )
    return round(cn_db + where.margin_db, 1)


def mode_text(config: Precoding, where: MimoConditions) -> str:
    return f"{config.scheme} at {config.bpcu} bits, {where.channel_text}, rate {where.rate}"


def measure_core_loss(
    config: MimoDemapperConfig, where: MimoConditions, seed: int, blocks: int = 32
) -> Loss:
    cn_db, trial = operating_point(config, where), MimoTrial(config, where, blocks, seed)
    reference = trial.information(trial.maxlog(cn_db), any_scale=False)
    return information_loss(
        lambda at_db: trial.information(trial.bit_true(config, at_db), any_scale=False),
        reference,
        cn_db,
        mode_text(config, where),
        f"{trial.words.size} simulated channel uses",
        **where.to_keys(),
        cells=trial.words.size,
    )


def loss_curve(
    config: MimoDemapperConfig, where: MimoConditions, seed: int, loss: Mapping[str, Any]
) -> list[Loss]:
    trial = MimoTrial(config, where, CURVE_BLOCKS, seed)
    return information_curve(
        lambda at_db: trial.information(trial.bit_true(config, at_db), any_scale=False),
        lambda at_db: trial.information(trial.maxlog(at_db), any_scale=False),
        loss["cn_db"],
        f"{where.channel_text}, {trial.words.size} simulated channel uses",
    )
