"""What DVB-T's Viterbi decoder and demapper lose in dB.

./run python benchmarks/dvbt_losses.py [TABLE]
"""

import math
from itertools import product
from typing import Any

from markdown_table import Rows, run_one_of, table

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


def loss_row(keys: dict[str, Any], rates: tuple[str, ...], frames: int) -> tuple[str, ...]:
    losses = (measure_loss(ViterbiConfig(**keys), rate, 1, frames) for rate in rates)
    cells = ("floor" if x.db == math.inf else f"{x.db:.2f} ± {x.uncertainty:.2f}" for x in losses)
    return " ".join(f"`{k}={v}`" for k, v in keys.items()) or "The default", *cells


@table("viterbi-loss", "Keys", "1/2", "2/3", "3/4", "5/6", "7/8")
def viterbi() -> Rows:
    """The Viterbi decoder: loss at each rate.

    The loss in dB at BER 2e-4, against an unquantised decoder that traces back over the whole
    frame. It is for QPSK on AWGN, from 32 frames of 500,000 bits with the same noise, and has 95 %
    intervals. LLRs have the step that `t-demapper` gives at that width. "Floor" means that no C/N
    is enough.
    """
    for keys in DESIGNS:
        yield loss_row(keys, RATES, FRAMES)


@table("viterbi-reduced", "Keys", "1/2", "3/4", "7/8")
def reduced() -> Rows:
    """The Viterbi decoder: loss with fewer states.

    The loss in dB at BER 2e-4, against an unquantised decoder that traces back over the whole
    frame. It is for QPSK on AWGN, from 8 frames of 500,000 bits with the same noise, and has 95 %
    intervals. LLRs have the step that `t-demapper` gives at that width.
    """
    for survivors in (48, 32, 16, 8):
        yield loss_row({"survivors": survivors}, RATES[::2], 8)


def required(**keys: Any) -> Any:
    return goldcell.ber(standard="dvb-t", target_ber=2e-4, workers=1, **keys)


@table("dvbt-link", "Mode", "AWGN", "F1", "P1")
def cores() -> Rows:
    """The DVB-T link: what the cores lose.

    The dB that the default bit-true demapper and decoder need more than `demapper.kind=maxlog
    decoder.kind=float`, for BER 2e-4 after Viterbi, in 8K with ideal channel knowledge, on the same
    noise, with seed 1 and 95 % intervals. The frames are in brackets.
    """
    for modulation, rate in product(MODULATIONS, RATES):
        results = (
            required(modulation=modulation, rate=rate, channel=c, precision=p, against=FLOATING)
            for c, p in (("awgn", 0.04), ("f1", None), ("p1", None))
        )
        cells = (
            f"{x.loss_db:.2f} ± {x.loss_uncertainty_db:.2f} ({x.against.frames})" for x in results
        )
        yield (f"{modulation} {rate}", *cells)


@table("dvbt-weighting", "Keys", "AWGN", "F1", "P1")
def weighting() -> Rows:
    """The DVB-T link: what soft decisions and channel state are worth.

    The dB that a design needs more than the default cores at 64-QAM 2/3, for BER 2e-4 after
    Viterbi, in 8K with ideal channel knowledge, on the same noise, with seed 1 and 95 % intervals.
    The frames of the default are in brackets.
    """
    for keys in ({"demapper.llr_bits": 1}, {"demapper.csi": False}, {"demapper.llr_bits": 4}):
        results = (required(channel=channel, against=keys) for channel in ("awgn", "f1", "p1"))
        cells = (f"{-x.loss_db:.2f} ± {x.loss_uncertainty_db:.2f} ({x.frames})" for x in results)
        yield (*(f"`{k}={str(v).lower()}`" for k, v in keys.items()), *cells)


if __name__ == "__main__":
    run_one_of(__doc__, viterbi, reduced, cores, weighting)
