"""What is left of the carrier and clock offsets, and which symbols are lost, from continual pilots.

``responses[symbol, pilot]`` are 0 where a symbol lacks a pilot.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells, Mask, Reals, Singles
from goldcell.refmodel.frontend.lagged import lagged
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
    later, earlier = later * both, earlier * both
    energy = (np.vecdot(later, later) + np.vecdot(earlier, earlier)).real / 2
    found = np.abs(np.vecdot(earlier, later)) / np.maximum(energy, 1e-30)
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


def _spread(responses: Cells, weights: Singles, lag: int) -> float:
    sums = lagged(responses, weights, lag)
    return sums.change / max(sums.pairs, 1)


def _phase_noise(responses: Cells, weights: Singles) -> Reals:
    """Each symbol's own phase, if that is nearly all that changes; else zeros."""
    links = np.vecdot(responses[:-1], responses[1:])
    steps = np.angle(links) * (np.abs(links) > _FAINT_LINK * np.median(np.abs(links)))
    phases = np.append(0, np.cumsum(steps))
    if len(responses) > 4:
        after = responses * np.exp(-1j * phases).astype(np.complex64)[:, None]
        limit = min(0.8 * _spread(responses, weights, 4), 1.5 * _spread(after, weights, 1))
        if _spread(after, weights, 4) < limit:
            return phases
    return np.zeros(len(responses))


def find_drift(shape: Shape, carriers: NDArray[np.int64], responses: Cells, present: Mask) -> Drift:
    """Phases count from the middle symbol."""
    count, half = len(responses), shape.carriers // 2
    offsets, symbols = carriers / half - 1, np.arange(count) - (count - 1) / 2
    per_stretch = -2 * np.pi * shape.length * half / shape.size
    if count < 2 or not responses.any():
        return Drift(0.0, 0.0, np.zeros(count), np.ones(count, bool), 1.0, False)

    def step_of(rotation: Reals, lag: int = 1) -> NDArray[np.complex128]:
        return np.exp(-1j * lag * (rotation[0] + rotation[1] * offsets))

    def without(rotation: Reals) -> Cells:
        angles = np.outer(symbols, rotation[0] + rotation[1] * offsets).astype(np.float32)
        phasors = np.empty_like(angles, np.complex64)
        phasors.real, phasors.imag = np.cos(angles), -np.sin(angles)
        return np.multiply(responses, phasors, out=phasors)

    reach, weights = abs(per_stretch) * MOST_CLOCK_OFFSET, (responses != 0).astype(np.float32)
    slopes, products = (
        np.linspace(-reach, reach, 2 * int(4 * reach) + 3),
        lagged(responses, weights, 1).products,
    )
    sums = np.exp(-1j * np.outer(slopes, offsets)) @ products
    rotation = np.array([0, slopes[np.argmax(np.abs(sums))]])
    rotation += _phase_step(products * step_of(rotation), offsets)
    detected, usual = detected_symbols(without(rotation), present)
    responses, span = responses * detected[:, None], int(np.ptp(np.flatnonzero(detected))) + 1
    weights[~detected], kept = 0, 1.0

    for lag in (1, 4, 16, 64, 256):
        lag = min(lag, max(2 * span // 3, 1))
        pairs = lagged(responses, weights, lag)
        step = _phase_step(products := pairs.products * step_of(rotation, lag), offsets)
        kept = float(
            abs(products @ np.exp(-1j * step[1] * offsets)) / (pairs.energy * usual + 1e-30)
        )
        if kept < 0.5:
            break
        rotation += step / lag
    phases = rotation[0] * symbols + _phase_noise(without(rotation), weights)
    noise_ratio = max(1 / max(usual, 1e-3) - 1, 1e-5)
    cycles, stretch = rotation[0] / (2 * np.pi * shape.length), rotation[1] / per_stretch
    return Drift(float(cycles), float(stretch), phases, detected, noise_ratio, kept > _STEADY)
