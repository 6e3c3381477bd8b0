"""A transport stream's own time, from its programme clock references (ISO/IEC 13818-1)."""

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.standards.dvbt import PACKET_BYTES
from goldcell.refmodel.standards.dvbt_outer import TRANSPORT_ERROR
from goldcell.refmodel.transport.packets import NO_PACKETS, are_null

TICKS = 27_000_000
"""In a second."""
WRAP = 300 << 33
_LONGEST_STEP = 2 * TICKS  # the standard allows 0.1 s, but slide shows have more
_WITNESSES = 3  # two PCRs in step are too often found in random packets
_MOST_HELD = 1 << 16
_PCR = slice(6, 12)
_RESERVED = 0x3F << 9


class Pcr(NamedTuple):
    row: int
    pid: int
    value: int
    discontinuity: bool

    def step_from(self, before: int) -> int | None:
        """The ticks since that value, or None if the clock has jumped."""
        step = (self.value - before) % WRAP
        return step if 0 < step <= _LONGEST_STEP and not self.discontinuity else None


def pcrs_of(packets: Bytes) -> list[Pcr]:
    has_field = (packets[:, 3] & 0x20 > 0) & (packets[:, 4] >= 7) & (packets[:, 4] <= 183)
    sound = (packets[:, 1] < TRANSPORT_ERROR) & ~are_null(packets)
    rows = np.flatnonzero(has_field & sound & (packets[:, 5] & 0x10 > 0))
    heads = packets[rows, : _PCR.stop].astype(np.int64)
    base, extension = np.divmod(heads[:, _PCR] @ 256 ** np.arange(6)[::-1], 1 << 15)
    extension &= 0x1FF
    pids = (heads[:, 1] & 0x1F) << 8 | heads[:, 2]
    columns = rows, pids, 300 * base + extension, heads[:, 5] >= 0x80
    return list(map(Pcr, *(column[extension < 300].tolist() for column in columns)))


def put_pcr(packet: Bytes, value: int) -> None:
    base, extension = divmod(value % WRAP, 300)
    packet[_PCR] = list((base << 15 | _RESERVED | extension).to_bytes(6))


class Stretch(NamedTuple):
    """Packets that are evenly spread over a time."""

    packets: Bytes
    ticks: float | None
    """None if nothing tells the stream's rate."""


def bit_rate_of(packets: int, ticks: float) -> float:
    return 8 * PACKET_BYTES * packets * TICKS / ticks


@dataclass
class _Clock:
    """One PID's PCRs since they last jumped."""

    value: int
    number: int
    """Of the packet that has the last."""
    count: int = 1
    steps: deque[tuple[int, int, int]] = field(default_factory=deque)
    """The first packet, the end and the ticks of each that still has packets to time."""


class Timeline:
    """Times a stream by one programme's clock, and by another's once that jumps or stops.

    Packets that no clock spans go at the mean rate so far.
    """

    def __init__(self) -> None:
        self._held: deque[Bytes] = deque()
        self._clocks: dict[int, _Clock] = {}
        self._leader: int | None = None
        self._read = self._released = self._after_pcr = 0
        self._packets = self._ticks = self._longest_step = self._fullest_step = 0

    @property
    def bit_rate(self) -> float | None:
        """The mean so far."""
        return bit_rate_of(self._packets, self._ticks) if self._packets else None

    def _release(self, end: int, packet_ticks: float | None) -> Iterator[Stretch]:
        if (count := end - self._released) <= 0:
            return
        parts, missing = [NO_PACKETS], count
        while missing:
            piece = self._held.popleft()
            if len(piece) > missing:
                self._held.appendleft(piece[missing:])
            parts.append(piece[:missing])
            missing -= len(parts[-1])
        self._released = end
        yield Stretch(np.concatenate(parts), packet_ticks and count * packet_ticks)

    def _bridge(self, end: int) -> Iterator[Stretch]:
        """As many packets as have come between two PCRs take no longer than such a step has."""
        count = max(end - self._released, 1)
        most = self._longest_step / count if count <= self._fullest_step else math.inf
        return self._release(end, min(self._ticks / self._packets, most) if self._packets else None)

    def _follow(self, clock: _Clock) -> Iterator[Stretch]:
        """Releases the packets up to its last PCR."""
        steps, clock.steps = clock.steps, deque()
        for start, end, ticks in steps:
            self._packets, self._ticks = self._packets + end - start, self._ticks + ticks
            self._longest_step = max(self._longest_step, ticks)
            self._fullest_step = max(self._fullest_step, end - start)
        yield from self._bridge(steps[0][0])
        for start, end, ticks in steps:
            yield from self._release(end, ticks / (end - start))

    def _see(self, pcr: Pcr, number: int) -> Iterator[Stretch]:
        clock = self._clocks.get(pcr.pid)
        if clock is None or (step := pcr.step_from(clock.value)) is None:
            self._clocks[pcr.pid] = _Clock(pcr.value, number)
            self._leader = None if pcr.pid == self._leader else self._leader
            return
        clock.steps.append((clock.number, number, step))
        clock.value, clock.number, clock.count = pcr.value, number, clock.count + 1
        while clock.steps[0][1] < self._released:
            clock.steps.popleft()
        waiting = sum(ticks for _, _, ticks in clock.steps) - clock.steps[0][2]
        is_due = waiting > _LONGEST_STEP or number - self._released > _MOST_HELD // 2
        if clock.count >= _WITNESSES and (self._leader in (None, pcr.pid) or is_due):
            self._leader = pcr.pid
            yield from self._follow(clock)

    def stretches(self, pieces: Iterable[Bytes]) -> Iterator[Stretch]:
        for piece in pieces:
            first, self._read = self._read, self._read + len(piece)
            self._held.append(piece)
            for pcr in pcrs_of(piece):
                self._after_pcr = first + pcr.row + 1
                yield from self._see(pcr, first + pcr.row)
            yield from self._bridge(self._read - _MOST_HELD * (self._after_pcr > self._released))
        yield from self._bridge(self._read)


def measured_rate(pieces: Iterable[Bytes]) -> tuple[float | None, Iterator[Bytes]]:
    """The mean bit rate of a stream's start, if it has PCRs; and the whole stream again."""
    timeline, seen, count, rest = Timeline(), [], 0, iter(pieces)
    while count < _MOST_HELD and (piece := next(rest, None)) is not None:
        seen.append(piece)
        count += len(piece)
    deque(timeline.stretches(seen), maxlen=0)
    return timeline.bit_rate, itertools.chain(seen, rest)
