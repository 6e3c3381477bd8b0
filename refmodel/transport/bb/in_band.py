"""In-band signalling (EN 302 755, section 5.2.3), behind an interleaving frame's first field."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.ofdm.bit_fields import bits_of, number_of
from goldcell.refmodel.transport.bb.config import DFL, HEADER_BYTES, LONG_ISCR_BITS
from goldcell.refmodel.transport.bb.issy import buffer_size

TYPE_B_BITS = 102


class Part(NamedTuple):
    """One of the T2 frames that carry an interleaving frame."""

    sub_slice_interval: int
    start: int
    type_2_start: int


class Other(NamedTuple):
    """Another PLP, in the next T2 frame."""

    id: int
    start: int
    blocks: int


def _packed(fields: Sequence[tuple[int, int]]) -> Bits:
    return np.concatenate([bits_of(value, width) for value, width in fields])


def type_a(parts: Sequence[Part], blocks: int, others: Sequence[Other] = ()) -> Bits:
    """Where the next interleaving frame lies. No change of L1 is announced."""
    fields = [(0b00, 2), (0, 8), (0, 8)]
    for part in parts:
        fields += [(part.sub_slice_interval, 22), (0, 3), (part.start, 22), (0, 8)]
    fields += [(blocks, 10), (len(others), 8)]
    for other in others:
        fields += [(other.id, 8), (other.start, 22), (other.blocks, 10), (0, 8)]
    return _packed(fields + [(part.type_2_start, 22) for part in parts])


def type_a_bits(parts: int, others: int = 0) -> int:
    return len(type_a([Part(0, 0, 0)] * parts, 0, [Other(0, 0, 0)] * others))


def put_type_a(frames: Bits, signalling: Bits) -> None:
    """Into the room that the framer left in an interleaving frame's ``[frame, k_bch]``."""
    start = 8 * HEADER_BYTES + number_of(frames[0, 8 * DFL.start : 8 * DFL.stop])
    frames[0, start : start + len(signalling)] = signalling


def type_b(tto: int, iscr: int, buffer_bits: int, bit_rate: int) -> Bits:
    """The timing of this interleaving frame's first packet."""
    unit, count = buffer_size(buffer_bits)
    times = [(tto, 31), (iscr % (1 << LONG_ISCR_BITS), LONG_ISCR_BITS)]
    return _packed([(0b01, 2), *times, (unit, 2), (count, 10), (bit_rate, 27), (0, 8)])
