"""The outer BCH encoder (EN 302 755, section 6.1.1). A block's first bit is its highest power."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from goldcell.refmodel.base.arrays import Bits, as_bits, as_rows
from goldcell.refmodel.fec.bch.kernel import divide_words, step_table
from goldcell.refmodel.standards.fec_codes import FecCode


@cache
def bch_generator(code: FecCode) -> int:
    """The generator polynomial; bit i is the coefficient of x^i."""
    generator = 1
    for factor in code.bch_factors:
        product = 0
        for power in range(factor.bit_length()):
            if factor >> power & 1:
                product ^= generator << power
        generator = product
    return generator


def bch_encode(code: FecCode, bits: ArrayLike) -> Bits:
    """``bits[..., k_bch]`` followed by their parity."""
    bits = as_bits("bits", bits, code.k_bch)
    words = np.empty((*bits.shape[:-1], code.k_ldpc), np.uint8)
    rows, parity = (
        as_rows(words),
        np.empty((bits.size // code.k_bch, code.bch_parity_bits), np.uint8),
    )
    divide_words(as_rows(bits), step_table(bch_generator(code)), rows, code.k_bch, parity)
    rows[:, code.k_bch :] = parity
    return words
