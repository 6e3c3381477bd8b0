"""The service information that a common PLP changes: an EIT travels as "other" in it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Bytes, Mask
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.ofdm.bit_fields import remainder
from goldcell.refmodel.standards.dvbt import PACKET_BYTES
from goldcell.refmodel.transport.signalling.l1 import CRC32

PAT_PID, NIT_PID, SDT_PID, EIT_PID, TDT_PID = 0x00, 0x10, 0x11, 0x12, 0x14
SDT_ACTUAL = 0x42

_AS_ACTUAL = {0x4F: 0x4E} | {0x60 + n: 0x50 + n for n in range(16)}
_SECTION_STARTS, _HAS_ADAPTATION, _HAS_PAYLOAD, _STUFFING = 0x40, 0x20, 0x10, 0xFF
_LAST_TABLE_ID, _CRC_BYTES = 13, 4


def pids_of(packets: Bytes) -> Ints:
    """That of a packet with the error indicator is past every true one."""
    return (packets[..., 1].astype(np.int64) & 0x9F) << 8 | packets[..., 2]


def _payload(packet: bytes) -> tuple[int, int]:
    """Where the open section goes on, and where the first new one starts."""
    start = 5 + packet[4] if packet[3] & _HAS_ADAPTATION else 4
    if start >= PACKET_BYTES or not packet[3] & _HAS_PAYLOAD:
        return PACKET_BYTES, PACKET_BYTES
    if packet[1] & _SECTION_STARTS:
        return start + 1, min(start + 1 + packet[start], PACKET_BYTES)
    return start, PACKET_BYTES


def first_section(packet: bytes) -> bytes:
    """The packet from there on; empty if no section starts in it."""
    return packet[_payload(packet)[1] :]


@lru_cache(maxsize=1024)
def _crc_change(table: int, last_table: int, size: int) -> bytes:
    """A CRC is linear, so the changes give it before the section's end is seen."""
    changes = np.zeros(size - _CRC_BYTES, np.uint8)
    changes[[0, _LAST_TABLE_ID]] = table, last_table
    return remainder(np.unpackbits(changes).tolist(), CRC32).to_bytes(_CRC_BYTES)


class EitRestorer(NamedTuple):
    """One stream's state. It makes "actual" again the sections that describe that stream."""

    stream_id: bytes | None = None
    network_id: bytes | None = None
    pending: bytes = b""
    """What is yet to be XORed onto the rest of the open section."""

    def informed(self, packet: bytes, pid: int) -> "EitRestorer":
        """By a packet of the PAT or the SDT."""
        section = first_section(packet)
        if len(section) >= 10 and (pid, section[0]) == (SDT_PID, SDT_ACTUAL):
            return self._replace(stream_id=section[3:5], network_id=section[8:10])
        if len(section) >= 5 and (pid, section[0]) == (PAT_PID, 0):
            return self._replace(stream_id=section[3:5])
        return self

    def _changes(self, head: bytes) -> bytes:
        size = 3 + (int.from_bytes(head[1:3]) & 0xFFF)
        is_own = head[8:10] == self.stream_id and self.network_id in (None, head[10:12])
        if head[0] not in _AS_ACTUAL or not is_own or size <= _LAST_TABLE_ID + _CRC_BYTES:
            return bytes(size)
        first, last = (_AS_ACTUAL.get(x, x) ^ x for x in (head[0], head[_LAST_TABLE_ID]))
        body = bytes([first, *bytes(_LAST_TABLE_ID - 1), last]).ljust(size - _CRC_BYTES, b"\0")
        return body + _crc_change(first, last, size)

    def restored(self, packet: bytes) -> tuple[bytes, "EitRestorer"]:
        """An EIT packet of the common PLP as this stream had it, and the state after it."""
        goes_on, start = _payload(packet)
        changes = (bytes(goes_on) + self.pending).ljust(start, b"\0")
        if start < PACKET_BYTES:
            changes = changes[:start]
        while (at := len(changes)) + _LAST_TABLE_ID < PACKET_BYTES and packet[at] != _STUFFING:
            changes += self._changes(packet[at:])
        own = changes[:PACKET_BYTES].ljust(PACKET_BYTES, b"\0")
        packet = (int.from_bytes(packet) ^ int.from_bytes(own)).to_bytes(PACKET_BYTES)
        return packet, self._replace(pending=changes[PACKET_BYTES:])


def restore_eit(packets: Bytes, from_common: Mask, state: EitRestorer) -> EitRestorer:
    """In place, in a piece of a merged stream."""
    pids = pids_of(packets)
    for row in np.flatnonzero(np.isin(pids, (PAT_PID, SDT_PID)) | from_common & (pids == EIT_PID)):
        if pids[row] == EIT_PID:
            packet, state = state.restored(packets[row].tobytes())
            packets[row] = np.frombuffer(packet, np.uint8)
        else:
            state = state.informed(packets[row].tobytes(), pids[row])
    return state
