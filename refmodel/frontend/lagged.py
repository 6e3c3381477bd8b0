"""Each continual pilot beside itself some symbols later."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells, Singles
from goldcell.runtime.jit import cached_njit


class Lagged(NamedTuple):
    """Sums over the pairs of which both are present."""

    products: NDArray[np.complex128]
    """Of the later with the earlier's conjugate, by carrier."""
    energy: float
    """Of the later."""
    change: float
    """The energy of their difference."""
    pairs: float
    weights: float


@cached_njit(nogil=True, fastmath=True)
def _sums(parts: Singles, weights: Singles, lag: int) -> Any:
    count = weights.shape[1]
    real, imag = np.zeros(count, np.float32), np.zeros(count, np.float32)
    totals = np.zeros(4)
    for row in range(len(parts) - lag):
        early, late, first, second = parts[row], parts[row + lag], weights[row], weights[row + lag]
        energy = change = pairs = weight = np.float32(0)
        for n in range(count):
            both = np.float32((first[n] != 0) & (second[n] != 0))
            a, b = both * late[2 * n], both * late[2 * n + 1]
            c, d = both * early[2 * n], both * early[2 * n + 1]
            real[n] += a * c + b * d
            imag[n] += b * c - a * d
            energy += a * a + b * b
            change += (a - c) * (a - c) + (b - d) * (b - d)
            pairs += both
            weight += both * (first[n] + second[n])
        for n, value in enumerate((energy, change, pairs, weight)):
            totals[n] += value
    return real, imag, totals


def lagged(responses: Cells, weights: Singles, lag: int) -> Lagged:
    """Both are ``[symbol, carrier]``. A pilot is present where its weight is not 0."""
    parts = np.ascontiguousarray(responses, np.complex64).view(np.float32)
    real, imag, totals = _sums(parts, np.ascontiguousarray(weights, np.float32), lag)
    return Lagged(real + np.complex128(1j) * imag, *totals.tolist())
