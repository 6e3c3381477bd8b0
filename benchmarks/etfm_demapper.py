"""eTFM's information by angle, and its demapper's gates and loss.

./run python benchmarks/etfm_demapper.py [TABLE]
"""

import math
from fractions import Fraction

from markdown_table import Rows, run_one_of, table

import goldcell
from goldcell.refmodel.mapping.conditions import Conditions
from goldcell.refmodel.mapping.etfm.config import EtfmDemapperConfig
from goldcell.refmodel.mapping.qam.floating import genie_llrs
from goldcell.refmodel.mapping.qam.information import Trial, required_cn
from goldcell.refmodel.mapping.qam.loss import measure_losses
from goldcell.refmodel.standards.constellations import MODULATIONS, Constellation, EtfmConstellation

ERASURES = 0.15


def limit_db(qam: Constellation, rate: str, genie: bool) -> str:
    """The C/N at which the LLRs carry the code rate."""
    trial = Trial.draw(qam, "rme", ERASURES, range(64), 8100, 0)

    def carried(cn_db: float) -> float:
        if not genie:
            return float(trial.information(trial.maxlog(cn_db)).mean())
        cells = trial.received(cn_db)
        llrs = genie_llrs(qam, cells["y"], cells["h"], cells["noise_var"], trial.words)
        return float(trial.information(llrs).mean())

    cn_db = required_cn(carried, float(Fraction(rate)), 4.0 * qam.bits)
    return "floor" if cn_db is None else f"{cn_db:.2f}"


@table(
    "etfm-angles",
    "Demapper",
    "Rotation",
    "eTFM at 4°",
    "6°",
    "7.13°",
    "8.6°, T2's",
    "12°",
    "20°",
    "45°",
)
def information() -> Rows:
    """eTFM against its angle.

    The C/N in dB at which the LLRs of 64-QAM carry rate 5/6 with 15 % erasures, over 518,400 cells
    and with no decoder. "Floor" means that no C/N is enough.
    """
    angles = (4, 6, None, math.degrees(Constellation("64qam", True).angle), 12, 20, 45)
    modes = [EtfmConstellation("64qam", degrees=angle) for angle in angles]
    for genie in (False, True):
        limits = (limit_db(qam, "5/6", genie) for qam in (Constellation("64qam", True), *modes))
        yield ("Genie" if genie else "Max-log", *limits)


@table("etfm-demapper", "Modulation", "Gates", "Rayleigh", "15 % erasures")
def core() -> Rows:
    """The eTFM demapper: gates and loss.

    Whole default cores, with gates at 8 cycles per cell. Losses are in dB at rate 5/6 against
    floating-point max-log, [by mutual
    information](../../results/cores.md#how-the-loss-is-measured), with the 95 % interval and the
    C/N of each.
    """
    for modulation in MODULATIONS:
        keys = {"modulation": modulation}
        config = EtfmDemapperConfig.from_keys(keys)
        area = goldcell.area("etfm-demapper", cycles_per_cell=8, **keys)
        losses = (
            measure_losses([config], config.constellations[0], Conditions(channel=c, rate="5/6"))[0]
            for c in ("rayleigh", "rme")
        )
        yield (
            *(modulation, f"{area.gates:,.0f}"),
            *(f"{x.db:.3f} ± {x.uncertainty:.3f} at {x.cn_db}" for x in losses),
        )


if __name__ == "__main__":
    run_one_of(__doc__, core, information)
