"""A stream on its way into a transmitter."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.transport.pacing import Padder
from goldcell.refmodel.transport.packets import PacketSupply


class Source(NamedTuple):
    name: str
    pieces: Iterable[Bytes]


@dataclass
class Feed:
    supply: PacketSupply
    bit_rate: Fraction
    padder: Padder | None = None
    ahead: int = 0
    """Packets that were taken only to signal later frames."""

    @property
    def taken(self) -> int:
        return self.supply.taken + self.supply.nulls

    def counts(self) -> tuple[int, int]:
        """The stream's own packets that were sent, and the null packets that were added."""
        sent = self.taken - self.ahead
        own = min(sent, self.supply.taken)
        own = self.padder.own_packets(own) if self.padder else own
        return own, sent - own
