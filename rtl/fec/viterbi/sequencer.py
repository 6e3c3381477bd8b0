"""Lays frames out as blocks of trellis steps, with the steps that end and drain them."""

from amaranth import Module, Mux, Signal

from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.rtl.fec.viterbi.depuncturer import Depuncturer
from goldcell.rtl.lib.storage import wire

# The block of the last step, the four that a bit takes, and one for the pipeline.
_DRAINING_BLOCKS = 6


class Sequencer:
    """A frame starts on a block. Between frames, and in a frame's first steps, steps are forced.

    A forced step takes the branch that drops a 0, and gives no bit. A state's worth of them makes
    every path start in state 0, whatever the metrics were.
    """

    def __init__(self, config: ViterbiConfig, source: Depuncturer) -> None:
        self._config, self._source = config, source
        self.valid, self.forced, self.counts = Signal(), Signal(init=1), Signal()
        self.llrs = [Signal.like(llr, name="llr") for llr in source.llrs]

    def build(self, m: Module, held: Signal) -> None:
        config, source = self._config, self._source
        block, memory, known = config.traceback, config.memory, config.start == "zero"
        place, at_start, at_end = Signal(range(block)), Signal(init=1), Signal()
        # Thermometer codes: steps since the frame began, and flushing steps to go.
        age, flush = Signal(memory), Signal(0 if config.terminated else memory)
        undrained = Signal(_DRAINING_BLOCKS)
        # From an unknown start the metrics must first be levelled, by forced steps on no LLRs.
        framed, level = Signal(), Signal(init=known)
        flushing = flush[:1].any()

        pads = wire(m, ~framed & ~flushing & (~at_start | undrained[0] | ~level), "pads")
        opens = wire(m, ~framed & ~flushing & at_start & level & source.valid, "opens")
        m.d.comb += source.taken.eq(framed & ~held)
        real = wire(m, framed & source.valid & ~source.ends, "real")
        steps = wire(m, real | flushing | (pads & ~opens), "steps")

        with m.If(~held):
            live = real | flushing
            m.d.sync += [self.valid.eq(steps), self.counts.eq(live & age[-1])]
            m.d.sync += self.forced.eq(~live | (~age[-1] & known))
            m.d.sync += [
                x.eq(Mux(real, llr, 0)) for x, llr in zip(self.llrs, source.llrs, strict=True)
            ]
            with m.If(steps):
                m.d.sync += [place.eq(Mux(at_end, 0, place + 1)), at_start.eq(at_end)]
                m.d.sync += [
                    at_end.eq(place == block - 2),
                    age.eq(age << 1 | 1),
                    flush.eq(flush >> 1),
                ]
                with m.If(at_end):
                    m.d.sync += undrained.eq(undrained >> 1)
                with m.If(live):
                    m.d.sync += undrained.eq(-1)
                if not known:
                    with m.If(place == block - memory):
                        m.d.sync += level.eq(~live)
            with m.If(opens):
                m.d.sync += [framed.eq(1), age.eq(0), level.eq(known)]
            with m.If(framed & source.valid & source.ends):
                m.d.sync += [framed.eq(0), flush.eq(-1)]
