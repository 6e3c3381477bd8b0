"""A stream of samples, read at any place, rate and centre frequency."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import special

from goldcell.refmodel.base import simd as v
from goldcell.refmodel.base.arrays import Cells, Singles
from goldcell.runtime.jit import cached_njit

BAND_EDGE = 0.427
"""Of any DVB-T or T2 signal, in cycles for each of its own samples."""
NEIGHBOUR_EDGE = 0.449
"""Where the signal of the next channel may begin."""

_SHARP_TAPS = 192
_PHASES = 1024
_ATTENUATION_DB = 72
_TAP_MULTIPLE = 32  # whole vector registers
_NARROWEST_SKIRT = 0.04
_TILE = 1024
_NEARLY_ONE = 120e-6  # the shared filter's error is then 55 dB down


@dataclass(frozen=True)
class Tuning:
    """Applied in this order: ``inverted``, ``cycles``, ``step``, ``gain``."""

    step: float = 1.0
    """Samples of the stream for each one that is read."""
    cycles: float = 0.0
    """The frequency that is moved to 0 Hz, in cycles for each sample of the stream."""
    inverted: bool = False
    gain: float = 1.0
    sharp: bool = False
    """Also stop the next channels, which a short filter only keeps from folding into this one."""

    def mirrored(self) -> "Tuning":
        """The same channel, with its spectrum the other way round."""
        return replace(self, inverted=not self.inverted, cycles=-self.cycles)


def windowed_sinc(times: NDArray[np.float64], cutoff: float, taps: int) -> NDArray[np.float64]:
    beta = 0.1102 * (_ATTENUATION_DB - 8.7)
    inside = 1 - (2 * times / taps) ** 2
    window = special.i0(beta * np.sqrt(np.maximum(inside, 0))) / special.i0(beta)
    return 2 * cutoff * np.sinc(2 * cutoff * times) * window * (inside >= 0)


@lru_cache(maxsize=8)
def _filters(step: float, edge: float) -> NDArray[np.float32]:
    """``[phase, tap]``. They pass up to ``edge``, and stop what would fold back below that."""
    slower = min(1, 1 / step)
    skirt = max(slower - 2 * edge, _NARROWEST_SKIRT * slower)
    needed = (_ATTENUATION_DB - 8) / (2.285 * 2 * math.pi * skirt)
    taps = _TAP_MULTIPLE * math.ceil(needed / _TAP_MULTIPLE)
    times = np.arange(taps) - (taps // 2 - 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
    return windowed_sinc(times, edge + skirt / 2, taps).astype(np.float32)


@njit(inline="always")
def _filter_each(
    planes: Singles, at: float, step: float, count: int, filters: Singles, out: Singles
) -> None:
    for n in range(count):
        whole = np.uint64(at + n * step)
        own = np.uint64((at + n * step - whole) * (len(filters) - 1) + 0.5)
        i = q = np.float32(0)
        for tap in range(np.uint64(filters.shape[1])):
            i += filters[own, tap] * planes[0, whole + tap]
            q += filters[own, tap] * planes[1, whole + tap]
        out[0, n], out[1, n] = i, q


@njit(inline="always")
def _filter_runs(
    planes: Singles, at: float, step: float, count: int, filters: Singles, out: Singles
) -> None:
    """With a step this close to 1, a run of samples shares one filter."""
    for n in range(0, count, v.FLOAT_LANES):
        place = max(at + n * step + (step - 1) * (v.FLOAT_LANES - 1) / 2, 0)
        whole = int(place)
        own = filters[int((place - whole) * (len(filters) - 1) + 0.5)]
        i = q = v.splat(planes, 0)
        for tap in range(len(own)):
            i = v.multiply_add(v.load(planes, 0, whole + tap), own[tap], i)
            q = v.multiply_add(v.load(planes, 1, whole + tap), own[tap], q)
        v.store(out, 0, n, i)
        v.store(out, 1, n, q)


@cached_njit(nogil=True, fastmath=True)
def _read(
    parts: Singles,
    starts: NDArray[np.float64],
    step: float,
    mixing: Any,
    phasors: Singles,
    filters: Singles,
    out: Singles,
) -> None:
    """``starts`` are each row's place in ``parts``, less the taps before a filter's middle."""
    sign, cycles, phase, gain = mixing
    cos, sin = phasors[0], phasors[1]
    planes, filtered = (
        np.zeros((2, len(cos) + v.FLOAT_LANES), np.float32),
        np.empty((2, _TILE), np.float32),
    )
    real, imag, out_i, out_q = planes[0], planes[1], filtered[0], filtered[1]
    for row in range(len(out)):
        for first in range(0, out.shape[1] // 2, _TILE):
            place, tile = starts[row] + first * step, out[row, 2 * first : 2 * (first + _TILE)]
            origin, count = int(place), len(tile) // 2
            source = parts[2 * origin :]
            for n in range(int(count * step) + filters.shape[1] + 2):
                i, q = source[2 * n], sign * source[2 * n + 1]
                real[n], imag[n] = i * cos[n] - q * sin[n], i * sin[n] + q * cos[n]
            if abs(step - 1) < _NEARLY_ONE:
                _filter_runs(planes, place - origin, step, count, filters, filtered)
            else:
                _filter_each(planes, place - origin, step, count, filters, filtered)
            scale = np.complex64(gain * np.exp(-2j * np.pi * (phase + origin * cycles)))
            for n in range(count):
                tile[2 * n] = out_i[n] * scale.real - out_q[n] * scale.imag
                tile[2 * n + 1] = out_i[n] * scale.imag + out_q[n] * scale.real


def _without_neighbours(rows: Cells) -> Cells:
    """The rows lose ``_SHARP_TAPS`` samples at each end."""
    times = np.arange(_SHARP_TAPS, dtype=float) - _SHARP_TAPS // 2
    taps = windowed_sinc(times, (BAND_EDGE + NEIGHBOUR_EDGE) / 2, _SHARP_TAPS).astype(np.float32)
    out = np.empty((len(rows), rows.shape[1] - 2 * _SHARP_TAPS), np.complex64)
    starts = rows.shape[1] * np.arange(len(rows), dtype=float) + _SHARP_TAPS // 2
    still = np.repeat(np.array([[1], [0]], np.float32), _TILE + _SHARP_TAPS + 2, axis=1)
    mixing = np.float32(1), 0.0, 0.0, 1.0
    _read(rows.ravel().view(np.float32), starts, 1.0, mixing, still, taps[None], out.view("f"))
    return out


class Recording:
    """Holds the samples that have not been released. Before and after the stream there are zeros.

    ``edge`` is the signal's, in cycles for each sample of the stream; by default it follows from
    reading at the signal's own rate.
    """

    def __init__(self, pieces: Iterable[Cells], edge: float | None = None) -> None:
        self._pieces, self._edge = iter(pieces), edge
        self._buffer = np.empty(0, np.complex64)
        self._first = self._released = self.end = 0
        """``end`` counts the samples taken in so far."""

    def reaches(self, place: float) -> bool:
        while self.end < place and (piece := next(self._pieces, None)) is not None:
            if self.end + len(piece) - self._first > len(self._buffer):
                first = min(self._released, self.end)
                kept = self._buffer[first - self._first : self.end - self._first]
                if (room := 3 * (len(kept) + len(piece)) // 2) > len(self._buffer):
                    self._buffer = np.empty(room, np.complex64)
                self._buffer[: len(kept)], self._first = kept, first
            self._buffer[self.end - self._first :][: len(piece)] = piece
            self.end += len(piece)
        return self.end >= place

    def release(self, before: float) -> None:
        self._released = max(self._released, int(before))

    def samples(self, first: int, stop: int) -> Cells:
        """Valid until the next call."""
        self.reaches(stop)
        low, high = max(first, self._released), min(stop, self.end)
        if (low, high) == (first, stop):
            return self._buffer[low - self._first : high - self._first]
        padded = np.zeros(stop - first, np.complex64)
        if low < high:
            padded[low - first : high - first] = self._buffer[
                low - self._first : high - self._first
            ]
        return padded

    def read(
        self, tuning: Tuning, place: float, size: int, rows: int = 1, stride: int = 0
    ) -> Cells:
        """``[row, size]`` from ``place`` in the stream on. Rows start ``stride`` samples apart."""
        step = tuning.step
        if tuning.sharp:
            wider = place - _SHARP_TAPS * step, size + 2 * _SHARP_TAPS, rows, stride
            return _without_neighbours(self.read(replace(tuning, sharp=False), *wider))
        rough = float(f"{step:.3g}")
        filters = _filters(rough, self._edge or BAND_EDGE / rough)
        taps = filters.shape[1]
        starts = place - (taps // 2 - 1) + step * stride * np.arange(rows)
        first = math.floor(starts[0])
        samples = self.samples(first, math.ceil(starts[-1] + size * step) + taps + 4)
        angles = -2 * np.pi * tuning.cycles * np.arange(int(_TILE * step) + taps + 2)
        phasors = np.array([np.cos(angles), np.sin(angles)], np.float32)
        sign, phase = np.float32(-1 if tuning.inverted else 1), first * tuning.cycles % 1
        mixing = sign, float(tuning.cycles), float(phase), float(tuning.gain)
        out = np.empty((rows, size), np.complex64)
        _read(
            samples.view(np.float32),
            starts - first,
            float(step),
            mixing,
            phasors,
            filters,
            out.view(np.float32),
        )
        return out
