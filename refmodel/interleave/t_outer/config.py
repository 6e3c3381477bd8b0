"""The keys, ports and rules of the outer de-interleaver."""

from dataclasses import dataclass
from typing import Any

from goldcell.refmodel.base.config import CoreConfig, key, one_of
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fec.bch.config import BYTE
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES
from goldcell.refmodel.standards.dvbt_outer import BRANCHES, GROUP_PACKETS

BIT = Field("bit", Format(1, False), about="at any alignment")
OUTER_CODE = RsConfig()

# A row is the 204 bytes from one sync byte to the next, as sent. A packet spans BRANCHES of them.
FIRST_PACKET_ROWS = BRANCHES - GROUP_PACKETS + 1
"""Rows that end from the moment of a lock until its first packet is whole."""
LOSING_MISSES = GROUP_PACKETS - 1
"""The most that still free the search for the first whole group after a slip."""
CHECK_LAG = 2
"""A packet's check counts so many packets later, by when the hardware has read it."""
MOST_DOUBT, CLEAN_CREDIT = 15, 4
YIELDING_DOUBT = 10
"""A false lock reaches it just short of two groups on, so rivals get their turns in order."""


@dataclass(frozen=True, kw_only=True)
class OuterDeinterleaverConfig(CoreConfig):
    word_bits: int = key(1, one_of(1, 8), "bits in an input word; with 8, bytes must be aligned")

    @property
    def row_words(self) -> int:
        return 8 * CODED_PACKET_BYTES // self.word_bits

    @property
    def input_field(self) -> Field:
        return BIT if self.word_bits == 1 else BYTE

    @property
    def input_layout(self) -> Layout:
        return Layout((self.input_field,))

    @property
    def output_layout(self) -> Layout:
        return OUTER_CODE.input_layout

    def derived(self) -> dict[str, Any]:
        return {"row_words": self.row_words, "packet_span_words": BRANCHES * self.row_words}
