"""From carriers to the samples of OFDM symbols and back, in either standard.

T2 may lower their peaks by tone reservation (EN 302 755, section 9.6.2).
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from goldcell.refmodel.base.arrays import Cells

_TONE_OVER_CELL = math.sqrt(10)


@dataclass(frozen=True)
class Shape:
    """A symbol's sizes, in samples and in carriers. The middle carrier is at 0 Hz."""

    size: int
    guard: int
    carriers: int
    gain: float = 1.0
    """The amplitude that a transmitter gives to a cell of 1."""

    @property
    def length(self) -> int:
        return self.size + self.guard

    @property
    def offsets(self) -> NDArray[np.int64]:
        """Each carrier's FFT bin, negative below the middle."""
        return np.arange(self.carriers) - self.carriers // 2

    @property
    def noise_scale(self) -> float:
        """The variance of white samples that is as strong in each carrier as a cell of 1."""
        return self.size * self.gain**2


@cache
def reference_signs(count: int) -> NDArray[np.float32]:
    """The pilots' sequence across the carriers, which both standards share."""
    bits = [1] * 11
    while len(bits) < count:
        bits.append(bits[-9] ^ bits[-11])
    return 1 - 2 * np.array(bits[:count], np.float32)


def useful_parts(shape: Shape, carriers: Cells) -> Cells:
    """``[symbol, sample]``, without guards."""
    spectra, half = np.zeros((len(carriers), shape.size), np.complex64), shape.carriers // 2
    np.multiply(carriers[:, half:], np.float32(shape.gain), out=spectra[:, : half + 1])
    np.multiply(carriers[:, :half], np.float32(shape.gain), out=spectra[:, -half:])
    return fft.ifft(spectra, norm="forward", overwrite_x=True)


def carriers_of(shape: Shape, useful: Cells) -> Cells:
    """The inverse of :func:`useful_parts`."""
    spectra, half = fft.fft(useful, norm="forward"), shape.carriers // 2
    return np.hstack([spectra[:, -half:], spectra[:, : half + 1]]) / np.float32(shape.gain)


def with_guards(shape: Shape, useful: Cells, preamble: Cells | None = None) -> Cells:
    first = 0 if preamble is None else len(preamble)
    samples = np.empty(first + len(useful) * shape.length, np.complex64)
    samples[:first] = preamble if first else 0
    symbols = samples[first:].reshape(len(useful), -1)
    symbols[:, : shape.guard], symbols[:, shape.guard :] = useful[:, -shape.guard :], useful
    return samples


@lru_cache(maxsize=32)
def _kernel(size: int, bins: tuple[int, ...]) -> Cells:
    """A peak of 1 at sample 0, made of the reserved tones alone."""
    spectrum = np.zeros(size)
    spectrum[list(bins)] = 1 / len(bins)
    return np.fft.ifft(spectrum, norm="forward").astype(np.complex64)


def reduce_peaks(
    shape: Shape, useful: Cells, reserved: NDArray[np.int64], clip: float, iterations: int
) -> None:
    """Lowers the tallest peaks of one symbol towards ``clip``, in place."""
    bins = reserved - shape.carriers // 2
    kernel, limit = _kernel(shape.size, tuple(bins)), len(bins) * shape.gain * _TONE_OVER_CELL
    tones = np.zeros(len(bins), complex)
    for _ in range(iterations):
        peak = int(np.argmax(useful.real**2 + useful.imag**2))
        height = abs(complex(useful[peak]))
        if height < clip:
            return
        phase, step = complex(useful[peak]) / height, height - clip
        phasors = phase * np.exp(-2j * np.pi * bins * peak / shape.size)
        if (over := np.abs(tones - step * phasors) > limit).any():
            along = (phasors.conj() * tones)[over]
            step = float(np.min(np.sqrt(np.maximum(limit**2 - along.imag**2, 0)) + along.real))
        useful -= np.complex64(step * phase) * np.roll(kernel, peak)
        tones -= step * phasors
