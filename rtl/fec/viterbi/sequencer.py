"""Lays frames out as blocks of trellis steps, with the steps that end and drain them."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.rtl.fec.viterbi.depuncturer import step_llrs
from goldcell.rtl.lib.axis import stream_of
from goldcell.rtl.lib.storage import wire
from goldcell.rtl.verilog import noted

# After a frame's last block: the four that a bit takes, and one for the pipeline.
_DRAINING_BLOCKS = 5


def trellis_steps(config: ViterbiConfig) -> stream.Signature:
    return stream_of(llr=step_llrs(config), forced=1, counts=1)


class Sequencer(wiring.Component):
    """Lays frames out as blocks of trellis steps, with the steps that end and drain them.

    A frame starts on a block. Between frames, and in a frame's first steps, steps are forced: each
    state takes the branch that drops a 0. A state's worth of them makes every path start in state
    0, whatever the metrics were. A step that counts gives a decoded bit.
    """

    def __init__(self, config: ViterbiConfig) -> None:
        self._config = config
        llrs = stream_of(llr=step_llrs(config), ends=1)
        super().__init__({"i": In(llrs), "o": Out(trellis_steps(config)), "due": Out(1)})
        noted(self.due, "the block four before this one had steps of a frame")

    def elaborate(self, platform: Any) -> Module:
        m, config, i, o = Module(), self._config, self.i, self.o
        block, memory, known = config.traceback, config.memory, config.start == "zero"
        place = noted(Signal(range(block), name="place"), "of the next step in its block")
        at_start = Signal(init=1)
        at_end = Signal()
        age = noted(Signal(memory, name="age"), "steps since the frame began, a bit for each")
        flush = Signal(0 if config.terminated else memory)
        noted(flush, "steps still needed to push out the frame's last bits, a bit for each")
        undrained = Signal(_DRAINING_BLOCKS)
        noted(undrained, "which of the latest blocks had steps of a frame; the newest is on top")
        framed = noted(Signal(name="framed"), "a frame is open")
        level = Signal(init=known)
        noted(level, "forced steps on no LLRs have made all metrics equal, for an unknown start")
        llr = Signal.like(i.payload.llr, name="llr", reset_less=True)
        forced = Signal(reset_less=True)
        counts = Signal()
        m.d.comb += [o.payload.llr.eq(llr), o.payload.forced.eq(forced)]
        m.d.comb += [o.payload.counts.eq(counts), i.ready.eq(framed & o.ready)]

        flushing = flush[:1].any()
        m.d.comb += self.due.eq(undrained[0])
        pads = wire(m, ~framed & ~flushing & (~at_start | undrained.any() | ~level), "pads")
        opens = wire(m, ~framed & ~flushing & at_start & level & i.valid, "opens")
        has_llrs = wire(m, framed & i.valid & ~i.payload.ends, "has_llrs")
        live = wire(m, has_llrs | flushing, "live")
        steps = wire(m, live | (pads & ~opens), "steps")

        with m.If(o.ready):
            m.d.sync += [o.valid.eq(steps), counts.eq(live & age[-1])]
            m.d.sync += forced.eq(~live | (~age[-1] & known))
            m.d.sync += [x.eq(Mux(has_llrs, y, 0)) for x, y in zip(llr, i.payload.llr, strict=True)]
            with m.If(steps):
                m.d.sync += [place.eq(Mux(at_end, 0, place + 1)), at_start.eq(at_end)]
                m.d.sync += at_end.eq(place == block - 2)
                m.d.sync += [age.eq(age << 1 | 1), flush.eq(flush >> 1)]
                with m.If(at_start):
                    m.d.sync += undrained.eq(Cat(undrained[1:], live))
                if not known:
                    with m.If(place == block - memory):
                        m.d.sync += level.eq(~live)
            with m.If(opens):
                m.d.sync += [framed.eq(1), age.eq(0), level.eq(known)]
            with m.If(framed & i.valid & i.payload.ends):
                m.d.sync += [framed.eq(0), flush.eq(-1)]
        return m
