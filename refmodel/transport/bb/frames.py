"""BB frames from a user's arrays, and their CRC-8."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes, as_bits
from goldcell.refmodel.base.config import CoreConfig
from goldcell.refmodel.base.framing import first_named, numbers_of, stored_lengths
from goldcell.refmodel.base.streams import Arrays, Stream
from goldcell.refmodel.fec.bch.config import BYTE, FAILED_FLAG
from goldcell.refmodel.fec.code_choice import BAD_FRAME
from goldcell.refmodel.transport.bb.config import CRC_POLYNOMIAL

OPTIONAL_ARRAYS = {
    "errors": "[frame] from the BCH decoder, -1 for a failure; else none failed",
    "lengths": "bits in each frame, for frames end to end",
}


@cache
def crc_table() -> Bytes:
    values = np.arange(256)
    for _ in range(8):
        values = values << 1 ^ (values >> 7) * CRC_POLYNOMIAL
    return values.astype(np.uint8)


def crc8(data: Bytes) -> Bytes:
    """Along the last axis."""
    crc, table = np.zeros(data.shape[:-1], np.uint8), crc_table()
    for column in np.moveaxis(data, -1, 0):
        crc = table[crc ^ column]
    return crc


def frames_to_stream(arrays: Arrays, other_name: str) -> Stream:
    """``bits`` is ``[frame, k_bch]``, one frame, or frames end to end with ``lengths``."""
    name = first_named(arrays, "bits", other_name)
    bits = as_bits(name, numbers_of(arrays, name, "biuf"))
    bits = bits.ravel() if bits.shape[1:] == (1,) else bits
    if bits.ndim > 2:
        raise InputError(f"{name} must have a row for each frame, not shape {bits.shape}")
    lengths = np.full(bits.size // bits.shape[-1], bits.shape[-1])
    if "lengths" in arrays:
        lengths = stored_lengths(arrays, name, bits.size, bits.size)
    if (lengths % 8).any():
        raise InputError(f"a BB frame has whole bytes, not {lengths[lengths % 8 > 0][0]} bits")
    errors = np.zeros(len(lengths))
    if "errors" in arrays:
        errors = numbers_of(arrays, "errors", "iuf").ravel()
    if len(errors) != len(lengths):
        raise InputError(
            f"errors has {len(errors)} values, but {name} has {len(lengths)} frames; "
            "frames end to end need lengths"
        )
    user = {FAILED_FLAG.name: (errors < 0).astype(np.uint8), BAD_FRAME.name: 0 * lengths}
    return Stream({BYTE.name: np.packbits(bits)}, lengths // 8, user)


def scrambled_to_stream(config: CoreConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    return frames_to_stream(arrays, "scrambled"), {}


def plain_to_stream(config: CoreConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    return frames_to_stream(arrays, "bbframe"), {}
