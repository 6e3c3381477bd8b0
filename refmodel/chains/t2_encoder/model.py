"""The DVB-T2 coding and mapping stages in a row."""

from typing import Any

from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.fec.bch.encoder import bch_encode
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.interleave.t2_bit.interleaver import cell_words
from goldcell.refmodel.interleave.t2_cell.interleaver import interleave_cells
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
