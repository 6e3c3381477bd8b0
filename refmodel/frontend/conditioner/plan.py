"""The conditioner's constants, and its filter's design."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Coefficients = NDArray[np.int16]

BLOCK_BITS = 8
BLOCK = 1 << BLOCK_BITS
"""Samples over which the DC and the level are measured. A result is used two blocks later."""

DC_SLACK_BITS = 4
"""The mean stops this many bits short of a block sum's precision, far below what is subtracted."""

MIXER_BITS = 26
CIRCLE_BITS = 11
"""The top bits of the mixer's phase, which its table resolves."""

STEP_FRAC_BITS = 24
SLOTS = 8
"""Clocks for one output."""

GAIN_BITS, MANTISSA_BITS = 16, 12
"""The gain's word has an exponent above the mantissa."""
UNIT_GAIN = 3 << MANTISSA_BITS
FAST_STEP = 1 << (MANTISSA_BITS - 3)
TARGET_LEVEL = 51
"""A block's sum of |I| + |Q| in full scales, at which Gaussian samples are at -15 dBFS."""
NEAR_LEVELS = 13, 102
"""From 12 dB below that to 6 dB above."""
PATIENCE = 8
"""Blocks in a row outside those, after which the gain moves fast. A burst is shorter."""

_TRANSITION = 1 - 1705 / 2048
"""From the band's edge to where its alias begins, as a share of the signal's rate."""
_MOST_ATTENUATION_DB = 70


def filter_shape(ratio: float, taps: int, ages: NDArray[np.float64]) -> NDArray[np.float64]:
    """A sinc with Kaiser's window, cut at half the output's rate. Ages are from 0 to ``taps``."""
    attenuation = min(14.36 * _TRANSITION * taps / ratio + 8, _MOST_ATTENUATION_DB)
    beta, times = 0.1102 * (attenuation - 8.7), ages - taps / 2
    window = np.i0(beta * np.sqrt(1 - (2 * times / taps) ** 2)) / np.i0(beta)
    return np.asarray(np.sinc(times / ratio) * window / ratio)


@lru_cache(maxsize=8)
def filter_table(ratio: float, taps: int, phase_bits: int, frac_bits: int) -> Coefficients:
    """``[phase, age of the sample]``"""
    ages = np.arange(taps) + np.arange(1 << phase_bits)[:, None] / (1 << phase_bits)
    table = np.rint(filter_shape(ratio, taps, ages) * 2**frac_bits)
    coefficients = table.astype(np.int16)
    coefficients.flags.writeable = False
    return coefficients


def gain_shift(centred_bits: int, output_bits: int) -> int:
    """What the product with the mantissa is shifted right by, at an exponent of 0."""
    return MANTISSA_BITS + (UNIT_GAIN >> MANTISSA_BITS) + centred_bits - output_bits
