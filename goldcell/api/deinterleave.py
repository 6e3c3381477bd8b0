"""From the demapper's output to the LDPC decoder's input."""

from typing import Any

from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import as_blocks
from goldcell.refmodel.interleave.t2_bit.interleaver import deinterleave_bits
from goldcell.refmodel.standards.t2_modes import T2Mode


def deinterleave(llr: ArrayLike, /, **keys: Any) -> NDArray[Any]:
    """Undo T2's demultiplexer and bit interleaver: ``[cell, bit]`` to ``[frame, n]``."""
    mode, values = T2Mode.from_keys(keys), as_blocks("llr", llr)
    cells, bits = mode.cells_per_block, mode.constellation.bits
    if values.ndim < 2 or values.shape[-1] != bits or values.shape[-2] % cells:
        raise InputError(
            f"llr must be whole {mode.frame} frames of {cells} {mode.modulation} cells, "
            f"with {bits} columns, not shape {values.shape}"
        )
    return deinterleave_bits(mode, values.reshape(-1, cells, bits))
