"""The synchroniser's front: the conditioner's offsets, and the FFT's window."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.fft.config import SIZES
from goldcell.refmodel.frontend.t_carriers.plan import ANGLE_BITS, DELAY_BITS, TICKS, guard_ticks
from goldcell.refmodel.frontend.t_synchroniser import plan
from goldcell.refmodel.frontend.t_synchroniser.config import SynchroniserConfig
from goldcell.rtl.frontend.t_carriers.walk import by_fft
from goldcell.rtl.frontend.t_synchroniser.guard_search import GuardSearch
from goldcell.rtl.lib.axis import stream_of, words_of
from goldcell.rtl.lib.operators import negate_if
from goldcell.rtl.lib.storage import delayed, wire

OFFSETS = data.StructLayout(
    {"carrier": signed(plan.CARRIER_BITS), "clock": signed(plan.CLOCK_BITS), "inverted": 1}
)
COMMAND = stream_of(offsets=OFFSETS, centre=DELAY_BITS, restarts=1)
NOTE = stream_of(origin=DELAY_BITS, anchor=DELAY_BITS, closes=1)
RUN = data.StructLayout({"fft": 1, "guard": 2, "fraction": signed(ANGLE_BITS)})
_END = stream.Signature(0)


def fraction_offset(run: Any) -> Value:
    """In the loop's units, in which one turn in a useful symbol is one carrier."""
    bits = plan.CARRIER_FRAC_BITS + plan.LOOP_FRAC_BITS - ANGLE_BITS - DELAY_BITS
    return by_fft(run.fft, lambda x: run.fraction.shift_left(bits - x.tick_bits))


class Blocks(wiring.Component):
    """Cuts the input into the conditioner's frames, and fills a recording's last one with zeros.

    A block gets the offsets that held as the last but one left the conditioner, and waits for them.
    """

    def __init__(self, config: SynchroniserConfig) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(words_of(config.input_layout)),
                "o": Out(words_of(config.conditioner.input_layout)),
                "has_left": In(1),
                "offsets": In(OFFSETS),
                "end": Out(_END),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, config, word = Module(), self._config, self.o.payload
        carrier = delayed(m, self.offsets.carrier * config.inverse_ratio_code, "carrier", 2)
        clock = delayed(m, self.offsets.clock * config.ratio_code, "clock", 2)
        controls = Signal.like(word.user)
        next_controls = Signal.like(word.user)
        has_controls = Signal(init=1)
        has_next = Signal(init=1)
        with m.If(~has_controls & has_next):
            m.d.sync += [controls.eq(next_controls), has_controls.eq(1), has_next.eq(0)]
        with m.If(delayed(m, self.has_left, "has_left", 2, reset=True)):
            m.d.sync += next_controls.carrier.eq(carrier.shift_right(plan.INVERSE_RATIO_FRAC_BITS))
            m.d.sync += [
                next_controls.clock.eq(clock.shift_right(plan.RATIO_FRAC_BITS)),
                has_next.eq(1),
            ]

        count = Signal(range(plan.CONTROL_BLOCK))
        filling = Signal()
        ending = Signal()
        is_open = wire(m, has_controls & ~ending, "is_open")
        m.d.comb += [
            self.i.ready.eq(self.o.ready & is_open & ~filling),
            self.o.valid.eq(is_open & (filling | self.i.valid)),
            word.data.eq(Mux(filling, 0, self.i.payload.data)),
            word.last.eq(count.all()),
            word.user.eq(controls),
            self.end.valid.eq(ending & has_controls & has_next),
        ]
        has_ended = wire(m, filling | self.i.payload.last, "has_ended")
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [count.eq(count + 1), filling.eq(has_ended & ~word.last)]
            with m.If(word.last):
                m.d.sync += [has_controls.eq(0), ending.eq(has_ended)]
        with m.If(self.end.valid & self.end.ready):
            m.d.sync += ending.eq(0)
        return m


class Window(wiring.Component):
    """Cuts symbols for the FFT, once the search has found a guard.

    Each frame has a note, and is answered by a command. That takes effect as the next window ends,
    which waits for it. A frame whose note says so closes the run.
    """

    def __init__(self, config: SynchroniserConfig) -> None:
        super().__init__(
            {
                "i": In(words_of(config.conditioner.output_layout)),
                "o": Out(words_of(config.fft.input_layout)),
                "note": Out(NOTE),
                "command": In(COMMAND),
                "end": In(_END),
                "run": Out(RUN),
                "offsets": Out(OFFSETS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, run, note, command = Module(), self.run, self.note.payload, self.command.payload
        search = GuardSearch()
        closes = Signal()
        m.submodules.search = ResetInserter(closes)(search)
        running = Signal()
        has_prior = Signal(reset_less=True)
        unanswered = Signal(2)
        position = Signal(signed(16), reset_less=True)  # in the window, and negative before it
        origin = Signal(DELAY_BITS)
        anchor = Signal(DELAY_BITS)
        ticks = Signal(signed(14), reset_less=True)
        half = delayed(m, guard_ticks(0) // 2 << run.guard, "half_guard")
        at_end = wire(m, running & (position == by_fft(run.fft, lambda x: x.size - 1)), "at_end")
        has_room = wire(m, self.o.ready & self.note.ready, "has_room")

        sample, word, takes = self.i.payload.data, self.o.payload, search.takes
        m.d.comb += [
            takes.eq(self.i.valid & self.i.ready),
            search.signs.eq(Cat(sample.i[-1], sample.q[-1])),
            self.o.valid.eq(closes | takes & running & ~position[-1]),
            word.last.eq(closes | at_end),
            word.user.size.eq(by_fft(run.fft, lambda x: SIZES.index(x.size))),
            self.note.valid.eq(closes | takes & at_end),
            Cat(note.origin, note.anchor, note.closes).eq(Cat(origin, anchor, closes)),
            self.command.ready.eq(~running),
        ]
        with m.If(~closes):  # negating every other sample brings 0 Hz to the middle bin
            m.d.comb += word.data.i.eq(negate_if(position[0], sample.i.as_signed()))
            m.d.comb += word.data.q.eq(
                negate_if(position[0] ^ self.offsets.inverted, sample.q.as_signed())
            )
        answered = self.command.valid & self.command.ready
        m.d.sync += unanswered.eq(unanswered + self.note.valid - answered)

        with m.FSM(name="step"):
            with m.State("CUT"):
                m.d.comb += self.i.ready.eq(has_room & ~search.is_due)
                with m.If(takes & at_end):
                    m.d.sync += [ticks.eq(0), has_prior.eq(1)]
                    with m.If(has_prior):
                        m.next = "AWAIT"
                    with m.Else():
                        m.next = "MOVE"
                with m.Elif(takes & running):
                    m.d.sync += position.eq(position + 1)
                with m.If(search.o.valid & (running | (unanswered == 0))):
                    m.next = "PEAK"
                with m.If(self.end.valid & ~search.is_due):
                    m.d.comb += self.end.ready.eq(1)
                    m.next = "CLOSE"
            with m.State("AWAIT"):
                m.d.comb += self.command.ready.eq(1)
                with m.If(self.command.valid):
                    m.d.sync += ticks.eq((command.centre - half - origin)[:DELAY_BITS].as_signed())
                    with m.If(command.restarts):
                        m.next = "CLOSE"
                    with m.Else():
                        m.d.sync += self.offsets.eq(command.offsets)
                        m.next = "LIMIT"
            with m.State("LIMIT"):
                m.d.sync += ticks.eq(Mux(ticks > half, half, Mux(ticks < -half, -half, ticks)))
                m.next = "MOVE"
            with m.State("MOVE"):
                m.d.sync += [origin.eq(origin + ticks), ticks.eq(ticks + half.shift_left(1))]
                m.next = "SKIP"
            with m.State("SKIP"):
                m.d.sync += position.eq(-by_fft(run.fft, lambda x: ticks.shift_left(x.tick_bits)))
                m.next = "CUT"
            with m.State("PEAK"):
                peak = search.o.payload
                m.d.comb += search.o.ready.eq(1)
                m.d.sync += ticks.eq(peak.ticks + (guard_ticks(0) // 2 << peak.guard))
                m.next = "CUT"
                with m.If(peak.found & ~running):
                    m.d.sync += [run[name].eq(peak[name]) for name in RUN.members]
                    m.d.sync += [running.eq(1), has_prior.eq(0), origin.eq(0)]
                    m.d.sync += anchor.eq(guard_ticks(0) // 2 << peak.guard)
                    m.next = "START"
                with m.Elif(peak.found & (peak.fft == run.fft) & (peak.guard == run.guard)):
                    m.next = "COMPARE"
            with m.State("START"):
                offset = fraction_offset(run).shift_right(plan.LOOP_FRAC_BITS)
                m.d.sync += self.offsets.carrier.eq(offset)
                m.next = "SKIP"
            with m.State("COMPARE"):
                now = by_fft(run.fft, lambda x: position.shift_right(x.tick_bits))
                m.d.sync += ticks.eq(ticks + now)
                m.next = "WRAP"
            with m.State("WRAP"):
                with m.If(ticks >= TICKS // 2 + half):
                    m.d.sync += ticks.eq(ticks - (TICKS | half.shift_left(1)))
                with m.Else():
                    m.d.sync += anchor.eq(origin + half + ticks)
                    m.next = "CUT"
            with m.State("CLOSE"), m.If(has_room):
                m.d.comb += closes.eq(1)
                m.d.sync += [running.eq(0), self.offsets.eq(0)]
                m.next = "CUT"
        return m
