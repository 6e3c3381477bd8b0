"""AXI4-Stream ports, and the ``lib.stream`` interfaces that stand behind them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.base.streams import Field, Layout, Placed
from goldcell.rtl.lib.storage import register_behind, wire


def port_widths(layout: Layout) -> dict[str, int]:
    """The signals that travel with the data."""
    widths = {"tdata": layout.tdata_width, "tvalid": 1, "tlast": 1, "tuser": layout.tuser_width}
    return {name: width for name, width in widths.items() if width}


def lane_slices(word: Value, placed: Placed) -> list[Value]:
    starts = range(placed.offset, placed.end, placed.stride)
    return [word[start : start + placed.field.format.width] for start in starts]


def _shape(field: Field) -> Any:
    width = field.format.width
    return data.ArrayLayout(width, field.count) if field.count > 1 else width


def words_of(layout: Layout) -> stream.Signature:
    """A port's words without their padding: ``data``, ``last`` and the fields of ``user``."""
    fields = {field.name: _shape(field) for field in layout.data}
    return stream_of(
        data=data.StructLayout(fields) if len(fields) > 1 else _shape(layout.data[0]),
        last=1,
        user=data.StructLayout({field.name: _shape(field) for field in layout.user}),
    )


def stream_of(**fields: Any) -> stream.Signature:
    return stream.Signature(data.StructLayout(fields))


class Port(NamedTuple):
    """The signals of ``s_axis`` or ``m_axis``."""

    layout: Layout
    tdata: Signal
    tvalid: Signal
    tready: Signal
    tlast: Signal
    tuser: Value

    @property
    def user(self) -> dict[str, Value]:
        return {at.field.name: self.tuser[at.offset : at.end] for at in self.layout.placed_user}

    @property
    def word(self) -> Value:
        """The bits of :func:`words_of`."""
        lanes = (lane_slices(self.tdata, placed) for placed in self.layout.placed_data)
        return Cat(*lanes, self.tlast, self.tuser)


class SkidBuffer(wiring.Component):
    """Registers a stream in both directions.

    The skid register catches the one word that arrives before the source can stop.
    """

    def __init__(self, words: stream.Signature) -> None:
        super().__init__({"i": In(words), "o": Out(words)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        out = register_behind(m, o.payload, "out")
        skid = Signal.like(i.payload, name="skid", reset_less=True)
        skid_full = Signal()
        free = wire(m, ~o.valid | o.ready, "free")
        with m.If(free):
            m.d.sync += [out.eq(Mux(skid_full, skid, i.payload)), o.valid.eq(skid_full | i.valid)]
        with m.If(~skid_full):
            m.d.sync += skid.eq(i.payload)
        m.d.sync += skid_full.eq(~free & (skid_full | i.valid))
        m.d.comb += i.ready.eq(~skid_full)
        return m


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

    @property
    def s_axis(self) -> Port:
        signals = self.s_axis_tdata, self.s_axis_tvalid, self.s_axis_tready, self.s_axis_tlast
        tuser = self.s_axis_tuser if self.input_layout.user else Cat()
        return Port(self.input_layout, *signals, tuser)

    @property
    def m_axis(self) -> Port:
        signals = self.m_axis_tdata, self.m_axis_tvalid, self.m_axis_tready, self.m_axis_tlast
        tuser = self.m_axis_tuser if self.output_layout.user else Cat()
        return Port(self.output_layout, *signals, tuser)


def from_port(m: Module, port: Port, sink: stream.Interface) -> None:
    m.d.comb += [sink.payload.eq(port.word), sink.valid.eq(port.tvalid), port.tready.eq(sink.ready)]


def to_port(m: Module, source: stream.Interface, port: Port) -> None:
    """The padding of ``tdata`` is zeros."""
    m.d.comb += [port.word.eq(source.payload), port.tvalid.eq(source.valid)]
    m.d.comb += source.ready.eq(port.tready)


def buffered(m: Module, port: Port) -> stream.Interface:
    """Where a core hands over its output words, which leave through a :class:`SkidBuffer`."""
    m.submodules.out = buffer = SkidBuffer(words_of(port.layout))
    to_port(m, buffer.o, port)
    return buffer.i
