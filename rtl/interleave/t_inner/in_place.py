"""The control of a block de-interleaver with one buffer: each cell goes where one has just left."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from goldcell.refmodel.interleave.t_inner.config import DeinterleaverConfig
from goldcell.rtl.lib.axis import StreamComponent, lane_slices, register_slice
from goldcell.rtl.lib.storage import wire


class Side:
    """The writer or the reader of the buffer, and the block that it is working on."""

    def __init__(self, name: str, config: DeinterleaverConfig) -> None:
        self.name = name
        self.moves = Signal(name=f"{name}_moves")
        self.at_end = Signal(name=f"{name}_at_end")
        """The cell in hand is the last of its block."""
        self.last = Signal(name=f"{name}_last", reset_less=True)
        """The frame ends with this block. The writer knows that only from ``tlast`` on."""
        self.user = {
            field.name: Signal(field.format.width, name=f"{name}_{field.name}", reset_less=True)
            for field in config.input_layout.user
        }

    @property
    def finishes(self) -> Value:
        return self.moves & self.at_end


class InPlaceCore(StreamComponent):
    """A write must land a clock after its ``moves``, as the reader may move in the same clock."""

    def __init__(self, config: DeinterleaverConfig) -> None:
        super().__init__(config.input_layout, config.output_layout)
        self.writer, self.reader = Side("write", config), Side("read", config)

    def take_turns(
        self, m: Module, has_room: Value, is_ahead: Value, same_order: Any
    ) -> list[Value]:
        """Drives ``moves`` of both sides, and gives the lanes of the cell to write.

        ``has_room``: the output can take a cell. ``is_ahead``: the reader is further into its block
        than the writer. ``same_order``: both go through the addresses in the same order.
        """
        writer, reader = self.writer, self.reader
        offered, reading = Signal(name="in_valid"), Signal(name="reading")
        is_free = wire(m, ~reading | (same_order & (reader.moves | is_ahead)), "is_free")
        m.d.comb += [reader.moves.eq(reading & has_room), writer.moves.eq(offered & is_free)]
        m.d.sync += reading.eq(writer.finishes | (reading & ~reader.finishes))
        with m.If(writer.finishes):
            m.d.sync += Cat(reader.last, *reader.user.values()).eq(
                Cat(writer.last, *writer.user.values())
            )

        # The last cell of a frame that is cut short stays, as zeros, until its block is full.
        pads = wire(m, offered & writer.last & ~writer.at_end, "pads")
        m.d.comb += self.s_axis_tready.eq(~offered | (is_free & ~pads))
        (placed,) = self.input_layout.placed_data
        lanes = lane_slices(self.s_axis_tdata, placed)
        cell = [Signal(len(lane), name="in_llr", reset_less=True) for lane in lanes]
        with m.If(~offered | is_free):
            m.d.sync += Cat(cell).eq(Mux(pads, 0, Cat(lanes)))
        with m.If(self.s_axis_tready):
            m.d.sync += [offered.eq(self.s_axis_tvalid), writer.last.eq(self.s_axis_tlast)]
            if writer.user:
                m.d.sync += Cat(writer.user.values()).eq(self.s_axis_tuser)
        return cell

    @property
    def sidebands(self) -> Value:
        """``tlast`` and ``tuser`` of the cell that is being read."""
        user = (self.reader.user[field.name] for field in self.output_layout.user)
        return Cat(self.reader.last & self.reader.at_end, *user)

    def send(self, m: Module, lanes: Sequence[Value], sidebands: Value, valid: Value) -> Value:
        """Drives the output port. Gives a flag that is high when this word is taken."""
        word = wire(m, Cat(*lanes, sidebands), "word")
        out, skid_full = register_slice(m, word, valid, self.m_axis_tvalid, self.m_axis_tready)
        (placed,) = self.output_layout.placed_data
        width = placed.field.format.width
        for lane, start in enumerate(range(0, placed.end, placed.stride)):
            padded = self.m_axis_tdata[start : start + placed.stride]
            m.d.comb += padded.eq(out.word_select(lane, width))
        ports = [self.m_axis_tlast, *([self.m_axis_tuser] if self.output_layout.user else [])]
        m.d.comb += Cat(ports).eq(out[placed.field.count * width :])
        return ~skid_full
