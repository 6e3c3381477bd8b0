"""A chain with status counters, and with a label on ``tuser`` that goes round its demapper."""

from dataclasses import dataclass, replace

import numpy as np
from support.hard_bits import SIGNS

from goldcell.cores.chain import chain_core
from goldcell.cores.demapper import CORE as DEMAPPER
from goldcell.refmodel.base.chain import ChainConfig, StatusCounter
from goldcell.refmodel.base.config import CoreConfig
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.rtl.lib.pipelined_core import PipelinedCore

LABEL = Field("label", Format(3, False))
QPSK = DemapperConfig(modulation="qpsk", rotation=False)


@dataclass(frozen=True, kw_only=True)
class LabelledConfig(CoreConfig):
    @property
    def input_layout(self):
        return Layout(QPSK.output_layout.data, (LABEL,))

    @property
    def output_layout(self):
        return Layout((Field("bits", Format(1, False), 2),), (LABEL,))


class Labelled(PipelinedCore):
    def datapath(self, pipe, fields, valid, last):
        bits = [pipe.apply(lambda x: x[-1], llr, cost=0, name="bit") for llr in fields["llr"]]
        return {"bits": bits, "label": fields["label"]}, valid, last


LABELLED = LabelledConfig()


@dataclass(frozen=True, kw_only=True)
class CountedConfig(ChainConfig):
    demapper: DemapperConfig = QPSK
    signs: LabelledConfig = LABELLED

    bypassed = ("demapper",)
    counters = (
        StatusCounter("frames", "demapper", None, "frames"),
        StatusCounter("labelled", "signs", "label", "frames with a label"),
        StatusCounter("total", "signs", "label", "the labels' sum", sums=True),
    )


def stimulus(config, seed, words):
    cells = DEMAPPER.stimulus(QPSK, seed, words)
    return replace(cells, user={**cells.user, "label": np.arange(len(cells.lengths)) % 8})


signs = replace(SIGNS, component=lambda config: Labelled(config.input_layout, config.output_layout))
CORE = replace(
    chain_core("counted-bits", "Hard bits", CountedConfig, {"demapper": DEMAPPER, "signs": signs}),
    stimulus=stimulus,
)
