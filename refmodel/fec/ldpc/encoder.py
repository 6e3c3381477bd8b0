"""The inner LDPC encoder (EN 302 755, section 6.1.2)."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.arrays import Bits, as_bits, as_rows
from goldcell.refmodel.standards.fec_codes import GROUP_BITS, FecCode
from goldcell.runtime.jit import cached_njit

# A group rounded up to whole vector registers. What lands in the padding is never read.
_LANES = 384


def ldpc_encode(code: FecCode, bits: ArrayLike) -> Bits:
    """``bits[..., k_ldpc]`` followed by their parity, before any parity interleaving."""
    bits = as_bits("bits", bits, code.k_ldpc)
    codewords = np.empty((*bits.shape[:-1], code.n_ldpc), np.uint8)
    codewords[..., : code.k_ldpc] = bits
    _fill_parity(as_rows(codewords), _circulants(code), code.q)
    return codewords


def plain_ldpc_encode(code: FecCode, bits: ArrayLike) -> Bits:
    """:func:`ldpc_encode` as the standard words it."""
    bits = as_bits("bits", bits, code.k_ldpc)
    checks = code.n_ldpc - code.k_ldpc
    parity = np.zeros((*bits.shape[:-1], checks), np.uint8)
    m = np.arange(GROUP_BITS)
    for group, row in enumerate(code.ldpc_rows):
        for x in row:
            parity[..., (x + m * code.q) % checks] ^= bits[..., GROUP_BITS * group + m]
    return np.concatenate([bits, np.bitwise_xor.accumulate(parity, axis=-1)], axis=-1)


@cache
def _circulants(code: FecCode) -> NDArray[np.int64]:
    """(group, layer, shift) of each table entry. Check j is lane j // q of layer j % q."""
    return np.array(
        [(group, x % code.q, x // code.q) for group, row in enumerate(code.ldpc_rows) for x in row]
    )


@cached_njit(nogil=True)
def _fill_parity(codewords: Bits, circulants: NDArray[np.int64], q: int) -> None:
    """Work on the 360 lanes of a layer at once."""
    k = codewords.shape[1] - q * GROUP_BITS
    # Each group is stored twice over, so that a rotation is a slice.
    doubled = np.zeros((k // GROUP_BITS, GROUP_BITS + _LANES), np.uint8)
    layers = np.empty((q, _LANES), np.uint8)
    for codeword in codewords:
        for group in range(len(doubled)):
            source, twice = codeword[group * GROUP_BITS :], doubled[group]
            for lane in range(GROUP_BITS):
                twice[lane] = twice[lane + GROUP_BITS] = source[lane]
        layers[:] = 0
        for group, layer, shift in circulants:
            _xor_into(layers[layer], doubled[group, GROUP_BITS - shift :])
        # The running XOR goes down each lane, then carries from one lane's end to the next.
        for layer in range(1, q):
            _xor_into(layers[layer], layers[layer - 1])
        carry = np.uint8(0)
        for lane in range(GROUP_BITS):
            parity = codeword[k + lane * q :]
            for layer in range(q):
                parity[layer] = layers[layer, lane] ^ carry
            carry = parity[q - 1]


@cached_njit(nogil=True)
def _xor_into(target: Bits, source: Bits) -> None:
    for lane in range(_LANES):
        target[lane] ^= source[lane]
