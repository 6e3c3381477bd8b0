"""The DVB-T2 coding and mapping stages in a row."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import as_bits, as_blocks, as_words
from goldcell.refmodel.base.framing import first_named, rows_of
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Ints, Stream, StreamResult
from goldcell.refmodel.chains.t2_encoder.config import T2EncoderConfig
from goldcell.refmodel.fec.bch.encoder import bch_encode
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.interleave.t2_bit.interleaver import cell_words
from goldcell.refmodel.interleave.t2_cell.interleaver import check_ti_block, interleave_cells
from goldcell.refmodel.mapping.qam.mapper import map_cells
from goldcell.refmodel.standards.t2_modes import T2Mode


def encode_blocks(mode: T2Mode, bits: ArrayLike) -> dict[str, NDArray[Any]]:
    """The stages that treat each FEC block alone, from scrambled ``bits[..., k_bch]``."""
    bch = bch_encode(mode.code, bits)
    ldpc = ldpc_encode(mode.code, bch)
    words = cell_words(mode, ldpc)
    cells = map_cells(mode.constellation, words)
    return {"bch": bch, "ldpc": ldpc, "cell_words": words, "cells": cells}


def encode_ti_block(mode: T2Mode, bits: ArrayLike) -> dict[str, NDArray[Any]]:
    """Every stage of the TI block ``bits[block, k_bch]``; ``time_interleaved`` has one row."""
    stages = encode_blocks(mode, bits)
    return stages | {"time_interleaved": interleave_cells(stages["cells"])[None]}


def _input_bits(config: T2EncoderConfig, arrays: Arrays) -> NDArray[np.uint8]:
    """The user's TI block, as ``[block, k_bch]``."""
    name, row = first_named(arrays, "bits", "scrambled"), f"{config.frame} {config.rate} block"
    bits = rows_of(name, as_blocks(name, arrays[name]), config.code.k_bch, row)
    check_ti_block(len(bits), config.cells_per_block)
    return as_bits(name, bits)


def encode_arrays(config: T2EncoderConfig, arrays: Arrays) -> ArrayResult:
    return ArrayResult(encode_ti_block(config, _input_bits(config, arrays)))


def input_stream(config: T2EncoderConfig, blocks: Ints, ti_sizes: list[int]) -> Stream:
    """A frame is a FEC block, or a whole TI block if the time interleaver needs one."""
    sizes = ti_sizes if config.stage == "time_interleaved" else [1] * len(blocks)
    return Stream({"byte": blocks.ravel()}, np.array(sizes) * blocks.shape[1])


def arrays_to_stream(config: T2EncoderConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    blocks = np.packbits(_input_bits(config, arrays), axis=1)
    return input_stream(config, blocks, [len(blocks)]), {}


def _blocks_per_frame(config: T2EncoderConfig, stream: Stream) -> Ints:
    length = config.code.k_bch // 8
    most = config.max_fec_blocks if config.stage == "time_interleaved" else 1
    blocks, spare = np.divmod(stream.lengths, length)
    wrong = stream.lengths[(spare != 0) | (blocks < 1) | (blocks > most)]
    if len(wrong):
        allowed = f"1 to {most} FEC blocks" if most > 1 else "one FEC block"
        raise InputError(
            f"an input frame must be {allowed} of {length} bytes, not {wrong[0]} bytes"
        )
    return blocks


def encode_stream(config: T2EncoderConfig, stream: Stream) -> StreamResult:
    blocks = _blocks_per_frame(config, stream)
    packed = as_words("byte", stream.data["byte"], 8, stream.words)
    stages = encode_blocks(config, np.unpackbits(packed).reshape(-1, config.code.k_bch))
    if config.stage in ("bch", "ldpc"):
        packed = np.packbits(stages[config.stage], axis=1)
        return StreamResult(Stream({"byte": packed.ravel()}, blocks * packed.shape[1]))
    lengths = blocks * config.cells_per_block
    if config.stage == "cell_words":
        return StreamResult(Stream({"word": stages["cell_words"].ravel()}, lengths))
    # Mapped again in double precision, so that a wide port is rounded only once.
    cells = map_cells(config.constellation, stages["cell_words"], np.complex128)
    if config.stage == "time_interleaved":
        ti_blocks = np.split(cells, np.cumsum(blocks)[:-1])
        cells = np.concatenate([interleave_cells(ti_block) for ti_block in ti_blocks])
    data, saturations = config.ports[1].to_data(cells)
    return StreamResult(Stream(data, lengths), {"cells": saturations})
