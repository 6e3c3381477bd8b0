"""Gates, energy and dB of the 256-QAM demapper family. Links resume from build/family.

./run python benchmarks/demapper_family.py [TABLE]
"""

import random
import tempfile
from dataclasses import replace
from typing import Any
from unittest.mock import patch

from markdown_table import Rows, run_one_of, table

import goldcell
from goldcell.api.job import make_job
from goldcell.link.keys import as_words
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
POWERED = [
    *(design("sliced", metric) for metric in ("euclidean", "manhattan")),
    design("full", "euclidean"),
    *(design("subquadrant", x, 56, "rayleigh") for x in ("euclidean", "two-branch", "manhattan")),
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


@table(
    "demapper-family",
    "Design",
    "Gates at 1 cycle per cell",
    "Gates at 8",
    "AWGN",
    "Rayleigh",
    "15 % erasures",
)
def family() -> Rows:
    """The demapper family: gates and loss.

    Whole rotated 256-QAM cores with the default widths. A design is named by its `search`,
    `metric`, `candidates` and `trained_on`. Losses are in dB at rate 5/6 against floating-point
    max-log, [by mutual information](../../results/cores.md#how-the-loss-is-measured) on 259,200
    cells, with 95 % intervals. "Floor" means that no C/N is enough.
    """
    configs = [DemapperConfig(**keys) for keys in FAMILY]
    qam = configs[0].constellations[0]
    columns = [measure_losses(configs, qam, Conditions(channel=c, rate="5/6")) for c in CHANNELS]
    for keys, *losses in zip(FAMILY, *columns, strict=True):
        gates = [goldcell.area("demapper", cycles_per_cell=n, **keys).gates for n in (1, 8)]
        yield (name_of(keys), *(f"{count:,.0f}" for count in gates), *map(text_of, losses))
    yield "The C/Ns are {:.1f}, {:.1f} and {:.1f} dB.".format(*(x[0].cn_db for x in columns))


@table("demapper-energy", "Design", "With glitches", "Without")
def energy() -> Rows:
    """The demapper family: energy.

    [Pin toggles](../../reference/power.md) for each bit, at 1 cycle per cell, on 512 cells of
    rotated 256-QAM in Rayleigh fading at 22.9 dB. A design is named by its `search`, `metric`,
    `candidates` and `trained_on`.
    """
    for keys in POWERED:
        report = goldcell.area("demapper", power=True, **keys)
        ends = report.energy_per_word, report.energy_per_word_without_glitches
        yield name_of(keys), *(f"{x / BITS:,.0f}" for x in ends)


def link_loss(
    channel: str, keys: dict[str, Any], target_ber: float, places: int
) -> tuple[str, int]:
    result = goldcell.ber(
        target_ber=target_ber,
        rate="5/6",
        demapper=keys,
        decoder={"kind": "float"},
        against={"demapper.kind": "maxlog"},
        out="build/family",
        workers=1,
        **LINKS[channel],
    )
    if result.loss_db is None:
        return "floor" if result.status == "out_of_reach" else result.status, result.frames
    return f"{result.loss_db:.{places}f} ± {result.loss_uncertainty_db:.{places}f}", result.frames


@table("demapper-link", "Design", "p1", "echo", "rme")
def link() -> Rows:
    """The demapper family: loss in the link at BER 1e-4.

    The loss is in dB against floating-point max-log on the same noise, with 95 % intervals, for
    rotated 256-QAM at rate 5/6 with 50 floating-point iterations. P1 and the 0 dB echo, which is at
    0.95 of the guard, are in 2K with guard 1/8. `rme` has 15 % erasures. A design is named by its
    `search`, `metric`, `candidates` and `trained_on`. "Floor" means that no C/N is enough.
    """
    frames: list[int] = []
    for keys in FAMILY:
        losses, counts = zip(*(link_loss(name, keys, 1e-4, 2) for name in LINKS), strict=True)
        frames += counts
        yield name_of(keys), *losses
    yield f"A design took {min(frames):,} to {max(frames):,} frames."


@table("demapper-low-ber", "Design", "Channel", "Loss in dB", "Frames")
def claims() -> Rows:
    """The demapper family: loss in the link at BER 1e-6.

    The loss is in dB against floating-point max-log on the same noise, with 95 % intervals, for
    rotated 256-QAM at rate 5/6 with 50 floating-point iterations. P1 and the 0 dB echo, which is at
    0.95 of the guard, are in 2K with guard 1/8. `rme` has 15 % erasures. With erasures, the
    waterfall is too shallow to resolve a loss at this BER.
    """
    for channel, keys in CLAIMS:
        loss, frames = link_loss(channel, keys, 1e-6, 3)
        yield name_of(keys), channel, loss, f"{frames:,}"


@table(
    "demapper-searches",
    "Modulation",
    "Sliced, 1 cycle",
    "Full, 1 cycle",
    "Sliced, 8 cycles",
    "Full, 8 cycles",
)
def small() -> Rows:
    """The demapper: gates of the two exact searches.

    Whole rotated cores with the default widths, at two values of `cycles_per_cell`.
    """
    for modulation in ("qpsk", "16qam", "64qam", "any"):
        designs = [{"search": s, "cycles_per_cell": n} for n in (1, 8) for s in ("sliced", "full")]
        gates = [goldcell.area("demapper", modulation=modulation, **keys).gates for keys in designs]
        yield (modulation, *(f"{count:,.0f}" for count in gates))


@table("demapper-default", "Modulation", "Rate", "AWGN", "Rayleigh", "15 % erasures")
def default() -> Rows:
    """The default demapper's loss.

    The rotated core's loss in dB against floating-point max-log, [by mutual
    information](../../results/cores.md#how-the-loss-is-measured) on 259,200 cells, with its 95 %
    interval and the C/N at which it is measured.
    """
    for modulation in MODULATIONS:
        config = DemapperConfig(modulation=modulation)
        for rate in ("1/2", "5/6"):
            places = [Conditions(channel=channel, rate=rate) for channel in CHANNELS]
            losses = [measure_losses([config], config.constellations[0], p)[0] for p in places]
            yield (modulation, rate, *(f"{text_of(x)} at {x.cn_db:.1f}" for x in losses))


@table("demapper-bare", "Design", "Gates")
def bare() -> Rows:
    """Subset demappers without an exponent.

    Gates at 1 cycle per cell if the cores had no [block floating
    point](../../cores/demapper.md#strong-signals), and so failed on strong signals. A design is
    named by its `search`, `metric`, `candidates` and `trained_on`.
    """
    without = property(lambda config: replace(plan_of(config), max_exponent=0, max_lift=0))
    with patch.object(DemapperConfig, "plan", without):
        for keys in COMPARED[1:]:
            yield (name_of(keys), f"{goldcell.area('demapper', **keys).gates:,.0f}")


@table("demapper-spread", "Design", "As written", "Order 1", "Order 2", "Order 3")
def spread() -> Rows:
    """How far the order of the Verilog moves a gate count.

    Gates at 1 cycle per cell, with the continuous assignments shuffled in three ways.
    """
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
        yield (name_of(keys), *(f"{count:,.0f}" for count in counts))


@table(
    "demapper-measures",
    *("Keys", "`run`", "Link, floating decoder", "`run` with LDPC", "Link, bit-true decoder"),
)
def measures() -> Rows:
    """The quick loss beside the link's.

    The two losses of `goldcell run demapper`, in dB with 95 % intervals, for rotated 256-QAM at
    rate 2/3 on Rayleigh fading. The link's are at BER 1e-3, against floating-point max-log and
    sum-product on the same noise.
    """
    floating = {"demapper.kind": "maxlog", "decoder.kind": "float"}
    search = {"target_ber": 1e-3, "precision": 0.06, "against": floating, "out": "build/family"}
    frames = []
    for keys in ({}, {"max_snr_db": 15}, {"llr_frac_bits": 3}, {"llr_scale": 2}):
        job = make_job("demapper", keys, measures_loss=True)
        alone = job.core.loss.measure(job.config, job.conditions, 1)
        cells = []
        for quick, kind in (alone, "float"), (alone.details["with_decoder"], "fixed"):
            curve = goldcell.ber(
                channel="rayleigh", demapper=keys, decoder={"kind": kind}, **search
            )
            places = 3 if quick.uncertainty < 0.005 else 2
            cells.append(f"{quick.db:.{places}f} ± {quick.uncertainty:.{places}f}")
            cells.append(f"{curve.loss_db:.2f} ± {curve.loss_uncertainty_db:.2f}")
            frames.append(curve.frames)
        yield f"`{as_words(keys)}`" if keys else "default", *cells
    yield f"A link took {min(frames):,} to {max(frames):,} frames."


if __name__ == "__main__":
    run_one_of(__doc__, family, energy, link, claims, small, default, bare, spread, measures)
