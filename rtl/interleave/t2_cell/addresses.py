"""Addresses for a memory that undoes DVB-T2's time and cell interleavers, with no multiplier."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.interleave.t2_cell.config import ADDRESS, BLOCK_CELLS, AddressesConfig
from goldcell.refmodel.standards.t2_modes import (
    MAX_TI_CELLS,
    TI_COLUMNS_PER_BLOCK,
    cell_interleaver_taps,
)
from goldcell.rtl.lib.axis import StreamComponent, buffered, lane_slices, words_of
from goldcell.rtl.lib.mode_tables import look_up
from goldcell.rtl.lib.storage import delayed, wire

_PLACE_BITS = (max(BLOCK_CELLS.values()) - 1).bit_length()


def _place_bits(cells: int) -> int:
    return (cells - 1).bit_length()


def _of_size(m: Module, name: str, mode: Value, of: Callable[[int], int]) -> Value:
    """A number that depends on the cells in a FEC block."""
    table = {qam | frame << 2: of(cells) for (qam, frame), cells in BLOCK_CELLS.items()}
    return look_up(m, name, mode, table)


class _Side(wiring.Component):
    def __init__(self, config: AddressesConfig) -> None:
        blocks, *mode = (field.format.width for field in config.input_layout.data)
        members = {"blocks": In(blocks), "mode": In(sum(mode)), "starts": In(1), "ends": Out(1)}
        super().__init__(members | {"o": Out(words_of(config.output_layout))})

    def _of_size(self, m: Module, name: str, of: Callable[[int], int]) -> Value:
        return _of_size(m, name, self.mode, of)


class WriteAddresses(_Side):
    """Cells come row by row, and are stored column by column."""

    def elaborate(self, platform: Any) -> Module:
        m, blocks, starts, advance = Module(), self.blocks, self.starts, self.o.ready
        rows = self._of_size(m, "rows", lambda cells: cells // TI_COLUMNS_PER_BLOCK)
        columns = delayed(m, (blocks << 2) + blocks, "columns")
        running = self.o.valid
        address = Signal(ADDRESS.format.width, reset_less=True)
        column = Signal.like(columns, name="column", reset_less=True)  # both count from 1
        row = Signal.like(rows, name="row", reset_less=True)
        row_ends = wire(m, column == columns, "row_ends")
        last = wire(m, row_ends & (row == rows), "last")
        with m.If(advance & running):
            m.d.sync += [address.eq(address + rows), column.eq(column + 1), running.eq(~last)]
            with m.If(row_ends):
                m.d.sync += [address.eq(row), column.eq(1), row.eq(row + 1)]
        with m.If(starts):
            m.d.sync += [running.eq(1), address.eq(0), column.eq(1), row.eq(1)]
        m.d.comb += [self.o.payload.eq(Cat(address, last)), self.ends.eq(last)]
        return m


class ReadAddresses(_Side):
    """The standard's sequence, shifted for each FEC block. Values too large are skipped."""

    def elaborate(self, platform: Any) -> Module:
        m, blocks, starts, advance = Module(), self.blocks, self.starts, self.o.ready
        cells = self._of_size(m, "cells", lambda cells: cells)
        running = Signal()
        begins = Signal()
        place = self._sequence(m, begins, advance & running)
        block = Signal.like(blocks, name="block", reset_less=True)  # both count from 1
        count = Signal.like(cells, name="count", reset_less=True)
        base = Signal(ADDRESS.format.width, reset_less=True)
        kept = wire(m, running & (place < cells), "kept")
        last, final = wire(m, count == cells, "last"), wire(m, block == blocks, "final_block")
        closes = wire(m, advance & kept & last, "closes")
        with m.If(advance & kept):
            m.d.sync += count.eq(count + 1)
        with m.If(closes):
            m.d.sync += [running.eq(0), block.eq(block + 1), base.eq(base + cells)]
        with m.If(begins):
            m.d.sync += [running.eq(1), count.eq(1)]
        with m.If(starts):
            m.d.sync += [block.eq(1), base.eq(0)]
        shift = self._shift(m, cells, len(blocks) + 1, starts, closes & ~final, begins)

        with m.If(advance):
            total = delayed(m, place + shift, "total")
            wrapped = delayed(m, Mux(total < cells, total, total - cells)[:_PLACE_BITS], "wrapped")
            address = delayed(m, (delayed(m, base, "base", 2) + wrapped)[: len(base)], "address")
            valid = delayed(m, kept, "kept", 3, reset=True)
            last, ends = delayed(m, Cat(last, last & final), "endings", 3)
        m.d.comb += [self.o.payload.eq(Cat(address, last)), self.ends.eq(ends)]
        m.d.comb += self.o.valid.eq(valid)
        return m

    def _sequence(self, m: Module, restart: Value, steps: Value) -> Value:
        """A shift register under a bit that toggles."""
        top = self._of_size(m, "top", lambda cells: 1 << _place_bits(cells) - 1)
        taps = self._of_size(m, "taps", lambda n: sum(1 << x for x in cell_interleaver_taps(n)))
        register = Signal(_PLACE_BITS - 1, reset_less=True)
        toggle = Signal(reset_less=True)
        seeded = Signal(reset_less=True)
        with m.If(steps):
            fed = register[1:] | Mux((register & taps).xor(), top[1:], 0)
            m.d.sync += [register.eq(fed | (toggle & ~seeded)), toggle.eq(~toggle)]
            m.d.sync += seeded.eq(seeded | toggle)
        with m.If(restart):
            m.d.sync += [register.eq(0), toggle.eq(0), seeded.eq(0)]
        return wire(m, register | Mux(toggle, top, 0), "place")

    def _shift(
        self, m: Module, cells: Value, bits: int, starts: Value, moves: Value, found: Signal
    ) -> Value:
        """The next count whose mirror image lies within a FEC block."""
        spare = self._of_size(m, "spare", lambda cells: _PLACE_BITS - _place_bits(cells))
        number = Signal(bits, reset_less=True)
        shift = delayed(m, Cat(Const(0, _PLACE_BITS - bits), number[::-1]) >> spare, "shift")
        within = delayed(m, shift < cells, "in_block")
        tries = Signal()
        tried = delayed(m, tries, "tried", 3, reset=True)
        again = wire(m, moves | (tried & ~within), "again")
        m.d.comb += [tries.eq(starts | again), found.eq(tried & within)]
        with m.If(tries):
            m.d.sync += number.eq(Mux(starts, 0, number + 1))
        return shift


class Addresses(StreamComponent):
    """Addresses for a memory that undoes DVB-T2's time and cell interleavers.

    A word describes a TI block, and the next is taken when its last address has left.
    """

    def __init__(self, config: AddressesConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        m.submodules.side = side = (WriteAddresses if config.side == "write" else ReadAddresses)(
            config
        )
        wiring.connect(m, side.o, buffered(m, self.m_axis))
        idle = Signal(init=1)
        takes = wire(m, idle & self.s_axis_tvalid, "takes")
        with m.If(idle):
            blocks, *mode = (
                delayed(m, lane_slices(self.s_axis_tdata, placed)[0], placed.field.name)
                for placed in self.input_layout.placed_data
            )
        most = _of_size(m, "most_blocks", side.mode, lambda cells: MAX_TI_CELLS // cells)
        fits = delayed(m, (blocks != 0) & (blocks <= most), "fits")
        judged = delayed(m, takes, "judged", 3, reset=True)
        m.d.comb += [side.blocks.eq(blocks), side.mode.eq(Cat(mode)), side.starts.eq(judged & fits)]
        finished = side.o.valid & side.o.ready & side.ends
        m.d.sync += idle.eq((idle & ~takes) | (judged & ~fits) | finished)
        m.d.comb += self.s_axis_tready.eq(idle)
        return m
