"""DVB-T's bit de-interleavers and multiplexer, in one block of RAM for each lane.

A lane is rotated by a whole number of segments of 21 cells. Each block is written where the last
one is being read, so a lane's segments move round by its rotation with every block.
"""

import math
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from goldcell.refmodel.dvbt.deinterleaver_config import BLOCK_CELLS, OFFSETS, BitDeinterleaverConfig
from goldcell.rtl.demap.operators import choose, table_bit, table_entry
from goldcell.rtl.dvbt.in_place import InPlaceCore, Side
from goldcell.rtl.storage import Ram, delayed, wire

_SEGMENT_CELLS = math.gcd(BLOCK_CELLS, *OFFSETS)
_SEGMENTS = BLOCK_CELLS // _SEGMENT_CELLS


def _counted(x: Value) -> Value:
    return table_entry(x, [(n + 1) % _SEGMENTS for n in range(1 << len(x))])


class _Place:
    """Where one side is in its block. Cell p of the segment in slot s has address 6 p + s."""

    def __init__(self, m: Module, side: Side) -> None:
        self.segment = Signal(range(_SEGMENTS), name=f"{side.name}_segment")
        self._half_base = Signal(range(BLOCK_CELLS // 2), name=f"{side.name}_base")
        self.word = Cat(self._half_base, self.segment)
        step, final = _SEGMENTS // 2, _SEGMENT_CELLS - 1
        with m.If(side.moves):
            m.d.sync += [
                self._half_base.eq(self._half_base + step),
                side.at_end.eq(
                    (self._half_base == (final - 1) * step) & (self.segment == _SEGMENTS - 1)
                ),
            ]
            with m.If(self._half_base == final * step):
                m.d.sync += [self._half_base.eq(0), self.segment.eq(_counted(self.segment))]

    def address(self, m: Module, lane: int, turns: Value) -> Value:
        rotation, codes = OFFSETS[lane] // _SEGMENT_CELLS, range(1 << len(turns))
        slots = [(segment - turn * rotation) % _SEGMENTS for turn in codes for segment in codes]
        slot = wire(m, table_entry(Cat(self.segment, turns), slots), "slot")
        return Cat(slot[0], (self._half_base + slot[1:])[: len(self._half_base)])


class BitDeinterleaver(InPlaceCore):
    """Bit-true to ``refmodel/dvbt/deinterleaver.py``. Gives one word of two LLRs a clock."""

    def __init__(self, config: BitDeinterleaverConfig) -> None:
        super().__init__(config)
        self.config = config

    def _buffer(self, m: Module, has_room: Value) -> dict[int, Value]:
        """The lanes of the cell that was read last."""
        writing, reading = _Place(m, self.writer), _Place(m, self.reader)
        cell = self.take_turns(m, has_room, writing.word != reading.word, same_order=1)
        turns = Signal(range(_SEGMENTS), name="turns")
        with m.If(self.writer.finishes):
            m.d.sync += turns.eq(_counted(turns))
        writes, found = delayed(m, self.writer.moves, "writes", reset=True), {}
        for lane in self.config.stored_lanes:
            ram = Ram(m, f"lane{lane}", self.config.llr_bits, BLOCK_CELLS)
            address = delayed(m, writing.address(m, lane, turns), "write_address")
            ram.write(address, delayed(m, cell[lane], "write_llr"), writes)
            found[lane] = ram.read(reading.address(m, lane, turns), self.reader.moves)
        return found

    def elaborate(self, platform: Any) -> Module:
        m, config, reader = Module(), self.config, self.reader
        has_room, valid = Signal(), Signal()
        found = self._buffer(m, has_room)

        # A step is one output word: those of each lane order follow one another.
        orders = list(dict.fromkeys(config.lane_orders))
        steps = [(order, n) for order in orders for n in range(0, len(order), 2)]
        mode = Cat(reader.user[field.name] for field in config.mode_fields(config.own_keys))
        first = table_entry(mode, [steps.index((order, 0)) for order in config.lane_orders])
        step = Signal(range(len(steps)), reset_less=True)
        is_final = wire(m, table_bit(step, [n + 2 == len(order) for order, n in steps]), "is_final")
        pair = [choose(step, [order[n + lane] for order, n in steps], found) for lane in (0, 1)]
        pair = [wire(m, llr, "llr")[: config.llr_bits] for llr in pair]

        sidebands = Signal(len(self.sidebands), reset_less=True)
        taken = self.send(m, pair, Cat(sidebands[0] & is_final, sidebands[1:]), valid)
        m.d.comb += has_room.eq(~valid | (taken & is_final))
        with m.If(has_room):
            m.d.sync += [valid.eq(reader.moves), sidebands.eq(self.sidebands)]
        m.d.sync += step.eq(Mux(has_room, first, step + taken))
        return m
