"""Floating-point demappers for DVB-T, whose two axes are independent."""

import numpy as np
from numpy.typing import NDArray

from goldcell.link.air import Received
from goldcell.refmodel.standards.dvbt_mode import TConstellation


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
