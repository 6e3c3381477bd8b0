"""A stream of samples, read at any place, rate and centre frequency."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic
from numpy.typing import NDArray
from scipy import special

from goldcell.refmodel.base import simd as v
from goldcell.refmodel.base.arrays import Cells, Reals, Singles
from goldcell.refmodel.ofdm import fast_fft
from goldcell.runtime.jit import cached_njit

BAND_EDGE = 0.427
"""Of any DVB-T or T2 signal, in cycles for each of its own samples."""
NEIGHBOUR_EDGE = 0.449
"""Where the signal of the next channel may begin."""

_SHARP_TAPS = 192
_PHASES = 1024
_ATTENUATION_DB = 72
_TAP_MULTIPLE, _SIXTEEN = 16, (0,) * 4  # a whole vector register, also as load_lanes counts it
_NARROWEST_SKIRT = 0.035
_TILE = 1024
_NO_FFT = np.zeros((0, 0), np.float32)
_NEARLY_ONE = 120e-6  # the shared filter's error is then 55 dB down
U64 = np.uint64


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
    filters = v.aligned_zeros(*times.shape)
    filters[:] = windowed_sinc(times, edge + skirt / 2, taps)
    return filters


@cache
def _sharp_filter() -> Singles:
    times = np.arange(_SHARP_TAPS, dtype=float)[None] - _SHARP_TAPS // 2
    return windowed_sinc(times, (BAND_EDGE + NEIGHBOUR_EDGE) / 2, _SHARP_TAPS).astype(np.float32)


@lru_cache(maxsize=8)
def _phasors(cycles: float, count: int) -> Singles:
    angles = -2 * np.pi * cycles * np.arange(count)
    return np.array([np.cos(angles), np.sin(angles)], np.float32)


@intrinsic
def _store_sums(typing: Any, matrix: Any, row: Any, column: Any, vectors: Any) -> Any:
    """The sum of each vector's lanes. Folding them together shares the shuffles."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def folded(a: Any, b: Any, count: int) -> Any:
            pairs = (v.shuffled(builder, a, b, range(first, 2 * count, 2)) for first in (0, 1))
            return builder.fadd(*pairs)

        a, b, c, d = (builder.extract_value(values[3], n) for n in range(4))
        sums = folded(folded(a, b, 16), folded(c, d, 16), 16)
        while sums.type.count > 4:
            sums = folded(sums, sums, sums.type.count // 2)
        v.emit_store(context, builder, signature, [*values[:3], sums])

    return types.void(matrix, row, column, vectors), emit


@njit(inline="always")
def _products(planes: Singles, filters: Singles, place: Any) -> Any:
    """Of I and Q, still to be summed. ``place`` has 32 bits below its point."""
    whole = place >> U64(32)
    own = ((place & U64(0xFFFF_FFFF)) * U64(len(filters) - 1) + U64(1 << 31)) >> U64(32)
    taps = v.load_lanes(filters, own, 0, _SIXTEEN)
    i = taps * v.load_lanes(planes, 0, whole, _SIXTEEN)
    q = taps * v.load_lanes(planes, 1, whole, _SIXTEEN)
    for tap in range(16, filters.shape[1], 16):
        taps, at = v.load_lanes(filters, own, tap, _SIXTEEN), whole + U64(tap)
        i = v.multiply_add(taps, v.load_lanes(planes, 0, at, _SIXTEEN), i)
        q = v.multiply_add(taps, v.load_lanes(planes, 1, at, _SIXTEEN), q)
    return i, q


@cached_njit(nogil=True, fastmath=True, _nrt=False)
def _filter_each(
    planes: Singles, at: float, step: float, count: int, filters: Singles, out: Singles
) -> None:
    v.use_widest_vectors()
    place, leap = U64(at * 2.0**32), U64(step * 2.0**32 + 0.5)
    for n in range(0, count, 4):
        a, b = _products(planes, filters, place), _products(planes, filters, place + leap)
        place += leap + leap
        c, d = _products(planes, filters, place), _products(planes, filters, place + leap)
        place += leap + leap
        _store_sums(out, 0, n, (a[0], b[0], c[0], d[0]))
        _store_sums(out, 1, n, (a[1], b[1], c[1], d[1]))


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
    work: Singles,
    twiddles: Singles,
    out: Singles,
) -> None:
    """``starts`` are each row's place in ``parts``, less the taps before a filter's middle.

    With room to ``work`` in, each row is also transformed.
    """
    v.use_widest_vectors()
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
            if len(work):
                work_i, work_q = work[0, first:], work[1, first:]
                for n in range(count):
                    work_i[n] = out_i[n] * scale.real - out_q[n] * scale.imag
                    work_q[n] = out_i[n] * scale.imag + out_q[n] * scale.real
            else:
                for n in range(count):
                    tile[2 * n] = out_i[n] * scale.real - out_q[n] * scale.imag
                    tile[2 * n + 1] = out_i[n] * scale.imag + out_q[n] * scale.real
        if len(work):
            fast_fft.transform(work, twiddles, out[row])


def _filtered(
    samples: Cells,
    starts: Reals,
    tuning: Tuning,
    phase: float,
    filters: Singles,
    out: Cells,
    work: Singles,
) -> None:
    """``phase`` is the oscillator's at the first sample, in cycles."""
    mixing = (
        np.float32(-1 if tuning.inverted else 1),
        float(tuning.cycles),
        float(phase),
        float(tuning.gain),
    )
    phasors = _phasors(tuning.cycles, int(_TILE * tuning.step) + filters.shape[1] + 2)
    table = fast_fft.twiddles(out.shape[1]) if len(work) else work
    parts, step = samples.view(np.float32), float(tuning.step)
    _read(parts, starts, step, mixing, phasors, filters, work, table, out.view(np.float32))


class Recording:
    """Holds the pieces that have not been released. Before and after the stream there are zeros.

    ``edge`` is the signal's, in cycles for each sample of the stream; by default it follows from
    reading at the signal's own rate.
    """

    def __init__(self, pieces: Iterable[Cells], edge: float | None = None) -> None:
        self._pieces, self._edge = iter(pieces), edge
        self._held: dict[int, Cells] = {}
        """By the place of their first sample."""
        self._released = self.end = 0
        """``end`` counts the samples taken in so far."""

    def reaches(self, place: float) -> bool:
        while self.end < place and (piece := next(self._pieces, None)) is not None:
            self._held[self.end] = np.require(piece, np.complex64, ["C", "W"])
            self.end += len(piece)
        return self.end >= place

    def release(self, before: float) -> None:
        self._released = max(self._released, int(before))
        self._held = {n: x for n, x in self._held.items() if n + len(x) > self._released}

    def samples(self, first: int, stop: int) -> Cells:
        """Not to be written to."""
        self.reaches(stop)
        low = min(max(first, self._released), stop)
        own = [
            x[max(low - n, 0) : stop - n] for n, x in self._held.items() if low - len(x) < n < stop
        ]
        if len(own) == 1 and len(own[0]) == stop - first:
            return own[0]
        after = stop - low - sum(map(len, own))
        return np.concatenate([np.zeros(low - first, "F"), *own, np.zeros(after, "F")])

    def _fill(self, tuning: Tuning, place: float, stride: int, out: Cells, work: Singles) -> None:
        (rows, size), step = out.shape, tuning.step
        if tuning.sharp:
            wider = place - _SHARP_TAPS * step, size + 2 * _SHARP_TAPS, rows, stride
            rough = self.read(replace(tuning, sharp=False), *wider).ravel()
            starts = wider[1] * np.arange(rows, dtype=float) + _SHARP_TAPS // 2
            _filtered(rough, starts, Tuning(), 0, _sharp_filter(), out, work)
            return
        rounded = float(f"{step:.3g}")
        filters = _filters(rounded, self._edge or BAND_EDGE / rounded)
        taps = filters.shape[1]
        starts = place - (taps // 2 - 1) + step * stride * np.arange(rows)
        stops = np.ceil(starts + size * step).astype(int) + taps + 4
        self.reaches(stops[-1])
        # Rows that lie within one piece are read where they are.
        pieces = np.searchsorted([*self._held, self.end], [starts, stops], "right").sum(axis=0)
        for low, high in pairwise([0, *np.flatnonzero(np.diff(pieces)) + 1, rows]):
            first = math.floor(starts[low])
            samples, own = self.samples(first, int(stops[high - 1])), slice(low, high)
            phase = first * tuning.cycles % 1
            _filtered(samples, starts[own] - first, tuning, phase, filters, out[own], work)

    def read(
        self, tuning: Tuning, place: float, size: int, rows: int = 1, stride: int = 0
    ) -> Cells:
        """``[row, size]`` from ``place`` in the stream on. Rows start ``stride`` samples apart."""
        self._fill(tuning, place, stride, out := np.empty((rows, size), np.complex64), _NO_FFT)
        return out

    def read_spectra(self, tuning: Tuning, place: float, stride: int, out: Cells) -> None:
        """The unitary FFT of each such row, while it is still in the cache."""
        scaled = replace(tuning, gain=tuning.gain / math.sqrt(out.shape[1]))
        self._fill(scaled, place, stride, out, fast_fft.scratch(out.shape[1]))
