"""The Reed-Solomon decoder as a core: on a user's arrays, and from port to port."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.arrays import Bytes, as_rows, as_words
from goldcell.refmodel.base.streams import (
    FAILED,
    ArrayResult,
    Arrays,
    Stream,
    StreamResult,
    failures,
)
from goldcell.refmodel.fec.bch.config import BYTE, FAILED_FLAG
from goldcell.refmodel.fec.code_choice import BAD_FRAME
from goldcell.refmodel.fec.frames import packet_stream, packets_of
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.rs.kernel import correct, tables_of
from goldcell.refmodel.standards.ccsds import FROM_DUAL, TO_DUAL


def rs_decode(config: RsConfig, words: ArrayLike) -> tuple[Bytes, NDArray[np.int32]]:
    """From ``words[..., length]``, the messages ``[..., k]`` and the count corrected in each.

    The count includes parity bytes. It is -1 for a failure, whose message is passed on unchanged.
    """
    words = as_words("bytes", words, 8, config.length)
    words = FROM_DUAL[words] if config.dual_basis else words
    messages = words[..., : config.k].copy()
    errors = correct(tables_of(config), as_rows(words), as_rows(messages))
    return TO_DUAL[messages] if config.dual_basis else messages, errors.reshape(words.shape[:-1])


def decode_arrays(config: RsConfig, arrays: Arrays) -> ArrayResult:
    messages, errors = rs_decode(config, packets_of(arrays, config.length))
    return ArrayResult({"bytes": messages, "errors": errors}, failures(errors))


def arrays_to_stream(config: RsConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    return packet_stream(packets_of(arrays, config.length)), {}


def decode_stream(config: RsConfig, stream: Stream) -> StreamResult:
    whole = stream.lengths == config.length
    words = stream.data[BYTE.name][np.repeat(whole, stream.lengths)].reshape(-1, config.length)
    lengths, errors = np.where(whole, config.k, 1), np.zeros(len(whole), np.int32)
    messages, errors[whole] = rs_decode(config, words)
    values = np.zeros(lengths.sum(), np.uint8)
    values[np.repeat(whole, lengths)] = messages.ravel()
    status = {
        config.errors_field.name: np.maximum(errors, 0),
        FAILED_FLAG.name: (errors == FAILED).astype(np.uint8),
        BAD_FRAME.name: (~whole).astype(np.uint8),
    }
    return StreamResult(Stream({BYTE.name: values}, lengths, status))
