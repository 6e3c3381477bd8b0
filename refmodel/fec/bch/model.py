"""The BCH decoder as a core: on a user's arrays, and from port to port."""

from collections.abc import Mapping
from operator import attrgetter

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes, Mask
from goldcell.refmodel.base.blocks import as_bits, as_words
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Stream, StreamResult, failures
from goldcell.refmodel.fec.bch.config import (
    BLANK_BYTES,
    BYTE,
    ERRORS,
    FAILED_FLAG,
    BchDecoderConfig,
)
from goldcell.refmodel.fec.bch.kernel import FAILED, bch_decode
from goldcell.refmodel.fec.code_choice import BAD_FRAME
from goldcell.refmodel.fec.frames import Frame, join_frames, port_frames, split_frames, stream_of

_INPUT_NAMES = ("bits", "bch")


def is_blank(words: Bytes) -> Mask:
    """Along the last axis. LLRs of 0 decode to zeros, which are a codeword of LDPC and of BCH."""
    return np.asarray(np.count_nonzero(words, axis=-1) < BLANK_BYTES)


def _input_frames(config: BchDecoderConfig, arrays: Arrays) -> tuple[str, list[Frame]]:
    name = next((name for name in _INPUT_NAMES if name in arrays), None)
    if name is None:
        found = ", ".join(arrays) or "none"
        raise InputError(f"bch-decoder needs an array named bits or bch; found {found}")
    return name, split_frames(config, arrays, name, attrgetter("k_ldpc"))


def decode_arrays(config: BchDecoderConfig, arrays: Arrays) -> ArrayResult:
    name, frames = _input_frames(config, arrays)
    first = frames[0][0]
    if all(code is first for code, _ in frames):
        # One code needs no copy to gather its frames, and that copy would double the time.
        bits, errors = bch_decode(first, np.reshape(arrays[name], (len(frames), -1)))
    else:
        messages, counts = zip(*(bch_decode(code, word) for code, word in frames), strict=True)
        bits, errors = join_frames(messages), np.array(counts)
    return ArrayResult({"bits": bits, "errors": errors}, failures(errors))


def arrays_to_stream(config: BchDecoderConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    name, frames = _input_frames(config, arrays)
    packed = [np.packbits(as_bits(name, word)) for _, word in frames]
    return stream_of(BYTE, packed, [config.mode_of(code) for code, _ in frames]), {}


def decode_stream(config: BchDecoderConfig, stream: Stream) -> StreamResult:
    frames, user = [], []
    for code, mode, values in port_frames(config, stream, lambda code: code.k_ldpc // 8):
        message, errors = np.zeros(1, np.uint8), 0
        if code is not None:
            word = as_words(BYTE.name, values, 8)
            bits, count = bch_decode(code, np.unpackbits(word))
            message, errors = np.packbits(bits), int(count)
            if config.blank_fails and is_blank(word):
                message, errors = word[: len(message)], FAILED
        status = {
            ERRORS.name: max(errors, 0),
            FAILED_FLAG.name: int(errors == FAILED),
            BAD_FRAME.name: int(code is None),
        }
        frames.append(message)
        user.append(mode | status)
    return StreamResult(stream_of(BYTE, frames, user))
