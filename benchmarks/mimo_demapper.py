"""Gates and dB of the MIMO demapper and its distance cell, as in docs/cores/mimo-demapper.md.

    ./run python benchmarks/mimo_demapper.py [TABLE]

cells: the distance cell alone, at 10 bits.
gates: whole demappers.
energy: pin toggles with and without glitches: of the cell, and of whole demappers for each bit.
searches: the gates of both searches at 4 and 6 bits.
strong: how many certain bits are weakened on a strong signal with a wrong h.
rank: the loss on channels of rank one, by mutual information and in the link.
link: each design's loss in the NGH-like chain. Resumes from build/mimo.
information: the same by mutual information, which is ten times as precise.
decoder: what the bit-true LDPC decoder loses in this chain, as in docs/guides/mimo.md.
"""

import argparse
from typing import Any

import numpy as np
from markdown_table import print_row

import goldcell
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.floating import maxlog_llrs
from goldcell.refmodel.mapping.mimo.loss import MimoConditions, MimoTrial, measure_core_loss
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


def cells() -> None:
    designs = [{"metric": "euclidean", "squarer": "multiplier"}, *({"metric": m} for m in METRICS)]
    for keys in designs:
        counts = [goldcell.area("mimo-metric", pipelined=p, **keys).gates for p in (False, True)]
        print_row(", ".join(keys.values()), *(f"{count:,.1f}" for count in counts))


def gates() -> None:
    def count(**keys: Any) -> str:
        return f"{goldcell.area('mimo-demapper', **keys).gates:,.0f}"

    for bpcu in (8, 10):
        mode = {"bpcu": bpcu, "cycles_per_cell": 16}
        full = (count(search="full", metric=metric, **mode) for metric in METRICS)
        print_row(str(bpcu), count(**mode), *full)
    print_row("default", count())


def _energy_row(name: str, bits: int, core: str, **keys: Any) -> None:
    report = goldcell.area(core, power=True, **keys)
    ends = report.energy_per_word, report.energy_per_word_without_glitches
    print_row(name, f"{report.gates:,.0f}", *(f"{x / bits:,.0f}" for x in ends))


def energy(sizes: tuple[int, ...] = (8, 10)) -> None:
    for metric in METRICS:
        _energy_row(f"cell, {metric}", 1, "mimo-metric", metric=metric)
    for bpcu in sizes:
        for keys in ({"search": "sliced"}, *({"search": "full", "metric": x} for x in METRICS)):
            name = ", ".join([str(bpcu), *keys.values()])
            _energy_row(name, bpcu, "mimo-demapper", bpcu=bpcu, cycles_per_cell=16, **keys)


def searches() -> None:
    for bpcu, cycles in (4, 1), (4, 16), (6, 16):
        mode: dict[str, Any] = {"bpcu": bpcu, "cycles_per_cell": cycles}
        reports = (goldcell.area("mimo-demapper", search=s, **mode) for s in ("sliced", "full"))
        print_row(bpcu, cycles, *(f"{report.gates:,.0f}" for report in reports))


def strong() -> None:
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
        print_row(cn_db, *(weakened(cn_db, error) for error in errors))


def rank() -> None:
    wide = {"input_bits": 14, "max_snr_db": 36, "cordic_stages": 11}
    for bpcu, correlation, keys in (10, 0.9, {}), (8, 1, {}), (10, 1, {}), (10, 1, wide):
        where = MimoConditions(rate="11/15", correlation=correlation)
        x = measure_core_loss(MimoDemapperConfig(bpcu=bpcu, **keys), where, 1)
        print_row(bpcu, correlation, x.cn_db, f"{x.db:.3f} ± {x.uncertainty:.3f}")
    mode: dict[str, Any] = {"scheme": "esm-ph", "bpcu": 10, "rate": "11/15", "correlation": 1}
    floating = {"demapper.kind": "maxlog", "decoder.kind": "float"}
    for gain_db in (-6, 0, 6):
        found = goldcell.ber(gain_error_db=gain_db, target_ber=1e-3, against=floating, **mode)
        print_row(gain_db, _loss(found), f"{found.frames:,}")


def _loss(curve: Any) -> str:
    if curve.loss_db is None:
        return str(curve.status)
    return f"{curve.loss_db:.2f} ± {curve.loss_uncertainty_db:.2f}"


def link() -> None:
    for bpcu, rate in (mode for mode in MODES if mode[0] == 8 or mode[1] == "7/15"):
        keys = {"bpcu": bpcu, "rate": rate, **LINK, **SEARCH}
        sliced = goldcell.ber(against={"demapper.kind": "maxlog"}, **keys)
        metrics = {"demapper.metric": METRICS[1:]}
        full = goldcell.ber(demapper={"search": "full"}, sweep=metrics, **keys)
        frames = [curve.frames for curve in (sliced, sliced.against, full, *full.sweep)]
        needed = f"{sliced.against.required_cn_db:.2f}"
        losses = map(_loss, (sliced, *full.sweep))
        print_row(bpcu, rate, needed, *losses, f"{min(frames):,} to {max(frames):,}")


def information() -> None:
    designs = [{}, *({"search": "full", "metric": metric} for metric in METRICS)]
    for bpcu, rate in MODES:
        losses = [
            measure_core_loss(MimoDemapperConfig(bpcu=bpcu, **keys), MimoConditions(rate=rate), 1)
            for keys in designs
        ]
        print_row(bpcu, rate, *(f"{x.db:.3f} ± {x.uncertainty:.3f}" for x in losses))


def decoder() -> None:
    floating = {"demapper.kind": "maxlog", "decoder.kind": "float"}
    for rate in rates_of(NGH)["short"]:
        keys = {"scheme": "esm-ph", "bpcu": 8, "rate": rate, "demapper.kind": "maxlog", **SEARCH}
        found = goldcell.ber(precision=0.1, against=floating, sweep={"decoder.reach": [15]}, **keys)
        losses = map(_loss, (found, *found.sweep))
        print_row(rate, f"{found.against.required_cn_db:.2f}", *losses, f"{found.frames:,}")


if __name__ == "__main__":
    tables = {
        table.__name__: table
        for table in (cells, gates, energy, searches, strong, rank, link, information, decoder)
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables, nargs="?", default="cells")
    tables[parser.parse_args().table]()
