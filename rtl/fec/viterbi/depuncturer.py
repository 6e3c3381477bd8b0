"""From the input port's words to the LLRs of one trellis step at a time."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.standards.dvbt import sent_mask
from goldcell.rtl.lib.axis import stream_of, words_of
from goldcell.rtl.lib.storage import register_behind, split, wire
from goldcell.rtl.verilog import noted


def step_llrs(config: ViterbiConfig) -> data.ArrayLayout:
    return data.ArrayLayout(signed(max(config.llr_bits, 2)), len(config.taps))


class Depuncturer(wiring.Component):
    """Gives the LLRs of one trellis step at a time, with 0 for one that was not sent.

    After a frame's last step it gives one more word, which has "ends" set and no LLRs.
    """

    def __init__(self, config: ViterbiConfig) -> None:
        self._config = config
        steps = stream_of(llr=step_llrs(config), ends=1)
        super().__init__({"i": In(words_of(config.input_layout)), "o": Out(steps)})

    def _sent(self, m: Module, rate: Value, steps: Value, ends: Value) -> list[Value]:
        """For each generator, whether the next step has an LLR. The first step has all."""
        masks = [sent_mask(name) for name in self._config.rates]
        if max(map(len, masks)) == 1:
            return [Const(1)] * len(self._config.taps)
        phase = noted(
            Signal(range(max(map(len, masks))), name="phase"), "in the puncturing pattern"
        )
        sent = noted(Signal(2, name="sent", init=3), "which LLRs of the next step were sent")
        with m.If(steps | ends):
            m.d.sync += [phase.eq(0), sent.eq(3)]
        with m.If(steps):
            for number, mask in enumerate(masks):
                for place, (x, y) in enumerate(mask[1:].tolist()):
                    with m.If((rate == number) & (phase == place)):
                        m.d.sync += [phase.eq(place + 1), sent.eq(x | y << 1)]
        return list(sent)

    def elaborate(self, platform: Any) -> Module:
        m, config, i, o = Module(), self._config, self.i, self.o
        lanes = split(Value.cast(i.payload.data), config.lanes)
        shape = step_llrs(config).elem_shape
        word = [Signal(shape, name=f"word_llr{n}", reset_less=True) for n in range(len(lanes))]
        rate = Signal(config.input_layout.tuser_width, reset_less=True)
        full = noted(Signal(name="full"), "the input register holds a word")
        last = Signal(reset_less=True)
        drained = noted(Signal(name="drained"), "the frame's last word is used up")
        steps = Signal()
        ends = Signal()
        consumes = noted(Signal(name="consumes"), "the word's last LLR is used, or kept as spare")
        free = wire(m, ~o.valid | o.ready, "free")
        sent = self._sent(m, rate, steps, ends)
        has_word = wire(m, full & ~drained, "has_word")

        if config.input == "punctured" and (
            config.lanes == 1 or config.rates != (f"1/{len(lanes)}",)
        ):
            spare = noted(Signal.like(word[0], name="spare"), "left over from the word before")
            has_spare = Signal()
            both = wire(m, sent[0] & sent[1], "needs_both")
            spare_serves = wire(m, has_spare & ~both, "spare_serves")
            word_serves = has_word & (has_spare | ~both | (config.lanes == 2))
            m.d.comb += steps.eq(free & (spare_serves | word_serves))
            m.d.comb += consumes.eq(free & has_word & ~spare_serves)
            with m.If(consumes):
                m.d.sync += spare.eq(word[-1])
            with m.If(steps | consumes):
                odd = has_spare ^ (steps & ~both) ^ (consumes & (config.lanes == 1))
                m.d.sync += has_spare.eq(odd)
            with m.If(ends):
                m.d.sync += has_spare.eq(0)
            first = wire(m, Mux(has_spare, spare, word[0]), "oldest_llr")
            llrs = [first, Mux(both, Mux(has_spare, word[0], word[-1]), first)]
        else:
            m.d.comb += [steps.eq(free & has_word), consumes.eq(steps)]
            llrs, spare_serves = word, Const(0)

        # A frame's last word stays until the frame has ended, since a spare LLR needs its rate.
        m.d.comb += ends.eq(free & drained & ~spare_serves)
        m.d.comb += i.ready.eq(~full | (consumes & ~last))
        with m.If(consumes & last):
            m.d.sync += drained.eq(1)
        with m.If(ends):
            m.d.sync += [drained.eq(0), full.eq(0)]
        with m.If(i.ready):
            m.d.sync += [full.eq(i.valid), last.eq(i.payload.last)]
            for held, lane in zip(word, lanes, strict=True):
                m.d.sync += held.eq(Cat(1, lane) if config.llr_bits == 1 else lane)
            if len(rate):
                with m.If(i.valid):
                    m.d.sync += rate.eq(i.payload.user)
        step = register_behind(m, o.payload, "step")
        with m.If(free):
            m.d.sync += [o.valid.eq(steps | ends), step.ends.eq(ends)]
            for held, is_sent, llr in zip(step.llr, sent, llrs, strict=True):
                m.d.sync += held.eq(Mux(is_sent, llr, 0))
        return m
