"""Undo sudden changes of level: between symbols by the continual pilots, within one by its samples.

A burst is a step up and a step down, so it is brought down to the signal's level.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from goldcell.refmodel.arrays import Cells, Mask, Reals
from goldcell.refmodel.link.diversity import power_of

_FEWEST_PILOTS = 3
_SMALLEST_STEP = 0.005  # in nepers; it matters to no modulation
_ROUGH = 3.0
_LEAST_EVIDENCE = 10.0  # the log-likelihood ratio of a step among a symbol's samples
_MOST_STEPS = 6  # in one symbol
_NEIGHBOURS = 2
_TINY = 1e-30


class _Links(NamedTuple):
    """Of each symbol with the next."""

    sudden: Mask
    """The level jumps."""
    rough: Mask
    """Something else does."""
    turn: Cells
    """The usual turn of each pilot, which the offsets give."""


def _links(responses: Cells, present: Mask) -> _Links:
    both, powers = present[1:] & present[:-1], power_of(responses)
    later, earlier = (np.sum(x * both, axis=1, dtype=float) for x in (powers[1:], powers[:-1]))
    shared = both.sum(axis=1)
    known = (shared >= _FEWEST_PILOTS) & (later > 0) & (earlier > 0)
    if not known.any():
        return _Links(known, known, np.ones(responses.shape[1], np.complex64))
    scales = (known / np.sqrt(later * earlier + _TINY)).astype(np.float32)
    products = responses[1:] * responses[:-1].conj() * scales[:, None]
    turn = np.exp(1j * np.angle(products.sum(axis=0))).astype(np.complex64)
    rests = np.maximum(1 - np.abs(products @ turn.conj()), 0)
    steps = np.abs(np.log((later + _TINY) / (earlier + _TINY))) / 2 * np.sqrt(shared / shared.max())
    rest = float(np.median(rests[known]))
    # Above the noise; and above what fading does, to the level or to all else.
    fading = min(8 * float(np.median(steps[known])), 2 * rest**0.5)
    least = max(5 * (rest / shared.max()) ** 0.5, fading, _SMALLEST_STEP)
    rough = rests > _ROUGH * rest + _SMALLEST_STEP**2
    return _Links(known & (steps > least), known & rough, turn)


def _best_cut(totals: Reals, low: int, high: int) -> tuple[float, int]:
    """The evidence for a change of power, and its place, from the running sum of the powers."""
    counts, size = np.arange(1, high - low), high - low
    if size < 2:
        return 0.0, low
    left, whole = totals[low + 1 : high] - totals[low], totals[high] - totals[low]
    costs = counts * np.log(left / counts) + counts[::-1] * np.log((whole - left) / counts[::-1])
    best = int(np.argmin(costs))
    return float(size * np.log(whole / size) - costs[best]), low + 1 + best


def _evened(spectrum: Cells) -> Cells | None:
    """With all its samples at the level of their longest run. None if they have one level."""
    samples = fft.ifft(spectrum)
    powers = power_of(samples).astype(float)
    totals = np.append(0, np.cumsum(powers + 1e-10 * powers.mean() + _TINY))
    runs = {(0, len(powers)): _best_cut(totals, 0, len(powers))}
    for _ in range(_MOST_STEPS):
        (low, high), (evidence, cut) = max(runs.items(), key=lambda run: run[1])
        if evidence < _LEAST_EVIDENCE:
            break
        del runs[low, high]
        runs |= {ends: _best_cut(totals, *ends) for ends in ((low, cut), (cut, high))}
    if len(runs) == 1:
        return None
    cuts = np.unique(list(runs))
    levels = np.diff(totals[cuts]) / (lengths := np.diff(cuts))
    gains = np.sqrt(levels[np.argmax(lengths)] / levels).astype(np.float32)
    return fft.fft(samples * np.repeat(gains, lengths))


def _likeness(own: Cells, row: int, responses: Cells, present: Mask, turn: Cells) -> float:
    """The coherence of a symbol's pilots with those of the neighbour that is most like it."""
    rows = np.arange(max(row - _NEIGHBOURS, 0), min(row + _NEIGHBOURS + 1, len(responses)))
    rows = rows[rows != row]
    others = responses[rows] * present[row] * turn ** (row - rows)[:, None]
    energies = (present[rows] @ power_of(own).astype(float)) * power_of(others).sum(axis=1)
    return float(np.max(np.abs(others @ own.conj()) / np.sqrt(energies + _TINY)))


def _levels(responses: Cells, present: Mask) -> Reals:
    """Each symbol's amplitude, over the usual one."""
    powers = power_of(responses).astype(float)
    totals, counts = powers.sum(axis=1), present.sum(axis=1)
    whole = np.flatnonzero((counts == counts[totals > 0].max()) & (totals > 0))
    # P2 and the closing symbol have only some of the pilots, whose share the nearest symbols tell.
    for row in np.flatnonzero(counts < counts[whole[0]]):
        near = whole[np.argsort(np.abs(whole - row))[:5]]
        share = np.median(powers[near] @ present[row] / totals[near])
        totals[row] = totals[row] / share if share else totals[near[0]]
    return np.sqrt(np.where(totals > 0, totals / np.median(totals[whole]), 1))


def level_out(spectra: Cells, bins: NDArray[np.int64], values: NDArray[np.float32]) -> Cells:
    """Works in place, and gives the responses of the pilots, which send ``values`` in ``bins``."""
    present, inverses = values != 0, values / np.maximum(values**2, 1)
    responses = spectra[:, bins] * inverses
    links, few = _links(responses, present), len(spectra) <= _NEIGHBOURS
    odd = links.sudden | links.rough
    for row in np.flatnonzero(np.append(odd, few) | np.append(few, odd)):
        if (evened := _evened(spectra[row])) is None:
            continue
        own, around = evened[bins] * inverses[row], (row, responses, present, links.turn)
        if few or _likeness(own, *around) > _likeness(responses[row], *around):
            spectra[row], responses[row] = evened, own
    if links.sudden.any():
        gains = (1 / _levels(responses, present)).astype(np.float32)[:, None]
        np.multiply(spectra.view(np.float32), gains, out=spectra.view(np.float32))
        responses *= gains
    return responses
