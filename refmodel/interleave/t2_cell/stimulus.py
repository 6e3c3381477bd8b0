"""Seeded TI blocks for the address generator."""

import numpy as np

from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.interleave.t2_cell.config import BLOCK_CELLS, BLOCKS, FIELDS, AddressesConfig
from goldcell.refmodel.standards.t2_modes import MAX_TI_CELLS


def address_stimulus(config: AddressesConfig, seed: int, words: int | None) -> Stream:
    """Each size of FEC block, impossible TI blocks, and the largest. ``words`` counts output."""
    rng = np.random.default_rng(seed)
    modes = sorted(BLOCK_CELLS, key=BLOCK_CELLS.__getitem__)
    rows = [(1, *modes[0]), (0, *modes[1])]
    for mode in modes:
        too_many = MAX_TI_CELLS // BLOCK_CELLS[mode] + 1
        rows += [(int(rng.integers(2, 5)), *mode), (too_many, *mode)]
    rows += [(BLOCKS.format.max_raw, *modes[0]), (256, *modes[-1])]
    rows += [(MAX_TI_CELLS // BLOCK_CELLS[modes[0]], *modes[0]), (1, *modes[-1])]
    if words is not None:
        sizes = np.array([blocks * BLOCK_CELLS[qam, frame] for blocks, qam, frame in rows])
        rows = rows[: 1 + np.searchsorted(np.cumsum(sizes * (sizes <= MAX_TI_CELLS)), words)]
    return Stream(dict(zip(FIELDS, np.transpose(rows), strict=True)), np.ones(len(rows), int))
