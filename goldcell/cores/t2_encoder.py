"""The ``t2-encoder`` core: DVB-T2 coding and mapping, as a reference for a user's RTL."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from goldcell.cores.core import Core
from goldcell.errors import InputError
from goldcell.refmodel.base.blocks import as_bits, as_blocks, as_words
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Ints, Stream, StreamResult
from goldcell.refmodel.chains.t2_encoder.config import T2EncoderConfig
from goldcell.refmodel.chains.t2_encoder.model import encode_blocks, encode_ti_block
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.fixed.arithmetic import quantize
from goldcell.refmodel.interleave.t2_cell.interleaver import check_ti_block, interleave_cells
from goldcell.refmodel.mapping.qam.mapper import map_cells

_INPUT_NAMES = ("bits", "scrambled")
_DEFAULT_BLOCKS = 6


def _input_bits(config: T2EncoderConfig, arrays: Arrays) -> NDArray[np.uint8]:
    """The user's TI block, as ``[block, k_bch]``."""
    name = next((name for name in _INPUT_NAMES if name in arrays), None)
    if name is None:
        found = ", ".join(arrays) or "none"
        raise InputError(f"t2-encoder needs an array named bits or scrambled; found {found}")
    bits, k_bch = as_blocks(name, arrays[name]), config.code.k_bch
    if bits.ndim == 1 and len(bits) % k_bch == 0:
        bits = bits.reshape(-1, k_bch)
    if bits.shape[1:] != (k_bch,):
        raise InputError(
            f"{name} must have shape (blocks, {k_bch}) for {config.frame} frames "
            f"at rate {config.rate}, not {bits.shape}"
        )
    check_ti_block(len(bits), config.cells_per_block)
    return as_bits(name, bits)


def _model_arrays(config: T2EncoderConfig, arrays: Arrays) -> ArrayResult:
    return ArrayResult(encode_ti_block(config, _input_bits(config, arrays)))


def _input_stream(config: T2EncoderConfig, blocks: Ints, ti_sizes: list[int]) -> Stream:
    """A frame is a FEC block, or a whole TI block if the time interleaver needs one."""
    sizes = ti_sizes if config.stage == "time_interleaved" else [1] * len(blocks)
    return Stream({"byte": blocks.ravel()}, np.array(sizes) * blocks.shape[1])


def _to_stream(config: T2EncoderConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    blocks = np.packbits(_input_bits(config, arrays), axis=1)
    return _input_stream(config, blocks, [len(blocks)]), {}


def _stimulus(config: T2EncoderConfig, seed: int, words: int | None) -> Stream:
    """Random blocks, with the corners second to fourth, in TI blocks of 1, 2, 3... FEC blocks."""
    length = config.code.k_bch // 8
    count = _DEFAULT_BLOCKS if words is None else max(1, round(words / length))
    blocks = np.stack([frame_rng(seed, n).integers(0, 256, length, np.uint8) for n in range(count)])
    corners = np.zeros((3, length), np.uint8)
    corners[0] = 0xFF
    corners[2, [0, -1]] = 0x80, 0x01
    blocks[1:4] = corners[: count - 1]
    ti_sizes: list[int] = []
    while left := count - sum(ti_sizes):
        ti_sizes.append(min(len(ti_sizes) + 1, config.max_fec_blocks, left))
    return _input_stream(config, blocks, ti_sizes)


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


def _model(config: T2EncoderConfig, stream: Stream) -> StreamResult:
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
    parts = np.stack([cells.real.ravel(), cells.imag.ravel()])
    (i, q), saturations = quantize(parts, config.cell_format, "half-even", "saturate")
    return StreamResult(Stream({"i": i, "q": q}, lengths), {"cells": saturations})


CORE = Core(
    name="t2-encoder",
    summary="DVB-T2 BCH and LDPC encoders, interleavers and mapper (model only)",
    config=T2EncoderConfig,
    model=_model,
    stimulus=_stimulus,
    input_arrays={"bits": "[block, k_bch] of 0 and 1: the scrambled BB frames of one TI block"},
    optional_arrays={"scrambled": "another name for bits"},
    other_names=("scrambled",),
    output_arrays={
        "bch": "[block, k_ldpc] BCH codewords",
        "ldpc": "[block, n_ldpc] LDPC codewords, before parity interleaving",
        "cell_words": "[block, cell] after the bit interleaver and demultiplexer, y0 on top",
        "cells": "[block, cell] complex, after mapping, rotation and Q delay",
        "time_interleaved": "[1, blocks * cells] complex, after the cell and time interleavers",
    },
    mode_keys=("frame", "rate", "modulation", "rotation"),
    to_stream=_to_stream,
    model_arrays=_model_arrays,
)
