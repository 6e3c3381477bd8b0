"""Find P1 symbols by their repeated parts and read them, or find the gaps that they leave."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.ofdm.mode import P1_SAMPLES
from goldcell.refmodel.ofdm.p1 import P1_FFT, PART_B, PART_C, p1_bins, p1_signs

MOST_OFFSET = 1 / 16
"""The carrier offset that is searched either way, in cycles a sample."""

_GRAIN = 16  # samples that are summed first; the timing is refined later
_LEAST_CORRELATION = 0.115  # noise reaches it about once in five seconds
_LEAST_MATCH = 0.075  # noise reaches 0.04
_SHIFTS_TRIED = _GAPS_TRIED = 4
_GAP = 0.7  # of the power around it; noise reaches 0.9
_S1_VALUES, _S2_VALUES = 8, 16


class P1(NamedTuple):
    start: int
    """Of its strongest path."""
    cycles: float
    inverted: bool
    s1: int
    s2: int


def _sums(grains: NDArray[np.number], length: int) -> NDArray[np.number]:
    totals, count = np.append(0, np.cumsum(grains)), round(length / _GRAIN)
    return totals[count:] - totals[:-count]


def _grains(products: NDArray[np.number]) -> NDArray[np.complex128]:
    whole = products[: len(products) // _GRAIN * _GRAIN].reshape(-1, _GRAIN)
    return (whole @ np.ones(_GRAIN, whole.dtype)).astype(complex)


@cache
def _patterns() -> NDArray[np.float32]:
    return np.array([p1_signs(s1, s2) for s1 in range(_S1_VALUES) for s2 in range(_S2_VALUES)])


def _read(samples: Cells, start: int, cycles: float, inverted: bool) -> P1 | None:
    main = samples[start + PART_C :][:P1_FFT]
    phasors = np.exp(-2j * np.pi * cycles * np.arange(P1_FFT))
    spectrum = fft.fft((main.conj() if inverted else main) * phasors)
    reach = round(MOST_OFFSET * P1_FFT)
    shifts = np.arange(-reach, reach + 1)
    # Amplitudes, as a spur would outweigh the rest in power.
    strengths = np.abs(spectrum)[shifts[:, None] + p1_bins()].sum(axis=1)
    best, found = _LEAST_MATCH, None
    for shift in shifts[np.argsort(-strengths)[:_SHIFTS_TRIED]]:
        active = spectrum[shift + p1_bins()]
        trials = np.zeros((len(_patterns()), P1_FFT), np.complex64)
        trials[:, p1_bins()] = _patterns() * active
        paths = np.abs(fft.ifft(trials, norm="forward", overwrite_x=True)) ** 2
        match = paths.max() / (len(active) * np.sum(np.abs(active) ** 2) + 1e-30)
        if match > best:
            pattern, delay = divmod(int(paths.argmax()), P1_FFT)
            place = start + (delay + P1_FFT // 2) % P1_FFT - P1_FFT // 2
            best = match
            found = P1(place, cycles + shift / P1_FFT, inverted, *divmod(pattern, _S2_VALUES))
    return found


def find_p1(samples: Cells) -> Iterator[P1]:
    """In order, each that lies whole within ``samples``."""
    count = (len(samples) - P1_SAMPLES) // _GRAIN - 2
    energy = _sums(_grains(samples.real**2 + samples.imag**2).real, P1_SAMPLES)[:count]
    before = _grains(samples[:-PART_C] * samples[PART_C:].conj())
    after = _grains(samples[PART_B:] * samples[:-PART_B].conj())
    phasors = np.exp(-2j * np.pi * _GRAIN / P1_FFT * np.arange(len(after)))
    repeat = round(2 * PART_C / _GRAIN)  # where the part that B repeats begins
    products = []
    for lagged_c, lagged_b in ((before, after), (before.conj(), after.conj())):
        part_c = _sums(lagged_c * phasors[: len(before)], PART_C)[:count]
        part_b = _sums(lagged_b * phasors, PART_B)[repeat:][:count]
        # B's products are filed under their earlier sample, so they have turned that much less.
        products.append(part_b * part_c.conj() * np.exp(-2j * np.pi * PART_B / P1_FFT))
    scale = np.sqrt(PART_B * PART_C) / P1_SAMPLES
    scores = np.sqrt(np.abs(products)) / (scale * energy + 1e-6 * energy.max() + 1e-30)
    best, reach, peaks = scores.max(axis=0), P1_FFT // _GRAIN, []
    while best[peak := int(best.argmax())] > _LEAST_CORRELATION:
        peaks.append(peak)
        best[max(peak - reach, 0) : peak + reach] = 0
    for peak in sorted(peaks):
        side = int(scores[:, peak].argmax())
        cycles = float(np.angle(products[side][peak])) / (2 * np.pi * P1_FFT)
        if found := _read(samples, peak * _GRAIN, cycles, bool(side)):
            yield found


def find_gaps(samples: Cells) -> list[int]:
    """The first places where P1 may have been, had two MISO sites not cancelled it."""
    totals = np.append(0, np.cumsum(samples.real**2 + samples.imag**2, dtype=float))
    energy = totals[P1_SAMPLES:] - totals[:-P1_SAMPLES]
    within, after = energy[:-P1_SAMPLES], energy[P1_SAMPLES:]
    usual = np.minimum(after, np.quantile(energy[:: P1_SAMPLES // 2], 0.75))
    rises, gaps = (after - within) * (within < _GAP * usual), list[int]()
    while len(gaps) < _GAPS_TRIED and rises.any():
        first = int(np.argmax(rises > 0))
        gaps.append(first + int(rises[first : first + 2 * P1_SAMPLES].argmax()))
        rises[: gaps[-1] + P1_SAMPLES] = 0
    return gaps
