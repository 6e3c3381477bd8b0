"""DVB-T's bit de-interleavers and multiplexer."""

import math
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.interleave.t_inner.config import BLOCK_CELLS, OFFSETS, BitDeinterleaverConfig
from goldcell.rtl.interleave.t_inner.in_place import BufferControl
from goldcell.rtl.lib.axis import StreamComponent, buffered, from_port
from goldcell.rtl.lib.operators import choose, table_bit, table_entry
from goldcell.rtl.lib.storage import Ram, delayed, split, wire

_SEGMENT_CELLS = math.gcd(BLOCK_CELLS, *OFFSETS)
_SEGMENTS = BLOCK_CELLS // _SEGMENT_CELLS


def _advanced(slot: Value, by: int) -> Value:
    return table_entry(slot, [(n + by) % _SEGMENTS for n in range(1 << len(slot))])


class LaneAddresses(wiring.Component):
    """Where one side is in its block. Cell p of the segment in slot s has address 6 p + s."""

    def __init__(self, blocks_ahead: int) -> None:
        self._blocks_ahead, bits = blocks_ahead, (BLOCK_CELLS - 1).bit_length()
        outputs = {"place": Out(bits + 2), "address": Out(data.ArrayLayout(bits, len(OFFSETS)))}
        super().__init__({"moves": In(1), "at_end": Out(1)} | outputs)

    def elaborate(self, platform: Any) -> Module:
        m, step = Module(), _SEGMENTS // 2
        half_base = Signal(range(BLOCK_CELLS // 2))
        segment_ends = Signal()
        slots = []
        for rotation in range(_SEGMENTS):
            first = -rotation * self._blocks_ahead % _SEGMENTS
            slot = Signal(range(_SEGMENTS), name=f"slot{rotation}", init=first)
            slots.append(slot)
            next_block = wire(m, _advanced(slot, 1 - rotation), f"slot{rotation}_next_block")
            with m.If(self.moves & segment_ends):
                m.d.sync += slot.eq(Mux(self.at_end, next_block, _advanced(slot, 1)))
        nearly = wire(m, half_base == (_SEGMENT_CELLS - 2) * step, "nearly")
        with m.If(self.moves):
            m.d.sync += [
                half_base.eq(Mux(segment_ends, 0, half_base + step)),
                segment_ends.eq(nearly),
                self.at_end.eq(nearly & (slots[0] == _SEGMENTS - 1)),
            ]
        m.d.comb += self.place.eq(Cat(half_base, slots[0]))
        for address, offset in zip(self.address, OFFSETS, strict=True):
            slot = slots[offset // _SEGMENT_CELLS]
            m.d.comb += address.eq(Cat(slot[0], half_base + slot[1:]))
        return m


class BitDeinterleaver(StreamComponent):
    """DVB-T's bit de-interleavers and multiplexer, in a block of RAM for each lane.

    It gives two LLRs a clock. A lane is rotated by a whole number of segments of 21 cells. Each
    block is written where the last one is being read, so a lane's segments move round by its
    rotation with every block.
    """

    def __init__(self, config: BitDeinterleaverConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def _buffer(self, m: Module, control: BufferControl) -> dict[int, Value]:
        """The lanes of the cell that was read last."""
        # A block is read in the order in which the next one is written.
        m.submodules.writing = writing = LaneAddresses(0)
        m.submodules.reading = reading = LaneAddresses(1)
        for side, addresses in ((control.writer, writing), (control.reader, reading)):
            m.d.comb += [addresses.moves.eq(side.moves), side.at_end.eq(addresses.at_end)]
        m.d.comb += [control.is_ahead.eq(writing.place != reading.place), control.same_order.eq(1)]
        writes, found = delayed(m, control.writer.moves, "writes", reset=True), {}
        llrs = split(Value.cast(control.llrs), self.config.lanes)
        for lane in self.config.stored_lanes:
            ram = Ram(m, f"lane{lane}", self.config.llr_bits, BLOCK_CELLS)
            address = delayed(m, writing.address[lane], f"write_address{lane}")
            ram.write(address, delayed(m, llrs[lane], f"write_llr{lane}"), writes)
            found[lane] = ram.read(reading.address[lane], control.reader.moves)
        return found

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        m.submodules.control = control = BufferControl(config)
        from_port(m, self.s_axis, control.i)
        found, reader, out = self._buffer(m, control), control.reader, buffered(m, self.m_axis)

        # A step is one output word: those of each lane order follow one another.
        orders = list(dict.fromkeys(config.lane_orders))
        steps = [(order, n) for order in orders for n in range(0, len(order), 2)]
        mode = Cat(reader.user[field.name] for field in config.mode_fields(config.own_keys))
        first = table_entry(mode, [steps.index((order, 0)) for order in config.lane_orders])
        step = Signal(range(len(steps)), reset_less=True)
        is_final = wire(m, table_bit(step, [n + 2 == len(order) for order, n in steps]), "is_final")
        for lane, llr in enumerate(out.payload.data):
            m.d.comb += llr.eq(choose(step, [order[n + lane] for order, n in steps], found))

        sidebands = Signal(len(control.sidebands), reset_less=True)
        m.d.comb += [
            out.payload.last.eq(sidebands[0] & is_final),
            out.payload.user.eq(sidebands[1:]),
        ]
        m.d.comb += control.has_room.eq(~out.valid | (out.ready & is_final))
        with m.If(control.has_room):
            m.d.sync += [out.valid.eq(reader.moves), sidebands.eq(control.sidebands)]
        m.d.sync += step.eq(Mux(control.has_room, first, step + out.ready))
        return m
