"""The plain twins of DVB-T's outer stages: shift registers, delay lines and one word at a time."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from goldcell.refmodel.interleave.t_outer.config import (
    CHECK_LAG,
    CLEAN_CREDIT,
    LOSING_MISSES,
    MOST_DOUBT,
    MOST_HELD,
    OUTER_CODE,
    YIELDING_DOUBT,
    DescramblerConfig,
    OuterDeinterleaverConfig,
)
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import (
    BRANCH_STEP,
    BRANCHES,
    DELAY_PACKETS,
    GROUP_PACKETS,
    GROUP_SYNC_BYTES,
    INVERTED_SYNC_BYTE,
    PRBS_START,
    TRANSPORT_ERROR,
)


def _scrambled(packet: Sequence[int], phase: int) -> list[int]:
    """All but the sync byte, for the packet at this place in its group."""
    stages, masks = [int(bit) for bit in PRBS_START], []
    for _ in range(phase * PACKET_BYTES + len(packet) - 1):
        stages_out = []
        for _ in range(8):
            stages = [stages[13] ^ stages[14], *stages[:14]]
            stages_out.append(str(stages[0]))
        masks.append(int("".join(stages_out), 2))
    return [
        int(b) ^ mask for b, mask in zip(packet[1:], masks[phase * PACKET_BYTES :], strict=True)
    ]


def plain_disperse(packets: Iterable[Sequence[int]]) -> list[list[int]]:
    return [
        [
            int(packet[0]) ^ (0 if n % GROUP_PACKETS else 0xFF),
            *_scrambled(packet, n % GROUP_PACKETS),
        ]
        for n, packet in enumerate(packets)
    ]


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


def _marked(packet: list[int], flagged: bool) -> tuple[list[int], bool]:
    if flagged and len(packet) > 1:
        packet[1] |= TRANSPORT_ERROR
    return packet, flagged


def plain_descramble(
    config: DescramblerConfig, frames: Iterable[tuple[Sequence[int], bool, bool]]
) -> Iterator[tuple[list[int], bool]]:
    """From each frame with its ``failed`` and ``bad_frame``, a packet and whether it is flagged."""
    phase, trusted, failures = 0, False, 0
    held: list[tuple[list[int], bool, bool]] = []  # each with its flag, and if it began a group

    def release(doubted: bool) -> Iterator[tuple[list[int], bool]]:
        while held:
            packet, flagged, leads = held.pop(0)
            yield _marked(packet, flagged or (doubted and not leads))

    for frame, failed, bad_frame in frames:
        if not bad_frame:
            failed = failed or frame[0] not in GROUP_SYNC_BYTES
            failures = failures + 1 if failed else 0
            inverted = frame[0] == INVERTED_SYNC_BYTE
            leads, out_of_turn = inverted and not failed, inverted != (phase == 0)
            if leads or (out_of_turn and not failed) or len(held) == MOST_HELD:
                yield from release(doubted=failed or out_of_turn or not leads)
            if leads:
                phase, trusted = 0, True
            elif failures > config.coast or (out_of_turn and (inverted or not failed)):
                trusted = False
            held.append(([SYNC_BYTE, *_scrambled(frame, phase)], failed or not trusted, leads))
            phase = (phase + 1) % GROUP_PACKETS
        if bad_frame or len(frame) != PACKET_BYTES:
            trusted = False
        if bad_frame or len(frame) != PACKET_BYTES or not config.hold:
            yield from release(doubted=False)
