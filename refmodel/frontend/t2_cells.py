"""A T2 frame's cells and their gains, from its carriers."""

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.ofdm.diversity import alamouti_decode
from goldcell.refmodel.ofdm.t2_frame import T2Layout

Order = NDArray[np.int32]

_PAIRS_AT_ONCE = 1 << 13


def sources_of(layout: T2Layout, positions: Order) -> Order:
    """Where :func:`plain_cells` has the cells at these positions of the frame builder."""
    sent = layout.interleaved[positions]
    return sent if layout.mode.miso else layout.places[sent]


def plain_cells(layout: T2Layout, carriers: Cells, responses: list[Cells]) -> tuple[Cells, Cells]:
    """Flat ``y`` and ``h``, with MISO's coding undone."""
    if not layout.mode.miso:
        return carriers.reshape(-1), responses[0].reshape(-1)
    y, h = np.empty((2, len(layout.places)), np.complex64)
    for first in range(0, len(y), 2 * _PAIRS_AT_ONCE):
        own = slice(first, first + 2 * _PAIRS_AT_ONCE)
        gains = np.array([response.take(layout.places[own]) for response in responses])
        y[own], h[own] = alamouti_decode(carriers.take(layout.places[own])[None], gains[None])
    return y, h
