"""Cut BB frames into packets, in one kernel. ``docs/cores/bb-deframer.md`` states the rules."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Bytes, Mask
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.standards.dvbt import PACKET_BYTES
from goldcell.refmodel.transport.bb.config import (
    DELETES_NULLS,
    DFL,
    HAS_ISSY,
    HEADER_BYTES,
    MATYPE,
    NO_START,
    PAYLOAD_BYTES,
    STREAM_ID,
    SYNCD,
    TRANSPORT_STREAM,
    UPL,
)
from goldcell.runtime.jit import cached_njit

SOUND, TAINTED, WRONG_CRC = range(3)
"""The verdicts on a packet."""
STATE = np.dtype(
    [
        *((name, np.int64) for name in ("efficient", "stream", "usable_headers", "count")),
        ("left", np.int64),  # bytes before the next unit
        ("keeps", np.bool_),  # the open packet's start was seen
        ("tainted", np.bool_),
    ]
)
_MATYPE, _STREAM_ID, _UPL, _DFL, _SYNCD = (x.start for x in (MATYPE, STREAM_ID, UPL, DFL, SYNCD))
_UNCHECKED = _UNUSABLE = -1


@njit
def _crc(table: Bytes, data: Bytes) -> int:
    crc = np.uint8(0)
    for n in range(len(data)):
        crc = table[crc ^ data[n]]
    return int(crc)


@njit
def _word(frame: Bytes, at: int) -> int:
    return int(np.int64(frame[at]) << 8 | np.int64(frame[at + 1]))


@njit
def _input_mode(table: Bytes, frame: Bytes) -> int:
    """1 for high efficiency, if the header is usable."""
    mode = np.int64(_crc(table, frame[: HEADER_BYTES - 1])) ^ np.int64(frame[HEADER_BYTES - 1])
    matype, upl = frame[_MATYPE], _word(frame, _UPL)
    dfl, syncd = _word(frame, _DFL), _word(frame, _SYNCD)
    if mode > 1 or matype & (TRANSPORT_STREAM | DELETES_NULLS) != TRANSPORT_STREAM or dfl % 8:
        return _UNUSABLE
    # In high-efficiency mode ISSY lies in the header, where it does no harm.
    if mode == 0 and ((upl and upl != 8 * PACKET_BYTES) or matype & HAS_ISSY):
        return _UNUSABLE
    if syncd != NO_START and (syncd % 8 or syncd >= min(dfl, 8 * (PACKET_BYTES - mode))):
        return _UNUSABLE
    return int(mode)


@njit
def _close(state: Any, table: Bytes, crc: int, packets: Bytes, verdicts: Bytes) -> None:
    """A whole packet leaves, and a part of one is dropped."""
    if state.keeps and state.left == 0:
        verdicts[state.count] = TAINTED if state.tainted else SOUND
        if not state.tainted and crc != _UNCHECKED and crc != _crc(table, packets[state.count, 1:]):
            verdicts[state.count] = WRONG_CRC
        state.count += 1
    state.keeps, state.left = False, 0


@njit
def _gather(
    state: Any, table: Bytes, field: Bytes, damaged: bool, packets: Bytes, verdicts: Bytes
) -> None:
    at = 0
    while at < len(field):
        if state.left == 0:
            _close(state, table, _UNCHECKED if damaged else int(field[at]), packets, verdicts)
            state.keeps, state.tainted, state.left = True, False, PAYLOAD_BYTES
            at += 1 - state.efficient
        piece, place = field[at : at + state.left], packets[state.count, -state.left :]
        for n in range(len(piece)):
            place[n] = piece[n]
        at, state.left = at + len(piece), state.left - len(piece)
        state.tainted |= damaged and len(piece) > 0
        if state.left == 0 and state.efficient:
            _close(state, table, _UNCHECKED, packets, verdicts)


@cached_njit(nogil=True)
def cut_packets(
    states: NDArray[np.void],
    table: Bytes,
    values: Bytes,
    lengths: Ints,
    failed: Mask,
    bad: Mask,
    packets: Bytes,
    verdicts: Bytes,
) -> int:
    """Fills ``count`` rows of ``packets``, and counts the headers that are not usable.

    The open packet is in the first row at the start, and in the row after those at the end.
    """
    state, end, bad_headers = states[0], 0, 0
    state.count = 0
    for n in range(len(lengths)):
        frame, end = values[end : end + lengths[n]], end + lengths[n]
        if bad[n] or len(frame) <= HEADER_BYTES:
            _close(state, table, _UNCHECKED, packets, verdicts)
            continue
        mode, field = _UNUSABLE if failed[n] else _input_mode(table, frame), frame[HEADER_BYTES:]
        if mode == _UNUSABLE:
            bad_headers += not failed[n]
            _gather(state, table, field, True, packets, verdicts)
            continue
        state.usable_headers += 1
        length, syncd = _word(frame, _DFL) // 8, _word(frame, _SYNCD)
        agrees = state.left >= length if syncd == NO_START else state.left == syncd // 8
        if not agrees or mode != state.efficient or frame[_STREAM_ID] != state.stream:
            _close(state, table, _UNCHECKED, packets, verdicts)
            state.efficient, state.stream = mode, frame[_STREAM_ID]
            if syncd == NO_START:
                continue
            state.left = syncd // 8
        _gather(state, table, field[:length], False, packets, verdicts)
        if len(field) < length:
            _close(state, table, _UNCHECKED, packets, verdicts)
    return bad_headers
