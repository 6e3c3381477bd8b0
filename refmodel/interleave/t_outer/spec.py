"""The plain twins of DVB-T's outer interleaver and de-interleaver: a word at a time."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from goldcell.refmodel.interleave.t_outer.config import (
    CHECK_LAG,
    CLEAN_CREDIT,
    LOSING_MISSES,
    MOST_DOUBT,
    OUTER_CODE,
    YIELDING_DOUBT,
    OuterDeinterleaverConfig,
)
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES
from goldcell.refmodel.standards.dvbt_outer import (
    BRANCH_STEP,
    BRANCHES,
    DELAY_PACKETS,
    GROUP_PACKETS,
    GROUP_SYNC_BYTES,
)


class Commutator:
    """Bytes take turns through delay lines of these many steps, which start full of zeros."""

    def __init__(self, steps: Iterable[int]) -> None:
        self._lines = deque(deque([0] * BRANCH_STEP * step) for step in steps)

    def push(self, byte: int) -> int:
        line = self._lines[0]
        self._lines.rotate(-1)
        line.append(byte)
        return line.popleft()


@dataclass
class _Lock:
    """Starts with the first byte of a group."""

    lines: Commutator = field(default_factory=lambda: Commutator(reversed(range(BRANCHES))))
    out: list[int] = field(default_factory=list)
    clean: list[bool] = field(default_factory=list)
    misses: int = 0
    doubt: int = 0

    def take(self, byte: int) -> list[int] | None:
        """Gives the packet that this byte completes."""
        if len(self.out) % CODED_PACKET_BYTES == 0:
            self.misses = 0 if byte in GROUP_SYNC_BYTES else self.misses + 1
        self.out.append(self.lines.push(byte))
        rows, rest = divmod(len(self.out), CODED_PACKET_BYTES)
        if rest or rows <= DELAY_PACKETS:
            return None
        packet, syndrome = self.out[-CODED_PACKET_BYTES:], 0
        for value in packet:
            syndrome = min(syndrome << 1, syndrome << 1 ^ OUTER_CODE.field_polynomial) ^ value
        self.clean.append(syndrome == 0)
        if len(self.clean) > CHECK_LAG and self.clean[-1 - CHECK_LAG]:
            self.doubt = max(self.doubt - CLEAN_CREDIT, 0)
        elif len(self.clean) > CHECK_LAG:
            self.doubt = min(self.doubt + 1, MOST_DOUBT)
        return packet


def plain_deinterleave(
    config: OuterDeinterleaverConfig, words: Iterable[int]
) -> Iterator[list[int]]:
    per_byte, row = 8 // config.word_bits, config.row_words
    windows, window = [], 0  # the last eight bits at each word
    lock, origin = None, 0
    for now, word in enumerate(words):
        window = (window << config.word_bits | int(word)) & 0xFF
        windows.append(window)
        may_move = lock is None or (lock.doubt >= YIELDING_DOUBT and (now - origin) % row != 0)
        if lock and (now - origin) % per_byte == 0:
            if packet := lock.take(window):
                yield packet
            if lock.misses == LOSING_MISSES:
                lock = None
        first = now - (GROUP_PACKETS - 1) * row
        if may_move and first >= 0 and windows[first::row] == GROUP_SYNC_BYTES:
            lock, origin = _Lock(), first
            for byte in windows[first::per_byte]:
                lock.take(byte)
