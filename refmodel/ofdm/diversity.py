"""T2's Alamouti coding, and combining of antennas.

A combiner gives ``y`` and ``h`` with ``y = h * cell + noise``. It keeps the mean power of ``h``
at 1, as a gain control would, so the noise variance is that of one antenna over their number.
"""

import math

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells


def alamouti_encode(cells: Cells) -> Cells:
    """``[transmitter, cell]``: (a, b) and (-b*, a*) for each pair, at unit power each."""
    sent = np.empty((2, len(cells)), np.complex64)
    sent[0] = cells
    sent[1, 0::2], sent[1, 1::2] = -cells[1::2].conj(), cells[0::2].conj()
    return sent


def power_of(values: Cells) -> NDArray[np.float32]:
    return values.real**2 + values.imag**2


def _normalised(matched: Cells, power: NDArray[np.floating], antennas: int) -> tuple[Cells, Cells]:
    """From ``matched = power * cell + noise``, where the noise is ``power`` times an antenna's."""
    root = np.sqrt(np.maximum(power, 0))
    y = np.divide(matched, root, out=np.zeros_like(matched), where=root > 0)
    scale = 1 / math.sqrt(antennas)
    return (y * scale).astype(np.complex64), (root * scale).astype(np.complex64)


def combine_antennas(y: Cells, h: Cells) -> tuple[Cells, Cells]:
    """Maximal-ratio combining of ``y[antenna, cell]``."""
    if len(y) == 1:
        return y[0], h[0]
    return _normalised((h.conj() * y).sum(axis=0), power_of(h).sum(axis=0), len(y))


def alamouti_decode(y: Cells, h: Cells) -> tuple[Cells, Cells]:
    """Undo the coding over all antennas, given ``h[antenna, transmitter, cell]``.

    Zero-forcing, which is Alamouti's combiner where the channel is the same on both cells of a
    pair, and elsewhere trades the crosstalk for a known loss of gain.
    """
    y, h = y.astype(np.complex128), h.astype(np.complex128)
    received = np.concatenate([y[:, 0::2], y[:, 1::2].conj()])
    to_a = np.concatenate([h[:, 0, 0::2], h[:, 1, 1::2].conj()])
    to_b = np.concatenate([-h[:, 1, 0::2], h[:, 0, 1::2].conj()])  # carries b*
    columns = np.stack([to_a, to_b])
    matched, power = (columns.conj() * received).sum(axis=1), power_of(columns).sum(axis=1)
    cross = (to_a.conj() * to_b).sum(axis=0)
    leaks = np.stack([cross, cross.conj()])
    share = np.divide(leaks, power[::-1], out=np.zeros_like(leaks), where=power[::-1] > 0)
    matched, power = matched - share * matched[::-1], power - (share * leaks.conj()).real
    matched[1] = matched[1].conj()
    return _normalised(matched.T.ravel(), power.T.ravel(), len(y))
