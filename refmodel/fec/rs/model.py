"""The Reed-Solomon decoder as a core: on a user's arrays, and from port to port."""

from collections.abc import Mapping

import numpy as np

from goldcell.refmodel.base.streams import ArrayResult, Arrays, Stream, StreamResult, failures
from goldcell.refmodel.fec.bch.config import BYTE, FAILED_FLAG
from goldcell.refmodel.fec.code_choice import BAD_FRAME
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.rs.kernel import FAILED, rs_decode
from goldcell.refmodel.fec.rs.packets import packet_stream, packets_of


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
