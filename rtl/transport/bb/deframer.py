"""The BB deframer."""

from typing import Any

from amaranth import EnableInserter, Module
from amaranth.lib import wiring

from goldcell.refmodel.transport.bb.config import BbDeframerConfig
from goldcell.rtl.lib.axis import StreamComponent, buffered, words_of
from goldcell.rtl.lib.storage import delayed
from goldcell.rtl.transport.bb.fields import ByteAligner, FieldReader
from goldcell.rtl.transport.bb.packets import NullInserter, PacketSlots, UnitCutter


class BbDeframer(StreamComponent):
    """From BB frames to transport packets, a byte a clock on either side.

    The stages ahead of the two slots stand still while both are filled.
    """

    def __init__(self, config: BbDeframerConfig) -> None:
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, slots = Module(), PacketSlots()
        stalled = EnableInserter(slots.room)
        m.submodules.reader = stalled(reader := FieldReader(words_of(self.input_layout)))
        m.submodules.aligner = stalled(aligner := ByteAligner())
        m.submodules.cutter = stalled(cutter := UnitCutter())
        m.submodules.slots = slots
        m.submodules.inserter = inserter = NullInserter(words_of(self.output_layout))

        with m.If(self.s_axis_tready):
            valid = delayed(m, self.s_axis_tvalid, "in_valid", reset=True)
            word = delayed(m, self.s_axis.word, "in_word")
        m.d.comb += [reader.i.valid.eq(valid), reader.i.payload.eq(word)]
        m.d.comb += self.s_axis_tready.eq(~valid | (reader.i.ready & slots.room))

        wiring.connect(m, reader.o, aligner.i)
        wiring.connect(m, reader.breaks, aligner.breaks, cutter.breaks)
        wiring.connect(m, aligner.o, cutter.i)
        wiring.connect(m, cutter.o, slots.i)
        wiring.connect(m, slots.o, inserter.i)
        wiring.connect(m, inserter.o, buffered(m, self.m_axis))
        m.d.comb += [
            reader.open_format.eq(cutter.open_format),
            reader.open_position.place.eq(cutter.open_place),
            reader.open_position.bits.eq(aligner.held_bits),
        ]
        return m
