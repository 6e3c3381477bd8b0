"""The FFT, made fast.

It has the same butterflies in constant geometry, so that each stage is one long loop.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.frontend.fft.config import FftConfig
from goldcell.refmodel.frontend.fft.plan import SHIFT_EIGHTHS, cosines_and_sines
from goldcell.refmodel.frontend.fft.spec import bit_reversal
from goldcell.refmodel.frontend.samples import Parts
from goldcell.runtime.jit import cached_njit


class Tables(NamedTuple):
    order: NDArray[np.uint16]
    twiddles: NDArray[np.int32]
    """``[stage, cosine or sine, butterfly]``"""
    width: int
    input_shift: int
    frac_bits: int


@lru_cache(maxsize=16)
def tables_of(config: FftConfig, size: int) -> Tables:
    circle = np.array(cosines_and_sines(size, size // 2, config.twiddle_frac_bits), np.int32).T
    runs = [size >> (stage + 1) for stage in range(size.bit_length() - 1)]
    twiddles = np.array([circle[:, ::run].repeat(run, axis=1) for run in runs], order="C")
    widths = config.width, config.data_format.frac_bits, config.twiddle_frac_bits
    return Tables(bit_reversal(size).astype(np.uint16), twiddles, *widths)


@cached_njit(nogil=True)
def _peak(values: NDArray[np.int32]) -> int:
    peak = np.int32(0)
    for n in range(len(values)):
        peak = max(peak, np.int32(values[n] ^ (values[n] >> 31)))
    return int(peak)


@cached_njit(inline="always")
def _half_even(value: np.int64, bits: np.uint64) -> np.int32:
    """The shift is unsigned, which SIMD has. Its low 32 bits are those of the signed one."""
    one, wide = np.uint64(1), np.uint64(value)
    return np.int32((wide + ((one << (bits - one)) - one) + (wide >> bits & one)) >> bits)


@cached_njit(nogil=True)
def _stage(given: Parts, twiddles: Parts, frac_bits: int, shift: int, out: Parts) -> None:
    half, bits, up = given.shape[1] // 2, np.uint64((frac_bits + shift) & 31), frac_bits & 31
    i, q, cos, sin = given[0], given[1], twiddles[0], twiddles[1]
    sums, differences = out[0, :half], out[0, half:]
    for n in range(half):
        upper = np.int64(i[2 * n]) << up
        rotated = np.int64(i[2 * n + 1]) * cos[n] + np.int64(q[2 * n + 1]) * sin[n]
        sums[n] = _half_even(upper + rotated, bits)
        differences[n] = _half_even(upper - rotated, bits)
    sums, differences = out[1, :half], out[1, half:]
    for n in range(half):
        upper = np.int64(q[2 * n]) << up
        rotated = np.int64(q[2 * n + 1]) * cos[n] - np.int64(i[2 * n + 1]) * sin[n]
        sums[n] = _half_even(upper + rotated, bits)
        differences[n] = _half_even(upper - rotated, bits)


@cached_njit(nogil=True)
def transform(tables: Tables, samples: Parts) -> tuple[Parts, int]:
    """The forward transform of ``samples[part, n]``, and its exponent."""
    size, exponent = len(tables.order), 0
    parts, spare = np.empty((2, size), np.int32), np.empty((2, size), np.int32)
    for part in range(2):
        for n in range(size):
            parts[part, n] = samples[part, tables.order[n]] << tables.input_shift
    for stage in range(len(tables.twiddles)):
        eighths = _peak(parts.reshape(-1)) >> (tables.width - 4)
        shift = int(eighths >= SHIFT_EIGHTHS[0]) + int(eighths >= SHIFT_EIGHTHS[1])
        _stage(parts, tables.twiddles[stage], tables.frac_bits, shift, spare)
        parts, spare = spare, parts
        exponent += shift
    return parts, exponent
