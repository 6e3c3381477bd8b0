"""Floating-point max-log for DVB-T by trying every point: the bit-true demapper's yardstick."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.standards.dvbt_mode import TConstellation

_PIECE_CELLS = 2048


def searched_llrs(
    qam: TConstellation, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike
) -> NDArray[np.float64]:
    """``[cell, bit]`` LLRs, positive for bit 0. ``h`` and ``noise_var`` broadcast to ``y``."""
    cells, gains, noise = (x.ravel() for x in np.broadcast_arrays(y, h, noise_var))
    points, llrs = qam.points[:, None], np.empty((len(cells), qam.bits))
    for start in range(0, len(cells), _PIECE_CELLS):
        piece = slice(start, start + _PIECE_CELLS)
        errors = cells[piece] - gains[piece] * points
        distances = (errors.real**2 + errors.imag**2) / noise[piece]
        for bit in range(qam.bits):
            zero, one = distances.reshape(1 << bit, 2, -1, distances.shape[1]).min(axis=(0, 2))
            llrs[piece, bit] = one - zero
    return llrs
