"""The decoder's output: a frame's decisions as bytes, with its status."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.rtl.fec.ldpc.geometry import Geometry
from goldcell.rtl.fec.ldpc.modes import CodeTable
from goldcell.rtl.fec.ldpc.slots import column_end, counter
from goldcell.rtl.fec.ldpc.unloader import chunks_of
from goldcell.rtl.lib.axis import words_of
from goldcell.rtl.lib.storage import wire


class Sender(wiring.Component):
    """From its `start`, is `active` until it has sent a frame. A bad frame is one byte of zeros."""

    def __init__(self, config: LdpcConfig, geometry: Geometry) -> None:
        self._config, self._geometry = config, geometry
        words = words_of(config.output_layout)
        super().__init__(
            {
                "start": In(1),
                "status": In(words.members["payload"].shape["user"].shape),
                "active": Out(1),
                "mode": Out(config.input_layout.tuser_width),
                "i": In(chunks_of(geometry)),
                "o": Out(words),
            }
        )

    def _packed(
        self, m: Module, piece: Value, left: Value, has: Value, is_final: Value
    ) -> tuple[Value, ...]:
        """A byte, whether it is valid and the last, and whether the piece is taken.

        A column's last piece has fewer than 8 bits, unless 8 divides the lifting size.
        """
        ready = self.o.ready
        if all(z % 8 == 0 for z in self._geometry.liftings):
            return piece, has, is_final, has & ready
        spare = Signal(7, reset_less=True)
        spares = Signal(3, reset_less=True)
        flushes = Signal(reset_less=True)
        count = wire(m, Mux(left < 8, left[:3], 8), "count")
        kept = wire(m, Cat(piece[n] & (count > n) & has for n in range(8)), "kept")
        joined = wire(m, spare | (kept << spares), "joined")
        total = wire(m, spares + count, "total")
        with m.If(has & ready):
            m.d.sync += [spare.eq(Mux(total >= 8, joined[8:], joined)), spares.eq(total)]
            m.d.sync += flushes.eq(is_final & (total > 8))
        with m.If(~self.active):
            m.d.sync += [spare.eq(0), spares.eq(0), flushes.eq(0)]
        valid = flushes | (has & ((total >= 8) | is_final))
        return joined[:8], valid, flushes | (is_final & (total <= 8)), has & ready

    def elaborate(self, platform: Any) -> Module:
        m, config, geometry, i, o = Module(), self._config, self._geometry, self.i, self.o
        status = Signal.like(self.status, name="kept_status", reset_less=True)
        m.d.comb += self.mode.eq(status.as_value())
        table, clear = CodeTable(m, config, self.mode), ~self.active
        lifting, final_phase = table.lifting(), table.final_phase()
        final_column = table.number("final_column", lambda code: len(code.message_columns) - 1)

        step = Signal()
        has_chunk = Signal(reset_less=True)
        is_first = Signal(reset_less=True)
        chunk = Signal(max(len(i.payload.bits), 8), reset_less=True)
        left, ends_column = column_end(m, lifting, max(geometry.liftings), 8, step, is_first)
        column = counter(m, "column", geometry.message_columns, step & ends_column, clear)
        piece = counter(m, "piece", geometry.phases, step, i.ready)
        ends_chunk = wire(m, ends_column | (piece == final_phase), "ends_chunk")
        is_final = wire(m, ends_column & (column == final_column), "is_final")
        m.d.comb += i.ready.eq(~has_chunk | (step & ends_chunk))
        with m.If(i.ready):
            m.d.sync += [chunk.eq(i.payload.bits), has_chunk.eq(i.valid)]
        with m.Elif(step):
            m.d.sync += chunk.eq(chunk[8:])
        m.d.sync += is_first.eq(clear | (is_first & ~i.valid))
        with m.If(clear):
            m.d.sync += has_chunk.eq(0)

        byte, valid, last, taken = self._packed(m, chunk[:8], left, has_chunk, is_final)
        m.d.comb += [
            step.eq(taken),
            o.payload.data.eq(Mux(status.bad_frame, 0, byte[::-1])),
            o.payload.last.eq(status.bad_frame | last),
            o.payload.user.eq(status),
            o.valid.eq(self.active & (status.bad_frame | valid)),
        ]
        with m.If(self.start):
            m.d.sync += [self.active.eq(1), status.eq(self.status)]
        with m.If(o.valid & o.ready & o.payload.last):
            m.d.sync += self.active.eq(0)
        return m
