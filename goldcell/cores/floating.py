"""Floating-point max-log on a user's cells, cut into frames as the core cuts them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from goldcell.cores.core import CellInput
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.streams import Arrays, Codes, Stream, frames_of
from goldcell.refmodel.mapping.port_cells import noise_by_cell


def floating_frames(
    cells: CellInput, demapper: Any, arrays: Arrays, port: Stream
) -> Iterator[tuple[slice, Codes, Reals]]:
    """Each frame's cells, mode and LLRs. ``port`` is ``arrays`` at the demapper's input."""
    antennas = demapper.input_layout.data[0].count
    y = arrays["y"].reshape(-1, *[antennas] * (antennas > 1))
    h = arrays["h"].reshape(-1, *[antennas] * 2 * (antennas > 1))
    h, noise_var = np.broadcast_to(h, (len(y), *h.shape[1:])), noise_by_cell(arrays, port.lengths)
    for own, mode in frames_of(port.lengths, port.user):
        yield own, mode, cells.floating(demapper, mode, y[own], h[own], noise_var[own])


def floating_llrs(cells: CellInput, demapper: Any, arrays: Arrays, port: Stream) -> Reals:
    """``[cell, bit]`` in natural units, with the demapper's lanes and its sign."""
    llrs = np.zeros((port.words, demapper.output_layout.data[0].count))
    for own, _, frame in floating_frames(cells, demapper, arrays, port):
        llrs[own, : frame.shape[1]] = frame * demapper.llr_sign
    return llrs
