"""The FFT's input side."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.rtl.frontend.fft.words import Geometry, peak_flags
from goldcell.rtl.lib.axis import stream_of, words_of
from goldcell.rtl.lib.storage import delayed, register_behind, wire


class Loader(wiring.Component):
    """Writes each frame into a free buffer in bit-reversed order, and finds its peak.

    A short frame is filled with zeros, and the surplus of a long one is dropped.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "i": In(words_of(geometry.config.input_layout)),
                "o": Out(stream_of(mode=geometry.mode, peak=2)),
                "write": Out(geometry.one_point(writes=True)),
                "freed": In(1),
            }
        )

    def _note_mode(self, m: Module, mode: Any, wrong_length: Any) -> None:
        user, largest = self.i.payload.user, len(self._geometry.config.sizes) - 1
        m.d.sync += mode.bad_frame.eq(wrong_length)
        if "inverse" in self._geometry.mode.members:
            m.d.sync += mode.inverse.eq(user.inverse)
        if "size" in self._geometry.mode.members:
            m.d.sync += mode.size.eq(user.size)
            with m.If(user.size > largest):
                m.d.sync += [mode.size.eq(largest), mode.bad_frame.eq(1)]

    def elaborate(self, platform: Any) -> Module:
        m, g, word = Module(), self._geometry, self.i.payload
        occupied = Signal(range(g.buffers + 1))
        count = Signal(g.stages)
        at_end = Signal()
        filling = Signal()
        surplus = Signal()
        mode = Signal(g.mode, reset_less=True)
        has_room = wire(m, (occupied != g.buffers) & ~(at_end & self.o.valid), "has_room")
        m.d.comb += self.i.ready.eq(has_room & ~filling)
        moves = wire(m, has_room & (filling | self.i.valid), "moves")
        has_ended = wire(m, filling | word.last, "has_ended")
        ends = wire(m, moves & at_end & has_ended, "ends")
        m.d.sync += occupied.eq(occupied + ends - self.freed)

        index = Signal(g.stages, reset_less=True)
        sample = Signal.like(word.data, reset_less=True)
        with m.If(moves):
            m.d.sync += [index.eq(count), sample.eq(Mux(filling, 0, word.data))]
            m.d.sync += [filling.eq(has_ended & ~at_end), surplus.eq(at_end & ~has_ended)]
            with m.If(~filling):
                self._note_mode(m, mode, surplus | ~at_end)
            with m.If(~at_end):
                m.d.sync += [count.eq(count + 1), at_end.eq(g.is_before_last(count, mode))]
            with m.Elif(has_ended):
                m.d.sync += [count.eq(0), at_end.eq(0)]
        stores = delayed(m, moves & ~surplus, "stores", reset=True)
        closes = delayed(m, ends, "closes", reset=True)

        place = index[::-1]
        if "size" in g.mode.members:
            place = (place << mode.size)[len(g.config.sizes) - 1 :]
        place = wire(m, place, "place", g.stages)
        low = Const(0, g.config.data_format.frac_bits)
        parts = [Cat(low, sample.i), Cat(low, sample.q)]
        buffer = Signal(range(g.buffers))
        m.d.sync += [
            self.write.enable.eq(stores),
            register_behind(m, self.write.buffer).eq(buffer),
            register_behind(m, self.write.slot).eq(g.slot_of(place)),
            register_behind(m, self.write.address).eq(g.address_of(place)),
            register_behind(m, self.write.point).eq(g.swapped_if_inverse(mode, *parts)),
        ]

        peak = Signal(2)
        new_peak = wire(m, peak | Mux(stores, peak_flags(parts), 0), "new_peak")
        loaded = register_behind(m, self.o.payload, "loaded")
        m.d.sync += [peak.eq(new_peak), self.o.valid.eq(closes | (self.o.valid & ~self.o.ready))]
        with m.If(closes):
            m.d.sync += [loaded.mode.eq(mode), loaded.peak.eq(new_peak)]
            m.d.sync += [peak.eq(0), buffer.eq(g.next_buffer(buffer))]
        return m
