"""Undo sudden changes of level: between symbols by the continual pilots, within one by its samples.

A short burst is a step up and a step down, with a gain of nearly 0 between them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from goldcell.refmodel.base.arrays import Cells, Mask, Reals
from goldcell.refmodel.ofdm.diversity import power_of

_FEWEST_PILOTS = 3
_SMALLEST_STEP = 0.005  # in nepers; it matters to no modulation
_ROUGH = 4.0  # in standard deviations
_FAST = 0.005
_LEAST_EVIDENCE = 10.0  # the log-likelihood ratio of a step among a symbol's samples
_MOST_STEPS = 6  # in one symbol
_NEIGHBOURS = 2
_PILOTS_A_GAIN = 4
_FAINT_SHARE = 0.2
_GRAIN = 64
_TINY = 1e-30


class _Links(NamedTuple):
    """Of each symbol with the next."""

    sudden: Mask
    """The level jumps."""
    rough: Mask
    """Something else does."""
    rotation: Cells
    """The usual rotation of each pilot, which the offsets give."""


def _compared(responses: Cells, present: Mask, lag: int) -> tuple[Reals, Reals, Reals, Cells]:
    """Of each symbol with a later one: the pilots they share, the step, and what else changes.

    The last two are NaN where they cannot be told. Then follows the usual rotation of each pilot.
    """
    both, powers = present[lag:] & present[:-lag], power_of(responses)
    later, earlier = (np.sum(x * both, axis=1, dtype=float) for x in (powers[lag:], powers[:-lag]))
    # A pilot counts by its power: two MISO sites can cancel all those that P2 has.
    usual = powers.sum(axis=0, dtype=float) / np.maximum(present.sum(axis=0), 1)
    shared = both @ (usual / (usual.mean() + _TINY))
    known = (shared >= _FEWEST_PILOTS) & (later > 0) & (earlier > 0)
    scales = (known / np.sqrt(later * earlier + _TINY)).astype(np.float32)
    products = responses[lag:] * responses[:-lag].conj() * scales[:, None]
    rotation = np.exp(1j * np.angle(products.sum(axis=0))).astype(np.complex64)
    rests = np.maximum(1 - np.abs(products @ rotation.conj()), 0)
    steps = np.abs(np.log((later + _TINY) / (earlier + _TINY))) / 2
    return shared, np.where(known, steps, np.nan), np.where(known, rests, np.nan), rotation


def _links(responses: Cells, present: Mask, noises: Reals) -> _Links:
    """``noises`` are what each symbol's pilots have for their strength."""
    shared, steps, rests, rotation = _compared(responses, present, 1)
    noisier = np.maximum((noises[1:] + noises[:-1]) / (2 * np.median(noises) + _TINY), 1)
    steps, rests = steps / np.sqrt(noisier), rests / noisier
    if not (known := ~np.isnan(rests)).any():
        return _Links(known, known, rotation)
    steps, rest = steps * np.sqrt(shared / shared.max()), float(np.median(rests[known]))
    # Above the noise; and above what fading does, to the level or to all else.
    fading = min(8 * float(np.median(steps[known])), 2 * rest**0.5)
    least = max(5 * (rest / shared.max()) ** 0.5, fading, _SMALLEST_STEP)
    rough = rests > (1 + _ROUGH / np.sqrt(np.maximum(shared, 1))) * rest + _SMALLEST_STEP**2
    if rough.any() and rest > _FAST:
        # A fast fade is rough too. Unlike noise, it changes more over two symbols than over one.
        further = _compared(responses, present, 2)[2]
        rough &= 2 * np.sum(further > 1.5 * rest) < np.sum(further >= 0)
    return _Links(steps > least, rough, rotation)


def _best_cut(totals: Reals, low: int, high: int) -> tuple[float, int]:
    """The evidence for a change of power, and its place, from the running sum of the powers."""
    counts, size = np.arange(1, high - low), high - low
    if size < 2:
        return 0.0, low
    left, whole = totals[low + 1 : high] - totals[low], totals[high] - totals[low]
    costs = counts * np.log(left / counts) + counts[::-1] * np.log((whole - left) / counts[::-1])
    best = int(np.argmin(costs))
    return float(size * np.log(whole / size) - costs[best]), low + 1 + best


def _runs(spectrum: Cells) -> Cells:
    """The spectrum of each run of samples that has one level, brought to that of the longest.

    That one comes first.
    """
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
        return spectrum[None]
    ends = np.array(sorted(runs, key=lambda run: run[0] - run[1]))
    levels = (np.diff(totals[ends]) / np.diff(ends))[:, 0]
    parts = np.zeros((len(ends), len(samples)), np.complex64)
    for part, (low, high), level in zip(parts, ends, levels, strict=True):
        part[low:high] = samples[low:high] * np.sqrt(levels[0] / level)
    return fft.fft(parts, overwrite_x=True)


def _misfit(own: Cells, other: Cells) -> float:
    """The share of their power that no common gain explains."""
    a, b = own.astype(complex), other.astype(complex)
    return float(1 - abs(np.vdot(a, b)) ** 2 / (np.vdot(a, a).real * np.vdot(b, b).real + _TINY))


def _best_gains(before: Cells, runs: Cells, neighbours: Cells) -> Cells | None:
    """For the runs, whose pilots must then be more like a neighbour's than they were ``before``.

    A run's power gives its gain best. The pilots also tell its phase, and whether it is a burst.
    """
    usual = [(1.0, None, before), (1.0, np.ones(len(runs), np.complex64), runs.sum(axis=0))]
    best, least = None, 1.0
    for other in neighbours:
        shared = (other != 0) & (before != 0)
        trials, count = [*usual], int(shared.sum())
        if count >= _PILOTS_A_GAIN * len(runs):
            fitted = np.linalg.lstsq(runs.T[shared], other[shared])[0]
            # A fit flatters itself, the more so the more gains it has.
            trials.append(((count + len(runs)) / (count - len(runs)), fitted, fitted @ runs))
        for penalty, gains, own in trials if count >= _FEWEST_PILOTS else ():
            if (misfit := penalty * _misfit(own[shared], other[shared])) < least:
                best, least = gains, misfit
    return None if best is None else best / best[np.argmax(np.abs(best) > np.abs(best).max() / 4)]


def _levels(responses: Cells, present: Mask) -> Reals:
    """Each symbol's amplitude, over the usual one."""
    powers = power_of(responses).astype(float)
    totals, counts = powers.sum(axis=1), present.sum(axis=1)
    whole = np.flatnonzero((counts == counts[totals > 0].max()) & (totals > 0))
    # P2 and the closing symbol have only some of the pilots, whose share the nearest symbols tell.
    for row in np.flatnonzero(counts < counts[whole[0]]):
        near = whole[np.argsort(np.abs(whole - row))[:5]]
        share = np.median(powers[near] @ present[row] / totals[near])
        is_telling = share > _FAINT_SHARE * counts[row] / counts[whole[0]]
        totals[row] = totals[row] / share if is_telling else totals[near[0]]
    return np.sqrt(np.where(totals > 0, totals / np.median(totals[whole]), 1))


def level_out(
    spectra: Cells, bins: NDArray[np.int64], inverses: NDArray[np.float32]
) -> tuple[Cells, bool]:
    """Works in place. ``inverses`` are one over what the pilots send in ``bins``, or 0 for none.

    Gives their responses, and whether there was a step.
    """
    present, responses = inverses != 0, spectra.take(bins, axis=1) * inverses
    noises = np.einsum("ij,ij->i", inverses, inverses) / np.maximum(present.sum(axis=1), 1)
    links, few = _links(responses, present, noises), len(spectra) <= _NEIGHBOURS
    odd, mended = links.sudden | links.rough, False
    for row in np.flatnonzero(np.append(odd, few) | np.append(few, odd)):
        if len(runs := _runs(spectra[row])) == 1:
            continue
        near = np.setdiff1d(
            np.clip(row + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1), 0, len(odd)), row
        )
        neighbours = responses[near] * links.rotation ** (row - near)[:, None]
        gains = _best_gains(responses[row], runs[:, bins] * inverses[row], neighbours)
        if few or gains is not None:
            spectra[row] = runs.sum(axis=0) if gains is None else gains @ runs
            responses[row], mended = spectra[row, bins] * inverses[row], True
    if links.sudden.any():
        scales = (1 / _levels(responses, present)).astype(np.float32)[:, None]
        np.multiply(spectra.view(np.float32), scales, out=spectra.view(np.float32))
        responses *= scales
    return responses, mended or bool(links.sudden.any())


def at_one_level(samples: Cells) -> Cells:
    """A fast gain control, for a search that knows no symbols yet."""
    grains = samples[: len(samples) // _GRAIN * _GRAIN].reshape(-1, _GRAIN)
    powers = power_of(grains).mean(axis=1, keepdims=True)
    levelled: Cells = grains * (powers + 1e-10 * powers.max() + _TINY) ** -0.5
    return levelled.ravel()
