"""The DVB-T equaliser: a symbol is loaded, and then the one three before it is equalised."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.t_carriers.config import SIGNALLED
from goldcell.refmodel.frontend.t_carriers.plan import ANGLE_BITS, DELAY_BITS, carriers_of
from goldcell.refmodel.frontend.t_equaliser import plan
from goldcell.refmodel.frontend.t_equaliser.config import EqualiserConfig
from goldcell.refmodel.frontend.t_equaliser.plan import DELAY_SYMBOLS
from goldcell.rtl.frontend.rotator import point_of
from goldcell.rtl.frontend.t_carriers.phases import PHASES_CLOCKS, PilotPhases
from goldcell.rtl.frontend.t_carriers.polar import POLAR_CLOCKS, Angle, Polar
from goldcell.rtl.frontend.t_carriers.walk import by_fft
from goldcell.rtl.frontend.t_equaliser.cells import ALIGN_CLOCKS, Aligner, CellQueue, cell_of
from goldcell.rtl.frontend.t_equaliser.echoes import EchoProfile, Placer
from goldcell.rtl.frontend.t_equaliser.noise import NoiseMeter, logarithm
from goldcell.rtl.frontend.t_equaliser.reader import INDEX, KIND, PILOT_CLOCKS, SYMBOL, TURN, Reader
from goldcell.rtl.frontend.t_equaliser.wiener import FILTER_CLOCKS, TABLE_LEAD, WienerFilter
from goldcell.rtl.lib.axis import StreamComponent, buffered, from_port, stream_of, words_of
from goldcell.rtl.lib.operators import table_entry
from goldcell.rtl.lib.resize import narrow
from goldcell.rtl.lib.storage import delayed, register_behind, wire


class Loader(wiring.Component):
    """Takes a frame into the store. If it is a whole symbol, it then finds its common phase."""

    def __init__(self, config: EqualiserConfig) -> None:
        self._config, words = config, words_of(config.input_layout)
        write = {
            "writes": Out(1),
            "address": Out(INDEX),
            "written": Out(point_of(config.input_bits)),
        }
        user = words.members["payload"].shape["user"].shape
        outputs = {"done": Out(1), "is_whole": Out(1), "turn": Out(TURN), "user": Out(user)}
        super().__init__({"i": In(words), "resumes": In(1), "fft": Out(1)} | write | outputs)

    def _common_phase(self, m: Module, ended: Value) -> None:
        m.submodules.polar = polar = Polar(self._config.input_format)
        m.submodules.phases = phases = PilotPhases()
        m.submodules.angle = angle = Angle()
        has_earlier = Signal()
        common = Signal(ANGLE_BITS)
        total = Signal.like(angle.point, reset_less=True)
        m.d.sync += [total[x].eq(phases.low[x] + phases.high[x] + phases.outer[x]) for x in "iq"]
        m.d.comb += [
            polar.point.eq(self.written),
            phases.fft.eq(self.fft),
            phases.valid.eq(delayed(m, self.writes, "has_polar", POLAR_CLOCKS, reset=True)),
            phases.restarts.eq(self.done),
            phases.origin.eq(self.user.origin),
            phases.angle.eq(polar.angle),
            phases.level.eq(polar.level),
            angle.starts.eq(
                delayed(m, ended, "ended", POLAR_CLOCKS + PHASES_CLOCKS + 2, reset=True)
            ),
            angle.point.eq(total),
            self.turn.eq(Cat(common[-DELAY_BITS:], self.user.origin)),
        ]
        m.d.sync += self.done.eq(angle.done)
        with m.If(angle.done):
            m.d.sync += [has_earlier.eq(1), common.eq(Mux(has_earlier, common + angle.angle, 0))]

    def elaborate(self, platform: Any) -> Module:
        m, word = Module(), self.i.payload
        is_open = Signal(init=1)
        has_begun = Signal()
        overran = Signal()
        index = Signal(INDEX)
        takes = wire(m, self.i.valid & is_open, "takes")
        at_end = wire(m, index == by_fft(self.fft, lambda x: x.count - 1), "at_end")
        held = [
            register_behind(m, x) for x in (self.address, self.written, self.user, self.is_whole)
        ]
        m.d.comb += self.i.ready.eq(is_open)
        m.d.sync += [
            self.writes.eq(takes),
            is_open.eq(self.resumes | is_open & ~(takes & word.last)),
        ]
        with m.If(takes):
            values = index, word.data, word.user, at_end & ~overran
            m.d.sync += [register.eq(value) for register, value in zip(held, values, strict=True)]
            m.d.sync += [
                index.eq(Mux(word.last, 0, index + ~at_end)),
                overran.eq(at_end & ~word.last),
            ]
            m.d.sync += [has_begun.eq(1), self.fft.eq(Mux(has_begun, self.fft, word.user.fft))]
        self._common_phase(m, takes & word.last)
        return m


class Estimator(wiring.Component):
    """The datapath, at four clocks a carrier. It never stalls, as each step waits for room."""

    def __init__(self, config: EqualiserConfig) -> None:
        self._config = config
        self.reader, self.noise, self.profile = (
            Reader(config),
            NoiseMeter(config),
            EchoProfile(config),
        )
        inputs = {"symbol": In(SYMBOL), "starts": In(1), "emits": In(1)}
        most = plan.ROUND * len(carriers_of(1).tps) << (config.output_bits - 1)
        outputs = {"is_idle": Out(1), "misfit": Out(range(most + 1))}
        super().__init__(inputs | outputs | {"o": Out(stream_of(cell=cell_of(config), last=1))})

    def elaborate(self, platform: Any) -> Module:
        m, config, symbol = Module(), self._config, self.symbol
        m.submodules.reader = reader = self.reader
        m.submodules.filter = filter = WienerFilter(config)
        m.submodules.noise = noise = self.noise
        m.submodules.profile = profile = self.profile
        m.submodules.aligner = aligner = Aligner(config)
        m.submodules.queue = queue = CellQueue(config)
        for part in (reader, noise, profile):
            m.d.comb += [part.symbol.eq(symbol), part.starts.eq(self.starts)]
        lead = PILOT_CLOCKS + 1 - TABLE_LEAD
        pulses = Mux(reader.gives, reader.kind, 0)
        filtered = data.View(KIND, delayed(m, pulses, "kind", lead + FILTER_CLOCKS, reset=True))
        aligned = data.View(KIND, delayed(m, filtered.as_value(), "kind", ALIGN_CLOCKS, reset=True))
        carrier = delayed(
            m, reader.carrier.as_value(), "carrier", lead + FILTER_CLOCKS - PILOT_CLOCKS
        )
        m.d.comb += [
            reader.has_room.eq(queue.has_room),
            filter.has_pilot.eq(reader.has_pilot),
            filter.pilot.eq(reader.pilot),
            filter.starts.eq(delayed(m, reader.gives, "gives", lead, reset=True)),
            filter.place.eq(delayed(m, reader.place, "place", lead)),
            filter.filter.eq(symbol.filter),
            profile.has_pilot.eq(delayed(m, reader.has_pilot, "has_newest", reset=True)),
            profile.pilot.eq(filter.newest),
            *(part.carrier.eq(carrier) for part in (noise, aligner)),
            *(part.channel.eq(filter.channel) for part in (noise, aligner)),
            noise.opens_group.eq(filtered.opens_group),
            noise.is_scattered.eq(filtered.is_scattered),
            noise.ends.eq(aligned.ends),
            aligner.discount.eq(noise.discount),
            queue.reserves.eq(reader.gives & reader.kind.is_cell & self.emits),
            queue.writes.eq(aligned.is_cell & self.emits),
            queue.last.eq(aligned.is_last_cell),
            queue.cell.eq(aligner.cell),
        ]
        wiring.connect(m, queue.o, wiring.flipped(self.o))

        has_ended = Signal()
        size = delayed(m, abs(aligner.cell.q), "size")
        with m.If(delayed(m, aligned.is_tps, "is_tps", reset=True)):
            m.d.sync += self.misfit.eq(self.misfit + size)
        with m.If(self.starts & (symbol.number == 0)):
            m.d.sync += self.misfit.eq(0)
        m.d.sync += has_ended.eq(aligned.ends | has_ended & ~self.starts)
        m.d.comb += self.is_idle.eq(has_ended & queue.is_empty & profile.done)
        return m


class Run(wiring.Component):
    """Successive symbols of a signal. A frame of a wrong length ends it, after its last three."""

    def __init__(self, config: EqualiserConfig) -> None:
        self._config = config
        streams = {"i": In(words_of(config.input_layout)), "o": Out(words_of(config.output_layout))}
        super().__init__(
            streams | {"advice": Out(DELAY_BITS), "is_advised": Out(1), "ends": Out(1)}
        )

    def _snr_and_misfit(self, m: Module, estimator: Estimator, symbol: Any) -> tuple[Value, Value]:
        config, format = self._config, self._config.output_layout.user[0].format
        offsets = [config.snr_offset(number) for number in range(len(plan.SPANS))]
        exact = table_entry(symbol.filter, offsets) - estimator.noise.level.shift_left(1)
        fitted = narrow(delayed(m, exact, "exact_snr"), 0, format, "floor", "saturate").value
        log2_snr = Signal(signed(format.width), reset_less=True)
        with m.If(delayed(m, estimator.starts, "has_started", reset=True)):
            m.d.sync += log2_snr.eq(fitted)
        trusted = Mux(log2_snr > plan.MOST_TRUSTED_SNR, plan.MOST_TRUSTED_SNR, log2_snr)
        misfit = logarithm(m, estimator.misfit, "log_misfit").shift_left(1)
        misfit = delayed(m, misfit + delayed(m, trusted, "trusted_snr"), "misfit")
        frac_bits = config.output_format.frac_bits
        limit = by_fft(symbol.fft, lambda x: plan.misfit_limit(len(x.tps), frac_bits))
        return log2_snr, delayed(m, self.is_advised & (misfit > limit), "misfits")

    def elaborate(self, platform: Any) -> Module:
        m, config, user = Module(), self._config, self.o.payload.user
        m.submodules.loader = loader = Loader(config)
        m.submodules.estimator = estimator = Estimator(config)
        m.submodules.placer = placer = Placer(config)
        wiring.connect(m, wiring.flipped(self.i), loader.i)
        reader, profile, given = estimator.reader, estimator.profile, loader.user
        symbol = Signal(SYMBOL, init={"filter": len(plan.SPANS) - 1})
        has_symbols = Signal()
        is_locked = Signal()
        is_ending = Signal()
        bank = Signal(2)
        anchor = Signal(DELAY_BITS, reset_less=True)
        mode = {x.name: Signal(x.format.width, name=x.name, reset_less=True) for x in SIGNALLED}
        log2_snr, misfits = self._snr_and_misfit(m, estimator, symbol)
        m.d.comb += [
            *(
                getattr(reader, x).eq(getattr(loader, x))
                for x in ("writes", "address", "written", "turn")
            ),
            reader.bank.eq(bank),
            estimator.symbol.eq(symbol),
            estimator.emits.eq(is_locked),
            *(getattr(placer, x).eq(getattr(profile, x)) for x in ("found", "peak", "least")),
            profile.reads.eq(placer.reads),
            profile.address.eq(placer.address),
            placer.misfits.eq(misfits),
            placer.guard.eq(symbol.guard),
            placer.anchor.eq(delayed(m, (anchor - symbol.centre)[:DELAY_BITS], "from_centre")),
            self.o.valid.eq(estimator.o.valid),
            estimator.o.ready.eq(self.o.ready),
            Cat(self.o.payload.data, self.o.payload.last).eq(estimator.o.payload),
            *(user[name].eq(value) for name, value in mode.items()),
            user.log2_snr.eq(log2_snr),
            user.fft.eq(symbol.fft),
            user.first_symbol.eq(symbol.phase[0]),
            user.continues.eq(symbol.later.any()),
        ]

        with m.FSM(name="step"):
            with m.State("LOAD"), m.If(loader.done):
                m.d.comb += reader.pushes.eq(loader.is_whole)
                with m.If(loader.is_whole):
                    m.d.sync += [has_symbols.eq(1), bank.eq(bank + 1), anchor.eq(given.anchor)]
                    with m.If(~is_locked):
                        m.d.sync += [value.eq(given[name]) for name, value in mode.items()]
                        m.d.sync += is_locked.eq(given.locked)
                    with m.If(~has_symbols):
                        m.d.sync += [symbol.fft.eq(loader.fft), symbol.guard.eq(given.guard)]
                        m.d.sync += [
                            symbol.phase.eq(given.pilot_phase),
                            symbol.centre.eq(given.anchor),
                        ]
                    with m.Else():
                        m.d.sync += symbol.later.eq(symbol.later + 1)
                    with m.If(symbol.later == DELAY_SYMBOLS - 1):
                        m.next = "START"
                    with m.Else():
                        m.d.comb += loader.resumes.eq(1)
                with m.Elif(is_locked & symbol.earlier.any()):
                    m.d.sync += is_ending.eq(1)
                    m.d.comb += reader.pushes.eq(1)
                    m.next = "START"
                with m.Else():
                    m.next = "END"
            with m.State("START"):
                m.d.comb += estimator.starts.eq(1)
                m.next = "EQUALISE"
            with m.State("EQUALISE"), m.If(estimator.is_idle):
                m.d.comb += placer.starts.eq(symbol.number.all())
                with m.If(symbol.number.all()):
                    m.next = "PLACE"
                with m.Else():
                    m.next = "NEXT"
            with m.State("PLACE"), m.If(placer.done):
                with m.If(placer.has_echoes):
                    m.d.sync += [
                        self.advice.eq(symbol.centre + placer.window),
                        self.is_advised.eq(1),
                    ]
                    m.d.sync += symbol.centre.eq(symbol.centre + placer.centre)
                    m.d.sync += symbol.filter.eq(placer.filter)
                m.next = "NEXT"
            with m.State("NEXT"):
                m.d.sync += [symbol.number.eq(symbol.number + 1), symbol.phase.eq(symbol.phase + 1)]
                m.d.sync += symbol.earlier.eq(symbol.earlier + ~symbol.earlier.all())
                m.d.sync += symbol.later.eq(symbol.later - 1)
                with m.If(~is_ending):
                    m.d.comb += loader.resumes.eq(1)
                    m.next = "LOAD"
                with m.Elif(symbol.later.any()):
                    m.d.comb += reader.pushes.eq(1)
                    m.next = "START"
                with m.Else():
                    m.next = "END"
            with m.State("END"):
                m.d.comb += self.ends.eq(1)
        return m


class Equaliser(StreamComponent):
    """DVB-T's channel estimator and equaliser.

    A symbol takes a clock for each carrier to load, and four to equalise.
    """

    def __init__(self, config: EqualiserConfig) -> None:
        self.config, self.run = config, Run(config)
        """``run.advice`` tells a receiver's synchroniser where to put its window."""
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, run = Module(), self.run
        m.submodules.run = ResetInserter(run.ends)(run)
        from_port(m, self.s_axis, run.i)
        wiring.connect(m, run.o, buffered(m, self.m_axis))
        return m
