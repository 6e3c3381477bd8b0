"""What is left of the carrier and clock offsets, and which symbols are lost, from continual pilots.

``responses[symbol, pilot]`` are 0 where a symbol lacks a pilot.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells, Mask, Reals
from goldcell.refmodel.ofdm.symbols import Shape

MOST_CLOCK_OFFSET = 250e-6

_SHARED_PILOTS = 0.6  # P2 has fewer, and in MISO those may all be cancelled by the second site
_LEAST_COHERENCE = 0.25
_FAINT_LINK = 0.02  # it is then noise
_RECENT_LINKS = 3
_STEADY = 0.9


class Drift(NamedTuple):
    cycles: float
    """The carrier offset, in cycles a sample."""
    stretch: float
    """How much longer a symbol is than was assumed, as a share."""
    phases: Reals
    """Each symbol's common phase, which has the offset and perhaps the phase noise."""
    detected: Mask
    """The symbols that carry on from the first good ones."""
    noise_ratio: float
    steady: bool
    """Whether the channel holds still. If not, a moving echo may pass for a clock offset."""


def _coherence(later: Cells, earlier: Cells, both: Mask) -> Reals:
    """Along the last axis. NaN where too few pilots are shared to tell."""
    energy = np.sum((np.abs(later) ** 2 + np.abs(earlier) ** 2) * both, axis=-1) / 2
    found = np.abs(np.sum(later * earlier.conj(), axis=-1)) / np.maximum(energy, 1e-30)
    return np.where(np.mean(both, axis=-1) < _SHARED_PILOTS, np.nan, found)


def detected_symbols(
    responses: Cells, present: Mask, first: int | None = None
) -> tuple[Mask, float]:
    """Also the usual coherence of neighbours. Zeros or noise are bridged; a slip ends the run."""
    detected = np.ones(len(responses), bool)
    links = _coherence(responses[1:], responses[:-1], present[1:] & present[:-1])
    if not (links > 0).any():
        return detected, 0.0
    usual = float(np.quantile(links[links > 0], 0.75))
    # Some slips keep half the coherence, but come suddenly, which a fade does not.
    before = np.pad(np.nan_to_num(links), (_RECENT_LINKS, 0))[:-1]
    level = np.median(np.lib.stride_tricks.sliding_window_view(before, _RECENT_LINKS), axis=1)
    least = np.maximum(max(usual / 2, _LEAST_COHERENCE), 0.85 - 3 * (1 - level))
    sound = ~(links < least)
    if sound.all():
        return detected, usual
    first = (
        int(np.argmax(sound[:-1] & sound[1:]) if sound[1:].any() else 0) if first is None else first
    )
    detected[:first], recent = False, [first]
    for symbol in range(first + 1, len(detected)):
        if recent[-1] != symbol - 1 or not sound[symbol - 1]:
            found = _coherence(
                responses[symbol], responses[recent], present[symbol] & present[recent]
            )
            detected[symbol] = not (found < least[recent[-1]]).all()
        if detected[symbol]:
            recent = [recent[-1], symbol]
    return detected, usual


def _phase_step(products: NDArray[np.complex128], offsets: Reals) -> Reals:
    """The phase at the middle carrier and its slope, if that is small."""
    common = float(np.angle(products.sum()))
    products = products * np.exp(-1j * common)
    basis = np.array([np.ones(len(offsets)), offsets])
    weights = np.abs(products)
    moments = (basis * weights) @ basis.T + 1e-30 * np.eye(2)
    return np.linalg.lstsq(moments, basis @ (weights * np.angle(products)))[0] + [common, 0]


def _products(responses: Cells, lag: int) -> NDArray[np.complex128]:
    return np.sum(responses[lag:] * responses[:-lag].conj(), axis=0, dtype=complex)


def _spread(responses: Cells, lag: int) -> float:
    both = (responses[lag:] != 0) & (responses[:-lag] != 0)
    return float(
        np.sum(np.abs(responses[lag:] - responses[:-lag]) ** 2 * both) / max(both.sum(), 1)
    )


def _phase_noise(responses: Cells) -> Reals:
    """Each symbol's own phase, if that is nearly all that changes; else zeros."""
    links = np.sum(responses[1:] * responses[:-1].conj(), axis=1)
    steps = np.angle(links) * (np.abs(links) > _FAINT_LINK * np.median(np.abs(links)))
    phases = np.append(0, np.cumsum(steps))
    if len(responses) > 4:
        after = responses * np.exp(-1j * phases)[:, None]
        if _spread(after, 4) < min(0.8 * _spread(responses, 4), 1.5 * _spread(after, 1)):
            return phases
    return np.zeros(len(responses))


def find_drift(shape: Shape, carriers: NDArray[np.int64], responses: Cells, present: Mask) -> Drift:
    """Phases count from the middle symbol."""
    count, half = len(responses), shape.carriers // 2
    offsets, symbols = carriers / half - 1, np.arange(count) - (count - 1) / 2
    per_stretch = -2 * np.pi * shape.length * half / shape.size
    if count < 2 or not responses.any():
        return Drift(0.0, 0.0, np.zeros(count), np.ones(count, bool), 1.0, False)

    def without(rotation: Reals) -> Cells:
        angles = np.outer(symbols, rotation[0] + rotation[1] * offsets).astype(np.float32)
        return np.multiply(responses, np.cos(angles) - 1j * np.sin(angles), dtype=np.complex64)

    reach = abs(per_stretch) * MOST_CLOCK_OFFSET
    slopes = np.linspace(-reach, reach, 2 * int(4 * reach) + 3)
    sums = np.exp(-1j * np.outer(slopes, offsets)) @ _products(responses, 1)
    rotation = np.array([0, slopes[np.argmax(np.abs(sums))]])
    rotation += _phase_step(_products(without(rotation), 1), offsets)
    detected, usual = detected_symbols(without(rotation), present)
    responses, span = responses * detected[:, None], int(np.ptp(np.flatnonzero(detected))) + 1

    kept = 1.0
    for lag in (1, 4, 16, 64, 256):
        lag = min(lag, max(2 * span // 3, 1))
        derotated = without(rotation)
        products = _products(derotated, lag)
        step = _phase_step(products, offsets)
        both = (derotated[lag:] != 0) & (derotated[:-lag] != 0)
        energy = np.sum(np.abs(derotated[lag:]) ** 2 * both) * usual + 1e-30
        kept = float(abs(products @ np.exp(-1j * step[1] * offsets)) / energy)
        if kept < 0.5:
            break
        rotation += step / lag
    phases = rotation[0] * symbols + _phase_noise(without(rotation))
    noise_ratio = max(1 / max(usual, 1e-3) - 1, 1e-5)
    cycles, stretch = rotation[0] / (2 * np.pi * shape.length), rotation[1] / per_stretch
    return Drift(float(cycles), float(stretch), phases, detected, noise_ratio, kept > _STEADY)
