"""A complex matrix product on one thread. BLAS may round differently as its threads vary."""

import numpy as np
from numpy.typing import NDArray

from goldcell.runtime.jit import cached_njit

Matrix = NDArray[np.complex64]


@cached_njit(nogil=True)
def weighted_sums(weights: Matrix, rows: Matrix) -> Matrix:
    """``weights @ rows``"""
    sums = np.zeros((len(weights), rows.shape[1]), np.complex64)
    for i in range(len(weights)):
        total = sums[i]
        for j in range(len(rows)):
            weight, row = weights[i, j], rows[j]
            for column in range(len(row)):
                total[column] += weight * row[column]
    return sums
