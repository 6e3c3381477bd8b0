"""The bit interleaver and demultiplexer (EN 302 755, sections 6.1.3 and 6.2.1), as one order."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Order, as_bits, as_blocks, as_rows
from goldcell.refmodel.base.gather import gathered
from goldcell.refmodel.base.simd import use_widest_vectors
from goldcell.refmodel.standards.fec_codes import GROUP_BITS
from goldcell.refmodel.standards.t2_modes import T2Mode
from goldcell.runtime.jit import cached_njit


@lru_cache(maxsize=16)
def bit_sources(mode: T2Mode) -> NDArray[np.uint16]:
    """``[cell, bit]``: where in the LDPC codeword each bit of a cell word comes from."""
    order = np.arange(mode.code.n_ldpc, dtype=np.uint16)
    if mode.interleaves_parity:
        parity = order[mode.code.k_ldpc :]
        parity[:] = parity.reshape(GROUP_BITS, mode.code.q).T.flatten()
    columns = order.reshape(len(mode.column_twist), -1)
    twisted = np.stack([np.roll(c, t) for c, t in zip(columns, mode.column_twist, strict=True)], 1)
    demultiplexed = twisted.reshape(-1, len(mode.demux))[:, np.argsort(mode.demux)]
    sources = np.ascontiguousarray(demultiplexed).reshape(-1, mode.constellation.bits)
    sources.flags.writeable = False
    return sources


@lru_cache(maxsize=16)
def _bit_destinations(mode: T2Mode) -> NDArray[np.uint32]:
    return np.argsort(bit_sources(mode), axis=None).astype(np.uint32)[None]


def interleave_bits(mode: T2Mode, values: ArrayLike) -> NDArray[Any]:
    """Bits or LLRs from codeword order, ``[..., n_ldpc]``, to ``[..., cell, bit]``."""
    return np.take(as_blocks("a codeword", values, mode.code.n_ldpc), bit_sources(mode), axis=-1)


def deinterleave_bits(mode: T2Mode, values: ArrayLike) -> NDArray[Any]:
    """Bits or LLRs from ``[..., cell, bit]`` to codeword order, ``[..., n_ldpc]``."""
    values = as_blocks("llr", values)
    cells, bits = bit_sources(mode).shape
    if values.shape[-2:] != (cells, bits):
        raise InputError(f"llr must have shape (..., {cells}, {bits}), not {values.shape}")
    ordered = gathered(values.reshape(-1, cells * bits), _bit_destinations(mode))
    return ordered.reshape(*values.shape[:-2], cells * bits)


def deinterleave_to_columns(mode: T2Mode, llrs: NDArray[Any]) -> NDArray[Any]:
    """From ``[block, cell, bit]`` to the code's columns end to end, with parity interleaved."""
    rows, width = llrs.reshape(len(llrs), -1), len(mode.column_twist)
    if llrs.dtype != np.int8 or width != len(mode.demux) or width % 4:
        return gathered(rows, _column_destinations(mode))
    words = np.require(rows, requirements=["C", "W"]).view("<u4").reshape(len(rows), -1, width // 4)
    out, columns = np.empty_like(rows), np.argsort(mode.demux)
    _untwist(words, columns, np.array(mode.column_twist), out.reshape(len(rows), width, -1))
    return out


@lru_cache(maxsize=16)
def _column_destinations(mode: T2Mode) -> NDArray[np.uint32]:
    order = _bit_destinations(mode).copy()
    parity = order[0, mode.code.k_ldpc :]
    parity[:] = parity.reshape(GROUP_BITS, mode.code.q).T.flatten()
    return order


@cached_njit(nogil=True)
def _untwist(
    words: NDArray[np.uint32], columns: Order, twists: Order, out: NDArray[np.int8]
) -> None:
    """Four LLRs are fetched as one word, and parted in vectors."""
    use_widest_vectors()
    rows = words.shape[1]
    fetched = np.empty(rows + twists.max(), np.uint32)
    for block in range(len(words)):
        for word in range(words.shape[2]):
            for row in range(rows):
                fetched[row] = words[block, row, word]
            for row in range(len(fetched) - rows):
                fetched[rows + row] = fetched[row]
            for byte in range(4):
                column, shift = columns[4 * word + byte], np.uint32(8 * byte)
                source, own = fetched[twists[column] :], out[block, column]
                for row in range(rows):
                    own[row] = np.uint32(source[row] >> (shift & np.uint32(31)))


def cell_words(mode: T2Mode, codewords: ArrayLike) -> NDArray[np.uint8]:
    """The words ``[..., cell]`` of LDPC codewords. y0 is a word's top bit."""
    codewords = as_bits("ldpc", codewords, mode.code.n_ldpc)
    words = np.empty((*codewords.shape[:-1], mode.cells_per_block), np.uint8)
    _gather_words(as_rows(codewords), bit_sources(mode), as_rows(words))
    return words


def plain_cell_words(mode: T2Mode, codewords: ArrayLike) -> NDArray[np.uint8]:
    """:func:`cell_words` in two steps: interleave, then pack."""
    bits = interleave_bits(mode, as_bits("ldpc", codewords))
    return np.packbits(bits, axis=-1)[..., 0] >> np.uint8(8 - mode.constellation.bits)


@cached_njit(nogil=True)
def _gather_words(
    codewords: NDArray[np.uint8], sources: NDArray[np.uint16], words: NDArray[np.uint8]
) -> None:
    for block in range(len(codewords)):
        codeword = codewords[block]
        for cell in range(len(sources)):
            word = 0
            for bit in range(0, sources.shape[1], 2):
                pair = 2 * codeword[sources[cell, bit]] + codeword[sources[cell, bit + 1]]
                word = 4 * word + pair
            words[block, cell] = word
