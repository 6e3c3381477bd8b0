"""Cut BB frames into units, in one kernel. ``docs/cores/bb-deframer.md`` states the rules.

A unit fills a row, in which its packet lies at the usual places. The CRC-8 that follows it takes
the place of the sync byte, so a high-efficiency unit begins at the row's second byte.
"""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Bytes, Mask
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.standards.dvbt import PACKET_BYTES
from goldcell.refmodel.transport.bb import config as bb
from goldcell.refmodel.transport.bb.config import (
    DELETES_NULLS,
    HAS_ISSY,
    HEADER_BYTES,
    LONG_ISSY,
    NO_START,
    SHORT_ISSY,
    TRANSPORT_STREAM,
)
from goldcell.refmodel.transport.bb.issy import NO_ISSY
from goldcell.runtime.jit import cached_njit

SOUND, TAINTED, WRONG_CRC = range(3)
"""The verdicts on a packet."""
NOTE = np.dtype(
    [("verdict", np.int64), ("nulls", np.int64), ("issy", np.int64), ("follows", np.bool_)],
    align=True,
)
STATE = np.dtype(
    [
        *((name, np.int64) for name in ("efficient", "issy_bytes", "dnp_bytes", "stream")),
        *((name, np.int64) for name in ("last_mode", "last_matype", "last_issy_bytes")),
        ("count", np.int64),
        ("left", np.int64),  # bits before the next unit
        ("header_issy", np.int64),  # for the next unit that starts
        ("issy", np.int64),  # what the open unit took from its header
        ("keeps", np.bool_),  # the open unit's start was seen
        ("tainted", np.bool_),
        ("whole", np.bool_),  # the row's unit lacks only its CRC-8
        ("whole_tainted", np.bool_),
        ("follows", np.bool_),  # nothing was dropped since the last packet
    ],
    align=True,
)
_MATYPE, _STREAM_ID, _UPL, _DFL, _SYNC, _SYNCD = (
    x.start for x in (bb.MATYPE, bb.STREAM_ID, bb.UPL, bb.DFL, bb.SYNC, bb.SYNCD)
)
_UNUSABLE = -1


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
def _unit_format(table: Bytes, frame: Bytes) -> tuple[int, int, int]:
    """1 for high efficiency, if the header is usable; and a unit's bytes of ISSY and of DNP."""
    mode = _crc(table, frame[: HEADER_BYTES - 1]) ^ int(np.int64(frame[HEADER_BYTES - 1]))
    matype, upl, syncd = frame[_MATYPE], _word(frame, _UPL), _word(frame, _SYNCD)
    usable = mode <= 1 and matype & TRANSPORT_STREAM == TRANSPORT_STREAM
    issy, dnp = 0, 1 if matype & DELETES_NULLS else 0
    # In high-efficiency mode ISSY lies in the header, in UPL's place.
    if mode == 0 and (upl or matype & HAS_ISSY):
        issy = upl // 8 - PACKET_BYTES - dnp
        usable &= upl % 8 == 0
        usable &= SHORT_ISSY <= issy <= LONG_ISSY if matype & HAS_ISSY else issy == 0
    unit_bits = 8 * (PACKET_BYTES - mode + issy + dnp)
    usable &= syncd == NO_START or syncd < min(_word(frame, _DFL), unit_bits)
    return mode if usable else _UNUSABLE, issy, dnp


@njit
def _copy_bits(source: Bytes, start: int, target: Bytes, place: int, count: int) -> None:
    while count:
        if place % 8 or count < 8:
            bit, mask = source[start // 8] >> 7 - start % 8 & 1, 0x80 >> place % 8
            target[place // 8] = target[place // 8] & ~mask | bit * mask
            done = 1
        else:
            given, taken, shift = source[start // 8 :], target[place // 8 :], start % 8
            if shift:
                for n in range(count // 8):
                    taken[n] = given[n] << shift | given[n + 1] >> 8 - shift
            else:
                for n in range(count // 8):
                    taken[n] = given[n]
            done = count - count % 8
        start, place, count = start + done, place + done, count - done


@njit
def _row_bytes(state: Any) -> int:
    return int(PACKET_BYTES + state.issy_bytes + state.dnp_bytes)


@njit
def _close(state: Any, table: Bytes, checks: bool, units: Bytes, notes: Any) -> None:
    """A whole unit leaves. Of a flagged one, neither ISSY nor DNP is believed."""
    if not state.whole:
        return
    unit, note = units[state.count, : _row_bytes(state)], notes[state.count]
    note.verdict, note.nulls, note.issy = SOUND, 0, NO_ISSY
    if state.whole_tainted:
        note.verdict = TAINTED
    elif checks and unit[0] != _crc(table, unit[1:]):
        note.verdict = WRONG_CRC
    else:
        note.nulls = unit[-1] * state.dnp_bytes
        if state.efficient:
            note.issy = state.issy
        elif state.issy_bytes:
            third = unit[PACKET_BYTES + 2] if state.issy_bytes == LONG_ISSY else np.uint8(0)
            note.issy = _word(unit, PACKET_BYTES) << 8 | np.int64(third)
    note.follows = state.follows and (note.verdict == SOUND or not state.dnp_bytes)
    state.count, state.whole, state.follows = state.count + 1, False, True


@njit
def _gap(state: Any, table: Bytes, units: Bytes, notes: Any) -> None:
    """A whole unit leaves unchecked, a part of one is dropped, and the format is forgotten."""
    _close(state, table, False, units, notes)
    state.keeps = state.follows = False
    state.left = state.efficient = state.issy_bytes = state.dnp_bytes = state.stream = 0


@njit
def _gather(
    state: Any, table: Bytes, field: Bytes, bits: int, damaged: bool, units: Bytes, notes: Any
) -> None:
    at, row_bits = 0, 8 * _row_bytes(state)
    while at < bits:
        if state.left == 0:
            state.keeps, state.tainted, state.left = True, False, row_bits - 8 * state.efficient
            state.issy, state.header_issy = state.header_issy, NO_ISSY
        place = row_bits - state.left
        count = min(bits - at, 8 - place if place < 8 else state.left)
        _copy_bits(field, at, units[state.count], place, count)
        at, state.left, state.tainted = at + count, state.left - count, state.tainted or damaged
        if state.left == 0:
            state.whole, state.whole_tainted = state.keeps, state.tainted
        if place + count == 8 or (state.left == 0 and state.efficient):
            _close(state, table, not (state.tainted or state.efficient), units, notes)


@cached_njit(nogil=True)
def cut_units(
    states: NDArray[np.void],
    table: Bytes,
    values: Bytes,
    lengths: Ints,
    failed: Mask,
    bad: Mask,
    units: Bytes,
    notes: NDArray[np.void],
) -> int:
    """Fills ``count`` rows of ``units``, and counts the headers that are not usable.

    The open unit is in the first row at the start, and in the row after those at the end.
    """
    state, end, bad_headers = states[0], 0, 0
    state.count = 0
    for n in range(len(lengths)):
        frame, end = values[end : end + lengths[n]], end + lengths[n]
        if bad[n] or len(frame) <= HEADER_BYTES:
            _gap(state, table, units, notes)
            continue
        (mode, issy, dnp), field = _unit_format(table, frame), frame[HEADER_BYTES:]
        state.header_issy = NO_ISSY
        if failed[n] or mode == _UNUSABLE:
            bad_headers += not failed[n]
            _gather(state, table, field, 8 * len(field), True, units, notes)
            continue
        state.last_mode, state.last_matype, state.last_issy_bytes = mode, frame[_MATYPE], issy
        dfl, syncd, stream = _word(frame, _DFL), _word(frame, _SYNCD), np.int64(frame[_STREAM_ID])
        agrees = state.left >= dfl if syncd == NO_START else state.left == syncd
        known = state.efficient, state.issy_bytes, state.dnp_bytes, state.stream
        if not agrees or (mode, issy, dnp, stream) != known:
            _gap(state, table, units, notes)
            if syncd == NO_START:
                continue
            state.efficient, state.issy_bytes, state.dnp_bytes = mode, issy, dnp
            state.stream, state.left = stream, syncd
        if mode and frame[_MATYPE] & HAS_ISSY:
            state.header_issy = _word(frame, _UPL) << 8 | np.int64(frame[_SYNC])
        _gather(state, table, field, min(dfl, 8 * len(field)), False, units, notes)
        if 8 * len(field) < dfl:
            _gap(state, table, units, notes)
    return bad_headers
