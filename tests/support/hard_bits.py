"""A second core for the chain's tests: the signs of a demapper's LLRs, every other clock."""

from dataclasses import dataclass

import numpy as np

from goldcell.cores.chain import chain_core
from goldcell.cores.core import Core
from goldcell.cores.demapper import CORE as DEMAPPER
from goldcell.refmodel.base.chain import ChainConfig
from goldcell.refmodel.base.config import CoreConfig, integer, key
from goldcell.refmodel.base.streams import Field, Layout, Stream, StreamResult
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.rtl.lib.pipelined_core import PipelinedCore


@dataclass(frozen=True, kw_only=True)
class SignsConfig(CoreConfig):
    llr_bits: int = key(6, integer(2, 6), "width of an LLR")

    @property
    def input_layout(self):
        return DemapperConfig(modulation="any", llr_bits=self.llr_bits).output_layout

    @property
    def output_layout(self):
        return Layout((Field("bits", Format(1, False), 8),), self.input_layout.user)


class Signs(PipelinedCore):
    cycles_per_word = 2

    def datapath(self, pipe, fields, valid, last):
        bits = [pipe.apply(lambda x: x[-1], llr, cost=0, name="bit") for llr in fields["llr"]]
        return {"bits": bits, "modulation": fields["modulation"]}, valid, last


def signs(config, stream):
    bits = (stream.data["llr"] < 0).astype(np.uint8)
    return StreamResult(Stream({"bits": bits}, stream.lengths, stream.user))


SIGNS = Core(
    name="signs",
    summary="Hard decisions",
    config=SignsConfig,
    model=signs,
    stimulus=None,
    input_arrays={},
    output_arrays={},
    to_stream=None,
    model_arrays=None,
    component=lambda config: Signs(config.input_layout, config.output_layout),
)
ANY_MODULATION, DEFAULT_SIGNS = DemapperConfig(modulation="any"), SignsConfig()


@dataclass(frozen=True, kw_only=True)
class HardBitsConfig(ChainConfig):
    demapper: DemapperConfig = ANY_MODULATION
    signs: SignsConfig = DEFAULT_SIGNS


CORE = chain_core(
    "hard-bits", "Cells to hard bits", HardBitsConfig, {"demapper": DEMAPPER, "signs": SIGNS}
)
