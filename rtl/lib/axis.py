"""AXI4-Stream ports, and the registers that join them to a pipeline."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.base.streams import Layout, Placed
from goldcell.rtl.lib.pipeline import MUX, Pipeline, Timed
from goldcell.rtl.lib.retimed_pipeline import RetimedPipeline

Lanes = Mapping[str, Sequence[Timed]]

# A word waits up to a slot to enter, and a datapath may hold it back for two more.
_SPARE_SLOTS = 5


def port_widths(layout: Layout) -> dict[str, int]:
    """The signals that travel with the data."""
    widths = {"tdata": layout.tdata_width, "tvalid": 1, "tlast": 1, "tuser": layout.tuser_width}
    return {name: width for name, width in widths.items() if width}


class StreamComponent(wiring.Component):
    """A core with ports ``s_axis_*`` and ``m_axis_*``, and ``status`` outputs of these widths."""

    def __init__(
        self, input_layout: Layout, output_layout: Layout, status: Mapping[str, int] | None = None
    ) -> None:
        self.input_layout, self.output_layout = input_layout, output_layout
        members = {f"s_axis_{name}": In(width) for name, width in port_widths(input_layout).items()}
        members["s_axis_tready"] = Out(1)
        members |= {f"m_axis_{n}": Out(width) for n, width in port_widths(output_layout).items()}
        members["m_axis_tready"] = In(1)
        super().__init__(members | {name: Out(width) for name, width in (status or {}).items()})


def lane_slices(word: Value, placed: Placed) -> list[Value]:
    starts = range(placed.offset, placed.end, placed.stride)
    return [word[start : start + placed.field.format.width] for start in starts]


def register_slice(
    m: Module, word: Value, arrives: Value, valid: Signal, ready: Value
) -> tuple[Signal, Signal]:
    """Drives ``valid``. Gives the word to show, and a flag that holds the next arrival back."""
    # The skid register catches the one word that arrives before the source can stop.
    out, skid = (Signal(len(word), name=name, reset_less=True) for name in ("out", "skid"))
    skid_full, free = Signal(), Signal(name="out_free")
    m.d.comb += free.eq(~valid | ready)
    with m.If(free):
        m.d.sync += [out.eq(Mux(skid_full, skid, word)), valid.eq(skid_full | arrives)]
    with m.If(~skid_full):
        m.d.sync += skid.eq(word)
    m.d.sync += skid_full.eq(~free & (skid_full | arrives))
    return out, skid_full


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
        self._send(pipe, *self.datapath(pipe, *self._receive(pipe)))
        pipe.finish()
        return m

    def _receive(self, pipe: Pipeline) -> tuple[Lanes, Timed, Timed]:
        m, layout = pipe.m, self.input_layout
        full = Signal(name="in_valid")
        m.d.comb += self.s_axis_tready.eq(~full | pipe.strobe(0))
        takes = pipe.wire(self.s_axis_tready & self.s_axis_tvalid, "takes")

        def taken(value: Value, name: str, signed: bool = False) -> Timed:
            held = Signal(Shape(len(value), signed), name=f"in_{name}", reset_less=True)
            with m.If(takes):
                m.d.sync += held.eq(value)
            return Timed(held, 0, 1, pipe.cycles, name=name)

        ports = [(self.s_axis_tdata, placed) for placed in layout.placed_data]
        ports += [(self.s_axis_tuser, placed) for placed in layout.placed_user]
        fields = {
            placed.field.name: [
                taken(lane, placed.field.name, placed.field.format.signed)
                for lane in lane_slices(port, placed)
            ]
            for port, placed in ports
        }
        with m.If(self.s_axis_tready):
            m.d.sync += full.eq(self.s_axis_tvalid)
        valid = Timed(full, 0, 1, pipe.cycles, name="valid", needs_reset=True)
        return fields, valid, taken(self.s_axis_tlast, "last")

    def _send(self, pipe: Pipeline, fields: Lanes, valid: Timed, last: Timed) -> None:
        m, layout = pipe.m, self.output_layout
        lanes, targets, padding = [last], [self.m_axis_tlast], []
        for placed in layout.placed_data:
            lanes += fields[placed.field.name]
            targets += lane_slices(self.m_axis_tdata, placed)
            starts = range(placed.offset, placed.end, placed.stride)
            width = placed.field.format.width
            padding += [
                self.m_axis_tdata[start + width : start + placed.stride] for start in starts
            ]
        for placed in layout.placed_user:
            lanes += fields[placed.field.name]
            targets += lane_slices(self.m_axis_tuser, placed)
        valid, *lanes = pipe.align([valid, *lanes], MUX)
        arrives = pipe.wire(valid.value & pipe.strobe(valid.time), "arrives")
        word = pipe.wire(
            Cat(pipe.wire(x.value, x.name, len(to)) for x, to in zip(lanes, targets, strict=True)),
            "word",
        )

        out, skid_full = register_slice(m, word, arrives, self.m_axis_tvalid, self.m_axis_tready)
        m.d.comb += pipe.advance.eq(~skid_full & self._awake(pipe, valid.time))
        m.d.comb += [Cat(targets).eq(out), Cat(padding).eq(Const(0))]

    def _awake(self, pipe: Pipeline, latency: int) -> Value:
        """Low once the last word has left, as shared units would go on working on stale values."""
        if pipe.cycles == 1:
            return Const(1)
        m, slots = pipe.m, latency // pipe.cycles + _SPARE_SLOTS
        awake, slots_left = Signal(init=1), Signal(range(slots + 1))
        m.d.sync += awake.eq(self.s_axis_tvalid | slots_left.any())
        with m.If(self.s_axis_tvalid):
            m.d.sync += slots_left.eq(slots)
        with m.Elif(pipe.strobe(0) & slots_left.any()):
            m.d.sync += slots_left.eq(slots_left - 1)
        return awake
