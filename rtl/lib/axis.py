"""AXI4-Stream ports, and the registers that join them to a pipeline."""

from collections.abc import Mapping

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.base.streams import Layout, Placed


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
    skid_full, free = Signal(name="skid_full"), Signal(name="out_free")
    m.d.comb += free.eq(~valid | ready)
    with m.If(free):
        m.d.sync += [out.eq(Mux(skid_full, skid, word)), valid.eq(skid_full | arrives)]
    with m.If(~skid_full):
        m.d.sync += skid.eq(word)
    m.d.sync += skid_full.eq(~free & (skid_full | arrives))
    return out, skid_full
