"""DVB-T's bit de-interleavers and multiplexer, in one block of RAM for each lane.

A lane is rotated by a whole number of segments of 21 cells. Each block is written where the last
one is being read, so a lane's segments move round by its rotation with every block.
"""

import math
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from goldcell.refmodel.interleave.t_inner.config import BLOCK_CELLS, OFFSETS, BitDeinterleaverConfig
from goldcell.rtl.interleave.t_inner.in_place import InPlaceCore, Side
from goldcell.rtl.lib.operators import choose, table_bit, table_entry
from goldcell.rtl.lib.storage import Ram, delayed, wire

_SEGMENT_CELLS = math.gcd(BLOCK_CELLS, *OFFSETS)
_SEGMENTS = BLOCK_CELLS // _SEGMENT_CELLS


def _advanced(slot: Value, by: int) -> Value:
    return table_entry(slot, [(n + by) % _SEGMENTS for n in range(1 << len(slot))])


class _Place:
    """Where one side is in its block. Cell p of the segment in slot s has address 6 p + s."""

    def __init__(self, m: Module, side: Side, blocks_ahead: int) -> None:
        self._m, self._side, self._blocks_ahead = m, side, blocks_ahead
        self._half_base = Signal(range(BLOCK_CELLS // 2), name=f"{side.name}_base")
        self._segment_ends = Signal(name=f"{side.name}_segment_ends")
        self._slots: dict[int, Signal] = {}
        segment, step = self._slot(0), _SEGMENTS // 2
        self.word = Cat(self._half_base, segment)
        nearly = wire(m, self._half_base == (_SEGMENT_CELLS - 2) * step, "nearly")
        with m.If(side.moves):
            m.d.sync += [
                self._half_base.eq(Mux(self._segment_ends, 0, self._half_base + step)),
                self._segment_ends.eq(nearly),
                side.at_end.eq(nearly & (segment == _SEGMENTS - 1)),
            ]

    def _slot(self, rotation: int) -> Signal:
        if rotation not in self._slots:
            m, side, first = self._m, self._side, -rotation * self._blocks_ahead % _SEGMENTS
            slot = Signal(range(_SEGMENTS), name=f"{side.name}_slot{rotation}", init=first)
            with m.If(side.moves & self._segment_ends):
                m.d.sync += slot.eq(
                    Mux(side.at_end, _advanced(slot, 1 - rotation), _advanced(slot, 1))
                )
            self._slots[rotation] = slot
        return self._slots[rotation]

    def address(self, lane: int) -> Value:
        slot = self._slot(OFFSETS[lane] // _SEGMENT_CELLS)
        return Cat(slot[0], (self._half_base + slot[1:])[: len(self._half_base)])


class BitDeinterleaver(InPlaceCore):
    """Bit-true to ``refmodel/interleave/t_inner/model.py``. Gives one word of two LLRs a clock."""

    def __init__(self, config: BitDeinterleaverConfig) -> None:
        super().__init__(config)
        self.config = config

    def _buffer(self, m: Module, has_room: Value) -> dict[int, Value]:
        """The lanes of the cell that was read last."""
        # A block is read in the order in which the next one is written.
        writing, reading = _Place(m, self.writer, 0), _Place(m, self.reader, 1)
        cell = self.take_turns(m, has_room, writing.word != reading.word, same_order=1)
        writes, found = delayed(m, self.writer.moves, "writes", reset=True), {}
        for lane in self.config.stored_lanes:
            ram = Ram(m, f"lane{lane}", self.config.llr_bits, BLOCK_CELLS)
            address = delayed(m, writing.address(lane), "write_address")
            ram.write(address, delayed(m, cell[lane], "write_llr"), writes)
            found[lane] = ram.read(reading.address(lane), self.reader.moves)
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
