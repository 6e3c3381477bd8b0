"""The Reed-Solomon decoder: syndromes, Berlekamp-Massey, a Chien search and Forney's formula.

A word within t bytes of a codeword is corrected to it. Any other word is a failure.
:mod:`spec` reaches the same by another method. Polynomials have their lowest power first.
Parity, syndromes and the Chien search are each a matrix over GF(256), applied by table.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.base.streams import FAILED
from goldcell.refmodel.fec.galois import field_of
from goldcell.refmodel.fec.rs.config import ORDER, RsConfig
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


def powers_of_b(config: RsConfig, exponents: ArrayLike) -> Bytes:
    """b is the ratio of one of the generator's roots to the one before."""
    powers = field_of(config.field_polynomial).powers
    return powers[np.multiply(exponents, config.root_step) % ORDER].astype(np.uint8)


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


class _Tables(NamedTuple):
    times: Bytes
    inverses: Bytes
    syndromes: Table
    search: Table
    points: Bytes
    """For each byte of a word, the x at which the locator is 0 if that byte is wrong."""
    scales: Bytes
    """x^(first_root - 1) for each byte."""


@lru_cache(16)
def tables_of(config: RsConfig) -> _Tables:
    field, places = config.field_polynomial, np.arange(config.length)[::-1]
    roots = config.first_root + np.arange(config.parity)
    return _Tables(
        products(field),
        (products(field) == 1).argmax(axis=1).astype(np.uint8),
        table_of(field, powers_of_b(config, np.outer(places, roots))),
        table_of(field, powers_of_b(config, np.outer(np.arange(config.t + 1), -places))),
        powers_of_b(config, -places),
        powers_of_b(config, places * (1 - config.first_root)),
    )


@cached_njit(nogil=True)
def correct(tables: _Tables, words: Bytes, messages: Bytes) -> NDArray[np.int32]:
    times, length, k = tables.times, words.shape[1], messages.shape[1]
    parity = length - k
    packed_syndromes = np.empty(len(tables.syndromes), np.uint64)
    packed_values = np.empty(len(tables.search), np.uint64)
    syndromes, values = packed_syndromes.view(np.uint8)[:parity], packed_values.view(np.uint8)
    work = np.empty((3, parity + 1), np.uint8)
    locator, evaluator, wrong = work[0], work[1], np.empty(length, np.int64)
    errors = np.zeros(len(words), np.int32)
    for n in range(len(words)):
        if not apply(tables.syndromes, words[n], packed_syndromes):
            continue
        errors[n] = FAILED
        degree = _find_locator(times, tables.inverses, syndromes, work)
        if 2 * degree > parity:
            continue
        apply(tables.search, locator[: degree + 1], packed_values)
        found = 0
        for place in range(length):
            wrong[found] = place
            found += values[place] == 0
        # Roots may be repeated, outside the field, or before the first byte of a shortened code.
        if found != degree:
            continue
        errors[n] = degree
        for power in range(degree):
            evaluator[power] = _product_term(times, locator, power, syndromes, power)
        for place in wrong[:found]:
            if place < k:
                x, above, below = tables.points[place], np.uint8(0), np.uint8(0)
                for power in range(degree - 1, -1, -1):
                    above = times[x, above] ^ evaluator[power]
                    below = times[x, below] ^ (np.uint8(0) if power & 1 else locator[power + 1])
                above = times[above, tables.scales[place]]
                messages[n, place] ^= times[above, tables.inverses[below]]
    return errors


@njit(inline="always")
def _product_term(times: Bytes, locator: Bytes, degree: int, syndromes: Bytes, power: int) -> int:
    """One coefficient of the locator times the syndromes."""
    total = 0
    for i in range(degree + 1):
        total ^= times[locator[i], syndromes[power - i]]
    return total


@cached_njit(nogil=True)
def _find_locator(times: Bytes, inverses: Bytes, syndromes: Bytes, work: Bytes) -> int:
    """Puts the shortest recurrence that gives the syndromes in ``work[0]``; returns its length."""
    work[:] = 0
    locator, previous, before = work[0], work[1], work[2]
    locator[0] = previous[0] = 1
    degree, previous_degree, previous_discrepancy, gap = 0, 0, 1, 0
    for step in range(len(syndromes)):
        gap += 1
        discrepancy = _product_term(times, locator, degree, syndromes, step)
        if not discrepancy:
            continue
        for i in range(degree + 1):
            before[i] = locator[i]
        scale = times[discrepancy, inverses[previous_discrepancy]]
        for i in range(previous_degree + 1):
            locator[i + gap] ^= times[scale, previous[i]]
        if 2 * degree <= step:
            previous, before = before, previous
            previous_degree, previous_discrepancy, gap = degree, discrepancy, 0
            degree = step + 1 - degree
    return degree
