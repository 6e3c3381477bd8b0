"""The FFT's arithmetic, written to be read: radix 2, decimation in time."""

import numpy as np

from goldcell.refmodel.base.arrays import Longs, Order
from goldcell.refmodel.base.nodes import Watch, unwatched
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.frontend.fft.config import FftConfig
from goldcell.refmodel.frontend.fft.plan import SHIFT_EIGHTHS, cosines_and_sines


def bit_reversal(size: int) -> Order:
    return np.arange(size).reshape((2,) * (size.bit_length() - 1)).T.ravel()


def _shift_for(parts: Longs, width: int) -> int:
    peak = np.where(parts < 0, ~parts, parts).max()
    return sum(int(peak >> (width - 4) >= eighths) for eighths in SHIFT_EIGHTHS)


def _half_even(values: Longs, bits: int) -> Longs:
    """Most twiddles of the first stages are 1, so ties are common. Their bias would be a spur."""
    return (values + (1 << (bits - 1)) - 1 + (values >> bits & 1)) >> bits


def plain_fft(
    config: FftConfig, samples: Ints, inverse: bool, see: Watch = unwatched
) -> tuple[Longs, int]:
    """From ``samples[part, n]``, the bins likewise and their exponent."""
    size, frac_bits, shifts = samples.shape[1], config.twiddle_frac_bits, []
    parts = samples.astype(np.int64)[:, bit_reversal(size)] << config.data_format.frac_bits
    parts = parts[::-1] if inverse else parts
    for stage in range(size.bit_length() - 1):
        half = 1 << stage
        shifts.append(_shift_for(parts, config.width))
        cos, sin = np.array(cosines_and_sines(2 * half, half, frac_bits)).T
        pairs = parts.reshape(2, -1, 2, half)
        upper, (i, q) = pairs[:, :, 0] << frac_bits, pairs[:, :, 1]
        rotated = np.stack([i * cos + q * sin, q * cos - i * sin])
        exact = np.stack([upper + rotated, upper - rotated], axis=2).reshape(2, size)
        parts = _half_even(exact, frac_bits + shifts[-1])
        see(**{f"stage{stage}": parts.T})
    see(shifts=np.tile(shifts, (size, 1)))
    return parts[::-1] if inverse else parts, sum(shifts)
