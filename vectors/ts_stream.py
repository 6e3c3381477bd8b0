"""Read a transport stream of any length in pieces, and make the best of a damaged one."""

from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.arrays import Bytes
from goldcell.refmodel.dvbt.outer_tables import TRANSPORT_ERROR
from goldcell.refmodel.errors import InputError
from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.vectors.ts_reader import FRAMINGS

_PIECE_BYTES = 1 << 19
_WITNESSES = 8  # packets looked at to confirm a start, of which one may have a bad sync byte


def _first_start(raw: Bytes, size: int, is_all: bool) -> int | None:
    """The first sync byte that others follow in step. A very short stream must start at once."""
    witnesses = min(_WITNESSES, len(raw) // size if is_all else _WITNESSES)
    starts = len(raw) - (witnesses - 1) * size
    if not witnesses or starts <= 0:
        return None
    is_sync = (raw == SYNC_BYTE).view(np.uint8)
    votes = sum(is_sync[n * size :][:starts] for n in range(witnesses))
    found = np.flatnonzero((votes >= witnesses - (witnesses > 4)) & (is_sync[:starts] > 0))
    return int(found[0]) if len(found) and (witnesses > 2 or found[0] <= 4) else None


class TsReader:
    def __init__(self, file: IO[bytes], name: str) -> None:
        self._file, self._name = file, name
        self._raw, self._ended, self._passed = np.zeros(0, np.uint8), False, 0
        self._damaged: list[int] = []
        self._marked = self._skipped = self._cut = 0
        self._refill()
        if not len(self._raw):
            raise InputError(f"{name} is empty")
        starts = {f: _first_start(self._raw, f[0], self._ended) for f in FRAMINGS}
        found = {framing: start for framing, start in starts.items() if start is not None}
        if not found:
            raise InputError(
                f"{name} is not a transport stream: no sync byte 0x47 repeats "
                "every 188, 192 or 204 bytes"
            )
        self._size, stamp = min(found, key=lambda f: (abs(found[f] - f[1]), len(self._raw) % f[0]))
        start = found[self._size, stamp]
        # A first packet with a bad sync byte is still a packet.
        self._advance(start % self._size)
        self._skipped = max(start % self._size - stamp, 0)
        if len(self._raw) < PACKET_BYTES:
            raise InputError(f"{name} has no whole packet")

    def _refill(self) -> None:
        if not self._ended and len(self._raw) < _PIECE_BYTES:
            piece = self._file.read(_PIECE_BYTES)
            self._raw = np.concatenate([self._raw, np.frombuffer(piece, np.uint8)])
            self._ended = len(piece) < _PIECE_BYTES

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
        while (start := _first_start(self._raw, self._size, self._ended)) is None:
            start = len(self._raw) - (0 if self._ended else _WITNESSES * self._size)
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
                bad[row + 1 :][:_WITNESSES],
                len(self._raw) >= row * self._size + PACKET_BYTES,
            )
            if later.mean() > 0.5 if len(later) else not is_whole:
                return int(row)
        return None

    def _around_slip(self, rows: int) -> Bytes:
        """The last rows before a slip. The second is no packet if its sync byte was chance."""
        start = _first_start(self._raw[1:], self._size, self._ended)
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
            whole -= 0 if self._ended else _WITNESSES + 4
            slip = self._first_slip(bad, whole)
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
