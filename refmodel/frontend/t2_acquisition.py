"""From a P1 symbol to L1-pre: the guard, the offsets that P1 leaves, and the P2 symbols."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Cells, Order32
from goldcell.refmodel.frontend.blocks import Capture
from goldcell.refmodel.frontend.demodulator import Lock, in_step, spectra_of
from goldcell.refmodel.frontend.drift import MOST_CLOCK_OFFSET
from goldcell.refmodel.frontend.estimation.estimator import estimate
from goldcell.refmodel.frontend.gain_steps import at_one_level
from goldcell.refmodel.frontend.p1_search import MOST_OFFSET
from goldcell.refmodel.frontend.t2_signalling import SignalledMode, mode_of
from goldcell.refmodel.ofdm.diversity import alamouti_decode
from goldcell.refmodel.ofdm.mode import FFT_SIZES, GUARDS, P1_SAMPLES
from goldcell.refmodel.ofdm.p1 import P1_FFT, PREAMBLES, fft_of
from goldcell.refmodel.ofdm.symbols import Shape
from goldcell.refmodel.ofdm.t2_frame import T2Layout, layout_of, shape_of
from goldcell.refmodel.transport.signalling import l1
from goldcell.refmodel.transport.signalling.l1_coding import pre_code

_GUARDS_TRIED, _PROFILES_TRIED = 2, 3
_CLOCK_FROM_GUARD = 8192  # in shorter symbols the guard says little, and the pilots say enough
_CLOCK_READINGS = 4
_CLEAR_GUARD, _CLEAR_PILOTS = 5.0, 4.0  # in standard deviations of noise
_PAIRS_AT_ONCE = 1 << 13


def sources_of(layout: T2Layout, positions: Order32) -> Order32:
    """Where :func:`plain_cells` has the cells at these positions of the frame builder."""
    sent = layout.interleaved[positions]
    return sent if layout.mode.miso else layout.places[sent]


def plain_cells(layout: T2Layout, carriers: Cells, responses: list[Cells]) -> tuple[Cells, Cells]:
    """Flat ``y`` and ``h``, with MISO's coding undone."""
    if not layout.mode.miso:
        return carriers.reshape(-1), responses[0].reshape(-1)
    y, h = np.empty((2, len(layout.places)), np.complex64)
    for first in range(0, len(y), 2 * _PAIRS_AT_ONCE):
        own = slice(first, first + 2 * _PAIRS_AT_ONCE)
        gains = np.array([response.take(layout.places[own]) for response in responses])
        y[own], h[own] = alamouti_decode(carriers.take(layout.places[own])[None], gains[None])
    return y, h


@lru_cache(maxsize=3)
def _pre_sources(layout: T2Layout) -> Order32:
    return sources_of(layout, layout.parts(0).pre)


def read_pre(layout: T2Layout, y: Cells, h: Cells, noise_var: float) -> l1.Values | None:
    sources = _pre_sources(layout)
    bits = pre_code().decode(y[sources], h[sources], noise_var)
    return None if bits is None else l1.read_pre(bits)


def _guard_peak(samples: Cells, shape: Shape, symbols: int) -> tuple[complex, float]:
    """The guards' correlation with the symbols' ends, and by how much those are further off."""
    reach = int(MOST_CLOCK_OFFSET * shape.size) + 4
    lags, fine = np.arange(-reach, reach + 1), np.arange(-reach + 3, reach - 3, 1 / 128)
    sums = np.zeros(len(lags), complex)
    for start in shape.length * np.arange(symbols):
        ends = samples[start + shape.size - reach : start + shape.length + reach]
        sums += np.correlate(ends, samples[start : start + shape.guard])
    between = np.sinc(fine[:, None] - lags) @ sums / np.sqrt(shape.guard)
    peak = int(np.argmax(np.abs(between)))
    return between[peak], float(fine[peak])


class _Guess(NamedTuple):
    mode: SignalledMode
    lock: Lock
    """On the first P2 symbol, but for whole carriers."""
    clearness: float


def _by_guard(capture: Capture, at_p1: Lock, fft_name: str, miso: bool) -> list[_Guess]:
    """The likeliest guards, each with the offsets that it shows."""
    # P2 is the same whatever the pattern, and its cells are where they are with normal carriers.
    least: dict[str, Any] = {"pilot_pattern": "pp2", "data_symbols": 3 if fft_name == "32k" else 7}
    modes = [SignalledMode(fft=fft_name, guard=guard, miso=miso, **least) for guard in GUARDS]
    lock, size, symbols = at_p1.later(P1_SAMPLES), modes[0].fft_size, modes[0].symbols
    samples = capture.recording.read(lock.tuning, lock.place, symbols * size * 5 // 4 + 64)[0]
    samples, guesses = at_one_level(samples), []
    for mode in modes:
        peak, late = _guard_peak(samples, shape_of(mode), symbols)
        own = lock.retuned(float(np.angle(peak)) / (2 * np.pi * size))
        if size >= _CLOCK_FROM_GUARD:
            own = replace(own.retuned(0, late / size), clock_readings=_CLOCK_READINGS)
        guesses.append(_Guess(mode, own.later(shape_of(mode).guard / 2), abs(peak) / symbols**0.5))
    return sorted(guesses, key=lambda guess: -guess.clearness)[:_GUARDS_TRIED]


def _near_carrier(capture: Capture, lock: Lock, layout: T2Layout) -> Lock | None:
    """Does P1's job: the offset and any inversion, by the signs of neighbouring P2 pilots."""
    shape, mirrored = layout.shape, replace(lock, tuning=lock.tuning.mirrored())
    reach = round(MOST_OFFSET * shape.size)
    shifts, scores = np.arange(-reach, reach + 1), np.zeros((2, 2 * reach + 1))
    for own, score in zip((lock, mirrored), scores, strict=True):
        spectra = spectra_of(capture.recording, own, shape, layout.symbols)
        spectra /= np.abs(spectra) + 1e-30
        for lattice in layout.grid.lattices:
            products = np.sum(spectra.conj() * np.roll(spectra, -lattice.spacing, axis=1), axis=0)
            signs, sent = np.zeros(shape.size), np.sign(lattice.values[0])
            signs[shape.offsets[lattice.columns][:-1]] = sent[:-1] * sent[1:]
            score += np.abs(fft.ifft(fft.fft(products) * fft.fft(signs).conj())[shifts]) ** 2
    if not scores.max() > _CLEAR_PILOTS**2 * np.median(scores):
        return None
    side, best = divmod(int(scores.argmax()), len(shifts))
    return (lock, mirrored)[side].retuned(shifts[best] / shape.size)


def _on_carrier(capture: Capture, lock: Lock, layout: T2Layout) -> Lock:
    """Moves by whole carriers to where P2's pilots give the sharpest impulse response."""
    shape = layout.shape
    spectra = spectra_of(capture.recording, lock, shape, layout.symbols)
    reach = 1 + shape.size // (4 * P1_FFT)
    shifts = np.arange(-reach, reach + 1)
    peaks = np.zeros(len(shifts))
    for lattice in layout.grid.lattices:
        pilots = spectra[:, shifts[:, None] + shape.offsets[lattice.columns]]
        responses = fft.ifft(pilots * lattice.values[:, None], shape.size // 2)
        peaks += np.sum(np.abs(responses) ** 2, axis=0).max(axis=1)
    return lock.retuned(shifts[np.argmax(peaks)] / shape.size)


def _by_pre(capture: Capture, layout: T2Layout, lock: Lock) -> tuple[l1.Values, Lock] | None:
    lock = _on_carrier(capture, lock, layout)
    carriers = in_step(capture.recording, lock, layout.grid).carriers
    for rank in range(_PROFILES_TRIED):
        found = estimate(layout.grid, carriers, "wiener", rank=rank)
        y, h = plain_cells(layout, carriers, found.responses)
        if pre := read_pre(layout, y, h, found.noise_var):
            try:
                signalled = mode_of(pre, capture.bandwidth)
            except InputError as error:
                capture.log.refuse(error)
                return None
            # Another guard than was guessed starts earlier or later, and the profile will tell.
            longer = shape_of(signalled).guard - layout.shape.guard
            shift, _ = found.profile.best_shift(found.noise_var / found.power)
            return pre, lock.later(longer / 2 if longer else shift)
    return None


def acquire_t2(capture: Capture, at_p1: Lock, s1: int, s2: int) -> tuple[l1.Values, Lock] | None:
    """L1-pre, and a lock on the first P2 symbol."""
    if s1 not in PREAMBLES or not (size := fft_of(PREAMBLES[s1][0], s2)):
        return None
    for mode, lock, _ in _by_guard(capture, at_p1, size, PREAMBLES[s1][1]):
        if found := _by_pre(capture, layout_of(mode, mode.p2_symbols), lock):
            return found
    return None


def acquire_without_p1(capture: Capture, at_gap: Lock) -> tuple[l1.Values, Lock] | None:
    """Likewise for MISO, whose two sites send one P1 and so can cancel it."""
    guesses = [guess for size in FFT_SIZES for guess in _by_guard(capture, at_gap, size, True)]
    for mode, lock, clearness in sorted(guesses, key=lambda g: -g.clearness)[:_GUARDS_TRIED]:
        if clearness < _CLEAR_GUARD:
            break
        near = _near_carrier(capture, lock, layout := layout_of(mode, mode.p2_symbols))
        if near and (found := _by_pre(capture, layout, near)):
            return found
    return None
