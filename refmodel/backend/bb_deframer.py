"""From BB frames to transport packets. ``docs/t2-backend.md`` states the rules."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from goldcell.refmodel.arrays import Bytes
from goldcell.refmodel.backend import bb_config as bb
from goldcell.refmodel.backend.bb_frames import crc8, plain_to_stream
from goldcell.refmodel.dvbt.outer_tables import TRANSPORT_ERROR
from goldcell.refmodel.dvbt.port_frames import frames_of
from goldcell.refmodel.fec.bch_config import BYTE, FAILED_FLAG
from goldcell.refmodel.fec.code_choice import BAD_FRAME
from goldcell.refmodel.rs.packets import packet_stream
from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.streams import ArrayResult, Arrays, Stream, StreamResult

CAUTIONS = {
    "bad_headers": "some BB headers are wrong, or not those of a plain transport stream, "
    "so their packets are flagged",
    "crc_errors": "some packets fail their CRC-8, and are flagged",
}
PACKET_ARRAYS = {
    "packets": "[packet, 188] the transport stream",
    "flagged": "[packet] whether it got the transport error indicator here",
}
_UNCHECKED = -1


class Header(NamedTuple):
    efficient: bool
    length: int
    """Bytes in the data field."""
    start: int | None
    """The byte at which the first unit starts."""


class _Packet(NamedTuple):
    payload: bytes
    tainted: bool
    crc: int


def read_header(data: Bytes) -> Header | None:
    """None if it is wrong, or asks for more than is done here."""
    mode = int(crc8(data[: bb.HEADER_BYTES - 1]) ^ data[bb.HEADER_BYTES - 1])
    matype, upl, dfl, syncd = (
        int.from_bytes(data[where].tobytes()) for where in (bb.MATYPE, bb.UPL, bb.DFL, bb.SYNCD)
    )
    is_ts = matype & bb.TRANSPORT_STREAM == bb.TRANSPORT_STREAM
    if mode > 1 or not is_ts or matype & bb.DELETES_NULLS or dfl % 8:
        return None
    # In high-efficiency mode ISSY lies in the header, where it does no harm.
    if mode == 0 and (upl != 8 * PACKET_BYTES or matype & bb.HAS_ISSY):
        return None
    if syncd == bb.NO_START:
        return Header(bool(mode), dfl // 8, None)
    if syncd % 8 or syncd >= min(dfl, 8 * (PACKET_BYTES - mode)):
        return None
    return Header(bool(mode), dfl // 8, syncd // 8)


class Deframer:
    """Takes frames in any number of turns."""

    def __init__(self) -> None:
        self.counts = Counter(bad_headers=0, crc_errors=0)
        self._efficient = False
        self._left = 0  # bytes before the next unit
        self._open: bytes | None = None  # what has come of a packet whose start was seen
        self._tainted = False
        self._done: list[_Packet] = []

    def _close(self, crc: int = _UNCHECKED) -> None:
        if self._open is not None and len(self._open) == bb.PAYLOAD_BYTES:
            self._done.append(_Packet(self._open, self._tainted, crc))
        self._open = None

    def _gather(self, field: bytes, damaged: bool) -> None:
        at = 0
        while at < len(field):
            if self._left == 0:
                self._close(_UNCHECKED if damaged else field[at])
                self._open, self._tainted, self._left = b"", False, bb.PAYLOAD_BYTES
                at += not self._efficient
            piece = field[at : at + self._left]
            at, self._left = at + len(piece), self._left - len(piece)
            if self._open is not None and piece:
                self._open, self._tainted = self._open + piece, self._tainted or damaged
            if self._left == 0 and self._efficient:
                self._close()

    def _take(self, frame: Bytes, failed: bool, bad: bool) -> None:
        if bad or len(frame) <= bb.HEADER_BYTES:
            self._close()
            self._left = 0
            return
        header, field = None if failed else read_header(frame), frame[bb.HEADER_BYTES :].tobytes()
        if header is None:
            self.counts["bad_headers"] += not failed
            self._gather(field, damaged=True)
            return
        agrees = self._left >= header.length if header.start is None else self._left == header.start
        if not agrees or header.efficient != self._efficient:
            self._close()
            self._efficient, self._left = header.efficient, header.start or 0
            if header.start is None:
                return
        self._gather(field[: header.length], damaged=False)

    def packets(self, frames: Stream) -> Stream:
        """Those that these frames complete."""
        values = frames.data[BYTE.name].astype(np.uint8, copy=False)
        for words, status in frames_of(frames.lengths, frames.user):
            self._take(values[words], bool(status[FAILED_FLAG.name]), bool(status[BAD_FRAME.name]))
        done, self._done = self._done, []
        packets = np.full((len(done), PACKET_BYTES), SYNC_BYTE, np.uint8)
        payloads = np.frombuffer(b"".join(packet.payload for packet in done), np.uint8)
        packets[:, 1:] = payloads.reshape(-1, bb.PAYLOAD_BYTES)
        tainted = np.array([packet.tainted for packet in done], bool)
        sent_crcs = np.array([packet.crc for packet in done], int)
        wrong = ~tainted & (sent_crcs != _UNCHECKED) & (sent_crcs != crc8(packets[:, 1:]))
        packets[tainted | wrong, 1] |= TRANSPORT_ERROR
        self.counts["crc_errors"] += int(wrong.sum())
        status = {bb.FLAGGED.name: tainted | wrong, bb.CRC_ERROR.name: wrong}
        return packet_stream(packets, {name: x.view(np.uint8) for name, x in status.items()})


def packet_arrays(packets: Stream) -> Arrays:
    return {
        "packets": packets.data[BYTE.name].reshape(-1, PACKET_BYTES),
        "flagged": packets.user[bb.FLAGGED.name].astype(bool),
    }


def no_packets() -> Arrays:
    return {"packets": np.zeros((0, PACKET_BYTES), np.uint8), "flagged": np.zeros(0, bool)}


def deframe_stream(config: bb.BbDeframerConfig, stream: Stream) -> StreamResult:
    deframer = Deframer()
    return StreamResult(deframer.packets(stream), deframer.counts)


def deframe_arrays(config: bb.BbDeframerConfig, arrays: Arrays) -> ArrayResult:
    result = deframe_stream(config, plain_to_stream(config, arrays)[0])
    return ArrayResult(packet_arrays(result.output), result.saturations)


class ChunkedDeframer:
    """A piece is any number of whole frames."""

    def __init__(self, config: bb.BbDeframerConfig) -> None:
        self._config, self._deframer = config, Deframer()

    def feed(self, arrays: Arrays) -> Arrays:
        return packet_arrays(self._deframer.packets(plain_to_stream(self._config, arrays)[0]))

    def flush(self) -> Arrays:
        """As in the hardware, a packet whose end or CRC-8 never comes never leaves."""
        self._deframer = Deframer()
        return no_packets()
