"""From descrambled BB frames back to transport packets (EN 302 755, section 5.1)."""

from typing import NamedTuple

import numpy as np

from goldcell.refmodel.arrays import Bytes, Mask
from goldcell.refmodel.backend.bb_config import HEADER_BYTES, NO_START
from goldcell.refmodel.backend.bb_frames import crc8
from goldcell.refmodel.dvbt.outer_tables import TRANSPORT_ERROR
from goldcell.refmodel.modem.baseband import (
    TRANSPORT_STREAM,
    unit_bytes,
)
from goldcell.refmodel.modem.bit_fields import signalling_table, unpack
from goldcell.refmodel.modem.packets import NO_PACKETS
from goldcell.refmodel.receiver.t2_signalling import lacking
from goldcell.refmodel.receiver.tally import Tally
from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE


class _Field(NamedTuple):
    high_efficiency: bool
    size: int
    start: int | None
    """Of the first packet that starts in it."""


def _field_of(frame: Bytes, mode: int) -> _Field | None:
    """``mode`` is what is left of the header's last byte without its CRC."""
    header = unpack(signalling_table("bb_header"), np.unpackbits(frame[:HEADER_BYTES]))
    size, syncd = header["dfl"], header["syncd"]
    if mode > 1 or size > 8 * (len(frame) - HEADER_BYTES) or size < syncd < NO_START:
        return None
    if header["ts_gs"] != TRANSPORT_STREAM:
        raise lacking("a generic stream in place of a transport stream")
    if header["npd"] or (header["issyi"] and not mode):
        raise lacking("null-packet deletion" if header["npd"] else "ISSY in the normal input mode")
    if size % 8 or (syncd % 8 and syncd != NO_START):
        raise lacking("packets that do not start on a byte")
    return _Field(bool(mode), size // 8, None if syncd == NO_START else syncd // 8)


class Deframer:
    """A frame that failed is taken to be like the one before, and its packets are marked."""

    def __init__(self, tally: Tally) -> None:
        self._counts = tally.counts
        self._like: _Field | None = None
        self._parts: list[Bytes] = []
        self._faults: list[Mask] = []
        self._held = 0
        self.high_efficiency: bool | None = None

    def feed(self, frames: Bytes, failed: Mask) -> Bytes:
        modes = crc8(frames[:, : HEADER_BYTES - 1]) ^ frames[:, HEADER_BYTES - 1]
        packets = []
        for frame, mode, has_failed in zip(frames, modes.tolist(), failed, strict=True):
            field, skipped = None if has_failed else _field_of(frame, mode), 0
            self._counts["bad_headers"] += field is None and not has_failed
            if field and not self._carries_on(field):
                packets.append(self.flush())
                if field.start is None:
                    continue
                skipped, self.high_efficiency = field.start, field.high_efficiency
            self._like = field or self._like
            if self._like is None:
                self._counts["dropped_blocks"] += 1
                continue
            self._parts.append(data := frame[HEADER_BYTES:][skipped : self._like.size])
            self._faults.append(np.full(len(data), field is None))
            self._held += len(data)
        return np.concatenate([*packets, self._packets(at_end=False)])

    def _carries_on(self, field: _Field) -> bool:
        if self._like is None or self._like.high_efficiency != field.high_efficiency:
            return False
        expected = -self._held % unit_bytes(field.high_efficiency)
        return field.start == expected if expected < field.size else field.start is None

    def _packets(self, at_end: bool) -> Bytes:
        if self._like is None or not self._parts:
            return NO_PACKETS
        data, faults = np.concatenate(self._parts), np.concatenate(self._faults)
        unit, has_crc = unit_bytes(self._like.high_efficiency), not self._like.high_efficiency
        # A packet waits for its CRC, which is the first byte of the next.
        size = max(len(data) - (has_crc and not at_end), 0) // unit * unit
        packets = np.full((size // unit, PACKET_BYTES), SYNC_BYTE, np.uint8)
        packets[:, 1:] = data[:size].reshape(-1, unit)[:, has_crc:]
        marked = faults[:size].reshape(-1, unit)[:, has_crc:].any(axis=1)
        if has_crc:
            checks, unsure = data[unit::unit][: len(packets)], faults[unit::unit][: len(packets)]
            wrong = (crc8(packets[: len(checks), 1:]) != checks) & ~unsure & ~marked[: len(checks)]
            marked[: len(checks)] |= wrong
            self._counts["crc_failures"] += int(wrong.sum())
        packets[marked, 1] |= TRANSPORT_ERROR
        self._counts["packet_errors"] += int(marked.sum())
        self._parts, self._faults, self._held = [data[size:]], [faults[size:]], len(data) - size
        return packets

    def flush(self) -> Bytes:
        """The stream breaks off here. Part of a packet is dropped."""
        packets = self._packets(at_end=True)
        self._like, self._parts, self._faults, self._held = None, [], [], 0
        return packets
