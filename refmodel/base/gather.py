"""A permutation of rows, at about a clock a value. ``numpy.take`` takes three."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells
from goldcell.runtime.jit import cached_njit


@cached_njit(nogil=True)
def _gather(rows: NDArray[Any], orders: NDArray[np.uint32], first: int, out: NDArray[Any]) -> None:
    """Row n is read in the order ``(first + n) % len(orders)``. Nothing checks a bound."""
    for row in range(len(out)):
        source, order, own = rows[row], orders[(first + row) % len(orders)], out[row]
        for n in range(len(order)):
            own[n] = source[order[n]]


def compacted(rows: Cells, orders: NDArray[np.uint32], first: int) -> Cells:
    """:func:`gathered` for rising orders, in the memory of ``rows``."""
    out = rows.ravel()[: len(rows) * orders.shape[1]].reshape(len(rows), -1)
    _gather(rows.view("u8"), orders, first, out.view("u8"))
    return out


def gathered(rows: NDArray[Any], orders: NDArray[np.uint32], first: int = 0) -> NDArray[Any]:
    out = np.empty((len(rows), orders.shape[1]), rows.dtype)
    if rows.itemsize not in (1, 8):  # the others are too rare to be worth a kernel each
        for row_phase, order in enumerate(np.roll(orders, -first, axis=0)):
            out[row_phase :: len(orders)] = rows[row_phase :: len(orders)].take(order, axis=1)
        return out
    plain = f"u{rows.itemsize}"
    _gather(np.require(rows, requirements=["C", "W"]).view(plain), orders, first, out.view(plain))
    return out
