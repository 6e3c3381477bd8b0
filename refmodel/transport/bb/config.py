"""The ports of the BB descrambler and deframer, and the BB header (EN 302 755, section 5.1)."""

from dataclasses import dataclass

from goldcell.refmodel.base.config import CoreConfig
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fec.bch.config import BYTE, FAILED_FLAG
from goldcell.refmodel.fec.code_choice import BAD_FRAME
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE

HEADER_BYTES = 10
MATYPE, STREAM_ID = slice(0, 1), slice(1, 2)
UPL, DFL, SYNC, SYNCD = slice(2, 4), slice(4, 6), slice(6, 7), slice(7, 9)
"""The header's bytes of each field that is read. The last byte is its CRC-8, XOR the mode."""
TRANSPORT_STREAM, SINGLE_STREAM, CONSTANT_CODING = 0xC0, 0x20, 0x10
HAS_ISSY, DELETES_NULLS = 0x08, 0x04
"""Bits of MATYPE."""
NO_START = 0xFFFF
"""The SYNCD of a data field in which no packet starts."""
CRC_POLYNOMIAL = 0x1D5
PAYLOAD_BYTES = PACKET_BYTES - 1
SHORT_ISSY, LONG_ISSY = 2, 3
"""In bytes."""
SHORT_ISCR_BITS, LONG_ISCR_BITS = 15, 22
LONGEST_UNIT = PACKET_BYTES + LONG_ISSY + 1
"""A unit is what SYNCD points at: the CRC-8 of the unit before (in normal mode), a packet without
its sync byte, ISSY (in normal mode), and DNP, which counts the null packets deleted before it."""
MOST_DELETED = 255
NULL_HEADER, NULL_STUFFING = (SYNC_BYTE, 0x1F, 0xFF, 0x10), 0xFF

FLAGGED = Field("flagged", Format(1, False), about="1 if this core set the error indicator")
CRC_ERROR = Field("crc_error", Format(1, False), about="1 if the packet's CRC-8 alone is the cause")
BB_FRAMES = Layout((BYTE,), (FAILED_FLAG, BAD_FRAME))


@dataclass(frozen=True, kw_only=True)
class BbDescramblerConfig(CoreConfig):
    input_layout = output_layout = BB_FRAMES


@dataclass(frozen=True, kw_only=True)
class BbDeframerConfig(CoreConfig):
    input_layout = BB_FRAMES
    output_layout = Layout((BYTE,), (FLAGGED, CRC_ERROR))
