"""The FFT's output side."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.fft.config import EXPONENT
from goldcell.rtl.frontend.fft.words import Geometry
from goldcell.rtl.lib.axis import stream_of, words_of
from goldcell.rtl.lib.storage import delayed, register_behind, wire


class Unloader(wiring.Component):
    """Reads a finished buffer in order, a bin a clock, and then frees it."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "i": In(stream_of(exponent=EXPONENT.format.width, mode=geometry.mode)),
                "o": Out(words_of(geometry.config.output_layout)),
                "read": Out(geometry.one_point(writes=False)),
                "freed": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, g, read = Module(), self._geometry, self.read
        count = Signal(g.stages)
        at_end = Signal()
        m.d.comb += [read.address.eq(g.address_of(count)), read.slot.eq(g.slot_of(count))]
        m.d.comb += read.enable.eq(self.i.valid & self.o.ready)
        m.d.comb += self.i.ready.eq(self.o.ready & at_end)
        frame = Signal.like(self.i.payload, reset_less=True)
        with m.If(read.enable):
            m.d.sync += at_end.eq(g.is_before_last(count, self.i.payload.mode))
            m.d.sync += [count.eq(Mux(at_end, 0, count + 1)), frame.eq(self.i.payload)]
            with m.If(at_end):
                m.d.sync += read.buffer.eq(g.next_buffer(read.buffer))
            buffer = delayed(m, read.buffer, "fetched_buffer")
            slot = delayed(m, read.slot, "fetched_slot")
            last = delayed(m, at_end, "fetched_last")

        point = Signal(g.point, reset_less=True)
        user = register_behind(m, self.o.payload.user, "user")
        out_last = register_behind(m, self.o.payload.last, "out_last")
        with m.If(self.o.ready):
            fetched = delayed(m, self.i.valid, "fetched", reset=True)
            m.d.sync += self.o.valid.eq(fetched)
        # A stalled bin waits in the RAM's own register, so the buffer is not yet free.
        moves = wire(m, fetched & self.o.ready, "moves")
        with m.If(moves):
            m.d.sync += [point.eq(read.rows[buffer][slot]), user.eq(frame), out_last.eq(last)]
        m.d.comb += self.freed.eq(moves & last)
        m.d.comb += self.o.payload.data.eq(g.swapped_if_inverse(user, point.i, point.q))
        return m
