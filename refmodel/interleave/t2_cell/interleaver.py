"""The cell and time interleavers (EN 302 755, sections 6.4 and 6.5), on one TI block.

They move values of any type. Axes after those named, such as a cell's LLRs, go with their cell.
"""

from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Order, as_blocks
from goldcell.refmodel.ofdm.carriers import generated_addresses
from goldcell.refmodel.ofdm.signals import Framing
from goldcell.refmodel.standards.t2_modes import (
    MAX_TI_CELLS,
    TI_COLUMNS_PER_BLOCK,
    cell_interleaver_taps,
)


def cell_interleave(cells: ArrayLike) -> NDArray[Any]:
    """Permute each row of ``cells[block, cell]``; each block of the TI block has its own shift."""
    cells = _ti_block(cells)
    shuffled = np.empty_like(cells)
    shuffled[np.arange(len(cells))[:, None], _cell_destinations(*cells.shape[:2])] = cells
    return shuffled


def cell_deinterleave(cells: ArrayLike) -> NDArray[Any]:
    cells = _ti_block(cells)
    return cells[np.arange(len(cells))[:, None], _cell_destinations(*cells.shape[:2])]


def time_interleave(cells: ArrayLike) -> NDArray[Any]:
    """``cells[block, cell]``, written into columns and read by rows into one sequence."""
    cells = _ti_block(cells)
    columns = cells.reshape(len(cells) * TI_COLUMNS_PER_BLOCK, -1, *cells.shape[2:])
    return columns.swapaxes(0, 1).reshape(-1, *cells.shape[2:])


def interleave_cells(cells: ArrayLike) -> NDArray[Any]:
    """:func:`cell_interleave` and then :func:`time_interleave`, in one pass."""
    cells = _ti_block(cells)
    sources, _ = _joint_orders(*cells.shape[:2])
    return np.take(cells.reshape(-1, *cells.shape[2:]), sources, axis=0)


def deinterleave_cells(sequence: ArrayLike, cells_per_block: int) -> NDArray[Any]:
    """The inverse of :func:`interleave_cells`, back to ``[block, cell]``."""
    sequence = as_blocks("cells", sequence)
    _addresses(cells_per_block)
    blocks, spare = divmod(len(sequence), cells_per_block)
    if spare:
        raise InputError(
            f"a TI block has a multiple of {cells_per_block} cells, not {len(sequence)}"
        )
    check_ti_block(blocks, cells_per_block)
    _, destinations = _joint_orders(blocks, cells_per_block)
    return np.take(sequence, destinations, axis=0)


def check_ti_block(blocks: int, cells_per_block: int) -> None:
    most = MAX_TI_CELLS // cells_per_block
    if not 1 <= blocks <= most:
        raise InputError(
            f"a TI block holds 1 to {most} FEC blocks of {cells_per_block} cells "
            f"(at most {MAX_TI_CELLS} cells), not {blocks}"
        )


def _ti_block(cells: ArrayLike) -> NDArray[Any]:
    cells = as_blocks("cells", cells)
    if cells.ndim < 2:
        raise InputError(f"cells must have a row for each FEC block, not shape {cells.shape}")
    _addresses(cells.shape[1])
    check_ti_block(*cells.shape[:2])
    return cells


@cache
def _addresses(cells_per_block: int) -> Order:
    """The standard's L_0. Refuses a block length that the standard lacks."""
    taps, width = cell_interleaver_taps(cells_per_block), int(cells_per_block - 1).bit_length()
    candidates = generated_addresses(tuple(taps), tuple(range(width - 1)))
    return candidates[candidates < cells_per_block]


def _shifts(blocks: int, cells_per_block: int) -> Order:
    width = (cells_per_block - 1).bit_length()
    # Every even count reverses to an address that is kept, so twice the blocks is enough.
    reversed_counts = [int(f"{count:0{width}b}"[::-1], 2) for count in range(2 * blocks)]
    return np.array([shift for shift in reversed_counts if shift < cells_per_block][:blocks])


def _cell_destinations(blocks: int, cells_per_block: int) -> Order:
    shifts = _shifts(blocks, cells_per_block)
    return (_addresses(cells_per_block) + shifts[:, None]) % cells_per_block


@lru_cache(maxsize=4)
def _joint_orders(blocks: int, cells_per_block: int) -> tuple[Order, Order]:
    """Where each output cell comes from, and where each input cell goes."""
    positions = np.arange(blocks * cells_per_block)
    sources = time_interleave(cell_interleave(positions.reshape(blocks, cells_per_block)))
    destinations = np.empty_like(sources)
    destinations[sources] = positions
    return sources, destinations.reshape(blocks, cells_per_block)


def ti_block_sizes(fec_blocks: int, ti_blocks: int) -> list[int]:
    """FEC blocks in each TI block of a T2 frame; the last ones take the remainder."""
    size, longer = divmod(fec_blocks, ti_blocks)
    return [size] * (ti_blocks - longer) + [size + 1] * longer


@lru_cache(maxsize=2)
def sent_order(framing: Framing, cells: int) -> NDArray[np.int32]:
    """``[block, cell]``: each cell's position in the sequence that leaves the time interleaver."""
    blocks, ti_blocks = framing.fec_blocks, framing.ti_blocks
    assert blocks is not None
    order, addresses, first = np.empty((blocks, cells), np.int32), _addresses(cells), 0
    if not ti_blocks:
        return np.add(addresses, cells * np.arange(blocks)[:, None], out=order)
    columns, rows = np.divmod(np.arange(2 * cells) % cells, cells // TI_COLUMNS_PER_BLOCK)
    for size in ti_block_sizes(blocks, ti_blocks):
        check_ti_block(size, cells)
        # Where the first block's cells are read, twice over so that a shift needs no wrap.
        read = (first * cells + rows * TI_COLUMNS_PER_BLOCK * size + columns).astype(np.int32)
        for n, shift in enumerate(_shifts(size, cells)):
            order[first + n] = read[shift:].take(addresses) + TI_COLUMNS_PER_BLOCK * n
        first += size
    return order
