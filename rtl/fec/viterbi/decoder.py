"""The Viterbi decoder: a trellis step in each clock."""

from typing import Any

from amaranth import EnableInserter, Module
from amaranth.lib import wiring

from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.rtl.fec.viterbi.depuncturer import Depuncturer
from goldcell.rtl.fec.viterbi.metrics import PathMetrics
from goldcell.rtl.fec.viterbi.sequencer import Sequencer
from goldcell.rtl.fec.viterbi.traceback import Traceback
from goldcell.rtl.lib.axis import StreamComponent, buffered, from_port
from goldcell.rtl.lib.storage import wire


class ViterbiDecoder(StreamComponent):
    """A Viterbi decoder that takes a trellis step in each clock.

    The path metrics and the traceback have one enable. They move only when the sequencer has a
    step and the output has room.
    """

    def __init__(self, config: ViterbiConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        m.submodules.depuncturer = depuncturer = Depuncturer(config)
        m.submodules.sequencer = sequencer = Sequencer(config)
        from_port(m, self.s_axis, depuncturer.i)
        wiring.connect(m, depuncturer.o, sequencer.i)

        step, metrics, traceback = sequencer.o, PathMetrics(config), Traceback(config)
        advance = wire(m, step.valid & step.ready, "advance")
        m.submodules.metrics = EnableInserter(advance)(metrics)
        m.submodules.traceback = EnableInserter(advance)(traceback)
        out = buffered(m, self.m_axis)
        m.d.comb += [
            metrics.step.eq(step.payload),
            traceback.decisions.eq(metrics.decisions),
            traceback.counts.eq(metrics.counts),
            traceback.due.eq(sequencer.due),
            out.payload.data.eq(traceback.decoded),
            out.payload.last.eq(traceback.last),
            out.valid.eq(traceback.valid & advance),
            step.ready.eq(out.ready),
        ]
        return m
