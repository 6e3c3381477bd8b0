"""Take strong tones, DC among them, out of a recording, before anything is known of its signal.

A tone that could be a pilot of DVB-T stays. The estimator finds it, and weighs its carriers down.
"""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from goldcell.refmodel.base.arrays import Cells, Reals
from goldcell.refmodel.ofdm.diversity import power_of

_STRETCH = 1 << 20  # samples at the signal's own rate that are cleaned at once
_LOOK = 1 << 16  # those of them in which tones are looked for
_GRAIN = 1 << 10
_MOST_TONES = 32
_TALL = 2.8  # over the mean amplitude, which one bin of noise in 500 reaches
_USUAL_LINE, _OVER_PILOTS = 12, 6.0  # the line of that rank is a pilot, if any is steady
_SURE_SHARE = 4e-3  # of the power, which no pilot has
_ENVELOPE_TERMS = 64
_SIGNIFICANT = 10.0


@cache
def _window(size: int) -> NDArray[np.float32]:
    return np.hanning(size).astype(np.float32)


def _lines(samples: Cells) -> list[float]:
    """The strongest tones, in cycles a sample."""
    spectrum = np.abs(fft.fft(samples * _window(len(samples)), overwrite_x=True))
    floor = _TALL * float(spectrum.mean())
    tall = np.flatnonzero(spectrum > floor)
    beside = np.maximum(spectrum[tall - 1], spectrum.take(tall + 1, mode="wrap"))
    peaks = tall[spectrum[tall] >= beside]
    peaks = peaks[np.argsort(-spectrum[peaks])[:_MOST_TONES]]
    usual = float(spectrum[peaks[_USUAL_LINE - 1]]) if len(peaks) >= _USUAL_LINE else floor
    least = min(_OVER_PILOTS**0.5 * usual, _SURE_SHARE**0.5 * linalg.norm(spectrum))
    return [peak / len(samples) for peak in peaks[spectrum[peaks] > least]]


def _phasors(cycles: float, places: NDArray[np.int64]) -> Cells:
    return np.exp(2j * np.pi * cycles * places).astype(np.complex64)


def _cancel(grains: Cells, cycles: float, reach: float) -> None:
    """In place, the tone within ``reach`` of ``cycles``, with what shows of its slow changes."""
    count, size = grains.shape
    within, starts = np.arange(size), size * np.arange(count)

    def envelope() -> Cells:
        return grains @ _phasors(-cycles, within) * _phasors(-cycles, starts) / size

    near = fft.fftfreq(64 * count, size)
    strengths: Reals = np.abs(fft.fft(envelope(), len(near))) * (np.abs(near) <= reach)
    cycles += float(near[np.argmax(strengths)])
    terms = fft.dct(envelope(), norm="ortho")
    powers, kept = power_of(terms), np.zeros(count, bool)
    floor, slow = np.median(powers), slice(max(_ENVELOPE_TERMS * count * _GRAIN // _STRETCH, 1))
    kept[slow] = np.convolve(powers > _SIGNIFICANT * floor, np.ones(3))[1:-1][slow] > 0
    amplitudes = fft.idct(terms * kept, norm="ortho") * _phasors(cycles, starts)
    tone = _phasors(cycles, within)
    for first in range(0, count, 32):
        grains[first : first + 32] -= amplitudes[first : first + 32, None] * tone


def _stretches(pieces: Iterable[Cells], size: int) -> Iterator[list[Cells]]:
    """Only the last may be shorter than ``size``."""
    held, count = [], 0
    for piece in pieces:
        held.append(piece)
        if (count := count + len(piece)) >= size:
            yield held
            held, count = [], 0
    if held:
        yield held


def _last(pieces: list[Cells], count: int) -> Cells:
    ends = np.cumsum([len(piece) for piece in reversed(pieces)])
    needed = pieces[-1 - int(np.searchsorted(ends, count)) :]
    return np.concatenate([piece[-count:] for piece in needed])[-count:]


def without_tones(pieces: Iterable[Cells], step: float) -> Iterator[Cells]:
    """``step`` is the recording's samples for each of the signal's own."""
    scale = 1 << max(round(np.log2(step)), 0)
    look, grain = scale * _LOOK, scale * _GRAIN
    before: list[Cells] = []
    earlier: list[float] = []
    for held in _stretches(pieces, scale * _STRETCH):
        count = sum(map(len, held))
        # A short last stretch is measured together with the one before it.
        known = before + held if count < scale * _STRETCH else held
        end = _last(known, look)
        if not before:
            earlier = _lines(_last([piece[::-1] for piece in reversed(held)], look)[::-1])
        # A look at each end also finds a tone that comes or goes in between.
        later, reach = _lines(end), 1 / len(end)
        tones = later + [a for a in earlier if all(abs(a - b) > reach / 2 for b in later)]
        before, earlier = held, later
        if not tones or len(end) < look // 4:
            yield from held
            continue
        padding = np.zeros(-sum(map(len, known)) % grain, np.complex64)
        samples = np.concatenate([*known, padding])
        for cycles in tones:
            _cancel(samples.reshape(-1, grain), cycles, reach)
        yield samples[: len(samples) - len(padding)][-count:]
