"""The BB descrambler as a core."""

import numpy as np

from goldcell.refmodel.base.streams import ArrayResult, Arrays, Stream, StreamResult
from goldcell.refmodel.fec.bch.config import BYTE
from goldcell.refmodel.fec.frames import join_frames
from goldcell.refmodel.standards.prbs import bb_sequence
from goldcell.refmodel.transport.bb.config import BbDescramblerConfig
from goldcell.refmodel.transport.bb.frames import scrambled_to_stream


def descramble_stream(config: BbDescramblerConfig, stream: Stream) -> StreamResult:
    masks = np.packbits(bb_sequence(8 * int(stream.lengths.max())))
    values = np.concatenate([masks[:length] for length in stream.lengths])
    values ^= stream.data[BYTE.name].astype(np.uint8, copy=False)
    return StreamResult(Stream({BYTE.name: values}, stream.lengths, stream.user))


def descramble_arrays(config: BbDescramblerConfig, arrays: Arrays) -> ArrayResult:
    plain = descramble_stream(config, scrambled_to_stream(config, arrays)[0]).output
    frames = np.split(
        np.unpackbits(np.asarray(plain.data[BYTE.name], np.uint8)), 8 * plain.starts[1:]
    )
    errors = {"errors": np.ravel(arrays["errors"])} if "errors" in arrays else {}
    return ArrayResult({"bits": join_frames(frames), "lengths": 8 * plain.lengths, **errors})
