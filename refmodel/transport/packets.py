"""A transmitter's supply of transport packets."""

from collections.abc import Iterable

import numpy as np

from goldcell.refmodel.base.arrays import Bytes, Mask
from goldcell.refmodel.standards.dvbt import PACKET_BYTES
from goldcell.refmodel.transport.bb.config import NULL_HEADER, NULL_STUFFING

NO_PACKETS = np.zeros((0, PACKET_BYTES), np.uint8)
NULL_PACKET = np.array([*NULL_HEADER] + [NULL_STUFFING] * (PACKET_BYTES - 4), np.uint8)


def are_null(packets: Bytes) -> Mask:
    nulls: Mask = (packets[:, 1] == NULL_PACKET[1]) & (packets[:, 2] == NULL_PACKET[2])
    return nulls


class PacketSupply:
    """The packets of ``pieces``, and then null packets without end."""

    def __init__(self, pieces: Iterable[Bytes]) -> None:
        self._pieces, self._held = iter(pieces), NO_PACKETS
        self.taken = self.nulls = 0

    def _fill(self, count: int) -> None:
        parts, held = [self._held], len(self._held)
        while held < count and (piece := next(self._pieces, None)) is not None:
            parts.append(piece)
            held += len(piece)
        if parts[1:]:
            self._held = np.concatenate(parts)

    def has_more_than(self, count: int) -> bool:
        """Whether more than so many packets come before the nulls."""
        self._fill(1)
        return self.taken + len(self._held) > count

    def take(self, count: int) -> Bytes:
        self._fill(count)
        packets, self._held = self._held[:count], self._held[count:]
        missing = count - len(packets)
        self.taken, self.nulls = self.taken + len(packets), self.nulls + missing
        return np.concatenate([packets, np.tile(NULL_PACKET, (missing, 1))])
