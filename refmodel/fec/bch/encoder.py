"""The outer BCH encoder (EN 302 755, section 6.1.1). A block's first bit is its highest power."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.arrays import Bits, as_bits, as_rows
from goldcell.refmodel.ofdm.bit_fields import remainder
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.runtime.jit import cached_njit

# The longest parity, as three words. A shorter one sits at the top.
_REGISTER_BITS = 192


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
    registers = _divide(np.packbits(as_rows(bits), axis=1), _byte_remainders(code))
    parity = np.unpackbits(registers.astype(">u8").view(np.uint8), 1, code.bch_parity_bits)
    return np.concatenate([bits, parity.reshape(*bits.shape[:-1], parity.shape[1])], axis=-1)


@cache
def _byte_remainders(code: FecCode) -> NDArray[np.uint64]:
    generator = bch_generator(code) << (_REGISTER_BITS - code.bch_parity_bits)
    messages = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).tolist()
    packed = b"".join(remainder(m, generator).to_bytes(_REGISTER_BITS // 8) for m in messages)
    return np.frombuffer(packed, ">u8").reshape(256, -1).astype(np.uint64)


@cached_njit(nogil=True)
def _divide(messages: NDArray[np.uint8], remainders: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The division, a byte at a time."""
    registers = np.empty((len(messages), 3), np.uint64)
    byte, rest = np.uint64(8), np.uint64(56)
    for block in range(len(messages)):
        high = middle = low = np.uint64(0)
        for value in messages[block]:
            row = (high >> rest) ^ np.uint64(value)
            high = (high << byte | middle >> rest) ^ remainders[row, 0]
            middle = (middle << byte | low >> rest) ^ remainders[row, 1]
            low = (low << byte) ^ remainders[row, 2]
        registers[block] = high, middle, low
    return registers
