"""Packets of one length, from a user's arrays and to a port's stream."""

from collections.abc import Mapping

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.base.blocks import as_words
from goldcell.refmodel.base.streams import Arrays, Ints, Stream
from goldcell.refmodel.fec.bch.config import BYTE


def packets_of(arrays: Arrays, length: int) -> Bytes:
    """The array ``bytes``, which is ``[packet, length]`` or packets end to end. It may be empty."""
    if "bytes" not in arrays:
        raise InputError(f"the input has no array named bytes; found {', '.join(arrays) or 'none'}")
    values = np.asarray(arrays["bytes"])
    is_flat = values.ndim == 1 or values.shape[1:] == (1,)
    if values.size % length or not (is_flat or values.shape[1:] == (length,)):
        raise InputError(
            f"bytes must have a row of {length} for each packet, or whole packets end to end, "
            f"not shape {values.shape}"
        )
    return as_words("bytes", values.reshape(-1, length), 8)


def packet_stream(packets: Bytes, user: Mapping[str, Ints] | None = None) -> Stream:
    return Stream({BYTE.name: packets.ravel()}, np.full(len(packets), packets.shape[1]), user or {})
