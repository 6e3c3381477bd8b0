"""Keeps DVB-T's odd and even symbols in turn, by putting in a blank one.

A symbol's verdict acts when the next symbol ends, and the stream waits for it there if it must.
So no stall changes a bit.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal

from goldcell.refmodel.interleave.t_parity.config import CONTINUES, SymbolParityConfig
from goldcell.rtl.fec.bch.states import States
from goldcell.rtl.interleave.t_parity.trial import ParityTrial, count_cells
from goldcell.rtl.lib.axis import StreamComponent, lane_slices, register_slice
from goldcell.rtl.lib.chain import user_fields
from goldcell.rtl.lib.storage import wire


class SymbolParity(StreamComponent):
    """Bit-true to ``refmodel/interleave/t_parity/model.py``. Cells pass with no register."""

    def __init__(self, config: SymbolParityConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, config, given = Module(), self.config, user_fields(self, "s_axis")
        mode = {
            name: Signal(len(field), name=name, reset_less=True)
            for name, field in user_fields(self, "m_axis").items()
        }
        m.d.comb += [field.eq(mode[name]) for name, field in user_fields(self, "m_axis").items()]
        m.submodules.trial = trial = ParityTrial(config, mode)

        passes, fills, odd = Signal(), Signal(), Signal(reset_less=True)
        moves, is_open = wire(m, self.m_axis_tvalid & self.m_axis_tready, "moves"), Signal()
        at_end = count_cells(m, config, mode, 0, moves, restarts=~passes)
        ends_frame = wire(m, ~fills & self.s_axis_tlast, "ends_frame")
        m.d.comb += [
            self.m_axis_tvalid.eq(is_open & (fills | self.s_axis_tvalid)),
            self.m_axis_tdata.eq(Mux(fills, 0, self.s_axis_tdata)),
            self.m_axis_tlast.eq(ends_frame & ~given[CONTINUES.name]),
            self.s_axis_tready.eq(is_open & ~fills & self.m_axis_tready),
        ]
        word = Cat(self._readings(), at_end | self.m_axis_tlast, ~odd)
        out, full = register_slice(m, wire(m, word, "word"), moves, trial.valid, trial.ready)
        m.d.comb += [Cat(trial.cell, trial.last, trial.odd).eq(out), is_open.eq(passes & ~full)]

        owed, ended = Signal(2), Signal(reset_less=True)  # verdicts that are still to be taken
        states = States(m, "open", "pass", "judge")
        with states.during("open"):
            m.d.comb += trial.clear.eq(1)
            m.d.sync += [held.eq(given[name]) for name, held in mode.items()]
            m.d.sync += odd.eq(given.get("first_symbol", config.first_symbol == "odd"))
            with m.If(self.s_axis_tvalid):
                m.d.sync += passes.eq(1)
                states.go("pass")
        with states.during("pass"), m.If(moves):
            m.d.sync += fills.eq(fills | ends_frame)
            with m.If(at_end | self.m_axis_tlast):
                m.d.sync += [passes.eq(0), fills.eq(0), odd.eq(~odd), owed.eq(owed + 1)]
                m.d.sync += ended.eq(self.m_axis_tlast)
                states.go("judge")
        with states.during("judge"):
            with m.If(owed[1] | (ended & owed[0])):
                with m.If(trial.judged):
                    m.d.comb += trial.taken.eq(1)
                    m.d.sync += [owed.eq(owed - 1), fills.eq(trial.alarm & ~ended)]
            with m.Elif(ended):
                states.go("open")
            with m.Else():
                m.d.sync += passes.eq(1)
                states.go("pass")
        return m

    def _readings(self) -> Cat:
        """Of each LLR that leaves, its bit and whether that is sure."""
        config, (placed,) = self.config, self.output_layout.placed_data
        llrs = [lane.as_signed() for lane in lane_slices(self.m_axis_tdata, placed)]
        return Cat(
            Cat(x[-1] ^ (config.llr_sign < 0), (x >= config.sure_llr) | (x <= -config.sure_llr))
            for x in llrs
        )
