"""The figures and the pictures' data of a reception, in bounded memory."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.frontend.blocks import Block, Reading
from goldcell.refmodel.ofdm.signals import TSignal

_SAMPLE_CELLS = 1 << 13
_ERASED = 1e-3


def _decibels(ratio: float) -> float:
    return round(10 * math.log10(max(ratio, 1e-10)), 2)


def _points(block: Block) -> tuple[NDArray[Any], NDArray[Any]]:
    """Some equalised points, with any Q delay undone, and their distances from the nearest."""
    step, mode = max(block.y.size // _SAMPLE_CELLS, 1) | 1, block.mode
    rows, columns = np.divmod(np.arange(0, block.y.size, step), block.y.shape[1])
    q_delay = not isinstance(mode, TSignal) and mode.rotation
    own, later = (rows, columns), (rows, (columns + q_delay) % block.y.shape[1])
    usable = (np.abs(block.h[own]) > _ERASED) & (np.abs(block.h[later]) > _ERASED)
    i, q = (block.y[place][usable] / block.h[place][usable] for place in (own, later))
    points, qam = i.real + 1j * q.imag, mode.constellation
    upright = points * np.exp(-1j * getattr(qam, "angle", 0.0))
    levels = qam.scale * np.sort(qam.levels)
    parts = upright.astype(complex).view(float)
    return points, parts - levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, parts)]


class RecordingQuality(NamedTuple):
    """All None for a recording in which nothing was found."""

    carrier_offset_hz: float | None = None
    clock_offset_ppm: float | None = None
    inverted: bool | None = None
    cn_db: float | None = None


class Quality:
    def __init__(self) -> None:
        self._sums: defaultdict[int, NDArray[np.float64]] = defaultdict(lambda: np.zeros(4))
        self._error, self._cells, self._noise, self._rows = 0.0, 0, 0.0, 0
        self._longest = self._slack = 0.0
        self._span = [math.inf, 0.0]
        self.points: NDArray[Any] = np.zeros(0, complex)
        self.readings: dict[int, Reading] = {}
        """Of the first block among the longest, like ``points``."""

    def add(self, block: Block) -> None:
        points, errors = _points(block)
        self._error, self._cells = self._error + float(errors @ errors), self._cells + len(points)
        snr = sum(1 / reading.noise_ratio for reading in block.readings.values())
        self._noise, self._rows = self._noise + len(block.y) / snr, self._rows + len(block.y)
        self._slack = block.seconds * (0.02 if isinstance(block.mode, TSignal) else 1.1)
        for number, seen in block.readings.items():
            self._span = [min(self._span[0], seen.begins), seen.begins + seen.seconds]
            figures = 1, seen.carrier_offset_hz, seen.clock_offset_ppm, seen.noise_ratio
            self._sums[number] += seen.seconds * np.array(figures)
            self.readings.setdefault(number, seen)
        if (length := sum(seen.seconds for seen in block.readings.values())) > 1.01 * self._longest:
            self._longest, self.points = length, points
            self.readings |= block.readings

    @property
    def cn_db(self) -> float:
        return _decibels(self._rows / self._noise)

    @property
    def mer_db(self) -> float | None:
        return _decibels(self._cells / max(self._error, 1e-10)) if self._cells else None

    def partial_span(self, seconds: float) -> tuple[float, float] | None:
        """When there was a signal, if more of a recording is unused than a cut explains."""
        first, last = max(self._span[0], 0), self._span[1]
        return (first, last) if max(first, seconds - last) > self._slack else None

    def of_recording(self, number: int) -> RecordingQuality:
        if not self._sums[number][0]:
            return RecordingQuality()
        _, carrier, clock, noise = self._sums[number] / self._sums[number][0]
        offsets = round(float(carrier), 1) + 0.0, round(float(clock), 2) + 0.0
        return RecordingQuality(*offsets, self.readings[number].inverted, _decibels(1 / noise))
