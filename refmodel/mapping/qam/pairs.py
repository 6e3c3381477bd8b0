"""eTFM's pairs of cells as pairs of rotated points.

The real parts of cells 2n and 2n + 1 are the two axes of point 2n, and their imaginary parts are
those of point 2n + 1. A last cell with no partner is its own point. Each function here goes from
cells to points and back alike, and changes nothing for a constellation that is not paired.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.standards.constellations import Constellation, EtfmConstellation
from goldcell.refmodel.standards.point_sets import AnyConstellation

# For each count of quarter turns: which cell undoes them as I, and the signs of I and Q.
_QUARTER_TURNS = ((0, 1, 1), (1, 1, -1), (0, -1, -1), (1, -1, 1))


def exchange(first: NDArray[Any], second: NDArray[Any]) -> None:
    """In place, along the last axis: ``second[2n]`` for ``first[2n + 1]``."""
    first[..., 1::2], second[..., :-1:2] = second[..., :-1:2].copy(), first[..., 1::2].copy()


def regroup_bits(constellation: AnyConstellation, bits: NDArray[Any]) -> NDArray[Any]:
    """``bits[..., cell, bit]``, or their LLRs."""
    if not constellation.paired:
        return bits
    bits = bits.copy()
    by_lane = np.swapaxes(bits, -1, -2)
    exchange(by_lane[..., 0::2, :], by_lane[..., 1::2, :])
    return bits


def regroup_words(constellation: AnyConstellation, words: NDArray[Any]) -> NDArray[Any]:
    if not constellation.paired:
        return words
    of_a, of_b = words >> 1 & 0x55, words & 0x55
    exchange(of_a, of_b)
    return (of_a << 1 | of_b).astype(np.uint8)


@dataclass(frozen=True)
class Pairing:
    """How the two cells of a pair enter a search."""

    i_cell: int = 0
    """The cell that is taken as the point's I. The other is its Q."""
    i_sign: int = 1
    q_sign: int = 1
    a_cell: int = 0
    """The cell whose bits label the point's ``a``. The other's label ``b``."""


def folded(qam: Constellation) -> tuple[Constellation, Pairing | None]:
    """The constellation that is searched, and how cells lead to it if they come in pairs."""
    if not isinstance(qam, EtfmConstellation):
        return qam, None
    if qam.degrees is None:
        return qam, Pairing()
    quarters = math.ceil(qam.degrees / 90 - 0.5)
    rest = qam.degrees - 90 * quarters
    i_cell, i_sign, q_sign = _QUARTER_TURNS[quarters % 4]
    if rest < 0:  # the mirror image
        return replace(qam, degrees=-rest), Pairing(1 - i_cell, q_sign, i_sign, a_cell=1)
    return replace(qam, degrees=rest), Pairing(i_cell, i_sign, q_sign)
