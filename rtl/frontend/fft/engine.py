"""The FFT's stages, run in place on one buffer."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.fft.config import EXPONENT
from goldcell.refmodel.frontend.fft.plan import STAGE_GAP
from goldcell.rtl.frontend.fft.butterfly import Butterfly, Twiddles
from goldcell.rtl.frontend.fft.words import Geometry, peak_flags
from goldcell.rtl.lib.axis import stream_of
from goldcell.rtl.lib.storage import delayed, register_behind, wire


class RowPairs(wiring.Component):
    """Counts through a stage's pairs of rows, and gives their addresses a clock later.

    The numbers of a pair differ in the lowest bit that is 0 in below.
    """

    def __init__(self, bits: int) -> None:
        inputs = {"moves": In(1), "below": In(bits), "last_count": In(bits)}
        addresses = Out(data.ArrayLayout(bits, 2))
        super().__init__(inputs | {"at_end": Out(1), "crossed": Out(1), "addresses": addresses})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        count = Signal.like(self.below)
        m.d.comb += [self.at_end.eq(count == self.last_count), self.crossed.eq(count.xor())]
        first = wire(m, (count & self.below) >> 1 | count & ~self.below, "first")
        second = wire(m, first | self.below & ~(self.below >> 1), "second")
        addresses = register_behind(m, self.addresses)
        with m.If(self.moves):
            m.d.sync += count.eq(Mux(self.at_end, 0, count + 1))
            m.d.sync += addresses.eq(Mux(self.crossed, Cat(second, first), Cat(first, second)))
        return m


def _slots(stage: int, lanes: int) -> list[int]:
    """In two rows, the upper point of each butterfly and then the lower one of each."""
    uppers = [slot for slot in range(2 * lanes) if not slot >> stage & 1]
    return uppers + [slot | 1 << stage for slot in uppers]


def _crossed_if(crossed: Value, rows: Value) -> Value:
    return Mux(crossed, rows.rotate_left(len(rows) // 2), rows)


class Engine(wiring.Component):
    """Runs a loaded buffer through all stages, in place.

    A stage begins when the one before has been written, because its peak decides the shift.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "i": In(stream_of(mode=geometry.mode, peak=2)),
                "o": Out(stream_of(exponent=EXPONENT.format.width, mode=geometry.mode)),
                "read": Out(geometry.two_rows(writes=False)),
                "write": Out(geometry.two_rows(writes=True)),
            }
        )

    def _regrouped(self, rows: Any, span: Value, back: bool) -> Value:
        """In the first stages, both points of a butterfly lie in one row."""
        g, chosen = self._geometry, rows.as_value()
        for stage in reversed(range(g.lane_bits)):
            slots = _slots(stage, g.lanes)
            order = [slots.index(n) for n in range(len(slots))] if back else slots
            chosen = Mux(span[stage], Cat(rows[n] for n in order), chosen)
        return chosen

    def _butterflies(
        self, m: Module, running: Value, span: Value, shift: Value, points: Any
    ) -> Any:
        g = self._geometry
        step = wire(m, span[::-1], "phase_step")
        phase = Signal(g.stages - 1, reset_less=True)
        m.d.sync += phase.eq(Mux(running, phase + step.shift_left(g.lane_bits), 0))
        results = Signal(g.rows)
        for lane in range(g.lanes):
            m.submodules[f"twiddles{lane}"] = twiddles = Twiddles(g)
            m.submodules[f"butterfly{lane}"] = butterfly = Butterfly(g)
            own = phase
            for bit in range(g.lane_bits):
                own = own | step.shift_left(bit) if lane >> bit & 1 else own
            m.d.comb += [twiddles.phase.eq(own), twiddles.reads.eq(self.read.enable)]
            m.d.comb += [butterfly.twiddle.eq(twiddles.twiddle), butterfly.shift.eq(shift)]
            m.d.comb += [butterfly.a.eq(points[lane]), butterfly.b.eq(points[g.lanes + lane])]
            m.d.comb += [
                results[lane].eq(butterfly.plus),
                results[g.lanes + lane].eq(butterfly.minus),
            ]
        return results

    def elaborate(self, platform: Any) -> Module:
        m, g = Module(), self._geometry
        busy = Signal()
        running = Signal()
        finished = Signal()
        mode = Signal(g.mode, reset_less=True)
        done = Signal(g.stages - 1, reset_less=True)  # a 1 for each stage that is done
        peak = Signal(2, reset_less=True)
        shift = Signal(2, reset_less=True)
        exponent = Signal(EXPONENT.format.width, reset_less=True)
        span = wire(m, Cat(1, done) & ~Cat(done, 0), "span")
        last_index = wire(m, g.last_index(mode), "last_index")

        m.d.sync += self.read.enable.eq(running)
        has_results = delayed(m, self.read.enable, "in_flight", STAGE_GAP - 1, reset=True)
        m.d.sync += self.write.enable.eq(has_results)
        m.submodules.reading = reading = RowPairs(g.address_bits)
        m.submodules.writing = writing = RowPairs(g.address_bits)
        for pairs, moves, port in (
            (reading, running, self.read),
            (writing, has_results, self.write),
        ):
            m.d.comb += [pairs.moves.eq(moves), pairs.below.eq(done[g.lane_bits :])]
            m.d.comb += pairs.last_count.eq(g.address_of(last_index))
            m.d.comb += port.addresses.eq(pairs.addresses)
        m.d.comb += self.write.buffer.eq(self.read.buffer)

        fetched = delayed(m, self.read.rows.as_value(), "fetched")
        rows = Signal(g.rows)
        m.d.comb += rows.eq(_crossed_if(delayed(m, reading.crossed, "crossed", 3), fetched))
        points = Signal(g.rows, reset_less=True)
        m.d.sync += points.eq(self._regrouped(rows, span, back=False))
        results = self._butterflies(m, running, span, shift, points)
        in_rows = wire(m, self._regrouped(results, span, back=True), "in_rows")
        m.d.sync += register_behind(m, self.write.rows).eq(_crossed_if(writing.crossed, in_rows))

        with m.If(has_results):
            parts = [results[n][part] for n in range(2 * g.lanes) for part in "iq"]
            m.d.sync += peak.eq(peak | peak_flags(parts))
        with m.If(running & ~self.read.enable):
            wanted = wire(m, Cat(peak[0] & ~peak[1], peak[1]), "wanted_shift")
            m.d.sync += [shift.eq(wanted), exponent.eq(exponent + wanted), peak.eq(0)]
        with m.If(running & reading.at_end):
            m.d.sync += running.eq(0)
        with m.If(has_results & writing.at_end):
            with m.If(done == last_index[1:]):
                m.d.sync += finished.eq(1)
            with m.Else():
                m.d.sync += [done.eq(Cat(1, done)), running.eq(1)]

        m.d.comb += self.i.ready.eq(~busy)
        with m.If(~busy & self.i.valid):
            m.d.sync += [busy.eq(1), running.eq(1), done.eq(0), exponent.eq(0)]
            m.d.sync += [mode.eq(self.i.payload.mode), peak.eq(self.i.payload.peak)]
        frame = register_behind(m, self.o.payload, "frame")
        with m.If(self.o.ready | ~self.o.valid):
            m.d.sync += self.o.valid.eq(finished)
            with m.If(finished):
                m.d.sync += [frame.exponent.eq(exponent), frame.mode.eq(mode)]
                m.d.sync += [busy.eq(0), finished.eq(0)]
                m.d.sync += self.read.buffer.eq(g.next_buffer(self.read.buffer))
        return m
