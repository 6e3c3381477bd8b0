"""The input stream synchroniser's three variables (EN 302 755, annex C).

Each is a number of 24 bits, of which a short field takes the first 16. Times are in samples.
"""

import math
from fractions import Fraction

import numpy as np

from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.transport.bb.config import LONG_ISCR_BITS, SHORT_ISCR_BITS

NO_ISSY = 0xFFFFFF
_LONG_ISCR, _BUFS, _TTO = 0b10 << 22, 0b1100 << 20, 0b1101 << 20
_BUFS_UNITS = {0: 1, 1: 1 << 10, 3: 1 << 13, 2: 1 << 20}
_BUFS_BITS, _MANTISSA_BITS = 10, 7


def nearest(value: Fraction) -> int:
    return math.floor(value + Fraction(1, 2))


def iscr_fields(times: Ints, long: bool) -> Ints:
    """When each packet entered the transmitter."""
    if long:
        return _LONG_ISCR | times % (1 << LONG_ISCR_BITS)
    return times % (1 << SHORT_ISCR_BITS) << 8


def read_iscr(fields: Ints) -> tuple[Ints, Ints]:
    """Each field's ISCR and its width; -1 and 0 for another variable."""
    kinds = [fields < _LONG_ISCR, fields < _BUFS]
    return (
        np.select(kinds, [fields >> 8, fields - _LONG_ISCR], -1),
        np.select(kinds, [SHORT_ISCR_BITS, LONG_ISCR_BITS], 0),
    )


def buffer_size(bits: int) -> tuple[int, int]:
    """The code of the finest unit that serves, and how many of those."""
    sizes = ((code, -(-bits // unit)) for code, unit in _BUFS_UNITS.items())
    return next((code, count) for code, count in sizes if count < 1 << _BUFS_BITS)


def bufs_field(bits: int) -> int:
    """The buffer that a receiver needs."""
    code, count = buffer_size(bits)
    return _BUFS | (code << _BUFS_BITS | count) << 8


def tto_field(time: Fraction, long: bool) -> int:
    """From the start of an interleaving frame to the output of a packet, in floating point."""
    fraction_bits, exponent = 8 * long, 0
    while (value := nearest(time * 2**fraction_bits / 2**exponent)) >> (
        _MANTISSA_BITS + fraction_bits
    ):
        exponent += 1
    return _TTO | exponent << _MANTISSA_BITS + 8 | value << 8 - fraction_bits
