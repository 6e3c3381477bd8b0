"""The width of the channel in a recording, from its rate and from the edges of its spectrum."""

import numpy as np
from scipy import fft

from goldcell.refmodel.base.arrays import Cells, Reals
from goldcell.refmodel.ofdm.mode import BANDWIDTHS, sample_seconds

USUAL_BANDWIDTH = "8"

_AMATEUR_BANDWIDTHS = ("0.1", "0.125", "0.15", "0.25", "0.333", "0.5", "1", "2", "2.5", "3", "4")
_OCCUPIED = 1705 / 2048
_BINS = 4096
_INSIDE, _OUTSIDE = (0.37, 0.41), (0.43, 0.46)  # in cycles for each of the signal's own samples
_OFFSETS = np.linspace(-0.06, 0.06, 13)
_CLEAR_EDGE, _FADED = 4.0, 0.2


def holds(rate: float, bandwidth: str) -> bool:
    return rate * sample_seconds(bandwidth) > _OCCUPIED


def own_bandwidth(rate: float) -> str:
    """That of a signal whose own sample rate this is."""
    known = (*BANDWIDTHS, *_AMATEUR_BANDWIDTHS)
    near = (name for name in known if abs(rate * sample_seconds(name) - 1) < 2.5e-4)
    return next(near, f"{rate * 7 / 8e6:.5g}")


def mean_spectrum(samples: Cells, bins: int) -> Reals:
    """The power in each bin, to no scale."""
    rows = samples[: len(samples) // bins * bins].reshape(-1, bins)
    window = np.blackman(bins) / max(float(np.abs(rows.view(np.float32)).max(initial=0)), 1e-30)
    spectra = fft.fft(rows * window.astype(np.float32), overwrite_x=True)
    return np.sum(spectra.real**2 + spectra.imag**2, axis=0, dtype=float)


def bandwidth_of(samples: Cells, rate: float, centre_hz: float = 0.0) -> str | None:
    """The widest whose two edges show clearly, about a frequency near ``centre_hz``."""
    totals = np.append(0, np.cumsum(fft.fftshift(mean_spectrum(samples, _BINS))))
    hertz = ((np.arange(_BINS + 1) - 0.5) / _BINS - 0.5) * rate - centre_hz
    usual_rate = float(1 / sample_seconds(USUAL_BANDWIDTH))

    def shows(name: str) -> bool:
        own_rate = float(1 / sample_seconds(name))

        def mean(*band: float) -> Reals:
            """``[side, offset]``. NaN outside the recording."""
            ends = own_rate * (np.outer(band, (1, -1))[..., None] + _OFFSETS)
            ends = ends.clip(hertz[0], hertz[-1])
            with np.errstate(invalid="ignore"):
                return (np.diff(np.interp(ends, hertz, totals), axis=0) / np.diff(ends, axis=0))[0]

        # A fade within the usual channel is no edge.
        beyond = max(_OUTSIDE[1], _INSIDE[1] * usual_rate / own_rate)
        inside, outside = mean(*_INSIDE), np.maximum(mean(*_OUTSIDE), mean(_OUTSIDE[0], beyond))
        edges = (inside > _CLEAR_EDGE * outside) & (inside > _FADED * mean(0, _INSIDE[1]))
        return bool(edges.all(axis=0).any())

    names = [
        *sorted(BANDWIDTHS + _AMATEUR_BANDWIDTHS, key=float, reverse=True),
        own_bandwidth(rate),
    ]
    return next(filter(shows, names), None)
