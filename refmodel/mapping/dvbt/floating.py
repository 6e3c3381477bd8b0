"""Floating-point max-log for DVB-T by trying every point: the bit-true demapper's reference."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.channel.cells import Received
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


def axis_llrs(kind: str, qam: TConstellation, cells: Received) -> NDArray[np.float32]:
    """``[cell, bit]``, positive for 0, by ``maxlog``, ``exact`` or ``genie``."""
    matched = cells.y * cells.h.conj() / np.float32(cells.noise_var)
    power = np.abs(cells.h) ** 2 / np.float32(cells.noise_var)
    levels = (qam.scale * np.array(qam.levels, np.float32))[:, None]
    llrs, columns = np.empty((len(power), qam.bits), np.float32), np.arange(len(power))
    for axis, part in enumerate((matched.real, matched.imag)):
        likelihoods = levels * (2 * part - levels * power)
        sent = np.array([int(f"{word:0{qam.bits}b}"[axis::2], 2) for word in range(1 << qam.bits)])
        for bit in range(qam.axis_bits):
            if kind == "genie":
                level, flip = sent[cells.words], len(levels) >> (bit + 1)
                zero, one = likelihoods[level & ~flip, columns], likelihoods[level | flip, columns]
            else:
                halves = likelihoods.reshape(1 << bit, 2, -1, len(power))
                best = halves.max(axis=(0, 2), keepdims=True)
                if kind == "exact":
                    best += np.log(np.exp(halves - best).sum(axis=(0, 2), keepdims=True))
                zero, one = best.reshape(2, -1)
            llrs[:, 2 * bit + axis] = zero - one
    return llrs
