"""DVB-T's figures in dB, as Markdown.

./run python benchmarks/dvbt_losses.py [viterbi|reduced|cores|weighting]
"""

import argparse
import math
from itertools import product
from typing import Any

from markdown_table import print_row

import goldcell
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.fec.viterbi.loss import FRAMES, measure_loss
from goldcell.refmodel.standards.dvbt import MODULATIONS, RATES

FLOATING = {"demapper.kind": "maxlog", "decoder.kind": "float"}
DESIGNS: list[dict[str, Any]] = [
    {},
    *({"llr_bits": bits} for bits in (1, 3, 4, 6)),
    *({"traceback": steps} for steps in (32, 64, 128)),
]


def loss_row(keys: dict[str, Any], rates: tuple[str, ...], frames: int) -> None:
    losses = (measure_loss(ViterbiConfig(**keys), rate, 1, frames) for rate in rates)
    cells = ("floor" if x.db == math.inf else f"{x.db:.2f} ± {x.uncertainty:.2f}" for x in losses)
    print_row(" ".join(f"`{k}={v}`" for k, v in keys.items()) or "The default", *cells)


def viterbi() -> None:
    for keys in DESIGNS:
        loss_row(keys, RATES, FRAMES)


def reduced() -> None:
    for survivors in (48, 32, 16, 8):
        loss_row({"survivors": survivors}, RATES[::2], 8)


def required(**keys: Any) -> Any:
    return goldcell.ber(standard="dvb-t", target_ber=2e-4, workers=1, **keys)


def cores() -> None:
    for modulation, rate in product(MODULATIONS, RATES):
        results = (
            required(modulation=modulation, rate=rate, channel=c, precision=p, against=FLOATING)
            for c, p in (("awgn", 0.04), ("f1", None), ("p1", None))
        )
        cells = (
            f"{x.loss_db:.2f} ± {x.loss_uncertainty_db:.2f} ({x.against.frames})" for x in results
        )
        print_row(f"{modulation} {rate}", *cells)


def weighting() -> None:
    for keys in ({"demapper.llr_bits": 1}, {"demapper.csi": False}, {"demapper.llr_bits": 4}):
        results = (required(channel=channel, against=keys) for channel in ("awgn", "f1", "p1"))
        cells = (f"{-x.loss_db:.2f} ± {x.loss_uncertainty_db:.2f} ({x.frames})" for x in results)
        print_row(*(f"`{k}={str(v).lower()}`" for k, v in keys.items()), *cells)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (viterbi, reduced, cores, weighting)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables, nargs="?", default="viterbi")
    tables[parser.parse_args().table]()
