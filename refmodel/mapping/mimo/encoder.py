"""The transmit side of every MIMO scheme: words of bits in, each antenna's cells out."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.mapping.mimo.linear_code import LinearCode, as_code
from goldcell.refmodel.mapping.mimo.precoding import Precoding


def precode(precoding: Precoding | LinearCode, words: ArrayLike) -> NDArray[np.complex128]:
    """``x[n, tx]`` of ``words[n]``, which have ``bpcu`` bits each, the first bit highest.

    An antenna sends unit power, on average over the antennas. A code of two channel uses takes
    the bits of two words together.
    """
    code = as_code(precoding)
    words = np.asarray(words)
    if words.ndim != 1 or (words.size and words.dtype.kind not in "iu"):
        raise InputError(f"words must be a row of whole numbers, not {words.dtype}{words.shape}")
    if words.size and not 0 <= int(words.min()) <= int(words.max()) < 1 << code.bpcu:
        raise InputError(f"words must lie from 0 to {(1 << code.bpcu) - 1}")
    require_whole_codewords(code, "words", len(words))
    by_use = words.astype(np.int64).reshape(-1, code.uses)
    joined = by_use @ (1 << code.bpcu * np.arange(code.uses)[::-1])
    hops = np.arange(len(joined)) % len(code.weights)
    sent = np.zeros((len(joined), code.uses, code.antennas), np.complex128)
    rest = code.bits
    for cell, bits in enumerate(code.cell_bits):
        rest -= bits
        rows = hops << bits | joined >> rest & (1 << bits) - 1
        sent += _cell_shares(code, cell).take(rows, axis=0)
    return sent.reshape(-1, code.antennas)


def require_whole_codewords(code: LinearCode, name: str, uses: int) -> None:
    if uses % code.uses:
        raise InputError(
            f"{name} must hold whole codewords of {code.uses} channel uses, not {uses} uses"
        )


@cache
def _cell_shares(code: LinearCode, cell: int) -> NDArray[np.complex128]:
    """``[hop and cell word, use, tx]``: what one cell adds to the codeword."""
    bits = code.cell_bits[cell]
    labels = [f"{word:0{bits}b}" for word in range(1 << bits)]
    axes = code.levels(2 * cell)[[[int(text[0::2], 2), int(text[1::2], 2)] for text in labels]]
    shares = np.einsum("wa,haut->hwut", axes, code.weights[:, 2 * cell : 2 * cell + 2])
    return np.asarray(shares).reshape(-1, code.uses, code.antennas)
