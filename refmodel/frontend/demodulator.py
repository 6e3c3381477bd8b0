"""Some OFDM symbols of a recording as carriers and their channel, and the tracking of the offsets.

Each call stands alone: it measures its own symbols, takes them again if they were read too far
off, and hands on where the signal now is.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Cells, Reals, Singles
from goldcell.refmodel.base.simd import use_widest_vectors
from goldcell.refmodel.channel.resampling import Recording, Tuning
from goldcell.refmodel.frontend.channel_filter import has_neighbour
from goldcell.refmodel.frontend.drift import Drift, find_drift
from goldcell.refmodel.frontend.estimation.estimator import Estimate
from goldcell.refmodel.frontend.estimation.spurs import steady
from goldcell.refmodel.frontend.gain_steps import level_out
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.frontend.weights import Weights, weighed, weights_of
from goldcell.refmodel.ofdm.diversity import power_of
from goldcell.refmodel.ofdm.pilot_grid import PilotGrid
from goldcell.refmodel.ofdm.symbols import Shape
from goldcell.runtime.jit import cached_njit

_TRIES = 3
_TOLERATED = 0.05  # interference over noise that is not worth another FFT
_SLOWEST_LOOP = 20
_NEARLY_UNIT = 0.005


@dataclass(frozen=True)
class Lock:
    tuning: Tuning
    place: float
    """Of the first FFT window, in the recording."""
    clock_readings: int = 0
    """How many measurements the tuning's step rests on."""

    def later(self, samples: float) -> "Lock":
        return replace(self, place=self.place + samples * self.tuning.step)

    def retuned(self, cycles: float, stretch: float = 0.0, pivot: float = 0.0) -> "Lock":
        """``cycles`` are per sample of the signal's own. Its sample ``pivot`` stays in place."""
        old = self.tuning
        tuning = replace(old, step=old.step * (1 + stretch), cycles=old.cycles + cycles / old.step)
        return replace(self, tuning=tuning, place=self.place - pivot * old.step * stretch)


class InStep(NamedTuple):
    carriers: Cells
    drift: Drift
    lock: Lock
    spectrum: Reals
    stepped: bool
    """Whether a step of gain was undone."""


@dataclass(frozen=True)
class Symbols:
    carriers: Cells
    estimate: Estimate
    trust: Reals
    """Each symbol's usual noise over its own; 0 for one that is lost."""
    weights: Weights
    lock: Lock
    """As it should have been."""
    spectrum: Reals
    """The mean power in each bin of a few symbols."""

    @property
    def noise_var(self) -> float:
        """Of a data cell, with the channel scaled to unit power."""
        return self.weights.noise_var / self.estimate.power


@cached_njit(nogil=True, fastmath=True)
def _derotate(source: Singles, phases: Reals, slopes: Reals, lowest: int, out: Singles) -> None:
    """The carriers from part ``lowest`` on, less each symbol's middle phase and its slope."""
    use_widest_vectors()
    run, below = 256, source.shape[1] - lowest
    cos, sin = np.empty(run, np.float32), np.empty(run, np.float32)
    for row in range(len(out)):
        leap, step = 1 + 0j, np.exp(-1j * slopes[row])
        for n in range(run):
            cos[n], sin[n], leap = leap.real, leap.imag, leap * step
        for side in range(2):
            bins = source[row, :] if side else source[row, lowest:]
            carriers = out[row, below:] if side else out[row, :below]
            start = np.exp(-1j * (phases[row] + (side - 1) * slopes[row] * below / 2))
            for first in range(0, len(carriers), 2 * run):
                a, b = np.float32(start.real), np.float32(start.imag)
                given, own = bins[first:], carriers[first : first + 2 * run]
                for n in range(len(own) // 2):
                    c, s = a * cos[n] - b * sin[n], a * sin[n] + b * cos[n]
                    i, q = given[2 * n], given[2 * n + 1]
                    own[2 * n], own[2 * n + 1] = i * c - q * s, i * s + q * c
                start *= leap


def spectra_of(
    recording: Recording, lock: Lock, shape: Shape, symbols: int, out: Cells | None = None
) -> Cells:
    """``[symbol, bin]``, with the middle carrier in bin 0."""
    out = np.empty((symbols, shape.size), np.complex64) if out is None else out
    recording.read_spectra(lock.tuning, lock.place, shape.length, out)
    return out


def symbols_present(recording: Recording, lock: Lock, shape: Shape, most: int) -> int:
    """How many FFT windows the recording holds. The last may lack a little."""
    recording.reaches(lock.later(most * shape.length).place)
    room = (recording.end - lock.place) / lock.tuning.step - 0.9 * shape.size
    return min(max(math.floor(room / shape.length) + 1, 0), most)


def _interference(shape: Shape, cycles: float, stretch: float) -> float:
    """Between carriers, over the signal."""
    return math.pi**2 / 3 * ((cycles * shape.size) ** 2 + (stretch * shape.carriers / 2) ** 2 / 3)


def in_step(
    recording: Recording, lock: Lock, grid: PilotGrid, wanted: slice = slice(None)
) -> InStep:
    """The carriers of the ``wanted`` symbols, free of drift and gain steps; the others are 0."""
    shape, watched = grid.shape, grid.continual
    first, stop, _ = wanted.indices(grid.symbols)
    count, inverses, bins = (
        stop - first,
        watched.inverses[first:stop],
        shape.offsets[watched.carriers],
    )
    pivot, readings = (first + (count - 1) / 2) * shape.length, lock.clock_readings
    # The carriers then take the spectra's place, which is in the cache. They stay a row behind.
    room = np.empty((grid.symbols + 1, shape.size), np.complex64)
    windows = shape, count, room[first + 1 : stop + 1]
    for _ in range(_TRIES):
        spectra = spectra_of(recording, lock.later(first * shape.length), *windows)
        spectrum = np.mean(power_of(spectra[:: max(count // 4, 1)]), axis=0, dtype=float)
        if not lock.tuning.sharp and has_neighbour(spectrum):
            lock = replace(lock, tuning=replace(lock.tuning, sharp=True))
            spectra = spectra_of(recording, lock.later(first * shape.length), *windows)
        usable = steady(np.abs(spectra.take(bins, axis=1) * inverses), inverses != 0)
        own = inverses.compress(usable, axis=1)
        responses, stepped = level_out(spectra, bins[usable], own)
        drift = find_drift(shape, watched.carriers[usable], responses, own != 0)
        stretch = drift.stretch / (1 if drift.steady else min(readings + 1, _SLOWEST_LOOP))
        lock = lock.retuned(drift.cycles, stretch, pivot)
        if _interference(shape, drift.cycles, stretch) < _TOLERATED * drift.noise_ratio:
            break
    carriers = room.ravel()[: grid.symbols * shape.carriers].reshape(grid.symbols, -1)
    late = drift.stretch * shape.length * (np.arange(count) - (count - 1) / 2)
    slopes, half = -2 * np.pi * late / shape.size, shape.carriers // 2
    rows, parts = carriers[first:stop].view(np.float32), spectra.view(np.float32)
    _derotate(parts, drift.phases, slopes, 2 * (shape.size - half), rows)
    carriers[:first] = carriers[stop:] = 0
    return InStep(carriers, drift, replace(lock, clock_readings=readings + 1), spectrum, stepped)


def demodulate(
    recording: Recording, lock: Lock, grid: PilotGrid, method: str, wanted: slice, log: ReceptionLog
) -> Symbols:
    readings = lock.clock_readings
    for _ in range(_TRIES):
        with log.timing("synchronisation and FFT"):
            start = replace(lock, clock_readings=readings)
            carriers, drift, lock, spectrum, stepped = in_step(recording, start, grid, wanted)
        with log.timing("channel estimation"):
            trust = np.zeros(grid.symbols)
            trust[wanted] = drift.detected
            found, trust = weighed(grid, carriers, method, trust, stepped)
            noise_ratio = found.noise_var / found.power
            shift, saved = found.profile.best_shift(noise_ratio)
        lock = lock.later(shift)
        if saved < _TOLERATED * noise_ratio:
            break
    with log.timing("channel estimation"):
        weights = weights_of(grid, carriers, found, trust)
    # At unit power, the next symbols of a steady signal need no scaling.
    gain = lock.tuning.gain * min(max(found.power**-0.5, 0.5), 2)
    lock = replace(lock, tuning=replace(lock.tuning, gain=gain))
    return Symbols(carriers, found, trust, weights, lock, spectrum)


def normalised(symbols: Symbols) -> tuple[Cells, list[Cells]]:
    """Carriers and responses with a channel of unit power and one level of noise. In place."""
    scales = np.sqrt(symbols.weights.symbols / symbols.estimate.power).astype(np.float32)[:, None]
    hit = np.flatnonzero(symbols.weights.carriers < 1)
    for array in (symbols.carriers, *symbols.estimate.responses):
        if np.abs(scales - 1).max() > _NEARLY_UNIT:
            np.multiply(array.view(np.float32), scales, out=array.view(np.float32))
        array[:, hit] *= np.sqrt(symbols.weights.carriers[hit], dtype=np.float32)
    return symbols.carriers, symbols.estimate.responses
