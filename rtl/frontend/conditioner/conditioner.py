"""The conditioner's four steps in a row."""

from typing import Any

from amaranth import EnableInserter, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.conditioner.config import CLOCK, ConditionerConfig
from goldcell.refmodel.frontend.conditioner.plan import CIRCLE_BITS, MIXER_BITS
from goldcell.rtl.frontend.conditioner.dc import DC_CLOCKS, DcRemover
from goldcell.rtl.frontend.conditioner.gain import GAIN_CLOCKS, GainControl
from goldcell.rtl.frontend.conditioner.resampler import Resampler
from goldcell.rtl.frontend.rotator import PRODUCT_CLOCKS, Rotator, point_of
from goldcell.rtl.lib.axis import StreamComponent, buffered, words_of
from goldcell.rtl.lib.storage import delayed, register_behind, wire


class Tuner(wiring.Component):
    """Removes the DC, and then shifts the spectrum by the frame's carrier offset."""

    def __init__(self, config: ConditionerConfig) -> None:
        self._config = config
        word = words_of(config.input_layout).members["payload"].shape
        mixed = {"sample": point_of(config.mixed_format.width), "last": 1, "has_sample": 1}
        outputs = {name: Out(shape) for name, shape in mixed.items()}
        super().__init__(
            {"valid": In(1), "word": In(word), "clock": Out(CLOCK.format.width)} | outputs
        )

    def elaborate(self, platform: Any) -> Module:
        m, config, user = Module(), self._config, self.word.user
        m.submodules.dc = dc = DcRemover(config)
        m.submodules.mixer = mixer = Rotator(
            config.centred_format.width, CIRCLE_BITS, config.mixer_frac_bits
        )
        phase = Signal(MIXER_BITS)
        with m.If(self.valid):
            m.d.sync += phase.eq(phase + user.carrier)
            sample = delayed(m, self.word.data.as_value(), "sample")
            clock, last = delayed(m, user.clock, "clock"), delayed(m, self.word.last, "last")
        m.d.comb += [mixer.phase.eq(phase[-CIRCLE_BITS:]), mixer.reads.eq(self.valid)]
        m.d.comb += [dc.valid.eq(delayed(m, self.valid, "has_input", reset=True))]
        # The input's register and the DC's clocks are as long as the mixer's table takes.
        m.d.comb += [
            dc.sample.eq(sample),
            mixer.sample.eq(dc.centred),
            self.sample.eq(mixer.rotated),
        ]
        clocks = DC_CLOCKS + PRODUCT_CLOCKS
        m.d.comb += [
            self.has_sample.eq(delayed(m, dc.valid, "has_input", clocks, reset=True)),
            self.clock.eq(delayed(m, clock, "clock", clocks)),
            self.last.eq(delayed(m, last, "last", clocks)),
        ]
        return m


class Framer(wiring.Component):
    """Keeps each sample until it is known whether its frame has another."""

    def __init__(self, config: ConditionerConfig) -> None:
        inputs = {"valid": In(1), "sample": In(point_of(config.output_bits)), "ends": In(1)}
        super().__init__(inputs | {"o": Out(words_of(config.output_layout))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        holds = Signal()
        ends = delayed(m, self.ends, "ends", GAIN_CLOCKS)
        m.d.sync += holds.eq(self.valid | holds & ~ends)
        held = register_behind(m, self.o.payload.data, "held")
        with m.If(self.valid):
            m.d.sync += held.eq(self.sample)
        m.d.comb += [self.o.valid.eq(holds & (self.valid | ends)), self.o.payload.last.eq(ends)]
        return m


class Conditioner(StreamComponent):
    """From an ADC's samples to the signal's own rate, centre and level.

    It gives a sample every eight clocks. A stalled output stops all of it.
    """

    def __init__(self, config: ConditionerConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        out = buffered(m, self.m_axis)
        tuner, resampler = Tuner(config), Resampler(config)
        gain, framer = GainControl(config), Framer(config)
        advances = wire(m, out.ready & (resampler.i.ready | ~tuner.has_sample), "advances")
        m.submodules.tuner = EnableInserter(advances)(tuner)
        for name, part in (("resampler", resampler), ("gain", gain), ("framer", framer)):
            m.submodules[name] = EnableInserter(out.ready)(part)
        word = resampler.i.payload
        m.d.comb += [
            tuner.valid.eq(self.s_axis_tvalid),
            tuner.word.eq(self.s_axis.word),
            self.s_axis_tready.eq(advances),
            resampler.i.valid.eq(tuner.has_sample),
            *(word[name].eq(getattr(tuner, name)) for name in ("sample", "last", "clock")),
            gain.valid.eq(resampler.valid),
            gain.sample.eq(resampler.sample),
            framer.valid.eq(gain.has_scaled),
            framer.sample.eq(gain.scaled),
            framer.ends.eq(resampler.ends),
            out.valid.eq(framer.o.valid),
            out.payload.eq(framer.o.payload),
        ]
        return m
