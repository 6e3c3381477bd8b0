"""Matrices over GF(256), applied by table. Parity, syndromes and the Chien search are each one."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.fec.galois import field_of
from goldcell.refmodel.fec.rs.config import ORDER
from goldcell.runtime.jit import cached_njit

# [eight output bytes, input byte, low nibble or 16 + high nibble]
Table = NDArray[np.uint64]


@cache
def products(polynomial: int) -> Bytes:
    """The multiplication table."""
    _, powers, logs = field_of(polynomial)
    table = powers[np.add.outer(logs, logs)].astype(np.uint8)
    table[0] = table[:, 0] = 0
    return table


def powers_of_a(polynomial: int, exponents: ArrayLike) -> Bytes:
    return field_of(polynomial).powers[np.mod(exponents, ORDER)].astype(np.uint8)


def table_of(polynomial: int, matrix: Bytes) -> Table:
    """For ``matrix[input, output]``. Nibbles keep the table small enough to stay in the cache."""
    padded = np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % 8)))
    nibbles = np.concatenate([np.arange(16), np.arange(16) << 4])
    scaled = np.ascontiguousarray(products(polynomial)[nibbles[:, None], padded[:, None]])
    return np.ascontiguousarray(scaled.view(np.uint64).transpose(2, 0, 1))


@cached_njit(nogil=True)
def apply(table: Table, values: Bytes, out: NDArray[np.uint64]) -> bool:
    """``out``, seen as bytes, becomes ``values @ matrix``. Tells if any of it is not 0."""
    seen = np.uint64(0)
    for word in range(len(table)):
        total = np.uint64(0)
        for i in range(len(values)):
            value = np.uint64(values[i])
            total ^= table[word, i, value & np.uint64(15)]
            total ^= table[word, i, np.uint64(16) + (value >> np.uint64(4))]
        out[word] = total
        seen |= total
    return bool(seen)
