"""Bring a user's ``y``, ``h`` and ``noise_var`` to a demapper's port, as a gain control would.

Their common scale carries no information, but a port has a fixed one. Only a user's arrays come
through here: a link, a stimulus and ``rx`` set their own level.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.framing import numbers_of, per_frame
from goldcell.refmodel.base.streams import Arrays, Ints, Layout, Scale
from goldcell.refmodel.mapping.port_cells import WEAK_GAIN, noise_variances
from goldcell.refmodel.mapping.scaling import LOG2_SNR

OPENING_CELLS = 2025
"""The shortest FEC block. A stream and the whole of it both begin with these."""

_NOMINAL = (1 / 1.5, 1.5)  # levels that are never changed
_GLANCE_CELLS, _SAMPLE_CELLS = 256, 1 << 16
_SPREAD = (np.arange(_SAMPLE_CELLS) * (math.sqrt(5) - 1) / 2) % 1  # meets no period of a channel
_OUTLIER = 8  # times the gain that a tenth of the cells exceed
_RAYLEIGH_PEAK = math.sqrt(math.log(100))  # exceeded by 1 % of its cells
_CLIPPED_SHARE, _CLIPPED_CELLS = 0.002, 2
# Noise of 4 steps hides the port's rounding to 0.07 dB. Cleaner cells need this many steps.
_NOISE_STEPS, _LEVEL_STEPS, _LOW_LEVEL = 4, 230, 0.45
_LEAST_NOISE = 2 ** (-LOG2_SNR.max_raw * LOG2_SNR.step / 2)
_STEADY_NOISE = 4  # in power: frames that differ by more may each have a scale of their own
_LEAST_FRAME_CELLS = 64  # fewer do not show a level
_STRETCH_CELLS = 6048  # a DVB-T symbol in 8K, and so the whole band


@dataclass(frozen=True)
class _Cells:
    y: NDArray[Any]
    """``[cell, rx]``"""
    h: NDArray[Any]
    """``[cell, rx * tx]``"""
    deviation: float
    """Of the noise."""

    def sample(self, most: int) -> "_Cells":
        if len(self.y) <= most:
            return self
        places = (_SPREAD[:most] * len(self.y)).astype(np.intp)
        return _Cells(self.y[places], self.h[places], self.deviation)

    @cached_property
    def gains(self) -> Reals:
        """The signal's amplitude at an antenna."""
        gains: Reals = np.hypot.reduce(np.abs(self.h.astype(np.complex128)), axis=1)
        return gains / math.sqrt(self.y.shape[1])

    @cached_property
    def usual(self) -> Reals:
        """The gains in order, but for erasures, outliers and what the model will refuse."""
        gains = np.sort(self.gains[(self.gains > 0) & (self.gains < math.inf)])
        return gains[gains / _OUTLIER <= _quantile(gains, 0.9)] if len(gains) else gains

    @cached_property
    def level(self) -> float:
        """Their root mean square, or more where a few frames are much the strongest. 0 if none."""
        if not len(gains := self.usual):
            return 0.0
        rms = gains[-1] * math.sqrt(np.mean((gains / gains[-1]) ** 2))
        return float(max(rms, _quantile(gains, 0.99) / _RAYLEIGH_PEAK))

    def is_nominal(self, factor: float) -> bool:
        return _NOMINAL[0] <= self.level * factor <= _NOMINAL[1]

    def nominal_factor(self) -> float:
        """In steps of 3 dB, so that a power of two is undone exactly on any machine."""
        level = max(self.level, self.deviation / _NOMINAL[1])  # the noise must fit too
        octaves, half = divmod(min(max(round(-2 * math.log2(level)), -2000), 2000), 2)
        return math.ldexp(math.sqrt(2) if half else 1, octaves)


def _quantile(ordered: Reals, share: float) -> float:
    return float(ordered[int(share * (len(ordered) - 1))])


def _is_plainly_nominal(h: NDArray[Any]) -> bool:
    """A glance, which spares most inputs the rest."""
    if h.dtype.kind != "c":
        return False
    seen = h[(_SPREAD[:_GLANCE_CELLS] * len(h)).astype(np.intp)]
    power = np.vdot(seen, seen).real / (len(seen) * math.sqrt(h.shape[1]))
    return bool(0.6 < power < 1.6 and np.abs(seen).max() < 4)


class GainControl:
    """Holds its factor from one stretch of cells to the next, for as long as that suits them."""

    def __init__(self, port: Layout) -> None:
        self._cell, self._gain = port.data[0].format, port.data[-1].format
        self._antennas = port.data[0].count
        self.factor, self.has_begun = 1.0, False

    def _clips(self, cells: _Cells, factor: float) -> bool:
        usual = (cells.gains > 0) & (cells.gains <= cells.usual[-1])
        y, h = (x[usual].astype(np.complex128) * factor for x in (cells.y, cells.h))
        if self._antennas == 1:  # the port takes them with the channel's phase removed
            y, h = y * np.exp(-1j * np.angle(h)), np.abs(h)
        clipped = np.zeros(len(y), bool)
        for x, number in ((y, self._cell), (h, self._gain)):
            largest = np.maximum(abs(x.real), abs(x.imag)).max(axis=1)
            clipped |= largest >= (number.max_raw + 0.5) * number.step
        few = min(max(_CLIPPED_SHARE * len(y), _CLIPPED_CELLS), len(y) - 1)
        return bool(clipped.sum() > few)

    def _suits(self, cells: _Cells, factor: float) -> bool:
        level, step = cells.level * factor, self._cell.step
        if level > _NOMINAL[0]:
            return level <= _NOMINAL[1] or not self._clips(cells, factor)
        is_clean = cells.deviation * factor < max(_NOISE_STEPS * step, _LEAST_NOISE)
        if is_clean and level < max(_LEVEL_STEPS * step, _LOW_LEVEL):
            return False
        # Later on, weak cells in unchanged noise are a fade.
        weak = WEAK_GAIN / self._antennas * self._gain.max_raw * step
        return self.has_begun or cells.usual[-1] * factor >= weak

    def _choose(self, given: _Cells) -> float:
        if (cells := given.sample(_SAMPLE_CELLS)).is_nominal(1):
            return 1.0
        for factor in (self.factor, 1.0):
            if not cells.level or self._suits(cells, factor):
                return factor
        opening = _Cells(given.y[:OPENING_CELLS], given.h[:OPENING_CELLS], given.deviation)
        if opening.level and cells.is_nominal(factor := opening.nominal_factor()):
            return factor
        return cells.nominal_factor()

    def follow(self, y: NDArray[Any], h: NDArray[Any], noise_var: Reals) -> float:
        """The factor for the next stretch, whose ``y`` and ``h`` have a row for each cell."""
        if _is_plainly_nominal(h):
            self.factor, self.has_begun = 1.0, True
            return self.factor
        with np.errstate(all="ignore"):
            self.factor = self._choose(_Cells(y, h, math.sqrt(noise_var.min())))
        self.has_begun = self.has_begun or bool(h[:OPENING_CELLS].any())
        return self.factor

    def rows(self, arrays: Arrays) -> tuple[NDArray[Any], NDArray[Any]]:
        """``y`` and ``h`` with a row for each cell."""
        y, h, antennas = numbers_of(arrays, "y"), numbers_of(arrays, "h"), self._antennas
        if y.size % antennas or h.size not in (antennas**2, y.size * antennas):
            raise InputError(f"h of shape {h.shape} does not go with y of shape {y.shape}")
        y = y.reshape(-1, antennas)
        h = h.reshape(-1, antennas**2)
        return y, h if len(h) == len(y) else np.broadcast_to(h, (len(y), antennas**2))

    def by_frame(self, arrays: Arrays, lengths: Ints) -> tuple[Arrays, Scale]:
        """Frames of ``lengths`` cells, each with the factor that it needs."""
        (y, h), ends = self.rows(arrays), np.cumsum(lengths)
        noise_var = noise_variances(arrays)
        if is_by_cell := len(noise_var) == len(y):
            least = np.minimum.reduceat(noise_var, ends - lengths)
        else:
            least = per_frame("noise_var", noise_var, lengths)
        factors = [
            self.follow(y[end - length : end], h[end - length : end], least[n : n + 1])
            for n, (end, length) in enumerate(zip(ends, lengths, strict=True))
        ]
        if len(set(factors)) == 1:
            return scaled(arrays, factors[0]), factors[0]
        by_cell, shape = np.repeat(factors, lengths)[:, None], arrays["y"].shape
        own = by_cell[:, 0] if is_by_cell else np.array(factors)
        return {
            **arrays,
            "y": (y * by_cell).reshape(shape),
            "h": (h * by_cell).reshape(*shape, *[self._antennas] * (self._antennas > 1)),
            "noise_var": noise_var * own * own,
        }, factors


def _times(values: NDArray[Any], factor: float) -> NDArray[Any]:
    """Single precision stays so, though the factor itself may lie beyond it."""
    single = values.dtype in (np.complex64, np.float32)
    product = np.empty(values.shape, values.dtype if single else np.result_type(values, 1.0, "f8"))
    with np.errstate(all="ignore"):
        return np.multiply(values, np.float64(factor), out=product, casting="same_kind")


def scaled(arrays: Arrays, factor: float) -> Arrays:
    if factor == 1:
        return arrays
    noise_var = arrays["noise_var"].astype(np.float64) * factor * factor
    cells = {name: _times(arrays[name], factor) for name in ("y", "h")}
    return {**arrays, **cells, "noise_var": np.asarray(noise_var)}


def at_port_level(
    port: Layout, arrays: Arrays, frame_lengths: Callable[[], Ints]
) -> tuple[Arrays, Scale]:
    """A whole input. Arrays that make no sense pass unchanged, for the model to name the fault."""
    control = GainControl(port)
    try:
        (y, h), noise_var = control.rows(arrays), noise_variances(arrays)
    except InputError:
        return arrays, 1.0
    varies = len(noise_var) > 1 and noise_var.max() / _STEADY_NOISE > noise_var.min()
    if varies and (lengths := frame_lengths()).mean() >= _LEAST_FRAME_CELLS:
        return control.by_frame(arrays, lengths)
    factor = control.follow(y, h, noise_var)
    return scaled(arrays, factor), factor


class Stretches:
    """Holds cells back until it has seen the stretch that they belong to."""

    def __init__(self, port: Layout) -> None:
        self.control = GainControl(port)
        self._held: list[NDArray[Any]] = [np.empty(0, np.complex64)] * 2 + [np.empty(0)]

    def _release(self, count: int) -> Iterator[Arrays]:
        y, h, noise_var = (x[:count] for x in self._held)
        self._held, start = [x[count:].copy() for x in self._held], 0

        def until(end: int, factor: float) -> Iterator[Arrays]:
            if end > start:
                cells = {"y": y[start:end], "h": h[start:end], "noise_var": noise_var[start:end]}
                yield scaled(cells, factor)

        for first in range(0, count, _STRETCH_CELLS):
            own, last = slice(first, first + _STRETCH_CELLS), self.control.factor
            if self.control.has_begun and count - first < OPENING_CELLS:
                break
            if self.control.follow(y[own, None], h[own, None], noise_var[own]) != last:
                yield from until(first, last)
                start = first
        yield from until(count, self.control.factor)

    def feed(self, arrays: Arrays, noise_var: NDArray[np.float64]) -> Iterator[Arrays]:
        """Scaled pieces, from checked ``arrays`` and the noise of each of their cells."""
        y, h = (x.reshape(-1) for x in self.control.rows(arrays))
        self._held = list(map(np.concatenate, zip(self._held, (y, h, noise_var), strict=True)))
        return self._release(len(self._held[0]) // _STRETCH_CELLS * _STRETCH_CELLS)

    def flush(self) -> Iterator[Arrays]:
        return self._release(len(self._held[0]))
