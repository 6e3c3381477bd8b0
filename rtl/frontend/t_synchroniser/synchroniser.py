"""The DVB-T synchroniser: its parts in a ring."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.frontend.t_carriers.plan import DELAY_BITS, carriers_of, guard_ticks
from goldcell.refmodel.frontend.t_synchroniser.config import SynchroniserConfig
from goldcell.refmodel.frontend.t_synchroniser.plan import SEARCH_BINS
from goldcell.rtl.frontend.conditioner.conditioner import Conditioner
from goldcell.rtl.frontend.fft.fft import Fft
from goldcell.rtl.frontend.rotator import point_of
from goldcell.rtl.frontend.t_carriers.walk import by_fft
from goldcell.rtl.frontend.t_synchroniser.tracker import MODE, Tracker
from goldcell.rtl.frontend.t_synchroniser.window import COMMAND, NOTE, RUN, Blocks, Window
from goldcell.rtl.lib.axis import (
    SkidBuffer,
    StreamComponent,
    buffered,
    from_port,
    to_port,
    words_of,
)
from goldcell.rtl.lib.resize import narrow
from goldcell.rtl.lib.storage import delayed, wire

_SCALE_CLOCKS = 4


class Analyser(wiring.Component):
    """Scales each frame's bins, passes its carriers on, and answers it with a command.

    The advice is read at the middle carrier. An equaliser has then finished the symbol before.
    """

    def __init__(self, config: SynchroniserConfig) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(words_of(config.fft.output_layout)),
                "o": Out(words_of(config.output_layout)),
                "note": In(NOTE),
                "command": Out(COMMAND),
                "run": In(RUN),
                "advice": In(DELAY_BITS),
                "is_advised": In(1),
            }
        )

    def _scale(self, m: Module, takes: Value) -> tuple[Any, dict[str, Value]]:
        """A carrier, and pulses that say what it is, as it moves on."""
        config, fft, word = self._config, self.run.fft, self.i.payload
        index = Signal(range(carriers_of(1).size))
        is_carrier = Signal()
        is_searched = Signal()
        at_last = wire(m, index == by_fft(fft, lambda x: x.first_bin + x.count - 1), "at_last")
        with m.If(takes):
            m.d.sync += index.eq(Mux(word.last, 0, index + 1))
            with m.If(at_last | (index == by_fft(fft, lambda x: x.first_bin - 1))):
                m.d.sync += is_carrier.eq(~is_carrier)
            edges = ((carriers_of(1).size + n * SEARCH_BINS) // 2 - 1 for n in (-1, 1))
            with m.If(index.matches(*edges)):
                m.d.sync += is_searched.eq(~is_searched)
        kinds = {"is_carrier": is_carrier, "is_last": at_last, "is_searched": is_searched | ~fft}
        kinds |= {"is_middle": index == by_fft(fft, lambda x: x.size // 2), "ends": word.last}

        point = Signal(point_of(config.carrier_bits), reset_less=True)
        shift, bits = config.carrier_shift(1), config.carrier_bits
        # Any bin but 0 saturates from this exponent on. 2K needs one shift less than 8K.
        most, exponent = shift + bits, wire(m, word.user.exponent + ~fft, "wanted_exponent")
        with m.If(self.o.ready):
            exponent = delayed(
                m, Mux(exponent > most, most, exponent)[: most.bit_length()], "exponent"
            )
            for part in "iq":
                value = delayed(m, word.data[part].as_signed(), f"bin_{part}") << exponent
                halves = value[shift - 1 : config.fft_bits + most].as_signed()
                halves = delayed(m, halves, f"halves_{part}")
                fitted = narrow(halves, 0, Format(bits + 2), "floor", "saturate").value
                rounded = delayed(m, (fitted + 1).shift_right(1), f"rounded_{part}")
                carrier = narrow(rounded, 0, config.carrier_format, "floor", "saturate")
                m.d.sync += point[part].eq(carrier.value)
            held = {
                name: delayed(m, takes & kind, name, _SCALE_CLOCKS, reset=True)
                for name, kind in kinds.items()
            }
        return point, {name: pulse & self.o.ready for name, pulse in held.items()}

    def elaborate(self, platform: Any) -> Module:
        m, note, word, command = Module(), self.note.payload, self.o.payload, self.command.payload
        tracker = Tracker(self._config)
        closes = Signal()
        m.submodules.tracker = ResetInserter(closes)(tracker)
        analyses = Signal()
        point, pulses = self._scale(m, wire(m, self.i.valid & self.o.ready & analyses, "takes"))
        m.d.comb += [
            tracker.run.eq(self.run),
            tracker.origin.eq(note.origin),
            tracker.point.eq(point),
        ]
        m.d.comb += [
            getattr(tracker, x).eq(pulses[x]) for x in ("is_carrier", "is_searched", "ends")
        ]

        centre = Signal(DELAY_BITS, reset_less=True)
        with m.If(pulses["is_middle"]):
            wanted = Mux(self.is_advised, self.advice, note.anchor)
            m.d.sync += centre.eq(Mux(tracker.sends, wanted, guard_ticks(0) // 2 << self.run.guard))
        m.d.comb += [command.offsets.eq(tracker.offsets), command.centre.eq(centre)]
        m.d.comb += [command.restarts.eq(tracker.cause.any()), word.user.cause.eq(tracker.cause)]
        m.d.comb += [self.o.valid.eq(closes | pulses["is_carrier"] & tracker.sends)]
        m.d.comb += word.last.eq(closes | pulses["is_last"])
        with m.If(~closes):
            user, offsets = word.user, tracker.offsets
            m.d.comb += [
                word.data.eq(point),
                user.fft.eq(self.run.fft),
                user.guard.eq(self.run.guard),
            ]
            m.d.comb += [user.origin.eq(note.origin), user.anchor.eq(note.anchor)]
            m.d.comb += [user.pilot_phase.eq(tracker.pilot_phase), user.locked.eq(tracker.locked)]
            m.d.comb += [user[name].eq(tracker.mode[name]) for name in MODE.members]
            m.d.comb += Cat(user.carrier_offset, user.clock_offset, user.inverted).eq(offsets)

        has_last = self.i.valid & self.i.payload.last
        with m.FSM(name="step"):
            with m.State("WAIT"), m.If(self.note.valid):
                with m.If(note.closes | tracker.cause.any()):
                    m.next = "DROP"
                with m.Else():
                    m.next = "TAKE"
            with m.State("TAKE"):
                m.d.comb += [analyses.eq(1), self.i.ready.eq(self.o.ready)]
                with m.If(has_last & self.o.ready):
                    m.next = "TRACK"
            with m.State("TRACK"), m.If(tracker.done):
                m.next = "ANSWER"
            with m.State("DROP"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(has_last & note.closes):
                    m.next = "CLOSE"
                with m.Elif(has_last):
                    m.next = "ANSWER"
            with m.State("CLOSE"), m.If(self.o.ready):
                m.d.comb += closes.eq(1)
                m.next = "ANSWER"
            with m.State("ANSWER"):
                m.d.comb += [self.command.valid.eq(1), self.note.ready.eq(self.command.ready)]
                with m.If(self.command.ready):
                    m.next = "WAIT"
        return m


class Synchroniser(StreamComponent):
    """From an ADC's samples to the carriers of DVB-T's symbols, with nothing known beforehand.

    What a symbol measures takes effect at a stated sample, so no stall changes a bit.
    """

    def __init__(self, config: SynchroniserConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)
        self.advice = Signal(DELAY_BITS)
        self.is_advised = Signal()
        """A receiver's equaliser drives these two."""

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        m.submodules.blocks = blocks = Blocks(config)
        m.submodules.conditioner = conditioner = Conditioner(config.conditioner)
        m.submodules.window = window = Window(config)
        m.submodules.samples = samples = SkidBuffer(words_of(config.fft.input_layout))
        m.submodules.notes = notes = SkidBuffer(NOTE)
        m.submodules.fft = fft = Fft(config.fft)
        m.submodules.analyser = analyser = Analyser(config)
        from_port(m, self.s_axis, blocks.i)
        to_port(m, blocks.o, conditioner.s_axis)
        from_port(m, conditioner.m_axis, window.i)
        to_port(m, samples.o, fft.s_axis)
        from_port(m, fft.m_axis, analyser.i)
        for source, sink in (
            (blocks.end, window.end),
            (window.o, samples.i),
            (window.note, notes.i),
            (notes.o, analyser.note),
            (analyser.command, window.command),
            (analyser.o, buffered(m, self.m_axis)),
        ):
            wiring.connect(m, source, sink)
        m.d.comb += [
            blocks.has_left.eq(window.i.valid & window.i.ready & window.i.payload.last),
            blocks.offsets.eq(window.offsets),
            analyser.run.eq(window.run),
            analyser.advice.eq(self.advice),
            analyser.is_advised.eq(self.is_advised),
        ]
        return m
