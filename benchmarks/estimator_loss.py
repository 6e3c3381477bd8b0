"""The dB that each channel estimator loses: python benchmarks/estimator_loss.py [WORKERS]"""

import sys

from markdown_table import print_row

import goldcell
from goldcell.papers.estimators import pilot_boost_db
from goldcell.refmodel.ofdm.mode import OfdmMode

OFDM = {"fft": "8k", "guard": "1/4", "pilot_pattern": "pp1", "data_symbols": 60}
LINK = {"modulation": "256qam", "rate": "5/6", "channel": "p1", **OFDM}


def main() -> None:
    result = goldcell.ber(
        **LINK,
        estimator="off",
        sweep="estimator=ideal,linear,wiener,wiener-2d",
        target_ber=1e-4,
        precision=0.04,
        workers=int(sys.argv[1]) if sys.argv[1:] else None,
    )
    boost = pilot_boost_db(OfdmMode(**OFDM))
    print(f"estimator=off needs {result.required_cn_db:.2f} dB; the pilots add {boost:.2f} dB")
    for curve in result.sweep:
        loss = f"{curve.loss_db:.2f} ± {curve.loss_uncertainty_db:.2f}"
        print_row(curve.label, loss, f"{(curve.loss_db or 0) + boost:.2f}", f"{curve.frames:,}")


if __name__ == "__main__":
    main()
