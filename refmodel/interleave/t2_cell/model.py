"""Where each cell of a TI block is written, and from where each is read."""

from collections.abc import Mapping

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.config import one_of
from goldcell.refmodel.base.framing import first_named, numbers_of, stored_names
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Stream, StreamResult
from goldcell.refmodel.fec.code_choice import FRAME_NUMBERS
from goldcell.refmodel.interleave.t2_bit.config import MODULATION
from goldcell.refmodel.interleave.t2_cell.config import (
    ADDRESS,
    BLOCK_CELLS,
    BLOCKS,
    FIELDS,
    FRAME,
    AddressesConfig,
)
from goldcell.refmodel.interleave.t2_cell.interleaver import (
    cell_deinterleave,
    check_ti_block,
    time_interleave,
)
from goldcell.refmodel.standards.constellations import MODULATIONS
from goldcell.refmodel.standards.t2_modes import MAX_TI_CELLS

MAX_ADDRESSES = 1 << 26


def _ti_blocks(stream: Stream) -> list[tuple[int, int]]:
    """Each word's FEC blocks, and the cells in one."""
    columns = (stream.data[name].tolist() for name in FIELDS)
    return [(blocks, BLOCK_CELLS[qam, frame]) for blocks, qam, frame in zip(*columns, strict=True)]


def address_stream(config: AddressesConfig, stream: Stream) -> StreamResult:
    frames = []
    for blocks, cells in _ti_blocks(stream):
        if 0 < blocks * cells <= MAX_TI_CELLS:
            memory = np.arange(blocks * cells, dtype=np.int32).reshape(blocks, cells)
            frames += (
                [time_interleave(memory)]
                if config.side == "write"
                else [*cell_deinterleave(memory)]
            )
    addresses = np.concatenate([np.zeros(0, np.int32), *frames])
    return StreamResult(Stream({ADDRESS.name: addresses}, np.array([*map(len, frames)], int)))


def arrays_to_stream(config: AddressesConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    blocks = numbers_of(arrays, BLOCKS.name, "iuf").ravel()
    if not np.isin(blocks, np.arange(1, BLOCKS.format.max_raw + 1)).all():
        raise InputError("blocks must count each TI block's FEC blocks, in whole numbers from 1")
    data = {BLOCKS.name: blocks.astype(int)}
    for name, choices in ((MODULATION.name, MODULATIONS), (FRAME.name, tuple(FRAME_NUMBERS))):
        values, where = stored_names(arrays, first_named(arrays, name), one_of(*choices))
        if len(where) not in (1, len(blocks)):
            raise InputError(f"{name} has {len(where)} values, but blocks has {len(blocks)}")
        data[name] = np.resize(np.array([*map(choices.index, values)])[where], len(blocks))
    stream = Stream(data, np.ones(len(blocks), int))
    sizes = _ti_blocks(stream)
    for size in dict.fromkeys(sizes):
        check_ti_block(*size)
    if (total := sum(count * cells for count, cells in sizes)) > MAX_ADDRESSES:
        raise InputError(f"that is {total:,} addresses, and the limit is {MAX_ADDRESSES:,}")
    return stream, {}


def address_arrays(config: AddressesConfig, arrays: Arrays) -> ArrayResult:
    output = address_stream(config, arrays_to_stream(config, arrays)[0]).output
    return ArrayResult({"addresses": output.data[ADDRESS.name], "lengths": output.lengths})
