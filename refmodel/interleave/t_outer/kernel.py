"""The sync search and the outer de-interleaver, on a stream that comes in pieces.

:mod:`spec` states the rules word by word. Here a lock that is not in doubt hops from one
sync byte to the next, and packets are gathered from the stream as it was received.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.interleave.t_outer.config import (
    CHECK_LAG,
    CLEAN_CREDIT,
    FIRST_PACKET_ROWS,
    LOSING_MISSES,
    MOST_DOUBT,
    OUTER_CODE,
    YIELDING_DOUBT,
    OuterDeinterleaverConfig,
)
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import (
    BRANCHES,
    GROUP_PACKETS,
    INVERTED_SYNC_BYTE,
    ROW_BITS,
)
from goldcell.runtime.jit import cached_njit

_SPAN_BITS = BRANCHES * ROW_BITS
_PIECE_BITS = 1 << 18
_POLYNOMIAL = OUTER_CODE.field_polynomial
_STATE = np.dtype(
    [(name, np.int64) for name in ("locked", "row", "rows", "misses", "doubt", "checks", "locks")]
)


class OuterSync:
    """One stream. It keeps the last twelve rows, whatever its length."""

    def __init__(self, config: OuterDeinterleaverConfig) -> None:
        self._word_bits = config.word_bits
        self._history = np.zeros(0, np.uint8)
        self._state = np.zeros(1, _STATE)

    @property
    def locks(self) -> int:
        """How often sync was acquired."""
        return int(self._state["locks"][0])

    def feed(self, values: Bytes, bits: int) -> Bytes:
        """The packets that these values complete. Each has 1 or 8 ``bits``."""
        step, count = self._word_bits, 0
        packets = np.empty((len(values) * bits // ROW_BITS + 1, CODED_PACKET_BYTES), np.uint8)
        for first in range(0, len(values), _PIECE_BITS // bits):
            piece = values[first : first + _PIECE_BITS // bits]
            known = np.concatenate([self._history, np.unpackbits(piece) if bits > step else piece])
            packed = np.append(np.packbits(known) if step == 1 else known, np.uint8(0))
            begin, end = len(self._history) * step, len(known) * step
            count += _follow(self._state, packed, begin, end, step, packets[count:])
            self._history = known[-_SPAN_BITS // step :].copy()
            self._state["row"] -= end - len(self._history) * step
        return packets[:count]


@njit(inline="always")
def _byte_at(packed: Bytes, bit: int) -> int:
    first = np.uint64(bit >> 3)
    return int(packed[first] << 8 | packed[first + np.uint64(1)]) >> (8 - (bit & 7)) & 0xFF


@njit(inline="always")
def _ends_group(packed: Bytes, bit: int) -> bool:
    """Whether the byte at ``bit`` is the last of a group's eight sync bytes."""
    first = bit - (GROUP_PACKETS - 1) * ROW_BITS
    if first < 0 or _byte_at(packed, first) != INVERTED_SYNC_BYTE:
        return False
    while bit > first and _byte_at(packed, bit) == SYNC_BYTE:
        bit -= ROW_BITS
    return bit == first


@njit(inline="always")
def _gather(packed: Bytes, first: int, packet: Bytes) -> bool:
    """Fills the packet that starts at bit ``first``, and tells if it fails the check."""
    syndrome = 0
    for place in range(CODED_PACKET_BYTES):
        packet[place] = byte = _byte_at(packed, first + 8 * place + place % BRANCHES * ROW_BITS)
        syndrome = (syndrome << 1) ^ (syndrome >> 7) * _POLYNOMIAL ^ byte
    return syndrome != 0


@cached_njit(nogil=True)
def _follow(
    states: NDArray[np.void], packed: Bytes, at: int, end: int, step: int, out: Bytes
) -> int:
    """Takes the bits from ``at`` to ``end``; ``row`` is where the row in hand began."""
    state, count = states[0], 0
    while at < end:
        if state.locked and state.doubt < YIELDING_DOUBT:
            at = state.row + (8 if at < state.row + 8 else ROW_BITS)
            if at > end:
                break
        else:
            at += step
        at_sync = state.locked and at == state.row + 8
        is_open = not state.locked or (state.doubt >= YIELDING_DOUBT and not at_sync)
        if at_sync:
            byte = _byte_at(packed, state.row)
            state.misses = 0 if byte in (SYNC_BYTE, INVERTED_SYNC_BYTE) else state.misses + 1
            state.locked = state.misses < LOSING_MISSES
        elif state.locked and at == state.row + ROW_BITS:
            state.row, state.rows = at, state.rows + 1
            if state.rows >= FIRST_PACKET_ROWS:
                failed = _gather(packed, at - _SPAN_BITS, out[count])
                state.checks = (state.checks << 1 | failed) & 0xFF
                count += 1
            if state.rows >= FIRST_PACKET_ROWS + CHECK_LAG:
                change = 1 if state.checks >> CHECK_LAG & 1 else -CLEAN_CREDIT
                state.doubt = min(max(state.doubt + change, 0), MOST_DOUBT)
        if is_open and _ends_group(packed, at - 8):
            state.locked, state.row, state.locks = 1, at - 8, state.locks + 1
            state.rows = state.misses = state.doubt = 0
    return count
