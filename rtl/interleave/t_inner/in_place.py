"""The control of a block de-interleaver with one buffer: each cell goes where one has just left."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.interleave.t_inner.config import DeinterleaverConfig
from goldcell.rtl.lib.axis import words_of
from goldcell.rtl.lib.storage import register_behind, wire
from goldcell.rtl.verilog import noted


class BufferControl(wiring.Component):
    """Says when the writer and the reader of one buffer move: a cell goes where one has just left.

    A write must land a clock after its move, as the reader may move in the same clock. The last
    cell of a frame that is cut short stays, as zeros, until its block is full.
    """

    def __init__(self, config: DeinterleaverConfig) -> None:
        self._config, words = config, words_of(config.input_layout)
        word = words.members["payload"].shape
        side = {"moves": Out(1), "at_end": In(1), "last": Out(1), "user": Out(word["user"].shape)}
        super().__init__(
            {
                "i": In(words),
                **dict.fromkeys(("writer", "reader"), Out(wiring.Signature(side))),
                **dict.fromkeys(("has_room", "is_ahead", "same_order"), In(1)),
                "llrs": Out(word["data"].shape),
            }
        )
        noted(self.has_room, "the output can take a cell")
        noted(self.is_ahead, "the reader is further into its block than the writer")
        noted(self.same_order, "both go through the addresses in the same order")
        noted(self.writer.last, "the frame ends with this block")

    @property
    def sidebands(self) -> Value:
        """``tlast`` and ``tuser`` of the cell that is being read."""
        user = (self.reader.user[field.name] for field in self._config.output_layout.user)
        return Cat(self.reader.last & self.reader.at_end, *user)

    def elaborate(self, platform: Any) -> Module:
        m, i, writer, reader = Module(), self.i, self.writer, self.reader
        offered = Signal()
        reading = Signal()
        is_free = wire(m, ~reading | (self.same_order & (reader.moves | self.is_ahead)), "is_free")
        m.d.comb += [reader.moves.eq(reading & self.has_room), writer.moves.eq(offered & is_free)]
        filled = wire(m, writer.moves & writer.at_end, "filled")
        m.d.sync += reading.eq(filled | (reading & ~(reader.moves & reader.at_end)))
        written = Cat(register_behind(m, writer.last), register_behind(m, writer.user))
        read = Cat(register_behind(m, reader.last), register_behind(m, reader.user))
        with m.If(filled):
            m.d.sync += read.eq(written)

        pads = wire(m, offered & writer.last & ~writer.at_end, "pads")
        m.d.comb += i.ready.eq(~offered | (is_free & ~pads))
        llrs = register_behind(m, self.llrs)
        with m.If(~offered | is_free):
            m.d.sync += llrs.eq(Mux(pads, 0, i.payload.data))
        with m.If(i.ready):
            m.d.sync += [offered.eq(i.valid), written.eq(Cat(i.payload.last, i.payload.user))]
        return m
