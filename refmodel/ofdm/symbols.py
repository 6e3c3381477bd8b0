"""From carriers to the samples of OFDM symbols and back, in either standard."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from goldcell.refmodel.base.arrays import Cells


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
