"""What the bit-true demapper and LDPC decoder lose in dB. Links resume from build/ldpc.

./run python benchmarks/ldpc_losses.py [TABLE]
"""

from typing import Any

import numpy as np
from markdown_table import Rows, run_one_of, table

import goldcell
from goldcell.link.t2 import T2LinkConfig
from goldcell.refmodel.standards.fec_codes import NGH, rates_of
from goldcell.refmodel.standards.t2_modes import RATES

FLOATING = {"demapper.kind": "maxlog", "decoder.kind": "float", "decoder.iterations": 50}
SHARED = {"out": "build/ldpc", "workers": 1}
FLOOR_FRAMES, FAR_FRAMES, STUCK_FRAMES = 100_000, 5000, 5000
DESIGNS: list[dict[str, Any]] = [
    {},
    *({"llr_bits": bits} for bits in (4, 5, 8)),
    {"posterior_bits": 7},
    {"rule": "offset"},
    {"rule": "offset", "offset": 2},
    {"rule": "normalised"},
    *({"iterations": count} for count in (10, 15, 25, 100)),
]


def loss(**keys: Any) -> str:
    result = goldcell.ber(target_ber=1e-4, against=FLOATING, **SHARED, **keys)
    if result.loss_db is None:
        return f"{result.status} ({result.frames})"
    return f"{result.loss_db:.2f} ± {result.loss_uncertainty_db:.2f} ({result.frames})"


@table("ldpc-rates", "Code", "QPSK", "256-QAM")
def rates() -> Rows:
    """The LDPC decoder: loss at each rate.

    The bit-true demapper and decoder together, against floating-point max-log and 50 sum-product
    iterations on the same noise. The loss is in dB at BER 1e-4 after LDPC, for rotated cells on
    AWGN, with its 95 % interval and the frames of the bit-true run. Both cores have their defaults,
    and so 50 iterations. L1-pre's rate 1/4 has no link.
    """
    for frame, names in RATES.items():
        for rate in names:
            cells = [loss(frame=frame, rate=rate, modulation=m) for m in ("qpsk", "256qam")]
            yield (f"{frame} {rate}", *cells)
    for rate in rates_of(NGH)["short"]:
        cells = [loss(standard=NGH, rate=rate, modulation=m) for m in ("qpsk", "256qam")]
        yield (f"NGH {rate}", *cells)


@table("ldpc-designs", "Keys", "Rate 1/2", "Rate 5/6")
def designs() -> Rows:
    """The LDPC decoder: loss against word length and iterations.

    The bit-true demapper and decoder together, against floating-point max-log and 50 sum-product
    iterations on the same noise. The loss is in dB at BER 1e-4 after LDPC, for rotated cells on
    AWGN, with its 95 % interval and the frames of the bit-true run. Frames are normal and 256-QAM.
    `llr_bits` is that of both cores.
    """
    for keys in DESIGNS:
        demapper = {name: value for name, value in keys.items() if name == "llr_bits"}
        cells = [loss(rate=rate, decoder=keys, demapper=demapper) for rate in ("1/2", "5/6")]
        yield (" ".join(f"`{k}={v}`" for k, v in keys.items()) or "The default", *cells)


@table(
    "ldpc-floor", "Rate", "C/N for BER 1e-4", "C/N", "Frames", "Wrong after LDPC", "Wrong after BCH"
)
def floor() -> Rows:
    """The LDPC decoder: the search for an error floor.

    The default bit-true demapper and decoder, on normal frames of rotated 256-QAM on AWGN. The last
    two columns count frames.
    """
    for rate in ("1/2", "5/6"):
        threshold = goldcell.ber(target_ber=1e-4, rate=rate, **SHARED).required_cn_db
        places = [(round(threshold + 0.5, 2), FLOOR_FRAMES), (30, FAR_FRAMES), (60, FAR_FRAMES)]
        for cn_db, frames in places:
            result = goldcell.ber(cn=cn_db, frames=frames, rate=rate, **SHARED)
            stages = result.points[0]["stages"]
            failed = [stages[stage]["frame_errors"] for stage in ("ldpc", "bch")]
            yield (rate, f"{threshold:.2f}", cn_db, f"{result.frames:,}", *failed)


@table("ldpc-stuck", "Keys", "Not converged", "Frames")
def stuck() -> Rows:
    """The LDPC decoder: frames that never converge.

    Short frames of rate 1/3 with QPSK on AWGN at 0 dB, which is above that code's threshold.
    """
    link = T2LinkConfig.from_keys({"frame": "short", "rate": "1/3", "modulation": "qpsk"}).open(1)
    llr = np.stack([link.demap(link.send(n, 0.0)[1]).values for n in range(STUCK_FRAMES)])
    for keys in ({}, {"message_bits": 7, "channel_limit": 27}):
        result = goldcell.model("ldpc-decoder", {"llr": llr}, frame="short", rate="1/3", **keys)
        name = " ".join(f"`{k}={v}`" for k, v in keys.items()) or "The default"
        yield (name, result.saturations.get("unconverged", 0), f"{STUCK_FRAMES:,}")


if __name__ == "__main__":
    run_one_of(__doc__, rates, designs, floor, stuck)
