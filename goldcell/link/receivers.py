"""The demappers and LDPC decoders that plug into the link."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.link.decoding import Decoder, FixedDecoder, FloatDecoder, Llrs
from goldcell.link.t2.config import LinkConfig
from goldcell.refmodel.chains.chain import Chain
from goldcell.refmodel.chains.inner import t2_demapping
from goldcell.refmodel.channel.cells import Received
from goldcell.refmodel.interleave.t2_bit.interleaver import deinterleave_bits, interleave_bits
from goldcell.refmodel.mapping.qam.floating import exact_llrs, genie_llrs, maxlog_llrs
from goldcell.refmodel.mapping.qam.model import llr_step


def demap(config: LinkConfig, cells: Received, apriori: NDArray[Any] | None = None) -> Llrs:
    mode, qam = config.mode, config.constellation
    if config.demapper is not None:
        return _demap_bit_true(config, cells)
    if config.demapper_kind == "genie":
        llrs = genie_llrs(qam, cells.y, cells.h, cells.noise_var, cells.words)
    else:
        known = None if apriori is None else interleave_bits(mode, apriori)
        function = exact_llrs if config.demapper_kind == "exact" else maxlog_llrs
        llrs = function(qam, cells.y, cells.h, cells.noise_var, known)
    return Llrs(deinterleave_bits(mode, llrs))


def _demap_bit_true(config: LinkConfig, cells: Received) -> Llrs:
    core, qam = config.demapper, config.constellation
    assert core is not None
    arrays = {"y": cells.y, "h": cells.h, "noise_var": np.array(cells.noise_var)}
    arrays |= {"modulation": np.array(qam.modulation), "rotation": np.array(qam.rotation)}
    taps = Chain(t2_demapping(config.mode, core)).feed(arrays)
    return Llrs(taps["deinterleaver"], llr_step(core))


def decoder_of(config: LinkConfig) -> Decoder:
    if config.ldpc is None:
        return FloatDecoder(config.mode.code, config.passes)
    given = config.demapper.plan.llr_format if config.demapper else None
    return FixedDecoder(config.ldpc, config.mode.code, given)
