"""Which channels a recording may hold, and how to cut one out from among its neighbours."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import fft

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Cells, Reals
from goldcell.refmodel.channel.bandwidth import bandwidth_of, holds, mean_spectrum, own_bandwidth
from goldcell.refmodel.channel.impairments import resampled
from goldcell.refmodel.channel.resampling import BAND_EDGE, NEIGHBOUR_EDGE, Tuning
from goldcell.refmodel.frontend.config import ReceiverConfig
from goldcell.refmodel.frontend.p1_search import MOST_OFFSET
from goldcell.refmodel.ofdm.mode import BANDWIDTHS, sample_seconds

_USUAL_BANDWIDTHS = ("8", "7", "6")
_WIDEST_RANGE = 8  # of the widths that are searched together, as the widest sets the rate
_LEAST_STEP, _MOST_DECIMATION = 1.5, 8
_BINS, _ROWS = 512, 64
_NEIGHBOUR = 0.5  # its density over the channel's, from which it is worth a filter
_LEAK = 1.3


def bandwidths(config: ReceiverConfig, rate: float, start: Cells) -> list[str]:
    """Those worth a search, the likeliest first. A rare one shows in the rate or the spectrum."""
    if config.bandwidth:
        if not holds(rate, config.bandwidth):
            raise InputError(
                f"{rate / 1e6:g} million samples a second cannot hold "
                f"a {config.bandwidth} MHz channel"
            )
        return [config.bandwidth]
    own, shown = own_bandwidth(rate), bandwidth_of(start, rate, config.centre_hz)
    names = [own] * (own in BANDWIDTHS) + [name for name in _USUAL_BANDWIDTHS if holds(rate, name)]
    if shown and all(float(name) < _WIDEST_RANGE * float(shown) for name in names):
        names.insert(own in BANDWIDTHS, shown)
    # A signal at its own rate fills the recording, and so shows no narrower edges.
    if float(own) < 1.2 * float(shown) if shown else not names:
        names.append(own)
    return list(dict.fromkeys(names))


def decimated(
    pieces: Iterable[Cells], rate: float, bandwidth: str, centre_hz: float
) -> tuple[Iterable[Cells], float, float]:
    """A wide recording at a lower rate. Also that rate, and the frequency that is at its 0 Hz."""
    own_rate, moved_hz = float(1 / sample_seconds(bandwidth)), 0.0
    while (factor := min(math.floor(rate / own_rate / _LEAST_STEP), _MOST_DECIMATION)) > 1:
        edge = (BAND_EDGE + MOST_OFFSET) * own_rate / rate
        pieces = resampled(pieces, factor, edge, (centre_hz - moved_hz) / rate)
        rate, moved_hz = rate / factor, centre_hz
    return pieces, rate, moved_hz


def has_neighbour(spectrum: Reals) -> bool:
    """``spectrum`` is at the signal's own rate, with its middle carrier in bin 0."""
    edge, half = round(NEIGHBOUR_EDGE * len(spectrum)), len(spectrum) // 2
    inside = np.median(np.append(spectrum[: half // 2 : 4], spectrum[-half // 2 :: 4]))
    return bool(max(spectrum[edge:half].mean(), spectrum[half:-edge].mean()) > _NEIGHBOUR * inside)


def clear_of_neighbours(tuning: Tuning, samples: Cells) -> Tuning:
    """For a search, which knows no carrier offset yet. ``samples`` were read with ``tuning``."""
    rows = samples[: len(samples) // _BINS * _BINS].reshape(-1, _BINS)
    spectrum = mean_spectrum(rows[:: max(len(rows) // _ROWS, 1)].ravel(), _BINS)
    reach = round(MOST_OFFSET * _BINS)
    shifts = np.array(sorted(range(-reach, reach + 1), key=abs)) / _BINS
    passed = (np.abs(fft.fftfreq(_BINS) - shifts[:, None]) < NEIGHBOUR_EDGE) @ spectrum
    if spectrum.sum() <= _LEAK * passed.min():
        return tuning
    shift = float(shifts[np.argmax(passed <= _LEAK * passed.min())])
    return replace(tuning, cycles=tuning.cycles + shift / tuning.step, sharp=True)
