"""Both inner de-interleavers at once, on a cell's 8-bit LLRs as one 64-bit word."""

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base import simd as v
from goldcell.runtime.jit import cached_njit

_WORD = 0, 0, 0  # 8 lanes, as load_lanes counts them
U64 = np.uint64


@cached_njit(nogil=True)
def deinterleave_bytes(
    symbols: NDArray[np.int8],
    places: NDArray[np.uint32],
    first: int,
    lanes: NDArray[np.int64],
    delays: NDArray[np.int64],
    out: NDArray[np.int8],
) -> None:
    """``places[parity, block, cell]`` are in bytes. Each of ``lanes`` has its delay in a block."""
    v.use_widest_vectors()
    size, width = places.shape[2], len(lanes)
    # A word reaches past its cell, and so past the end of a row.
    given, made = (
        np.zeros((1, symbols.shape[1] + 8), np.int8),
        np.zeros((1, out.shape[1] + 8), np.int8),
    )
    twice, words = np.zeros(2 * size, U64), np.zeros(size, U64)
    twice_bytes, word_bytes = twice.view(np.int8).reshape(1, -1), words.view(np.int8).reshape(1, -1)
    for row in range(len(out)):
        symbol, own = symbols[row], out[row]
        for n in range(len(symbol)):
            given[0, n] = symbol[n]
        for block, cells in enumerate(places[(first + row) % 2]):
            for n in range(size):
                cell = v.load_lanes(given, 0, cells[n], _WORD)
                v.store(twice_bytes, 0, 8 * n, cell)
                v.store(twice_bytes, 0, 8 * (size + n), cell)
            words[:] = 0
            for place in range(width):
                start, down, up = U64(size - delays[place]), U64(8 * lanes[place]), U64(8 * place)
                for n in range(size):
                    words[n] |= (twice[start + U64(n)] >> down & U64(255)) << up
            for n in range(size):
                v.store(
                    made, 0, (block * size + n) * width, v.load_lanes(word_bytes, 0, 8 * n, _WORD)
                )
        for n in range(len(own)):
            own[n] = made[0, n]
