"""The width of the channel in a recording, from the edges of its spectrum."""

import numpy as np
from scipy import fft

from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.ofdm.mode import BANDWIDTHS, sample_seconds

USUAL_BANDWIDTH = "8"

_BINS = 4096
_INSIDE, _OUTSIDE = (0.37, 0.41), (0.43, 0.46)  # in cycles for each of the signal's own samples
_CLEAR_EDGE, _FADED = 4.0, 0.2


def bandwidth_of(samples: Cells, rate: float) -> str:
    """The narrowest whose edges show clearly on both sides of the centre, or the usual one."""
    rows = samples[: len(samples) // _BINS * _BINS].reshape(-1, _BINS)
    spectra = fft.fft(rows * np.hanning(_BINS).astype(np.float32))
    powers, hertz = np.sum(np.abs(spectra) ** 2, axis=0, dtype=float), fft.fftfreq(_BINS, 1 / rate)

    def mean(low: float, high: float) -> float:
        own = powers[(min(low, high) < hertz) & (hertz < max(low, high))]
        return float(own.mean()) if len(own) else np.nan

    def has_edge(own_rate: float) -> bool:
        """A negative rate asks for the lower edge. A fade at the usual one's edge is none."""
        beyond = max(_OUTSIDE[1], _INSIDE[1] * usual_rate / abs(own_rate))
        inside = mean(_INSIDE[0] * own_rate, _INSIDE[1] * own_rate)
        outside = mean(_OUTSIDE[0] * own_rate, beyond * own_rate)
        return inside > _CLEAR_EDGE * outside and inside > _FADED * mean(0, _INSIDE[1] * own_rate)

    rates = {name: float(1 / sample_seconds(name)) for name in BANDWIDTHS}
    usual_rate = rates[USUAL_BANDWIDTH]
    shown = (name for name, own in rates.items() if has_edge(own) and has_edge(-own))
    return next(shown, USUAL_BANDWIDTH)
