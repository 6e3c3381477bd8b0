"""eTFM's pairs of cells as pairs of rotated points.

The real parts of cells 2n and 2n + 1 are the two axes of point 2n, and their imaginary parts are
those of point 2n + 1. A last cell with no partner is its own point. Each function here goes from
cells to points and back alike, and changes nothing for a constellation that is not paired.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.standards.constellations import Constellation


def exchange(first: NDArray[Any], second: NDArray[Any]) -> None:
    """In place, along the last axis: ``second[2n]`` for ``first[2n + 1]``."""
    first[..., 1::2], second[..., :-1:2] = second[..., :-1:2].copy(), first[..., 1::2].copy()


def regroup_bits(constellation: Constellation, bits: NDArray[Any]) -> NDArray[Any]:
    """``bits[..., cell, bit]``, or their LLRs."""
    if not constellation.paired:
        return bits
    bits = bits.copy()
    by_lane = np.swapaxes(bits, -1, -2)
    exchange(by_lane[..., 0::2, :], by_lane[..., 1::2, :])
    return bits


def regroup_words(constellation: Constellation, words: NDArray[np.uint8]) -> NDArray[np.uint8]:
    if not constellation.paired:
        return words
    of_a, of_b = words >> 1 & 0x55, words & 0x55
    exchange(of_a, of_b)
    return (of_a << 1 | of_b).astype(np.uint8)
