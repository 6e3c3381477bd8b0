"""The choices of mode adaptation (EN 302 755, section 5.1), and the pace of a stream."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from goldcell.refmodel.standards.dvbt import PACKET_BYTES
from goldcell.refmodel.transport.bb import config as bb
from goldcell.refmodel.transport.bb.in_band import TYPE_B_BITS

Issy = Literal["off", "short", "long"]

PACKET_BITS = 8 * PACKET_BYTES
DEJITTER_BITS = 1 << 21


@dataclass(frozen=True, kw_only=True)
class Adaptation:
    high_efficiency: bool = False
    issy: Issy = "off"
    """In high-efficiency mode it lies in the header, and is long either way."""
    deletes_nulls: bool = False
    keeps_last: bool = True
    """From version 1.2.1, the last whole packet of an interleaving frame is never deleted."""
    stream_id: int | None = None
    """The PLP's id, if the signal has several."""
    constant_coding: bool = True
    """Whether all PLPs have the same modulation and code."""
    in_band_a_bits: int = 0
    in_band_b: bool = False

    @property
    def matype(self) -> int:
        """Its first byte."""
        return (
            bb.TRANSPORT_STREAM
            | bb.SINGLE_STREAM * (self.stream_id is None)
            | bb.CONSTANT_CODING * self.constant_coding
            | bb.HAS_ISSY * (self.issy != "off")
            | bb.DELETES_NULLS * self.deletes_nulls
        )

    @property
    def issy_bytes(self) -> int:
        """In each unit."""
        sizes = {"off": 0, "short": bb.SHORT_ISSY, "long": bb.LONG_ISSY}
        return 0 if self.high_efficiency else sizes[self.issy]

    @property
    def unit_bits(self) -> int:
        return 8 * (PACKET_BYTES - self.high_efficiency + self.issy_bytes + self.deletes_nulls)

    @property
    def in_band_bits(self) -> int:
        return self.in_band_a_bits + TYPE_B_BITS * self.in_band_b

    def field_bits(self, k_bch: int, blocks: int) -> int:
        """What the data fields of an interleaving frame hold."""
        return max(blocks * (k_bch - 8 * bb.HEADER_BYTES) - self.in_band_bits, 0)

    def filling_bits(self, k_bch: int, blocks: int) -> Fraction:
        """The bits of a stream that fill an interleaving frame, if no packet is deleted."""
        return Fraction(self.field_bits(k_bch, blocks) * PACKET_BITS, self.unit_bits)


@dataclass(frozen=True)
class Pace:
    """How a stream arrives. Rates are per second, and times are in samples."""

    bit_rate: Fraction
    sample_rate: Fraction
    frame_samples: int
    """From one interleaving frame to the next."""
    delay: int | None = None
    """The TTO of a packet that arrives as its frame's share of the input begins.
    The default is one interleaving frame and an eighth, which leaves time to decode it."""
    buffer_bits: int = DEJITTER_BITS
    """What BUFS announces."""

    @property
    def frame_bits(self) -> Fraction:
        return self.bit_rate * self.frame_samples / self.sample_rate

    @property
    def packet_samples(self) -> Fraction:
        return PACKET_BITS * self.sample_rate / self.bit_rate

    def time_to_output(self, packet: int, frame: int) -> Fraction:
        delay = self.frame_samples * 9 // 8 if self.delay is None else self.delay
        return max(delay + packet * self.packet_samples - frame * self.frame_samples, Fraction(0))
