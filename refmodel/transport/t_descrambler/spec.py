"""The plain twins of energy dispersal and the descrambler: a shift register, a packet at a time."""

from collections.abc import Iterable, Iterator, Sequence

from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import (
    GROUP_PACKETS,
    GROUP_SYNC_BYTES,
    INVERTED_SYNC_BYTE,
    PRBS_START,
    TRANSPORT_ERROR,
)
from goldcell.refmodel.transport.t_descrambler.config import MOST_HELD, DescramblerConfig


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
