"""The dB that a bit-true demapper loses against floating-point max-log, by mutual information."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.losses import worst_of
from goldcell.refmodel.mapping.conditions import Conditions, LossConditions
from goldcell.refmodel.mapping.llr_information import extra_cn
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.information import Trial, operating_point
from goldcell.refmodel.mapping.qam.model import demap_arrays
from goldcell.refmodel.standards.constellations import Constellation

BLOCK_CELLS = 8100


@dataclass(frozen=True)
class Loss:
    loss_db: float | None
    """None if no C/N makes up for the arithmetic."""
    uncertainty_db: float | None
    """Half the 95 % interval, with the block as the unit."""
    modulation: str
    rotation: bool
    channel: str
    erasures: float
    rate: str
    cn_db: float
    cells: int
    method: str

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def measure_losses(
    configs: Sequence[DemapperConfig],
    qam: Constellation,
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
    method = (
        f"against floating-point max-log, by bit-wise mutual information: {qam.modulation}"
        f"{mixing}, {conditions.channel_text}, rate {conditions.rate} at {cn_db:.1f} dB, "
        f"{trial.words.size} simulated cells, 95 % interval"
    )

    def measure(config: DemapperConfig) -> tuple[float | None, float | None]:
        def information(at_db: float) -> Reals:
            result = demap_arrays(config, trial.received(at_db)).arrays
            llrs = result["llr"][:, : qam.bits] * (result["llr_step"] * config.llr_sign)
            return trial.information(llrs, any_scale=False)

        return extra_cn(information, reference, cn_db)

    place = qam.modulation, qam.rotation, channel, erasures, conditions.rate, cn_db
    return [
        Loss(db, doubt, *place, trial.words.size, method) for db, doubt in map(measure, configs)
    ]


def measure_core_loss(config: DemapperConfig, where: LossConditions, seed: int) -> dict[str, Any]:
    # Without rotation an erased cell is lost whole, which can put the rate out of any reach.
    hopeless = where.rate_value >= 0.95 * (1 - where.erased_share)
    modes = [qam for qam in config.constellations if qam.rotation or not hopeless]
    losses = [
        measure_losses([config], qam, where, seed, margin_db=where.margin_db)[0]
        for qam in modes or config.constellations
    ]
    return worst_of([loss.to_json() for loss in losses])
