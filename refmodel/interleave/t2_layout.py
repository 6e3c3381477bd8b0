"""Where the cell, time and frequency interleavers put the cells of each FEC block."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.interleave.t2_cell.interleaver import cell_deinterleave, deinterleave_cells
from goldcell.refmodel.ofdm.signals import Framing


def ti_block_sizes(fec_blocks: int, ti_blocks: int) -> list[int]:
    """FEC blocks in each TI block of a T2 frame; the last ones take the remainder."""
    size, longer = divmod(fec_blocks, ti_blocks)
    return [size] * (ti_blocks - longer) + [size + 1] * longer


@lru_cache(maxsize=2)
def sent_order(framing: Framing, cells: int) -> NDArray[np.int32]:
    """``[block, cell]``: each cell's position in the sequence that leaves the time interleaver."""
    blocks, ti_blocks = framing.fec_blocks, framing.ti_blocks
    assert blocks is not None
    positions = np.arange(blocks * cells, dtype=np.int32)
    if not ti_blocks:
        return np.concatenate(
            [cell_deinterleave(row[None]) for row in positions.reshape(-1, cells)]
        )
    ends = np.cumsum(ti_block_sizes(blocks, ti_blocks))[:-1] * cells
    return np.concatenate([deinterleave_cells(part, cells) for part in np.split(positions, ends)])
