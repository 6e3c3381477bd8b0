"""Acquisition: the guard's correlation, and then the continual pilots' place."""

from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Longs, Mask
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.frontend.t_carriers.phases import Steps, size_of
from goldcell.refmodel.frontend.t_carriers.plan import DELAY_BITS, carriers_of, guard_ticks
from goldcell.refmodel.frontend.t_synchroniser import plan
from goldcell.refmodel.frontend.t_synchroniser.plan import BIN_TICKS, DWELL, LEAD_IN


class GuardPeak(NamedTuple):
    score: int
    fft: int
    guard: int
    ticks_to_start: int
    """Until a symbol's guard begins, from when the result counts."""
    correlation: Longs
    """Its angle is the carrier offset's fraction of a carrier."""


def guard_peak(steps: Steps, signs: Mask) -> GuardPeak:
    """The best of all FFT sizes, guards and places, from the signs of I and Q."""
    peaks = []
    for fft, folds in enumerate(plan.FOLDS):
        size, tick_bits = carriers_of(fft).size, carriers_of(fft).tick_bits
        bins = steps.sign_products(signs, LEAD_IN, DWELL, size, BIN_TICKS << tick_bits)
        for guard, weight in enumerate(plan.GUARD_WEIGHTS):
            period, width = plan.period_bins(guard), guard_ticks(guard) // BIN_TICKS
            folded = bins[:, : folds * period].reshape(2, folds, period).sum(axis=1)
            running = np.cumsum(np.hstack([folded[:, -width:], folded]), axis=1)
            sums = running[:, width:] - running[:, :-width]
            # A tone correlates everywhere alike, so the mean is taken out.
            excess = sums * (period // width) - folded.sum(axis=1, keepdims=True)
            scores = size_of(excess) * weight
            last = int(np.argmax(scores))
            ahead = (last + 1 - plan.bin_at_verdict(fft, guard)) % period * BIN_TICKS
            peaks.append(GuardPeak(int(scores[last]), fft, guard, ahead, excess[:, last]))
    return max(peaks, key=lambda peak: peak.score)


class PilotPlace(NamedTuple):
    shift: int
    inverted: bool
    is_found: bool


def pilot_place(angles: Ints, fft: int) -> PilotPlace:
    """From ``angles[symbol, bin]``. A continual pilot turns alike in every symbol."""
    cosines = np.array(plan.SECTOR_COSINES)
    turns = np.diff(angles >> (DELAY_BITS - plan.SECTOR_BITS), axis=0) % len(cosines)
    steadiness = size_of(np.stack([cosines, np.roll(cosines, len(cosines) // 4)])[:, turns].sum(1))
    pilots, most = np.array(plan.searched_pilots(fft)), plan.MOST_SHIFTS[fft]
    middles = plan.SEARCH_BINS // 2 + np.arange(-most, most + 1)[:, None]
    scores = np.array([steadiness[middles + sign * pilots].sum(axis=1) for sign in (1, -1)])
    inverted, place = divmod(int(np.argmax(scores)), scores.shape[1])
    is_found = scores.max() >= plan.PILOT_THRESHOLD * len(pilots)
    return PilotPlace(place - most, bool(inverted), bool(is_found))
