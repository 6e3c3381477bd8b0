"""The equaliser's constants, and its bank of Wiener filters."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.frontend.t_carriers.plan import PILOT_BOOST, PILOT_PERIOD, PILOT_SPACING

DELAY_SYMBOLS = PILOT_PERIOD - 1
TAPS = 16
CORDIC_STAGES, CORDIC_GUARD_BITS = 9, 4
OUTPUT_GAIN = math.prod(math.hypot(1, 2.0**-n) for n in range(CORDIC_STAGES)) / 2

PROFILE_BINS = 256
"""They span the delays that the pilots resolve: a third of the useful symbol."""
SPANS = 8, 16, 32, 56, 100, 140, 184, 198
"""The delays that each filter passes, in bins."""
ROUND = 16
"""Symbols over which a profile is summed."""
SEGMENTS = 8
TAPER_FRAC_BITS = 6
TAPER = tuple(
    round(math.sin(math.pi * (n + 0.5) / PROFILE_BINS) ** 2 * 2**TAPER_FRAC_BITS)
    for n in range(PROFILE_BINS)
)
PROFILE_SHIFT = 6
ECHO_SHIFT, STRONG_SHIFT, FLOOR_FACTOR = 6, 3, 3
"""An echo is within 36 dB of the peak and 9.5 dB above the least bin; a strong one within 18 dB."""
RIVAL_GAP = 56
"""Bins. If a second gap is so wide, echoes within a guard of 1/4 can be read in two ways."""
TICK_FACTOR, TICK_SHIFT = 171, 7
"""From half bins to ticks."""

LOG_FRAC_BITS = 5
LOGARITHMS = tuple(min(round(32 * math.log2(1 + (n + 0.5) / 32)), 31) for n in range(32))
NOISE_FRAC_BITS, NOISE_LEAK_BITS, SCALE_FRAC_BITS = 6, 4, 2
MEAN_FACTOR, MEAN_SHIFTS = 923, (17, 19)
"""One over the groups of carriers, by FFT size."""
DISCOUNT_BIAS, MOST_DISCOUNT = 13, 7
"""A group is halved from 1.5 times the usual noise on, and again for each doubling."""
MOST_TRUSTED_SNR = 320
"""log2_snr at 30 dB. Above it, the misfit of TPS is the filter's own."""

_DESIGN_SNR = 10**3.2


class Filter(NamedTuple):
    rows: NDArray[np.int32]
    """``[place in the window, tap]``. They take out the pilots' boost."""
    noise_scale: int
    """From a pilot's misfit, as |I| + |Q|, to the noise's amplitude."""
    snr_offset: int
    """``log2_snr`` of a noise of one step, with the estimate's own noise added."""


def _wiener(span: float) -> NDArray[np.float64]:
    """For echoes that are spread evenly over that share of what the pilots resolve."""
    taps = np.arange(TAPS)
    places = np.arange(PILOT_SPACING * (TAPS - 1) + 1) / PILOT_SPACING
    among = np.sinc(span * (taps[:, None] - taps)) + np.eye(TAPS) / _DESIGN_SNR
    return np.linalg.solve(among, np.sinc(span * (taps[:, None] - places))).T


def _filter(span: int, frac_bits: int) -> Filter:
    weights = _wiener(span / PROFILE_BINS)
    half = np.rint(weights[: len(weights) // 2] / PILOT_BOOST * 2**frac_bits).astype(np.int32)
    own = TAPS // 2 - 1
    later = (np.arange(TAPS) - own) % PILOT_PERIOD / PILOT_PERIOD
    variances = (later**2 + (1 - later) ** 2) / PILOT_BOOST**2
    centre = weights[own * PILOT_SPACING]
    misfit = float(((np.arange(TAPS) == own) - centre) ** 2 @ variances)
    size = PILOT_PERIOD * 2 * math.sqrt(misfit / math.pi)
    noise = (1 + centre @ centre * variances.mean()) * (OUTPUT_GAIN / 2**NOISE_FRAC_BITS) ** 2
    return Filter(
        np.vstack([half, half[::-1, ::-1]]),
        round(2 ** (NOISE_FRAC_BITS + SCALE_FRAC_BITS) / size),
        round(-math.log2(noise) * 2**LOG_FRAC_BITS),
    )


@cache
def filter_bank(frac_bits: int) -> tuple[Filter, ...]:
    return tuple(_filter(span, frac_bits) for span in SPANS)


def segment_step(pilots: int) -> int:
    """Each symbol gives the profile another stretch of the band."""
    return (pilots - PROFILE_BINS) // (SEGMENTS - 1)


def misfit_limit(tps_carriers: int, frac_bits: int) -> int:
    """Twice the logarithm of a round's |Q| on TPS, if that is 3 dB above a noise of 1."""
    expected = ROUND * tps_carriers * 2**frac_bits / math.sqrt(math.pi)
    return round((2 * math.log2(expected) + 1) * 2**LOG_FRAC_BITS)


def half_guard(guard: int) -> int:
    """In half bins, which is the whole guard in bins."""
    return PROFILE_BINS * PILOT_SPACING // 32 << guard
