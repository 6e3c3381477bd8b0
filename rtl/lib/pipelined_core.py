"""A core that is one pipeline, between an input register and a register slice."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

from amaranth import Cat, Const, Module, Shape, Signal, Value

from goldcell.rtl.lib.axis import StreamComponent, buffered, lane_slices
from goldcell.rtl.lib.pipeline import MUX, Pipeline, Timed
from goldcell.rtl.lib.retimed_pipeline import RetimedPipeline

Lanes = Mapping[str, Sequence[Timed]]

# A word waits up to one word's time to enter, and a datapath may hold it back for two more.
_SPARE_WORDS = 5

_INPUT = "Stage 0: holds each field of a word until the pipeline takes it."
_OUTPUT = """Delays valid, last and each result to one stage, and sends them as a word.

The whole pipeline stands still while the skid register is full."""


def _lane_name(field: str, lane: int, lanes: Sequence[object]) -> str:
    return f"{field}{lane}" if lanes[1:] else field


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
        with pipe.section("input_stage", _INPUT):
            received = self._receive(pipe)
        results = self.datapath(pipe, *received)
        with self.output_stage(pipe):
            full, latency = self._send(pipe, *results)
        m.d.comb += advance.eq(~full & self._awake(pipe, latency))
        pipe.finish()
        return m

    def output_stage(self, pipe: Pipeline) -> AbstractContextManager[Module]:
        return pipe.section("output_stage", _OUTPUT)

    def _receive(self, pipe: Pipeline) -> tuple[Lanes, Timed, Timed]:
        m, layout = pipe.m, self.input_layout
        full = Signal(name="valid_s0")
        m.d.comb += self.s_axis_tready.eq(~full | pipe.strobe(0))
        takes = pipe.wire(self.s_axis_tready & self.s_axis_tvalid, "takes")

        def taken(value: Value, name: str, signed: bool = False) -> Timed:
            held = Signal(Shape(len(value), signed), name=f"{name}_s0", reset_less=True)
            with m.If(takes):
                m.d.sync += held.eq(value)
            return Timed(held, 0, 1, pipe.cycles, 0, name)

        ports = [(self.s_axis_tdata, placed) for placed in layout.placed_data]
        ports += [(self.s_axis_tuser, placed) for placed in layout.placed_user]
        fields = {}
        for port, placed in ports:
            field, lanes = placed.field, lane_slices(port, placed)
            fields[field.name] = [
                taken(lane, _lane_name(field.name, n, lanes), field.format.signed)
                for n, lane in enumerate(lanes)
            ]
        with m.If(self.s_axis_tready):
            m.d.sync += full.eq(self.s_axis_tvalid)
        valid = Timed(full, 0, 1, pipe.cycles, 0, "valid", needs_reset=True)
        return fields, valid, taken(self.s_axis_tlast, "last")

    def _send(self, pipe: Pipeline, fields: Lanes, valid: Timed, last: Timed) -> tuple[Value, int]:
        """Gives whether the output is full, and the stage that words leave from."""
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
        return ~out.ready, valid.time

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
