"""Keeps DVB-T's odd and even symbols in turn."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring

from goldcell.refmodel.interleave.t_parity.config import CONTINUES, SymbolParityConfig
from goldcell.rtl.interleave.t_parity.trial import ParityTrial, count_cells
from goldcell.rtl.lib.axis import SkidBuffer, StreamComponent, lane_slices
from goldcell.rtl.lib.storage import wire


class SymbolParity(StreamComponent):
    """Keeps DVB-T's odd and even symbols in turn, by putting in a blank one.

    Cells pass with no register. A symbol's verdict acts when the next symbol ends, and the stream
    waits for it there if it must. So no stall changes a bit.
    """

    def __init__(self, config: SymbolParityConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, config, given = Module(), self.config, self.s_axis.user
        mode = {
            name: Signal(len(field), name=name, reset_less=True)
            for name, field in self.m_axis.user.items()
        }
        m.d.comb += [field.eq(mode[name]) for name, field in self.m_axis.user.items()]
        m.submodules.trial = trial = ParityTrial(config)
        m.d.comb += trial.mode.eq(Cat(mode.values()))

        passes = Signal()
        fills = Signal()
        odd = Signal(reset_less=True)
        moves = wire(m, self.m_axis_tvalid & self.m_axis_tready, "moves")
        is_open = Signal()
        at_end = count_cells(m, config, mode, 0, moves, restarts=~passes)
        ends_frame = wire(m, ~fills & self.s_axis_tlast, "ends_frame")
        m.d.comb += [
            self.m_axis_tvalid.eq(is_open & (fills | self.s_axis_tvalid)),
            self.m_axis_tdata.eq(Mux(fills, 0, self.s_axis_tdata)),
            self.m_axis_tlast.eq(ends_frame & ~given[CONTINUES.name]),
            self.s_axis_tready.eq(is_open & ~fills & self.m_axis_tready),
        ]
        word = Cat(self._readings(), at_end | self.m_axis_tlast, ~odd)
        m.submodules.readings = readings = SkidBuffer(trial.i.signature.flip())
        wiring.connect(m, readings.o, trial.i)
        m.d.comb += [readings.i.payload.eq(word), readings.i.valid.eq(moves)]
        m.d.comb += is_open.eq(passes & readings.i.ready)

        owed = Signal(2)  # verdicts that are still to be taken
        ended = Signal(reset_less=True)
        with m.FSM(name="state"):
            with m.State("open"):
                m.d.comb += trial.clear.eq(1)
                m.d.sync += [held.eq(given[name]) for name, held in mode.items()]
                m.d.sync += odd.eq(given.get("first_symbol", config.first_symbol == "odd"))
                with m.If(self.s_axis_tvalid):
                    m.d.sync += passes.eq(1)
                    m.next = "pass"
            with m.State("pass"), m.If(moves):
                m.d.sync += fills.eq(fills | ends_frame)
                with m.If(at_end | self.m_axis_tlast):
                    m.d.sync += [passes.eq(0), fills.eq(0), odd.eq(~odd), owed.eq(owed + 1)]
                    m.d.sync += ended.eq(self.m_axis_tlast)
                    m.next = "judge"
            with m.State("judge"):
                with m.If(owed[1] | (ended & owed[0])):
                    with m.If(trial.verdict.valid):
                        m.d.comb += trial.verdict.ready.eq(1)
                        m.d.sync += [owed.eq(owed - 1), fills.eq(trial.verdict.payload & ~ended)]
                with m.Elif(ended):
                    m.next = "open"
                with m.Else():
                    m.d.sync += passes.eq(1)
                    m.next = "pass"
        return m

    def _readings(self) -> Cat:
        """Of each LLR that leaves, its bit and whether that is sure."""
        config, (placed,) = self.config, self.output_layout.placed_data
        llrs = [lane.as_signed() for lane in lane_slices(self.m_axis_tdata, placed)]
        return Cat(
            Cat(x[-1] ^ (config.llr_sign < 0), (x >= config.sure_llr) | (x <= -config.sure_llr))
            for x in llrs
        )
