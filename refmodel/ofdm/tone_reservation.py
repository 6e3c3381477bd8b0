"""Peak reduction by tone reservation (EN 302 755, section 9.6.2)."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.ofdm.symbols import Shape

_TONE_OVER_CELL = math.sqrt(10)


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
