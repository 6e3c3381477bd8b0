"""Addresses for a memory that undoes DVB-T2's time and cell interleavers, with no multiplier."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from goldcell.refmodel.interleave.t2_cell.config import ADDRESS, BLOCK_CELLS, AddressesConfig
from goldcell.refmodel.standards.t2_modes import (
    MAX_TI_CELLS,
    TI_COLUMNS_PER_BLOCK,
    cell_interleaver_taps,
)
from goldcell.rtl.lib.axis import StreamComponent, lane_slices, register_slice
from goldcell.rtl.lib.mode_tables import look_up
from goldcell.rtl.lib.storage import delayed, wire

_PLACE_BITS = (max(BLOCK_CELLS.values()) - 1).bit_length()


def _place_bits(cells: int) -> int:
    return (cells - 1).bit_length()


class Addresses(StreamComponent):
    """A word describes a TI block, and the next is taken when its last address has left."""

    def __init__(self, config: AddressesConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, idle, advance = Module(), Signal(init=1), Signal()
        takes = wire(m, idle & self.s_axis_tvalid, "takes")
        with m.If(idle):
            lanes = (lane_slices(self.s_axis_tdata, x)[0] for x in self.input_layout.placed_data)
            blocks, *mode = (delayed(m, lane, "described") for lane in lanes)
        self._mode = Cat(mode)
        most = self._of_size(m, "most", lambda cells: MAX_TI_CELLS // cells)
        fits = delayed(m, (blocks != 0) & (blocks <= most), "fits")
        judged = delayed(m, takes, "judged", 3, reset=True)

        side = self._written if self.config.side == "write" else self._read
        address, valid, last, ends = side(m, blocks, wire(m, judged & fits, "starts"), advance)
        arrives = wire(m, valid & advance, "arrives")
        out, full = register_slice(
            m, Cat(last, address), arrives, self.m_axis_tvalid, self.m_axis_tready
        )
        m.d.sync += idle.eq((idle & ~takes) | (judged & ~fits) | (arrives & ends))
        m.d.comb += [advance.eq(~full), self.s_axis_tready.eq(idle)]
        m.d.comb += Cat(self.m_axis_tlast, self.m_axis_tdata).eq(out)
        return m

    def _of_size(self, m: Module, name: str, of: Callable[[int], int]) -> Value:
        table = {qam | frame << 2: of(cells) for (qam, frame), cells in BLOCK_CELLS.items()}
        return look_up(m, name, self._mode, table)

    def _written(
        self, m: Module, blocks: Value, starts: Value, advance: Value
    ) -> tuple[Value, Value, Value, Value]:
        """Cells come row by row, and are stored column by column."""
        rows = self._of_size(m, "rows", lambda cells: cells // TI_COLUMNS_PER_BLOCK)
        columns = delayed(m, (blocks << 2) + blocks, "columns")
        running, address = Signal(), Signal(ADDRESS.format.width, reset_less=True)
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
        return address, running, last, last

    def _read(
        self, m: Module, blocks: Value, starts: Value, advance: Value
    ) -> tuple[Value, Value, Value, Value]:
        """The standard's sequence, shifted for each FEC block. Values too large are skipped."""
        cells = self._of_size(m, "cells", lambda cells: cells)
        running, begins = Signal(), Signal()
        place = self._sequence(m, begins, advance & running)
        block = Signal.like(blocks, name="block", reset_less=True)  # both count from 1
        count = Signal.like(cells, name="count", reset_less=True)
        base = Signal(ADDRESS.format.width, reset_less=True)
        kept = wire(m, running & (place < cells), "kept")
        last, final = wire(m, count == cells, "last"), wire(m, block == blocks, "final")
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
            valid = delayed(m, kept, "valid", 3, reset=True)
            last, ends = delayed(m, Cat(last, last & final), "ends", 3)
        return address, valid, last, ends

    def _sequence(self, m: Module, restart: Value, steps: Value) -> Value:
        """A shift register under a bit that toggles."""
        top = self._of_size(m, "top", lambda cells: 1 << _place_bits(cells) - 1)
        taps = self._of_size(m, "taps", lambda n: sum(1 << x for x in cell_interleaver_taps(n)))
        register = Signal(_PLACE_BITS - 1, reset_less=True)
        toggle, seeded = Signal(reset_less=True), Signal(reset_less=True)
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
        within, tries = delayed(m, shift < cells, "within"), Signal()
        tried = delayed(m, tries, "tried", 3, reset=True)
        again = wire(m, moves | (tried & ~within), "again")
        m.d.comb += [tries.eq(starts | again), found.eq(tried & within)]
        with m.If(tries):
            m.d.sync += number.eq(Mux(starts, 0, number + 1))
        return shift
