"""The Viterbi decoder: a trellis step in each clock."""

from typing import Any

from amaranth import Cat, EnableInserter, Module, Signal

from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.rtl.fec.viterbi.depuncturer import Depuncturer
from goldcell.rtl.fec.viterbi.metrics import STEPS_TO_DECISIONS, decisions_of
from goldcell.rtl.fec.viterbi.sequencer import Sequencer
from goldcell.rtl.fec.viterbi.traceback import traced
from goldcell.rtl.lib.axis import StreamComponent, register_slice
from goldcell.rtl.lib.storage import delayed, wire


class ViterbiDecoder(StreamComponent):
    def __init__(self, config: ViterbiConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, config, held = Module(), self.config, Signal()
        source = Depuncturer(config)
        source.build(m, self)
        step = Sequencer(config, source)
        step.build(m, held)

        trellis, advance = Module(), wire(m, step.valid & ~held, "advance")
        decisions = decisions_of(trellis, config, step.llrs, step.forced)
        counts = delayed(trellis, step.counts, "counts", STEPS_TO_DECISIONS)
        bit, valid, last = traced(trellis, config, decisions, counts, STEPS_TO_DECISIONS)
        m.submodules.trellis = EnableInserter(advance)(trellis)

        arrives = wire(m, valid & advance, "arrives")
        out, full = register_slice(
            m, Cat(bit, last), arrives, self.m_axis_tvalid, self.m_axis_tready
        )
        m.d.comb += [held.eq(full), self.m_axis_tdata.eq(out[0]), self.m_axis_tlast.eq(out[1])]
        return m
