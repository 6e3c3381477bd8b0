"""Find the size of a transport stream's packets, and where they start."""

from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, PACKET_BYTES, SYNC_BYTE

WITNESSES = 8
"""Packets looked at to confirm a start, of which one may have a bad sync byte."""
_JUDGED_PACKETS = 512
_ADAPTATION_CONTROL = 0x30  # of a header's fourth byte; the standard forbids 0


class Framing(NamedTuple):
    size: int
    """A packet's bytes in the file."""
    stamp: int
    """Those before its sync byte."""


FRAMINGS = (Framing(PACKET_BYTES, 0), Framing(PACKET_BYTES + 4, 4), Framing(CODED_PACKET_BYTES, 0))


def _starts(raw: Bytes, size: int, is_all: bool) -> list[int]:
    """The first sync byte that others follow in step, and any more within a packet of it."""
    witnesses = min(WITNESSES, len(raw) // size if is_all else WITNESSES)
    places = len(raw) - (witnesses - 1) * size
    if not witnesses or places <= 0:
        return []
    is_sync = (raw == SYNC_BYTE).view(np.uint8)
    votes = sum(is_sync[n * size :][:places] for n in range(witnesses))
    found = np.flatnonzero((votes >= witnesses - (witnesses > 4)) & (is_sync[:places] > 0))
    if witnesses <= 2:  # a very short stream must start at once
        found = found[found <= 4]
    # Two packets on, as the true start's own sync byte may be bad.
    near = found[found < found[0] + 2 * size].tolist() if len(found) else []
    return list({start % size: start for start in near[::-1]}.values())[::-1]


def _share_of_syncs(raw: Bytes, size: int, start: int) -> float:
    return float(np.mean(raw[start::size][:_JUDGED_PACKETS] == SYNC_BYTE))


def _fills(raw: Bytes, framing: Framing, start: int, is_all: bool) -> bool:
    return is_all and start % framing.size == framing.stamp and len(raw) % framing.size == 0


def first_start(raw: Bytes, framing: Framing, is_all: bool, expected: int) -> int | None:
    """``expected`` is where a sync byte would be if nothing was amiss.

    A byte of a time stamp, of a PID or of the payload may stay at 0x47 too.
    """
    size, starts = framing.size, _starts(raw, framing.size, is_all)
    shares = {start: _share_of_syncs(raw, size, start) for start in starts}
    phases = {start % size for start in starts}

    def merit(start: int) -> tuple[bool, ...]:
        controls = raw[start + 3 :: size][:_JUDGED_PACKETS] & _ADAPTATION_CONTROL
        is_expected = start % size == expected
        return (
            shares[start] >= 0.85 * max(shares.values()),
            is_expected and _fills(raw, framing, start, is_all),
            int(np.count_nonzero(controls)) > 0.9 * len(controls),
            is_expected,
            not any((start + n) % size in phases for n in range(1, framing.stamp + 1)),
        )

    return max(starts, key=merit, default=None)


def find_framing(raw: Bytes, is_all: bool) -> tuple[Framing, int] | None:
    """From the start of a stream, or all of it: the framing, and the first sync byte's place."""
    starts = [(framing, first_start(raw, framing, is_all, framing.stamp)) for framing in FRAMINGS]

    def merit(choice: tuple[Framing, int]) -> tuple[float, ...]:
        framing, start = choice
        return (
            _fills(raw, framing, start, is_all),
            _share_of_syncs(raw, framing.size, start),
            -abs(start - framing.stamp),
            -(len(raw) % framing.size),
        )

    found = [(framing, start) for framing, start in starts if start is not None]
    if not found:
        return None
    framing, start = max(found, key=merit)
    # A slip among the first packets hides their step, but they are packets all the same.
    opening = raw[framing.stamp : start : framing.size][:3]
    return framing, framing.stamp if opening.tolist() == [SYNC_BYTE] * 3 else start
