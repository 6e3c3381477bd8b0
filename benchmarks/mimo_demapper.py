"""Gates, energy and dB of the MIMO demapper and its distance cell. Links resume from build/mimo.

./run python benchmarks/mimo_demapper.py [TABLE]
"""

from typing import Any

import numpy as np
from markdown_table import Rows, run_one_of, table

import goldcell
from goldcell.link.keys import as_words
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.floating import maxlog_llrs
from goldcell.refmodel.mapping.mimo.loss import MimoConditions, MimoTrial, measure_core_loss
from goldcell.refmodel.mapping.mimo.metrics import WEIGHT_NAMES
from goldcell.refmodel.mapping.mimo.model import demap_arrays
from goldcell.refmodel.standards.fec_codes import NGH, rates_of

METRICS = ("euclidean", "four-parameter", "manhattan")
MODES = [
    *((8, rate) for rate in rates_of(NGH)["short"]),
    *((bpcu, rate) for bpcu in (6, 10) for rate in ("3/15", "7/15", "11/15")),
]
# A floating-point decoder for every design leaves the demapper as the only difference.
LINK = {"scheme": "esm-ph", "channel": "rayleigh", "decoder.kind": "float"}
SEARCH = {"target_ber": 1e-4, "out": "build/mimo", "workers": 1}


@table("mimo-cell", "Metric", "Logic alone", "Pipelined")
def cells() -> Rows:
    """The MIMO distance cell: gates.

    `mimo-metric` with inputs of 10 bits. The Euclidean metric has folded squarers unless it says
    multiplier.
    """
    designs = [{"metric": "euclidean", "squarer": "multiplier"}, *({"metric": m} for m in METRICS)]
    for keys in designs:
        counts = [goldcell.area("mimo-metric", pipelined=p, **keys).gates for p in (False, True)]
        yield (", ".join(keys.values()), *(f"{count:,.1f}" for count in counts))


@table("mimo-gates", "Bits", "Sliced", "Full, Euclidean", "Full, four-parameter", "Full, Manhattan")
def gates() -> Rows:
    """The MIMO demapper: gates.

    Whole demappers for `esm-ph` at 16 clocks for each channel use, with the precoder, the products
    H s, tables, registers and control. The full searches have folded squarers.
    """

    def count(**keys: Any) -> str:
        return f"{goldcell.area('mimo-demapper', **keys).gates:,.0f}"

    for bpcu in (8, 10):
        mode = {"bpcu": bpcu, "cycles_per_cell": 16}
        full = (count(search="full", metric=metric, **mode) for metric in METRICS)
        yield (str(bpcu), count(**mode), *full)
    yield f"The default core, with 8 bits in one clock, takes {count()} gates."


def _energy_row(name: str, bits: int, core: str, **keys: Any) -> tuple[str, ...]:
    report = goldcell.area(core, power=True, **keys)
    ends = report.energy_per_word, report.energy_per_word_without_glitches
    return name, *(f"{x / bits:,.0f}" for x in ends)


@table("mimo-energy", "Design", "With glitches", "Without")
def energy() -> Rows:
    """The MIMO demapper and its cell: energy.

    [Pin toggles](../../reference/power.md). The pipelined cell's are for each distance, on its own
    stimulus. A demapper's are for each bit: it takes 8 bits in 16 clocks, on 512 channel uses of
    Rayleigh fading at 14.3 dB.
    """
    for metric in METRICS:
        yield _energy_row(f"cell, {metric}", 1, "mimo-metric", metric=metric)
    for keys in ({"search": "sliced"}, *({"search": "full", "metric": x} for x in METRICS)):
        yield _energy_row(", ".join(keys.values()), 8, "mimo-demapper", cycles_per_cell=16, **keys)


@table("mimo-searches", "Bits", "Clocks", "Sliced", "Full")
def searches() -> Rows:
    """The MIMO demapper: gates with few candidates.

    Whole demappers for `esm-ph`, by the bits and the clocks of a channel use.
    """
    for bpcu, cycles in (4, 1), (4, 16), (6, 16):
        mode: dict[str, Any] = {"bpcu": bpcu, "cycles_per_cell": cycles}
        reports = (goldcell.area("mimo-demapper", search=s, **mode) for s in ("sliced", "full"))
        yield (bpcu, cycles, *(f"{report.gates:,.0f}" for report in reports))


@table(
    "mimo-strong",
    "C/N",
    "`h` right",
    "10 degrees off",
    "Cells 2 dB larger than `h` says",
    "6 dB",
    "12 dB",
)
def strong() -> Rows:
    """The MIMO demapper on a strong signal with a wrong channel.

    Of the bits to which floating-point max-log gives an LLR above 16, this is the share that the
    default core does not give at full scale with the right sign. It is from 129,600 channel uses of
    independent Rayleigh fading.
    """
    config = MimoDemapperConfig()
    trial = MimoTrial(config, MimoConditions(), 32, 1)

    def weakened(cn_db: float, error: complex) -> str:
        cells = dict(trial.received(cn_db))
        cells["h"] = cells["h"] / error
        wanted = maxlog_llrs(config, cells["y"], cells["h"], cells["noise_var"])
        found = demap_arrays(config, cells).arrays["llr"] * np.sign(wanted)
        return f"{100 * np.mean(found[np.abs(wanted) > 16] < config.plan.llr_format.max_raw):.2f} %"

    for cn_db in (15, 25, 35, 60):
        errors = (1, np.exp(1j * np.radians(10)), 10**0.1, 2, 4)
        yield (cn_db, *(weakened(cn_db, error) for error in errors))


@table("mimo-rank", "Keys", "C/N", "Loss")
def rank() -> Rows:
    """The MIMO demapper on channels of low rank.

    The sliced search's loss in dB against floating-point max-log at rate 11/15, [by mutual
    information](../../results/cores.md#how-the-loss-is-measured) on 129,600 channel uses, with 95 %
    intervals.
    """
    wide = {"input_bits": 14, "max_snr_db": 36, "cordic_stages": 11}
    for bpcu, correlation, keys in (10, 0.9, {}), (8, 1, {}), (10, 1, {}), (10, 1, wide):
        where = MimoConditions(rate="11/15", correlation=correlation)
        x = measure_core_loss(MimoDemapperConfig(bpcu=bpcu, **keys), where, 1)
        words = as_words({"bpcu": bpcu, "correlation": correlation, **keys})
        yield f"`{words}`", f"{x.cn_db:.1f}", f"{x.db:.3f} ± {x.uncertainty:.3f}"


def _loss(curve: Any) -> str:
    if curve.loss_db is None:
        return str(curve.status)
    return f"{curve.loss_db:.2f} ± {curve.loss_uncertainty_db:.2f}"


@table(
    "mimo-link",
    "Bits",
    "Rate",
    "Floating point needs",
    "Sliced",
    "Four-parameter",
    "Manhattan",
    "Frames a design",
)
def link() -> Rows:
    """The MIMO demapper: loss in the link.

    In dB at BER 1e-4 after 50 floating-point iterations, on the same noise and with 95 % intervals,
    for `esm-ph` with the default widths on independent 2x2 Rayleigh fading. The sliced search is
    held against floating-point max-log. Each approximate metric is held against the Euclidean one,
    in the bit-true full search.
    """
    for bpcu, rate in (mode for mode in MODES if mode[0] == 8 or mode[1] == "7/15"):
        keys = {"bpcu": bpcu, "rate": rate, **LINK, **SEARCH}
        sliced = goldcell.ber(against={"demapper.kind": "maxlog"}, **keys)
        metrics = {"demapper.metric": METRICS[1:]}
        full = goldcell.ber(demapper={"search": "full"}, sweep=metrics, **keys)
        frames = [curve.frames for curve in (sliced, sliced.against, full, *full.sweep)]
        needed = f"{sliced.against.required_cn_db:.2f}"
        losses = map(_loss, (sliced, *full.sweep))
        yield (bpcu, rate, needed, *losses, f"{min(frames):,} to {max(frames):,}")


@table(
    "mimo-information",
    "Bits",
    "Rate",
    "Sliced",
    "Full, Euclidean",
    "Full, four-parameter",
    "Full, Manhattan",
)
def information() -> Rows:
    """The MIMO demapper: loss by mutual information.

    In dB with 95 % intervals, [by mutual
    information](../../results/cores.md#how-the-loss-is-measured) on 129,600 channel uses, for
    `esm-ph` with the default widths on independent 2x2 Rayleigh fading. This is ten times as
    precise as the link. Every column is against floating-point max-log, so a metric's own loss is
    its column less the Euclidean one.
    """
    designs = [{}, *({"search": "full", "metric": metric} for metric in METRICS)]
    for bpcu, rate in MODES:
        losses = [
            measure_core_loss(MimoDemapperConfig(bpcu=bpcu, **keys), MimoConditions(rate=rate), 1)
            for keys in designs
        ]
        yield (bpcu, rate, *(f"{x.db:.3f} ± {x.uncertainty:.3f}" for x in losses))


@table("mimo-decoder", "Rate", "C/N", "Bit-true decoder", "With `decoder.reach=15`")
def decoder() -> Rows:
    """The LDPC decoder in the MIMO link.

    The C/N for BER 1e-4 with `esm-ph` at 8 bits on Rayleigh fading, floating-point max-log and 50
    floating-point iterations, and what the bit-true decoder loses against that. All are in dB, with
    95 % intervals.
    """
    floating = {"demapper.kind": "maxlog", "decoder.kind": "float"}
    frames = []
    for rate in rates_of(NGH)["short"]:
        keys = {"scheme": "esm-ph", "bpcu": 8, "rate": rate, "demapper.kind": "maxlog", **SEARCH}
        found = goldcell.ber(precision=0.1, against=floating, sweep={"decoder.reach": [15]}, **keys)
        losses = map(_loss, (found, *found.sweep))
        yield (rate, f"{found.against.required_cn_db:.2f}", *losses)
        frames += [curve.frames for curve in (found, found.against, *found.sweep)]
    yield f"A design took {min(frames):,} to {max(frames):,} frames."


@table("mimo-rank-link", "`gain_error_db`", "Loss")
def rank_link() -> Rows:
    """The MIMO link on a channel of rank one.

    What the default demapper and decoder together lose against floating point, in dB at BER 1e-3
    with 95 % intervals, for `bpcu=10 rate=11/15 correlation=1`. With 6 dB too little gain, a step
    of the input is half of the noise's deviation on an axis.
    """
    mode: dict[str, Any] = {"scheme": "esm-ph", "bpcu": 10, "rate": "11/15", "correlation": 1}
    floating = {"demapper.kind": "maxlog", "decoder.kind": "float"}
    found = {}
    for gain_db in (-6, 0, 6):
        found[gain_db] = goldcell.ber(
            gain_error_db=gain_db, target_ber=1e-3, against=floating, **mode
        )
        yield gain_db, _loss(found[gain_db])
    yield f"Floating point needs {found[0].against.required_cn_db:.1f} dB."
    frames = [curve.frames for curve in found.values()]
    yield f"A design took {min(frames):,} to {max(frames):,} frames."


@table("mimo-weights", "Weights", *WEIGHT_NAMES, "RMS error of an LLR")
def weights() -> Rows:
    """The weights of the four-parameter metric.

    What `goldcell weights` finds at 8 bits and rate 8/15, on 16,200 channel uses of independent
    Rayleigh fading. An error is against the Euclidean metric's LLRs, on other cells than those of
    the search.
    """
    for row in goldcell.fit_weights().rows:
        yield row["name"], *(f"{row[x]:g}" for x in WEIGHT_NAMES), f"{row['llr_rms_error']:.3f}"


if __name__ == "__main__":
    run_one_of(
        __doc__,
        *(cells, weights, gates, energy, searches, strong),
        *(rank, rank_link, link, information, decoder),
    )
