"""Read a transport stream of any length in pieces, and make the best of a damaged one."""

from collections.abc import Iterator
from itertools import takewhile
from typing import IO

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import TRANSPORT_ERROR
from goldcell.vectors.io.input_files import check_size, file_size
from goldcell.vectors.io.ts_framing import WITNESSES, find_framing, first_start

TS_SUFFIXES = (".ts", ".m2ts", ".mts", ".trp")
MAX_TS_BYTES = 1 << 30
_PIECE_BYTES = 1 << 19


class TsReader:
    def __init__(self, file: IO[bytes], name: str) -> None:
        self._file, self._name = file, name
        self._raw, self._ended, self._passed = np.zeros(0, np.uint8), False, 0
        self._damaged: list[int] = []
        self._marked = self._skipped = self._cut = 0
        self._read = 0
        self.fault: str | None = None
        """The first place, so far, at which the file is not whole packets."""
        self._refill()
        if not len(self._raw):
            raise InputError(f"{name} is empty")
        if not (found := find_framing(self._raw, self._ended)):
            raise InputError(
                f"{name} is not a transport stream: no sync byte 0x47 repeats "
                "every 188, 192 or 204 bytes"
            )
        self._framing, start = found
        self._size, stamp = self._framing
        if start % self._size != stamp:
            self._no_sync_at(stamp)
        # A first packet with a bad sync byte is still a packet.
        self._advance(start % self._size)
        self._skipped = max(start % self._size - stamp, 0)
        if len(self._raw) < PACKET_BYTES:
            raise InputError(f"{name} has no whole packet")

    def _refill(self) -> None:
        if not self._ended and len(self._raw) < _PIECE_BYTES:
            piece = self._file.read(_PIECE_BYTES)
            self._raw = np.concatenate([self._raw, np.frombuffer(piece, np.uint8)])
            self._ended, self._read = len(piece) < _PIECE_BYTES, self._read + len(piece)

    def _no_sync_at(self, place: int) -> None:
        self.fault = self.fault or f"byte {place:,} is not the sync byte 0x47"

    def _next_start(self, skipped: int) -> int | None:
        return first_start(self._raw[skipped:], self._framing, self._ended, expected=-1)

    def _advance(self, count: int) -> None:
        self._raw, self._passed = self._raw[count:], self._passed + count

    def _rows(self, count: int) -> Bytes:
        windows = np.lib.stride_tricks.sliding_window_view(self._raw, PACKET_BYTES)
        return windows[:: self._size][:count].copy()

    def _mark(self, packets: Bytes, rows: NDArray[np.intp]) -> None:
        packets[rows, 0] = SYNC_BYTE
        packets[rows, 1] |= TRANSPORT_ERROR
        self._marked += len(rows)
        self._damaged = self._damaged or [self._passed + int(row) * self._size for row in rows[:1]]

    def _find_step(self) -> None:
        while (start := self._next_start(0)) is None:
            start = len(self._raw) - (0 if self._ended else WITNESSES * self._size)
            self._skipped += max(start, 0)
            self._advance(max(start, 0))
            if self._ended:
                return
            self._refill()
        self._skipped += start
        self._advance(start)

    def _first_slip(self, bad: NDArray[np.bool_], rows: int) -> int | None:
        """The first row whose sync byte is bad because the step is lost, not by itself."""
        for row in np.flatnonzero(bad[: rows + 2]).tolist():
            later, is_whole = (
                bad[row + 1 :][:WITNESSES],
                len(self._raw) >= row * self._size + PACKET_BYTES,
            )
            if later.mean() > 0.5 if len(later) else not is_whole:
                return int(row)
        return None

    def _around_slip(self, rows: int) -> Bytes:
        """The last rows before a slip. The second is no packet if its sync byte was chance."""
        start = self._next_start(1)
        resumes = len(self._raw) if start is None else start + 1
        rows = min(rows, -(-resumes // self._size))
        packets = self._rows(rows)
        self._mark(packets, np.arange(rows)[-1:])
        self._advance(max(min(resumes, rows * self._size), 1))
        self._find_step()
        return packets

    def pieces(self) -> Iterator[Bytes]:
        size = self._size
        while len(self._raw) >= PACKET_BYTES:
            bad, whole = self._raw[::size] != SYNC_BYTE, (len(self._raw) - PACKET_BYTES) // size + 1
            whole -= 0 if self._ended else WITNESSES + 4
            slip = self._first_slip(bad, whole)
            if len(lost := np.flatnonzero(bad)):
                self._no_sync_at(self._passed + int(lost[0]) * size)
            count = whole if slip is None else max(slip - 2, 0)
            packets = self._rows(count)
            self._mark(packets, np.flatnonzero(bad[:count]))
            self._advance(count * size)
            yield packets
            self._refill()
            if slip is not None:
                yield self._around_slip(slip - count)
                self._refill()
        self._cut = len(self._raw) if len(self._raw) and self._raw[0] == SYNC_BYTE else 0
        if self._read % size:
            self.fault = self.fault or f"it ends within a packet, at byte {self._read:,}"

    @property
    def notes(self) -> list[str]:
        notes = []
        if self._size != PACKET_BYTES:
            extra = "time stamps" if self._size == PACKET_BYTES + 4 else "last 16 bytes"
            notes.append(
                f"{self._name} has packets of {self._size} bytes; their {extra} are dropped"
            )
        if self._marked:
            notes.append(
                f"{self._name} has a bad sync byte in or after {self._marked:,} packet(s), "
                f"from byte {self._damaged[0]:,} on; their transport error indicator is set"
            )
        if self._skipped:
            notes.append(
                f"{self._skipped:,} bytes of {self._name} are in no packet, and are skipped"
            )
        if self._cut:
            notes.append(f"{self._name} ends within a packet, which is dropped")
        return notes


def read_ts(file: IO[bytes]) -> Bytes:
    """``[packet, 188]``. Damage is refused, as a lost packet would change all that follows."""
    check_size(file_size(file), MAX_TS_BYTES, "the transport stream")
    reader = TsReader(file, "it")
    pieces = list(takewhile(lambda _: not reader.fault, reader.pieces()))
    if reader.fault:
        raise InputError(
            f"{reader.fault}; a transport stream must be whole packets of 188, 192 or 204 bytes"
        )
    return np.concatenate(pieces)
