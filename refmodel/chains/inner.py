"""The stages from whole symbols or FEC blocks to the inner decoder, bit-true or in floating point.

The receiver, the link and the measures of loss share them. A piece has ``y``, ``h`` and
``noise_var``. The de-interleaver's tap is in the order of the coded bits, and positive for 0.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.streams import Arrays
from goldcell.refmodel.chains.chain import Stages
from goldcell.refmodel.channel.cells import Received
from goldcell.refmodel.fec.frames import round_llrs
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.fec.viterbi.decoder import ViterbiDecoder
from goldcell.refmodel.interleave.t2_bit.interleaver import (
    deinterleave_bits,
    deinterleave_to_columns,
    interleave_bits,
)
from goldcell.refmodel.interleave.t_inner.interleaver import deinterleave
from goldcell.refmodel.mapping.dvbt import model as t_demapper
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.dvbt.floating import axis_llrs
from goldcell.refmodel.mapping.qam import model as t2_demapper
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.floating import exact_llrs, genie_llrs, maxlog_llrs
from goldcell.refmodel.standards.constellations import Constellation
from goldcell.refmodel.standards.dvbt_mode import TMode
from goldcell.refmodel.standards.t2_modes import T2Mode


def t_demapping(mode: TMode, priority: str, config: TDemapperConfig, kind: str = "fixed") -> Stages:
    """A piece may name its ``first_symbol``. The genie also needs the ``words`` that were sent."""

    def demap(cells: Arrays) -> tuple[NDArray[Any], int]:
        first = int(cells.get("first_symbol", 0))
        if kind == "fixed":
            port = {name: np.asarray(cells[name]) for name in ("y", "h", "noise_var")}
            return t_demapper.demap_arrays(config, port).arrays["llr"], first
        words = cells.get("words", np.zeros(0, np.uint8))
        received = Received(cells["y"], cells["h"], float(cells["noise_var"]), words)
        return axis_llrs(kind, mode.constellation, received), first

    def in_order(symbols: tuple[NDArray[Any], int]) -> NDArray[Any]:
        llrs = deinterleave(mode, symbols[0], priority, symbols[1])
        if kind != "fixed":
            return llrs
        llrs = 2 * llrs + 1 if config.hard else llrs
        return llrs if config.llr_sign > 0 else -llrs

    return {"demapper": demap, "deinterleaver": in_order}


def t_decoding(config: ViterbiConfig, rate: str, step: float | None, floating: bool) -> Stages:
    """``step`` is the unit to which LLRs are rounded, or None if they fit the decoder already."""

    def quantise(llrs: NDArray[Any]) -> NDArray[Any]:
        llrs = llrs if config.llr_sign > 0 else -llrs
        return llrs if step is None else round_llrs(llrs / np.float32(step), config.llr_format)

    return {"quantiser": quantise, "viterbi": ViterbiDecoder(config, rate, floating=floating)}


def t2_demapping(mode: T2Mode, config: DemapperConfig, by_columns: bool = False) -> Stages:
    """Bit-true. ``y`` is one FEC block, or has a row for each, as ``by_columns`` needs."""

    def demap(cells: Arrays) -> NDArray[Any]:
        llrs = t2_demapper.demap_arrays(config, cells).arrays["llr"][:, : mode.constellation.bits]
        return llrs.reshape(*cells["y"].shape, -1)

    def in_order(llrs: NDArray[Any]) -> NDArray[Any]:
        llrs = (deinterleave_to_columns if by_columns else deinterleave_bits)(mode, llrs)
        return llrs if config.llr_sign > 0 else -llrs.astype(np.int16)

    return {"demapper": demap, "deinterleaver": in_order}


def t2_floating_demapping(mode: T2Mode, qam: Constellation, kind: str) -> Stages:
    """For one FEC block. It may have ``apriori`` LLRs, and the genie needs its ``words``."""

    def demap(cells: Arrays) -> NDArray[Any]:
        received = cells["y"], cells["h"], float(cells["noise_var"])
        if kind == "genie":
            return genie_llrs(qam, *received, cells["words"])
        apriori = cells.get("apriori")
        known = None if apriori is None else interleave_bits(mode, apriori)
        return (exact_llrs if kind == "exact" else maxlog_llrs)(qam, *received, known)

    return {"demapper": demap, "deinterleaver": partial(deinterleave_bits, mode)}
