"""eTFM's information by angle, and its demapper's gates and loss, as in docs/cores/etfm.md.

./run python benchmarks/etfm_demapper.py [core|information]
"""

import argparse
import math
from fractions import Fraction

from markdown_table import print_row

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


def information() -> None:
    angles = (4, 6, None, math.degrees(Constellation("64qam", True).angle), 12, 20, 45)
    modes = [EtfmConstellation("64qam", degrees=angle) for angle in angles]
    print_row("64qam 5/6", "Rotation", *(f"{math.degrees(qam.angle):.3g}°" for qam in modes))
    for genie in (False, True):
        limits = (limit_db(qam, "5/6", genie) for qam in (Constellation("64qam", True), *modes))
        print_row("genie" if genie else "maxlog", *limits)


def core() -> None:
    print_row("Modulation", "Gates", "Rayleigh", "Erasures")
    for modulation in MODULATIONS:
        keys = {"modulation": modulation}
        config = EtfmDemapperConfig.from_keys(keys)
        area = goldcell.area("etfm-demapper", cycles_per_cell=8, **keys)
        losses = (
            measure_losses([config], config.constellations[0], Conditions(channel=c, rate="5/6"))[0]
            for c in ("rayleigh", "rme")
        )
        print_row(
            *(modulation, f"{area.gates:,.0f}"),
            *(f"{x.db:.3f} ± {x.uncertainty:.3f} at {x.cn_db}" for x in losses),
        )


if __name__ == "__main__":
    tables = {table.__name__: table for table in (core, information)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables, nargs="?", default="core")
    tables[parser.parse_args().table]()
