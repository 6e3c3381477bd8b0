"""The systematic Reed-Solomon encoder. A word's first byte is its highest coefficient."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from goldcell.refmodel.base.arrays import Bytes, as_rows, as_words
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.rs.kernel import Table, apply, powers_of_b, products, table_of
from goldcell.refmodel.standards.ccsds import FROM_DUAL, TO_DUAL
from goldcell.runtime.jit import cached_njit


def generator(config: RsConfig, roots: int | None = None) -> Bytes:
    """The highest coefficient first. ``roots`` takes only the first so many factors."""
    times = products(config.field_polynomial)
    exponents = config.first_root + np.arange(config.parity if roots is None else roots)
    polynomial, zero = np.ones(1, np.uint8), np.uint8(0)
    for root in powers_of_b(config, exponents):
        polynomial = np.append(polynomial, zero) ^ np.append(zero, times[root, polynomial])
    return polynomial


@lru_cache(16)
def _parity_table(config: RsConfig) -> Table:
    times, tail = products(config.field_polynomial), generator(config)[1:]
    remainders = [tail]
    for _ in range(config.k - 1):
        last = remainders[-1]
        remainders.append(np.append(last[1:], np.uint8(0)) ^ times[last[0], tail])
    return table_of(config.field_polynomial, np.array(remainders[::-1]))


def rs_encode(config: RsConfig, messages: ArrayLike) -> Bytes:
    """From ``messages[..., k]``, the codewords ``[..., length]``."""
    messages = as_words("messages", messages, 8, config.k)
    words = np.empty((*messages.shape[:-1], config.length), np.uint8)
    words[..., : config.k] = FROM_DUAL[messages] if config.dual_basis else messages
    _append_parity(_parity_table(config), as_rows(words), config.k)
    return TO_DUAL[words] if config.dual_basis else words


@cached_njit(nogil=True)
def _append_parity(table: Table, words: Bytes, k: int) -> None:
    packed = np.empty(len(table), np.uint64)
    parity = packed.view(np.uint8)
    for n in range(len(words)):
        apply(table, words[n, :k], packed)
        for i in range(k, words.shape[1]):
            words[n, i] = parity[i - k]
