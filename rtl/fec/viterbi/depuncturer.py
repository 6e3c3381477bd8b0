"""From the input port's words to the LLRs of one trellis step at a time."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed

from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.standards.dvbt import sent_mask
from goldcell.rtl.lib.axis import StreamComponent, lane_slices
from goldcell.rtl.lib.storage import wire


class Depuncturer:
    """Offers a step, or after a frame's last step its end, until that is ``taken``."""

    def __init__(self, config: ViterbiConfig) -> None:
        self._config = config
        self.valid, self.ends, self.taken = Signal(), Signal(reset_less=True), Signal()
        shape = signed(max(config.llr_bits, 2))
        self.llrs = [Signal(shape, name="step_llr", reset_less=True) for _ in config.taps]

    def _sent(self, m: Module, rate: Value, steps: Value, ends: Value) -> list[Value]:
        """For each generator, whether the next step has an LLR. The first step has all."""
        masks = [sent_mask(name) for name in self._config.rates]
        if max(map(len, masks)) == 1:
            return [Const(1)] * len(self.llrs)
        phase, sent = Signal(range(max(map(len, masks)))), Signal(2, init=3)
        with m.If(steps | ends):
            m.d.sync += [phase.eq(0), sent.eq(3)]
        for number, mask in enumerate(masks):
            for place, (x, y) in enumerate(mask[1:].tolist()):
                with m.If(steps & (rate == number) & (phase == place)):
                    m.d.sync += [phase.eq(place + 1), sent.eq(x | y << 1)]
        return list(sent)

    def build(self, m: Module, core: StreamComponent) -> None:
        config = self._config
        lanes = lane_slices(core.s_axis_tdata, config.input_layout.placed_data[0])
        word = [Signal.like(llr, name="word_llr") for llr in self.llrs[: len(lanes)]]
        rate = Signal(config.input_layout.tuser_width, reset_less=True)
        full, last, drained = Signal(), Signal(reset_less=True), Signal()
        steps, ends, consumes = Signal(), Signal(), Signal()
        free = wire(m, ~self.valid | self.taken, "free")
        sent = self._sent(m, rate, steps, ends)
        has_word = wire(m, full & ~drained, "has_word")

        if config.input == "punctured" and (
            config.lanes == 1 or config.rates != (f"1/{len(lanes)}",)
        ):
            spare, has_spare = Signal.like(word[0], name="spare"), Signal()
            both = wire(m, sent[0] & sent[1], "both")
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
            first = wire(m, Mux(has_spare, spare, word[0]), "first")
            llrs = [first, Mux(both, Mux(has_spare, word[0], word[-1]), first)]
        else:
            m.d.comb += [steps.eq(free & has_word), consumes.eq(steps)]
            llrs, spare_serves = word, Const(0)

        # A frame's last word stays until the frame has ended, since a spare LLR needs its rate.
        m.d.comb += ends.eq(free & drained & ~spare_serves)
        m.d.comb += core.s_axis_tready.eq(~full | (consumes & ~last))
        with m.If(consumes & last):
            m.d.sync += drained.eq(1)
        with m.If(ends):
            m.d.sync += [drained.eq(0), full.eq(0)]
        with m.If(core.s_axis_tready):
            m.d.sync += [full.eq(core.s_axis_tvalid), last.eq(core.s_axis_tlast)]
            for held, lane in zip(word, lanes, strict=True):
                m.d.sync += held.eq(Cat(1, lane) if config.llr_bits == 1 else lane)
            if len(rate):
                with m.If(core.s_axis_tvalid):
                    m.d.sync += rate.eq(core.s_axis_tuser)
        with m.If(free):
            m.d.sync += [self.valid.eq(steps | ends), self.ends.eq(ends)]
            m.d.sync += [
                x.eq(Mux(s, llr, 0)) for x, s, llr in zip(self.llrs, sent, llrs, strict=True)
            ]
