"""The BB descrambler, a byte in each clock."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal

from goldcell.refmodel.standards.dvbt_outer import PRBS_START
from goldcell.refmodel.transport.bb.config import BbDescramblerConfig
from goldcell.rtl.lib.axis import StreamComponent, buffered
from goldcell.rtl.lib.storage import wire
from goldcell.rtl.transport.t_descrambler.descrambler import a_byte_later


class BbDescrambler(StreamComponent):
    """The BB descrambler, a byte a clock. Its generator is DVB-T's, restarted for each frame."""

    def __init__(self, config: BbDescramblerConfig) -> None:
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        start = sum(bit << n for n, bit in enumerate(a_byte_later([*map(int, PRBS_START)])))
        stages = Signal(len(PRBS_START), init=start)
        takes = wire(m, self.s_axis_tvalid & self.s_axis_tready, "takes")
        with m.If(takes):
            m.d.sync += stages.eq(Mux(self.s_axis_tlast, start, Cat(a_byte_later([*stages]))))
        word = Cat(self.s_axis_tdata ^ stages[:8], self.s_axis_tlast, self.s_axis_tuser)
        out = buffered(m, self.m_axis)
        m.d.comb += [out.payload.eq(word), out.valid.eq(self.s_axis_tvalid)]
        m.d.comb += self.s_axis_tready.eq(out.ready)
        return m
