"""Subsets for a constellation at any angle, which eTFM has and no packaged table does.

They are trained when a config is made. The cells are a fixed quasi-random sequence, so that the
same keys give the same core with every release of numpy.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.mapping.points.subsets import Ranking, quasi_random_cells
from goldcell.refmodel.mapping.qam.subsets import REGIONS, ranking_of, region_centres
from goldcell.refmodel.standards.constellations import Constellation

_CELLS, _CELLS_AT_ONCE = 1 << 16, 1 << 11
# The noise at rate 5/6's operating point on Rayleigh, over the square of the points' spacing.
# It is about the same in every modulation.
_NOISE_VAR = 0.12
_LLR_LIMIT = 8


def _cells(qam: Constellation, channel: str, numbers: NDArray[np.int64]) -> NDArray[np.float64]:
    """Received I and Q, and their gains, in the first quadrant."""
    noise_var = _NOISE_VAR * (2 * qam.scale) ** 2
    received, gains = quasi_random_cells(qam, channel, noise_var, numbers).reshape(2, 2, -1)
    swap = (received[0] < 0) != (received[1] < 0)
    cells = np.array([np.abs(received), gains])
    return np.where(swap, cells[:, ::-1], cells).reshape(4, -1)


@lru_cache(maxsize=16)
def _wins(qam: Constellation, channel: str) -> NDArray[np.int64]:
    """For each subquadrant and cell word, how often max-log needs that point."""
    points, words = qam.points, np.arange(qam.size)
    half_span = qam.scale * len(qam.levels) * np.cos(qam.angle)
    widest_gap = _LLR_LIMIT * _NOISE_VAR * (2 * qam.scale) ** 2
    wins = np.zeros((4, qam.size), np.int64)
    for numbers in np.arange(1, _CELLS + 1).reshape(-1, _CELLS_AT_ONCE):
        i, q, gain_i, gain_q = _cells(qam, channel, numbers)[..., None]
        region = ((i > gain_i * half_span / 2) + 2 * (q > gain_q * half_span / 2))[:, 0]
        distances = (i - gain_i * points.real) ** 2 + (q - gain_q * points.imag) ** 2
        # Rounding settles ties, such as those of an erased component, alike on every machine.
        gaps = np.round(distances - distances.min(axis=1, keepdims=True), 9)
        for bit in range(qam.bits):
            for value in (0, 1):
                own = words[words >> bit & 1 == value]
                winners = own[gaps[:, own].argmin(axis=1)]
                near = gaps[np.arange(len(gaps)), winners] <= widest_gap
                np.add.at(wins, (region[near], winners[near]), 1)
    return wins


def trained_at_angle(
    qam: Constellation, channel: str, search: str
) -> tuple[tuple[Ranking, ...], int]:
    """Each region's ranking, and how many candidates hold all the points that ever won."""
    wins, centres = _wins(qam, channel), region_centres(qam)
    if REGIONS[search] == 1:
        wins, centres = wins.sum(axis=0, keepdims=True), centres.mean(keepdims=True)
    rankings = (ranking_of(qam, *own) for own in zip(wins, centres, strict=True))
    return tuple(rankings), int(np.count_nonzero(wins, axis=1).max())
