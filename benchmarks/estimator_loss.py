"""The dB that each channel estimator loses: python benchmarks/estimator_loss.py"""

from markdown_table import Rows, run_one_of, table

import goldcell
from goldcell.papers.estimators import pilot_boost_db
from goldcell.refmodel.ofdm.mode import OfdmMode

OFDM = {"fft": "8k", "guard": "1/4", "pilot_pattern": "pp1", "data_symbols": 60}
LINK = {"modulation": "256qam", "rate": "5/6", "channel": "p1", **OFDM}


@table("estimator-loss", "Keys", "Loss", "With the pilots' boost", "FEC frames")
def estimators() -> Rows:
    """The channel estimators: loss against a known channel.

    In dB at BER 1e-4 after LDPC, with 95 % intervals. The signal is 256-QAM 5/6 on `p1`, in `8k`
    with guard 1/4, `pp1` and 60 data symbols, and the cores have their default keys.
    """
    result = goldcell.ber(
        **LINK,
        estimator="off",
        sweep="estimator=ideal,linear,wiener,wiener-2d",
        target_ber=1e-4,
        precision=0.04,
    )
    boost = pilot_boost_db(OfdmMode(**OFDM))
    yield f"A known channel needs {result.required_cn_db:.2f} dB. The pilots add {boost:.2f} dB."
    for curve in result.sweep:
        loss = f"{curve.loss_db:.2f} ± {curve.loss_uncertainty_db:.2f}"
        yield f"`{curve.label}`", loss, f"{(curve.loss_db or 0) + boost:.2f}", f"{curve.frames:,}"


if __name__ == "__main__":
    run_one_of(__doc__, estimators)
