"""The eTFM encoder, on a user's arrays or on a port's stream."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import as_words
from goldcell.refmodel.base.framing import check_rows_are_frames, numbers_of, stored_lengths
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Ints, Stream, StreamResult
from goldcell.refmodel.fixed.arithmetic import quantize
from goldcell.refmodel.mapping.etfm.config import EtfmEncoderConfig
from goldcell.refmodel.mapping.qam.config import MAX_FRAME_CELLS
from goldcell.refmodel.mapping.qam.frames import (
    check_rows_are_not_columns,
    check_whole_pairs,
    pairs_depend_on_rows,
)
from goldcell.refmodel.mapping.qam.mapper import map_cells


def _frame_lengths(config: EtfmEncoderConfig, arrays: Arrays, count: int) -> Ints:
    if "lengths" in arrays:
        return stored_lengths(arrays, "cell_words", count, MAX_FRAME_CELLS)
    length = config.block_cells or config.constellation.cells_per_block(config.frame)
    blocks, left_over = divmod(count, length)
    check_whole_pairs("cell_words", count, left_over)
    return np.array([length] * blocks + [left_over] * (left_over > 0))


def arrays_to_stream(config: EtfmEncoderConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    words = np.atleast_1d(numbers_of(arrays, "cell_words", "iuf"))
    if words.ndim > 2:
        raise InputError(f"cell_words must be [cells] or [blocks, cells], not {words.shape}")
    check_rows_are_not_columns(
        "cell_words", words.shape, [config.constellation], config.block_cells
    )
    flat = as_words("cell_words", words, config.constellation.bits).ravel()
    lengths = _frame_lengths(config, arrays, flat.size)
    if pairs_depend_on_rows(words.shape[-1], lengths):
        check_rows_are_frames("cell_words", words.shape, lengths)
    return Stream({"word": flat}, lengths), {}


def _cells(config: EtfmEncoderConfig, stream: Stream) -> NDArray[Any]:
    frames = np.split(stream.data["word"], stream.starts[1:])
    return np.concatenate([map_cells(config.constellation, x, np.complex128) for x in frames])


def encode_arrays(config: EtfmEncoderConfig, arrays: Arrays) -> ArrayResult:
    cells = _cells(config, arrays_to_stream(config, arrays)[0])
    return ArrayResult({"cells": cells.reshape(np.shape(arrays["cell_words"]))})


def encode_stream(config: EtfmEncoderConfig, stream: Stream) -> StreamResult:
    cells = _cells(config, stream)
    parts = np.stack([cells.real, cells.imag])
    (i, q), saturations = quantize(parts, config.cell_format, "half-even", "saturate")
    return StreamResult(Stream({"i": i, "q": q}, stream.lengths), {"cells": saturations})
