"""A core that is one pipeline, between an input register and a skid buffer."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

from amaranth import Cat, Const, Module, Shape, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.base.streams import Field
from goldcell.rtl.lib.axis import StreamComponent, buffered, from_port, words_of
from goldcell.rtl.lib.pipeline import MUX, Pipeline, Timed
from goldcell.rtl.lib.resize import shape_of
from goldcell.rtl.lib.retimed_pipeline import RetimedPipeline
from goldcell.rtl.lib.storage import register_behind, wire

Lanes = Mapping[str, Sequence[Timed]]

# A word waits up to one word's time to enter, and a datapath may hold it back for two more.
_SPARE_WORDS = 5

_OUTPUT = """Delays valid, last and each result to one stage, and sends them as a word.

The whole pipeline stands still while the skid register is full."""


class InputStage(wiring.Component):
    """Stage 0: holds a word until the pipeline takes it."""

    def __init__(self, words: stream.Signature) -> None:
        super().__init__({"i": In(words), "o": Out(words)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        held = register_behind(m, o.payload, "held")
        m.d.comb += i.ready.eq(~o.valid | o.ready)
        with m.If(i.ready):
            m.d.sync += o.valid.eq(i.valid)
        with m.If(wire(m, i.ready & i.valid, "takes")):
            m.d.sync += held.eq(i.payload)
        return m


class PipelinedCore(StreamComponent):
    """A core that is one :class:`Pipeline`, with a register on every port signal but tready.

    ``s_axis_tready`` comes from registers too, so no path crosses the core in one clock.
    """

    cycles_per_word = 1
    shared_pipeline = Pipeline
    """What is built if a word has more than one clock."""

    def datapath(
        self, pipe: Pipeline, fields: Lanes, valid: Timed, last: Timed
    ) -> tuple[Lanes, Timed, Timed]:
        """From the input's fields (of tdata and tuser alike), valid and last, to the output's."""
        raise NotImplementedError

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        advance = Signal()
        cycles = self.cycles_per_word
        pipe = (
            self.shared_pipeline(m, advance, cycles) if cycles > 1 else RetimedPipeline(m, advance)
        )
        results = self.datapath(pipe, *self._receive(pipe))
        with self.output_stage(pipe):
            ready, latency = self._send(pipe, *results)
        m.d.comb += advance.eq(ready & self._awake(pipe, latency))
        pipe.finish()
        return m

    def output_stage(self, pipe: Pipeline) -> AbstractContextManager[Module]:
        return pipe.section("output_stage", _OUTPUT)

    def _receive(self, pipe: Pipeline) -> tuple[Lanes, Timed, Timed]:
        m, layout = pipe.m, self.input_layout
        m.submodules.input_stage = stage = InputStage(words_of(layout))
        from_port(m, self.s_axis, stage.i)
        m.d.comb += stage.o.ready.eq(pipe.strobe(0))
        word = stage.o.payload

        def taken(value: Value, name: str, shape: Shape | None = None) -> Timed:
            return Timed(pipe.wire(value, f"{name}_s0", shape), 0, 1, pipe.cycles, 0, name)

        def lanes(field: Field, bits: Any) -> list[Timed]:
            shape = shape_of(field.format)
            names = [field.name + str(n) * (field.count > 1) for n in range(field.count)]
            parts = (Value.cast(bits).word_select(n, shape.width) for n in range(field.count))
            return [taken(part, name, shape) for part, name in zip(parts, names, strict=True)]

        valid = replace(taken(stage.o.valid, "valid"), needs_reset=True)
        fields = {
            x.name: lanes(x, word.data[x.name] if layout.data[1:] else word.data)
            for x in layout.data
        } | {x.name: lanes(x, word.user[x.name]) for x in layout.user}
        return fields, valid, taken(word.last, "last")

    def _send(self, pipe: Pipeline, fields: Lanes, valid: Timed, last: Timed) -> tuple[Value, int]:
        """Gives whether the output has room, and the stage that words leave from."""
        m, layout = pipe.m, self.output_layout
        lanes = [
            *((x, field.format.width) for field in layout.data for x in fields[field.name]),
            (last, 1),
            *((x, field.format.width) for field in layout.user for x in fields[field.name]),
        ]
        valid, *values = pipe.align([valid, *(x for x, _ in lanes)], MUX)
        word = (pipe.wire(x.value, "", width) for x, (_, width) in zip(values, lanes, strict=True))
        out = buffered(m, self.m_axis)
        m.d.comb += [out.payload.eq(Cat(word)), out.valid.eq(valid.value & pipe.strobe(valid.time))]
        return out.ready, valid.time

    def _awake(self, pipe: Pipeline, latency: int) -> Value:
        """Low once the last word has left, as shared units would go on working on stale values."""
        if pipe.cycles == 1:
            return Const(1)
        m, words, starts = pipe.sequencer, latency // pipe.cycles + _SPARE_WORDS, pipe.strobe(0)
        awake = Signal(init=1)
        words_left = Signal(range(words + 1))
        m.d.sync += awake.eq(self.s_axis_tvalid | words_left.any())
        with m.If(self.s_axis_tvalid):
            m.d.sync += words_left.eq(words)
        with m.Elif(starts & words_left.any()):
            m.d.sync += words_left.eq(words_left - 1)
        return awake
