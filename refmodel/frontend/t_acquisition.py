"""Find a DVB-T signal: the guard's correlation, the continual pilots, and then TPS."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Bits, Cells, Mask
from goldcell.refmodel.frontend.blocks import Capture
from goldcell.refmodel.frontend.demodulator import Lock, in_step, spectra_of, symbols_present
from goldcell.refmodel.frontend.drift import detected_symbols
from goldcell.refmodel.frontend.p1_search import MOST_OFFSET
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.ofdm.symbols import Shape
from goldcell.refmodel.ofdm.t_frame import (
    PILOT_PHASES,
    continual_pilots,
    grid_of,
    shape_of,
    tps_carriers,
)
from goldcell.refmodel.ofdm.tps import MODE_BITS, read_tps
from goldcell.refmodel.standards.dvbt import FFT_SIZES, GUARDS, SYMBOLS_PER_FRAME

_LEAST_GUARD_PEAK = 4.5  # in standard deviations of noise
_LEAST_PILOT_PEAK = 6.0
_PILOT_SYMBOLS = 24
_LOUD = 3.0  # a TPS carrier that is louder may have a spur, and gets no more say
_LOST_SPAN, _LOST_SYMBOLS = 8, 6


class Found(NamedTuple):
    signal: TSignal
    lock: Lock
    """On the first symbol that belongs to the signal."""
    number: int
    """That symbol's, in its superframe."""


def tps_changes(carriers: Cells, fft: str) -> Bits:
    """The bit that each symbol sends. The first has none before it to tell."""
    own = carriers[:, tps_carriers(fft)]
    powers = np.mean(np.abs(own) ** 2, axis=0)
    votes = (own[1:] * own[:-1].conj()).real / np.maximum(powers, _LOUD * np.median(powers) + 1e-30)
    return np.append(False, votes.sum(axis=1) < 0).astype(np.uint8)


def run_length(detected: Mask) -> int:
    """The symbols before the signal is lost. One or two that are hit do not end it."""
    missed = np.convolve(
        np.append(~detected, np.zeros(_LOST_SPAN - 1)), np.ones(_LOST_SPAN), "valid"
    )
    lost = np.flatnonzero(
        ~detected & (missed >= np.minimum(_LOST_SYMBOLS, np.arange(len(detected), 0, -1)))
    )
    return int(lost[0]) if len(lost) else len(detected)


def _guard_peak(products: Cells, shape: Shape) -> tuple[float, int, float]:
    """How clearly the guards show, where one starts, and the rotation over a useful symbol."""
    folded = products[: len(products) // shape.length * shape.length].reshape(-1, shape.length)
    mean = folded.sum(axis=0, dtype=complex)
    mean -= mean.mean()  # a spur correlates everywhere
    totals = np.cumsum(np.concatenate([[0], mean, mean[: shape.guard - 1]]))
    sums = totals[shape.guard :] - totals[: -shape.guard]
    start = int(np.argmax(np.abs(sums)))
    noise = np.sqrt(shape.guard * np.mean(np.abs(mean) ** 2)) + 1e-30
    return float(abs(sums[start]) / noise), start, float(np.angle(sums[start]))


def _on_carrier(capture: Capture, lock: Lock, fft: str, shape: Shape) -> Lock | None:
    """Moves by whole carriers, and mirrors, to where the continual pilots hold still."""
    spectra = spectra_of(capture.recording, lock, shape, _PILOT_SYMBOLS)
    spectra /= np.abs(spectra) + 1e-30  # so that no tall symbol or spur outweighs the rest
    still = np.abs(np.sum(spectra[1:] * spectra[:-1].conj(), axis=0))
    reach = round(MOST_OFFSET * shape.size)
    shifts, pilots = np.arange(-reach, reach + 1), shape.offsets[continual_pilots(fft)]
    scores = np.array([still[shifts[:, None] + side * pilots].sum(axis=1) for side in (1, -1)])
    inverted, best = divmod(int(scores.argmax()), len(shifts))
    if not scores.max() - scores.mean() > _LEAST_PILOT_PEAK * scores.std():
        return None
    lock = lock.retuned(shifts[best] / shape.size)
    return replace(lock, tuning=lock.tuning.mirrored()) if inverted else lock


def _by_tps(capture: Capture, lock: Lock, fft: str, guard: str, earliest: float) -> Found | None:
    shape = shape_of(fft, guard)
    back = max(int((lock.place - earliest) / (shape.length * lock.tuning.step)), 0)
    lock = lock.later(-back * shape.length)
    count = symbols_present(capture.recording, lock, shape, back + 2 * SYMBOLS_PER_FRAME + 1)
    if count > MODE_BITS:
        grid = grid_of(fft, guard, -(-count // (8 * PILOT_PHASES)) * 8 * PILOT_PHASES)
        carriers, _, lock, *_ = in_step(capture.recording, lock, grid, slice(count))
        bits = tps_changes(carriers[:count], fft)
        for start in range(count - MODE_BITS):
            tps = read_tps(bits[start + 1 : start + SYMBOLS_PER_FRAME])
            if tps and (tps.keys["fft"], tps.keys["guard"]) == (fft, guard):
                pilots = carriers[start + MODE_BITS :: -1, continual_pilots(fft)]
                first = len(pilots) - run_length(detected_symbols(pilots, pilots == pilots, 0)[0])
                signal = TSignal(**tps.keys, bandwidth=capture.bandwidth)
                number = tps.frame * SYMBOLS_PER_FRAME + first - start
                return Found(signal, lock.later(first * shape.length), number)
    if count < back + 2 * SYMBOLS_PER_FRAME:
        capture.log.search_failure = (
            f"there is a DVB-T signal ({fft}, guard {guard}) that ends before its TPS"
        )
    else:
        capture.log.search_failure = (
            f"there is a DVB-T signal ({fft}, guard {guard}) with unreadable TPS"
        )
    return None


def acquire_t(capture: Capture, lock: Lock, samples: Cells, earliest: float) -> Found | None:
    """``samples`` were read at ``lock``. The signal is taken up from ``earliest`` at best."""
    peaks: dict[tuple[str, str], tuple[float, int, float]] = {}
    for fft in FFT_SIZES:
        size = shape_of(fft, GUARDS[0]).size
        products = samples[size:] * samples[:-size].conj()
        peaks |= {(fft, guard): _guard_peak(products, shape_of(fft, guard)) for guard in GUARDS}
    (fft, guard), (clearness, start, rotation) = max(peaks.items(), key=lambda item: item[1])
    if not clearness > _LEAST_GUARD_PEAK:
        return None
    shape = shape_of(fft, guard)
    lock = lock.later(start + shape.guard / 2).retuned(rotation / (2 * np.pi * shape.size))
    tuned = _on_carrier(capture, lock, fft, shape)
    return _by_tps(capture, tuned, fft, guard, earliest) if tuned else None
