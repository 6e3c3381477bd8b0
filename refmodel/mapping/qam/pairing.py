"""Bring eTFM at any angle down to an angle of 0 to 45 degrees, by the symmetries of QAM."""

import math
from dataclasses import dataclass, replace

from goldcell.refmodel.standards.constellations import Constellation, EtfmConstellation

# For each count of quarter turns: which cell undoes them as I, and the signs of I and Q.
_QUARTER_TURNS = ((0, 1, 1), (1, 1, -1), (0, -1, -1), (1, -1, 1))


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
