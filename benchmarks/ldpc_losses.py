"""What the bit-true demapper and LDPC decoder lose in dB, as Markdown.

    ./run python benchmarks/ldpc_losses.py [rates|designs|floor|stuck]

rates: the default cores against floating point, at each T2 and NGH rate.
designs: other word lengths, rules and iteration limits, against the same reference.
floor: many frames just above the threshold, and far above it.
stuck: frames that never converge, at a low rate above its threshold.
The first three resume from build/ldpc.
"""

import argparse
from typing import Any

import numpy as np
from markdown_table import print_row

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


def rates() -> None:
    for frame, names in RATES.items():
        for rate in names:
            cells = [loss(frame=frame, rate=rate, modulation=m) for m in ("qpsk", "256qam")]
            print_row(f"{frame} {rate}", *cells)
    for rate in rates_of(NGH)["short"]:
        cells = [loss(standard=NGH, rate=rate, modulation=m) for m in ("qpsk", "256qam")]
        print_row(f"NGH {rate}", *cells)


def designs() -> None:
    for keys in DESIGNS:
        demapper = {name: value for name, value in keys.items() if name == "llr_bits"}
        cells = [loss(rate=rate, decoder=keys, demapper=demapper) for rate in ("1/2", "5/6")]
        print_row(" ".join(f"`{k}={v}`" for k, v in keys.items()) or "The default", *cells)


def floor() -> None:
    for rate in ("1/2", "5/6"):
        threshold = goldcell.ber(target_ber=1e-4, rate=rate, **SHARED).required_cn_db
        places = [(round(threshold + 0.5, 2), FLOOR_FRAMES), (30, FAR_FRAMES), (60, FAR_FRAMES)]
        for cn_db, frames in places:
            result = goldcell.ber(cn=cn_db, frames=frames, rate=rate, **SHARED)
            stages = result.points[0]["stages"]
            failed = [stages[stage]["frame_errors"] for stage in ("ldpc", "bch")]
            print_row(rate, f"{threshold:.2f}", cn_db, f"{result.frames:,}", *failed)


def stuck() -> None:
    link = T2LinkConfig.from_keys({"frame": "short", "rate": "1/3", "modulation": "qpsk"}).open(1)
    llr = np.stack([link.demap(link.send(n, 0.0)[1]).values for n in range(STUCK_FRAMES)])
    for keys in ({}, {"message_bits": 7, "channel_limit": 27}):
        result = goldcell.model("ldpc-decoder", {"llr": llr}, frame="short", rate="1/3", **keys)
        print_row(keys, result.saturations.get("unconverged", 0), f"of {STUCK_FRAMES:,}")


if __name__ == "__main__":
    tables = {table.__name__: table for table in (rates, designs, floor, stuck)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables, nargs="?", default="rates")
    tables[parser.parse_args().table]()
