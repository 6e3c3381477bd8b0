"""DVB-T2's bit de-interleaver: each LLR goes to its place, and then the frame leaves in order.

One buffer is enough, because the LDPC decoder takes a frame in far less time than it decodes one.
"""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from goldcell.refmodel.interleave.t2_bit.config import T2BitDeinterleaverConfig
from goldcell.refmodel.standards.fec_codes import GROUP_BITS
from goldcell.refmodel.standards.t2_modes import T2Mode
from goldcell.rtl.lib.axis import StreamComponent, lane_slices, register_slice
from goldcell.rtl.lib.mode_tables import look_up
from goldcell.rtl.lib.storage import Ram, delayed, read_rom, wire

_BANKS, _BANK_BITS = 8, 3
_TWIST_BITS = 6
# Clocks from an LLR at the head of its cell until each of these is known.
_COLUMN, _ROW, _PLACE = 1, 4, 6


def _columns(mode: T2Mode) -> tuple[int, ...]:
    """For each LLR of a row as it arrives: its column's twist, below where row 0 would be."""
    twists, rows = mode.column_twist, mode.code.n_ldpc // len(mode.column_twist)
    arriving = sorted(range(len(twists)), key=mode.demux.__getitem__)
    return tuple((c * rows - twists[c]) << _TWIST_BITS | twists[c] for c in arriving)


class T2BitDeinterleaver(StreamComponent):
    def __init__(self, config: T2BitDeinterleaverConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        self._mode = Signal(self.input_layout.tuser_width, name="mode", reset_less=True)
        filling = Signal(init=1)
        llr, valid, ends, bad = self._receive(m, filling)
        stored = delayed(m, ends, "stored", _PLACE, reset=True)
        place = self._place(m, valid, stored)
        llr, valid = delayed(m, llr, "llr", _PLACE), delayed(m, valid, "writes", _PLACE, reset=True)
        banks = [
            Ram(m, f"bank{n}", config.llr_bits, config.buffer_llrs // _BANKS) for n in range(_BANKS)
        ]
        for number, bank in enumerate(banks):
            bank.write(place[_BANK_BITS:], llr, valid & (place[:_BANK_BITS] == number))
        with m.If(self._send(m, banks, stored, bad)):
            m.d.sync += filling.eq(1)
        return m

    def _table(self, of: Callable[[T2Mode], int]) -> dict[int, int]:
        """By the number that a mode's ``tuser`` forms."""
        table = {}
        for mode in self.config.modes:
            fields = self.config.fields_of(mode)
            number = sum(fields[at.field.name] << at.offset for at in self.input_layout.placed_user)
            table[number] = of(mode)
        return table

    def _of_mode(self, m: Module, name: str, of: Callable[[T2Mode], int]) -> Value:
        return look_up(m, name, self._mode, self._table(of))

    def _receive(self, m: Module, filling: Signal) -> tuple[Value, Value, Value, Value]:
        """An LLR in each clock, its valid, the frame's end, and later whether the frame is bad."""
        config, last = self.config, self.s_axis_tlast
        cell = Signal(config.lanes * config.llr_bits, reset_less=True)
        left = Signal(config.lanes)  # a thermometer code of the cell's LLRs
        whole = Const(-1, config.lanes)
        if config.modulation == "any":
            whole = Cat(1, 1, *(self.s_axis_tuser[:2] >= n // 2 for n in range(2, config.lanes)))
        most = max(mode.cells_per_block for mode in config.modes)
        count = Signal(range(most + 1), reset_less=True)
        first, overrun = Signal(init=1), Signal(reset_less=True)

        m.d.comb += self.s_axis_tready.eq(filling & ~left[1])
        m.d.sync += [cell.eq(cell[config.llr_bits :]), left.eq(left[1:])]
        with m.If(self.s_axis_tvalid & self.s_axis_tready):
            lanes = lane_slices(self.s_axis_tdata, self.input_layout.placed_data[0])
            m.d.sync += [cell.eq(Cat(lanes)), left.eq(whole), filling.eq(~last), first.eq(last)]
            m.d.sync += count.eq(Mux(first, 1, count + 1))
            m.d.sync += overrun.eq(~first & (overrun | count.all()))
            if len(self._mode):
                m.d.sync += self._mode.eq(self.s_axis_tuser)
        # An unknown mode has 0 cells, which only a count that overran can show.
        cells = self._of_mode(m, "cells", lambda mode: mode.cells_per_block)
        bad = delayed(m, overrun | (count != cells), "bad")
        return cell[: config.llr_bits], left[0], wire(m, ~filling & (left[:2] == 1), "ends"), bad

    def _place(self, m: Module, valid: Value, restart: Value) -> Value:
        """Where in the decoder's order the LLR belongs."""
        tables = list(dict.fromkeys(map(_columns, self.config.modes)))
        column = Signal(range(max(2, *map(len, tables))))
        final = self._of_mode(m, "final_column", lambda mode: len(mode.column_twist) - 1)
        valid = delayed(m, valid, "arrives", _COLUMN, reset=True)
        row_ends = wire(m, valid & (column == final), "row_ends")
        with m.If(restart | row_ends):
            m.d.sync += column.eq(0)
        with m.Elif(valid):
            m.d.sync += column.eq(column + 1)

        place_bits = (self.config.buffer_llrs - 1).bit_length()
        words = [x for t in tables for x in (*t, *[0] * ((1 << len(column)) - len(t)))]
        table = self._of_mode(m, "table", lambda mode: tables.index(_columns(mode)))
        entry = read_rom(m, "columns", _TWIST_BITS + place_bits, words, Cat(column, table))
        row = Signal(place_bits)
        self._count_rows(m, row, delayed(m, row_ends, "steps", _ROW - _COLUMN, reset=True), restart)

        unwrapped = delayed(m, (entry[_TWIST_BITS:] + row)[:place_bits], "unwrapped")
        wraps = delayed(m, row < entry[:_TWIST_BITS], "wraps")
        rows = self._of_mode(m, "rows", lambda mode: mode.code.n_ldpc // len(mode.column_twist))
        return delayed(m, (unwrapped + Mux(wraps, rows, 0))[:place_bits], "place")

    def _count_rows(self, m: Module, row: Signal, steps: Value, restart: Value) -> None:
        """Parity that was not interleaved gets that here: each LLR goes a group further on."""
        with m.If(steps):
            m.d.sync += row.eq(row + 1)
        if not all(mode.interleaves_parity for mode in self.config.modes):

            def word_of(name: str, place: Callable[[T2Mode], int]) -> Value:
                return self._of_mode(m, name, lambda x: (not x.interleaves_parity) * place(x) // 8)

            parity = word_of("parity", lambda mode: mode.code.k_ldpc)
            last_group = word_of("last_group", lambda mode: mode.code.n_ldpc - GROUP_BITS)
            next_start = Signal.like(row, name="next_start", init=1)
            with m.If(steps & (row[3:] >= parity) & (row[3:] < last_group)):
                m.d.sync += row.eq(row + GROUP_BITS)
            with m.Elif(steps):
                m.d.sync += [row.eq(next_start), next_start.eq(next_start + 1)]
            with m.If(restart):
                m.d.sync += next_start.eq(1)
        with m.If(restart):
            m.d.sync += row.eq(0)

    def _send(self, m: Module, banks: list[Ram], start: Value, bad: Value) -> Value:
        """Tells when the frame's last word has left the buffer."""
        advance, reading = Signal(), Signal()
        word = Signal(range(self.config.buffer_llrs // _BANKS), reset_less=True)
        final = self._of_mode(m, "final_word", lambda mode: mode.code.n_ldpc // _BANKS - 1)
        reads, ends = wire(m, advance & reading, "reads"), wire(m, bad | (word == final), "at_end")
        with m.If(reads):
            m.d.sync += [word.eq(word + 1), reading.eq(~ends)]
        with m.If(start):
            m.d.sync += [word.eq(0), reading.eq(1)]
        read = [bank.read(word, reads) for bank in banks]
        with m.If(advance):
            # Block RAM is slow to answer, so it gets a register of its own.
            llrs = delayed(m, Cat(read), "read")
            valid = delayed(m, reading, "valid", 2, reset=True)
            last = delayed(m, ends, "last", 2)

        code_bits = self.output_layout.tuser_width
        code = self._mode[len(self._mode) - code_bits :]
        arrives = wire(m, advance & valid, "leaves")
        shown = wire(m, Cat(Mux(bad, 0, llrs), last, code), "shown")
        out, full = register_slice(m, shown, arrives, self.m_axis_tvalid, self.m_axis_tready)
        lanes = lane_slices(self.m_axis_tdata, self.output_layout.placed_data[0])
        targets = Cat(lanes, self.m_axis_tlast, self.m_axis_tuser if code_bits else [])
        m.d.comb += [advance.eq(~full), targets.eq(out)]
        return arrives & last
