"""The outer BCH decoder: syndromes, Berlekamp-Massey and a Chien search.

A word within t bits of a codeword is corrected to it. Any other word is a failure.
:mod:`spec` reaches the same by another method.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.base.blocks import as_rows
from goldcell.refmodel.fec.bch.remainder import split_words
from goldcell.refmodel.fec.galois import Field, divide, field_of, multiply
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.runtime.jit import cached_njit

# Field elements; as a polynomial, the lowest power comes first.
Elements = NDArray[np.int64]

FAILED = -1


def bch_decode(code: FecCode, bits: ArrayLike) -> tuple[Bits, NDArray[np.int32]]:
    """From ``bits[..., k_ldpc]``, the messages ``[..., k_bch]`` and the count corrected in each.

    The count includes parity bits. It is -1 for a failure, whose message is passed on unchanged.
    """
    # A word and its remainder by the generator have the same syndromes, and the remainder is short.
    messages, remainders = split_words(code, bits)
    field = field_of(code.bch_factors[0])
    errors = _correct(field, code.bch_t, as_rows(messages), as_rows(remainders))
    return messages, errors.reshape(messages.shape[:-1])


@cached_njit(nogil=True)
def _correct(field: Field, t: int, messages: Bits, remainders: Bits) -> NDArray[np.int32]:
    k = messages.shape[1]
    n = k + remainders.shape[1]
    errors = np.zeros(len(messages), np.int32)
    for block in range(len(messages)):
        if not remainders[block].any():
            continue
        errors[block] = FAILED
        locator = _locator(field, _syndromes(field, t, remainders[block]))
        degree = len(locator) - 1
        if degree > t or not _has_all_roots(field, locator):
            continue
        powers = _chien_search(field, locator, n)
        # The code is shortened, so a root may point before the first bit.
        if len(powers) == degree:
            errors[block] = degree
            for power in powers:
                if n - 1 - power < k:
                    messages[block, n - 1 - power] ^= 1
    return errors


@cached_njit(nogil=True)
def _syndromes(field: Field, t: int, remainder: Bits) -> Elements:
    """The remainder's values at a^1 to a^(2t)."""
    syndromes = np.zeros(2 * t, np.int64)
    for power in np.flatnonzero(remainder[::-1]):
        for i in range(2 * t):
            syndromes[i] ^= field.powers[power * (i + 1)]
    return syndromes


@cached_njit(nogil=True)
def _locator(field: Field, syndromes: Elements) -> Elements:
    """Berlekamp-Massey: the shortest recurrence that gives the syndromes."""
    locator = np.zeros(len(syndromes) + 1, np.int64)
    locator[0] = 1
    previous, previous_discrepancy = locator.copy(), 1
    length, gap = 0, 1
    # In a binary code every second discrepancy is 0.
    for step in range(0, len(syndromes), 2):
        discrepancy = 0
        for i in range(length + 1):
            discrepancy ^= multiply(field, locator[i], syndromes[step - i])
        if discrepancy:
            before = locator.copy()
            scale = divide(field, discrepancy, previous_discrepancy)
            for i in range(gap, len(locator)):
                locator[i] ^= multiply(field, scale, previous[i - gap])
            if 2 * length <= step:
                previous, previous_discrepancy = before, discrepancy
                length, gap = step + 1 - length, 0
        gap += 2
    return locator[: length + 1]


@cached_njit(nogil=True)
def _has_all_roots(field: Field, locator: Elements) -> bool:
    """Whether the locator divides x^(2^m) - x, which spares a hopeless word the Chien search."""
    degree = len(locator) - 1
    if locator[degree] == 0 or degree == 1:
        return bool(locator[degree])
    residue = np.zeros(2 * degree, np.int64)
    residue[1] = exponent = 1
    while exponent <= field.order:
        for i in range(degree - 1, -1, -1):
            residue[2 * i], residue[2 * i + 1] = multiply(field, residue[i], residue[i]), 0
        for top in range(2 * degree - 2, degree - 1, -1):
            scale = divide(field, residue[top], locator[degree])
            for i in range(degree + 1):
                residue[top - degree + i] ^= multiply(field, scale, locator[i])
        exponent *= 2
    residue[1] ^= 1
    return not residue.any()


@cached_njit(nogil=True)
def _chien_search(field: Field, locator: Elements, n: int) -> NDArray[np.int64]:
    """The powers p below n at which the locator of a^-p is 0."""
    order, powers, logs = field
    values = np.zeros(n, np.uint16)
    for i in np.flatnonzero(locator):
        log = np.int64(logs[locator[i]])
        for p in range(n):
            values[p] ^= powers[np.uint64(log)]
            log -= i
            if log < 0:
                log += order
    return np.flatnonzero(values == 0)
