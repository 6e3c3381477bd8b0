"""The figures and the pictures' data of a reception, in bounded memory."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells, Singles
from goldcell.refmodel.frontend.blocks import Block, Reading
from goldcell.refmodel.ofdm.diversity import power_of
from goldcell.refmodel.ofdm.signals import TSignal

_PICTURED_CELLS, _MEASURED_CELLS = 1 << 13, 1 << 11
_ERASED = 1e-6


class _Cells(NamedTuple):
    mode: TSignal
    y: Cells
    h: Cells
    noise_var: float


def decibels(ratio: float) -> float:
    return round(10 * math.log10(max(ratio, 1e-10)), 2)


def _points(block: Block | _Cells, count: int) -> tuple[Cells, Singles]:
    """Some equalised points, with any Q delay undone, and the channel's power on their I and Q."""
    step, mode = max(block.y.size // count, 1) | 1, block.mode
    rows, columns = np.divmod(np.arange(0, block.y.size, step), block.y.shape[1])
    q_delay = not isinstance(mode, TSignal) and mode.rotation
    places = rows, np.array([columns, (columns + q_delay) % block.y.shape[1]])
    y, h = block.y[places], block.h[places]
    usable = (power_of(h) > _ERASED).all(axis=0)
    (i, q), powers = y[:, usable] / h[:, usable], power_of(h[:, usable])
    return i.real + 1j * q.imag, powers


def _error_energy(block: Block | _Cells, points: Cells, powers: Singles) -> float:
    """Before equalising, which would let a few faded cells outweigh the rest.

    The nearest point flatters a weak signal, so each counts by the chance that it was sent.
    """
    qam = block.mode.constellation
    angle = float(getattr(qam, "angle", 0.0))
    upright, mixed = points * complex(np.exp(-1j * angle)), math.sin(angle) ** 2
    weights = 1 / ((1 - mixed) / powers + mixed / powers[::-1])
    levels = (qam.scale * np.array(qam.levels)).astype(np.float32)[:, None, None]
    errors = (np.array([upright.real, upright.imag]) - levels) ** 2 * weights
    chances = np.exp(np.maximum((errors.min(axis=0) - errors) / float(block.noise_var), -30))
    return float(np.sum((chances * errors).sum(axis=0) / chances.sum(axis=0), dtype=float))


class RecordingQuality(NamedTuple):
    """All None for a recording in which nothing was found."""

    carrier_offset_hz: float | None = None
    clock_offset_ppm: float | None = None
    inverted: bool | None = None
    cn_db: float | None = None


class Quality:
    def __init__(self) -> None:
        self._sums: defaultdict[int, NDArray[np.float64]] = defaultdict(lambda: np.zeros(4))
        self._error, self._signal, self._noise, self._rows = 0.0, 0.0, 0.0, 0
        self._longest = self._slack = 0.0
        self._span = [math.inf, 0.0]
        self.points: NDArray[Any] = np.zeros(0, complex)
        self.readings: dict[int, Reading] = {}
        """Of the first block among the longest, like ``points``."""

    def _measure(self, block: Block | _Cells) -> Cells:
        points, powers = _points(block, _MEASURED_CELLS)
        self._error += _error_energy(block, points, powers)
        self._signal += float(powers.sum(dtype=float)) / 2
        return points

    def add_cells(self, mode: TSignal, y: NDArray[Any], h: NDArray[Any], noise_var: float) -> None:
        """From a front end that has no readings. They count for the MER and the points."""
        self.points = self._measure(_Cells(mode, y, h, noise_var))

    def add(self, block: Block) -> None:
        self._measure(block)
        snr = sum(1 / reading.noise_ratio for reading in block.readings.values())
        self._noise, self._rows = self._noise + len(block.y) / snr, self._rows + len(block.y)
        period = max((whole.period for whole in block.contents), default=1)
        frames = 0.02 if isinstance(block.mode, TSignal) else 2 * period - 0.9
        self._slack = max(self._slack, block.seconds * frames)
        for number, seen in block.readings.items():
            self._span = [min(self._span[0], seen.begins), seen.begins + seen.seconds]
            figures = 1, seen.carrier_offset_hz, seen.clock_offset_ppm, seen.noise_ratio
            self._sums[number] += seen.seconds * np.array(figures)
            self.readings.setdefault(number, seen)
        if (length := sum(seen.seconds for seen in block.readings.values())) > 1.01 * self._longest:
            self._longest, self.points = length, _points(block, _PICTURED_CELLS)[0]
            self.readings |= block.readings

    @property
    def cn_db(self) -> float:
        return decibels(self._rows / self._noise)

    @property
    def mer_db(self) -> float | None:
        return decibels(self._signal / max(self._error, 1e-10)) if self._signal else None

    def partial_span(self, seconds: float) -> tuple[float, float] | None:
        """When there was a signal, if more of a recording is unused than a cut explains."""
        first, last = max(self._span[0], 0), self._span[1]
        return (first, last) if max(first, seconds - last) > self._slack else None

    def of_recording(self, number: int) -> RecordingQuality:
        if not self._sums[number][0]:
            return RecordingQuality()
        _, carrier, clock, noise = self._sums[number] / self._sums[number][0]
        offsets = round(float(carrier), 1) + 0.0, round(float(clock), 2) + 0.0
        return RecordingQuality(*offsets, self.readings[number].inverted, decibels(1 / noise))
