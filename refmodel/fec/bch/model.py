"""The BCH decoder as a core: on a user's arrays, and from port to port."""

from collections.abc import Mapping
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.arrays import Bits, Bytes, Mask, as_bits, as_blocks, as_rows, as_words
from goldcell.refmodel.base.framing import first_named
from goldcell.refmodel.base.streams import (
    FAILED,
    ArrayResult,
    Arrays,
    Stream,
    StreamResult,
    failures,
)
from goldcell.refmodel.fec.bch.config import (
    BLANK_BYTES,
    BYTE,
    ERRORS,
    FAILED_FLAG,
    BchDecoderConfig,
)
from goldcell.refmodel.fec.bch.encoder import bch_generator
from goldcell.refmodel.fec.bch.kernel import correct, divide_words, step_table
from goldcell.refmodel.fec.code_choice import BAD_FRAME
from goldcell.refmodel.fec.frames import Frame, join_frames, port_frames, split_frames, stream_of
from goldcell.refmodel.fec.galois import field_of
from goldcell.refmodel.standards.fec_codes import FecCode


def split_words(code: FecCode, bits: ArrayLike) -> tuple[Bits, Bits]:
    """From ``bits[..., k_ldpc]``, copies of the messages, and the remainders, top power first."""
    bits = as_blocks("bits", bits, code.k_ldpc)
    one_byte = bits.dtype.itemsize == 1
    words = as_rows(bits.view(np.uint8) if one_byte else as_bits("bits", bits))
    messages = np.empty((len(words), code.k_bch), np.uint8)
    remainders = np.empty((len(words), code.bch_parity_bits), np.uint8)
    if not divide_words(words, step_table(bch_generator(code)), messages, code.k_bch, remainders):
        # This names the value that is not a bit. Only a bool array with stray bytes gets past it.
        return split_words(code, as_bits("bits", bits))
    blocks = bits.shape[:-1]
    return messages.reshape(*blocks, code.k_bch), remainders.reshape(*blocks, code.bch_parity_bits)


def bch_decode(code: FecCode, bits: ArrayLike) -> tuple[Bits, NDArray[np.int32]]:
    """From ``bits[..., k_ldpc]``, the messages ``[..., k_bch]`` and the count corrected in each.

    The count includes parity bits. It is -1 for a failure, whose message is passed on unchanged.
    """
    # A word and its remainder by the generator have the same syndromes, and the remainder is short.
    messages, remainders = split_words(code, bits)
    field = field_of(code.bch_factors[0])
    errors = correct(field, code.bch_t, as_rows(messages), as_rows(remainders))
    return messages, errors.reshape(messages.shape[:-1])


def is_blank(words: Bytes) -> Mask:
    """Along the last axis. LLRs of 0 decode to zeros, which are a codeword of LDPC and of BCH."""
    if (np.count_nonzero(words[..., : 4 * BLANK_BYTES], axis=-1) >= BLANK_BYTES).all():
        return np.zeros(words.shape[:-1], np.bool_)
    return np.asarray(np.count_nonzero(words, axis=-1) < BLANK_BYTES)


def _input_frames(config: BchDecoderConfig, arrays: Arrays) -> tuple[str, list[Frame]]:
    name = first_named(arrays, "bits", "bch")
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
        user.append({**mode, **status})
    return StreamResult(stream_of(BYTE, frames, user))
