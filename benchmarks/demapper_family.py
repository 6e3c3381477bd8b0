"""Gates and dB for the 256-QAM demapper family, as the Markdown of docs/cores/demapper.md.

    ./run python benchmarks/demapper_family.py [family|energy|link|claims|default|small|bare|spread]

family: each design at 1 and 8 cycles per cell, and its loss by mutual information at rate 5/6.
energy: each design at 1 cycle per cell: pin toggles for each bit, with and without glitches.
link: each design's loss in the T2 chain at rate 5/6. Resumes from build/family.
claims: the same for the thesis's claims, more precisely and at its own BER.
small: sliced against the full search, for each modulation.
default: the default design's loss for each modulation, channel and rate.
bare: the compared designs' gates if they went without an exponent, and so failed on strong signals.
spread: how far the compared designs' gates move when their Verilog is reordered.
"""

import argparse
import random
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from unittest.mock import patch

from markdown_table import print_row

import goldcell
from goldcell.refmodel.base.losses import Loss
from goldcell.refmodel.mapping.conditions import Conditions
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.loss import measure_losses
from goldcell.refmodel.mapping.qam.plan import plan_of
from goldcell.refmodel.standards.constellations import MODULATIONS

BITS = 8
CHANNELS = ("awgn", "rayleigh", "rme")
THESIS_MODE = {"fft": "2k", "guard": "1/8"}
LINKS = {
    "p1": {"channel": "p1", **THESIS_MODE},
    "echo": {"channel": "echo", "echo_delay": 0.95, **THESIS_MODE},
    "rme": {"channel": "rme", "erasures": 0.15},
}


def design(search: str, metric: str, candidates: int = 0, trained_on: str = "") -> dict[str, Any]:
    subsets = {"candidates": candidates, "trained_on": trained_on} if candidates else {}
    return {"search": search, "metric": metric, **subsets}


FAMILY = [
    *(design("sliced", metric) for metric in ("euclidean", "two-branch", "manhattan")),
    *(design("full", metric) for metric in ("euclidean", "two-branch", "manhattan")),
    *(design("quadrant", "euclidean", size, "rme") for size in (192, 176, 160, 144, 128)),
    design("quadrant", "manhattan", 176, "rme"),
    design("subquadrant", "euclidean", 152, "rme"),
    design("subquadrant", "manhattan", 152, "rme"),
    design("subquadrant", "euclidean", 56, "rayleigh"),
    design("subquadrant", "two-branch", 56, "rayleigh"),
    design("subquadrant", "manhattan", 56, "rayleigh"),
    design("subquadrant", "euclidean", 56, "echo"),
    design("subquadrant", "euclidean", 36, "p1"),
]
COMPARED = [
    design("sliced", "euclidean"),
    design("subquadrant", "two-branch", 56, "rayleigh"),
    design("subquadrant", "manhattan", 152, "rme"),
]
CLAIMS = [
    ("p1", design("subquadrant", "euclidean", 36, "p1")),
    ("echo", design("subquadrant", "euclidean", 56, "echo")),
    ("rme", design("subquadrant", "euclidean", 152, "rme")),
    *((channel, design("full", "manhattan")) for channel in LINKS),
]


def name_of(keys: dict[str, Any]) -> str:
    return ", ".join(map(str, keys.values()))


def text_of(loss: Loss) -> str:
    if loss.most == float("inf"):
        return "floor"
    return f"{loss.db:.3f} ± {loss.uncertainty:.3f}"


def family() -> None:
    configs = [DemapperConfig(**keys) for keys in FAMILY]
    qam = configs[0].constellations[0]
    columns = [measure_losses(configs, qam, Conditions(channel=c, rate="5/6")) for c in CHANNELS]
    print(*(column[0].method for column in columns), sep="\n")
    for keys, *losses in zip(FAMILY, *columns, strict=True):
        gates = [goldcell.area("demapper", cycles_per_cell=n, **keys).gates for n in (1, 8)]
        print_row(name_of(keys), *(f"{count:,.0f}" for count in gates), *map(text_of, losses))


def energy(designs: Sequence[dict[str, Any]] = FAMILY) -> None:
    for keys in designs:
        report = goldcell.area("demapper", power=True, **keys)
        ends = report.energy_per_word, report.energy_per_word_without_glitches
        print_row(name_of(keys), f"{report.gates:,.0f}", *(f"{x / BITS:,.0f}" for x in ends))


def link_loss(channel: str, keys: dict[str, Any], target_ber: float, **options: Any) -> str:
    result = goldcell.ber(
        target_ber=target_ber,
        rate="5/6",
        demapper=keys,
        decoder={"kind": "float"},
        against={"demapper.kind": "maxlog"},
        out="build/family",
        workers=1,
        **LINKS[channel],
        **options,
    )
    if result.loss_db is None:
        return f"{result.status} ({result.frames})"
    return f"{result.loss_db:.3f} ± {result.loss_uncertainty_db:.3f} ({result.frames})"


def link() -> None:
    for keys in FAMILY:
        print_row(name_of(keys), *(link_loss(channel, keys, 1e-4) for channel in LINKS))


def claims() -> None:
    for channel, keys in CLAIMS:
        print_row(name_of(keys), channel, link_loss(channel, keys, 1e-6))


def small() -> None:
    for modulation in (*MODULATIONS, "any"):
        designs = [{"search": s, "cycles_per_cell": n} for n in (1, 8) for s in ("sliced", "full")]
        gates = [goldcell.area("demapper", modulation=modulation, **keys).gates for keys in designs]
        print_row(modulation, *(f"{count:,.0f}" for count in gates))


def default() -> None:
    for modulation in MODULATIONS:
        config = DemapperConfig(modulation=modulation)
        for rate in ("1/2", "5/6"):
            places = [Conditions(channel=channel, rate=rate) for channel in CHANNELS]
            losses = [measure_losses([config], config.constellations[0], p)[0] for p in places]
            print_row(modulation, rate, *(f"{text_of(x)} at {x.cn_db:.1f}" for x in losses))


def bare() -> None:
    without = property(lambda config: replace(plan_of(config), max_exponent=0, max_lift=0))
    with patch.object(DemapperConfig, "plan", without):
        for keys in COMPARED[1:]:
            print_row(name_of(keys), f"{goldcell.area('demapper', **keys).gates:,.0f}")


def spread() -> None:
    for keys in COMPARED:
        counts = [goldcell.area("demapper", **keys).gates]
        with tempfile.TemporaryDirectory() as folder:
            written = goldcell.write_verilog("demapper", out=folder, **keys)
            lines = written.files[0].read_text().splitlines()
            places = [n for n, x in enumerate(lines) if x.startswith("  assign") and x[-1] == ";"]
            for seed in range(3):
                moved = random.Random(seed).sample([lines[n] for n in places], len(places))
                for place, line in zip(places, moved, strict=True):
                    lines[place] = line
                written.files[0].write_text("\n".join(lines))
                counts.append(goldcell.area(dut=written.files, top=written.top).gates)
        print_row(name_of(keys), *(f"{count:,.0f}" for count in counts))


if __name__ == "__main__":
    tables = {
        table.__name__: table
        for table in (family, energy, link, claims, default, small, bare, spread)
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables, nargs="?", default="family")
    tables[parser.parse_args().table]()
