"""DVB-T2's bit de-interleaver."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.interleave.t2_bit.config import T2BitDeinterleaverConfig
from goldcell.refmodel.standards.fec_codes import GROUP_BITS
from goldcell.refmodel.standards.t2_modes import T2Mode
from goldcell.rtl.lib.axis import StreamComponent, buffered, from_port, words_of
from goldcell.rtl.lib.mode_tables import look_up
from goldcell.rtl.lib.storage import Ram, delayed, read_rom, register_behind, wire
from goldcell.rtl.verilog import noted

_BANKS, _BANK_BITS = 8, 3
_TWIST_BITS = 6
# Clocks from an LLR at the head of its cell until each of these is known.
_COLUMN, _ROW, _PLACE = 1, 4, 6


def _columns(mode: T2Mode) -> tuple[int, ...]:
    """For each LLR of a row as it arrives: its column's twist, below where row 0 would be."""
    twists, rows = mode.column_twist, mode.code.n_ldpc // len(mode.column_twist)
    arriving = sorted(range(len(twists)), key=mode.demux.__getitem__)
    return tuple((c * rows - twists[c]) << _TWIST_BITS | twists[c] for c in arriving)


class _Part(wiring.Component):
    """Has the port ``mode``, which is the frame's ``tuser``."""

    def __init__(self, config: T2BitDeinterleaverConfig, flow: Any, **members: Any) -> None:
        self.config = config
        super().__init__({"mode": flow(config.input_layout.tuser_width), **members})

    def _of_mode(self, m: Module, name: str, of: Callable[[T2Mode], int]) -> Value:
        table, placed = {}, self.config.input_layout.placed_user
        for mode in self.config.modes:
            fields = self.config.fields_of(mode)
            table[sum(fields[at.field.name] << at.offset for at in placed)] = of(mode)
        return look_up(m, name, self.mode, table)


class Serialiser(_Part):
    """Takes a frame's cells, gives an LLR in each clock, and judges the frame's length."""

    def __init__(self, config: T2BitDeinterleaverConfig) -> None:
        flags = dict.fromkeys(("valid", "ends", "bad"), Out(1))
        words = In(words_of(config.input_layout))
        super().__init__(config, Out, i=words, emptied=In(1), llr=Out(config.llr_bits), **flags)

    def elaborate(self, platform: Any) -> Module:
        m, config, word = Module(), self.config, self.i.payload
        filling = Signal(init=1)
        llrs = Signal(config.lanes * config.llr_bits, reset_less=True)
        left = noted(Signal(config.lanes, name="left"), "LLRs of the cell, a bit for each")
        whole = Const(-1, config.lanes)
        if config.modulation == "any":
            whole = Cat(1, 1, *(word.user.modulation >= n // 2 for n in range(2, config.lanes)))
        count = Signal(range(max(x.cells_per_block for x in config.modes) + 1), reset_less=True)
        first = Signal(init=1)
        overrun = Signal(reset_less=True)
        mode = register_behind(m, self.mode)

        m.d.comb += self.i.ready.eq(filling & ~left[1])
        m.d.sync += [llrs.eq(llrs[config.llr_bits :]), left.eq(left[1:])]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [llrs.eq(word.data), left.eq(whole), mode.eq(word.user)]
            m.d.sync += [filling.eq(~word.last), first.eq(word.last)]
            m.d.sync += count.eq(Mux(first, 1, count + 1))
            m.d.sync += overrun.eq(~first & (overrun | count.all()))
        with m.If(self.emptied):
            m.d.sync += filling.eq(1)
        # An unknown mode has 0 cells, which only a count that overran can show.
        cells = self._of_mode(m, "cells", lambda mode: mode.cells_per_block)
        m.d.sync += register_behind(m, self.bad).eq(overrun | (count != cells))
        m.d.comb += [self.llr.eq(llrs), self.valid.eq(left[0])]
        m.d.comb += self.ends.eq(~filling & (left[:2] == 1))
        return m


class Placer(_Part):
    """Undoes the demultiplexer and the column twist: an LLR's place in the decoder's order."""

    def __init__(self, config: T2BitDeinterleaverConfig) -> None:
        super().__init__(
            config, In, valid=In(1), restart=In(1), place=Out(range(config.buffer_llrs))
        )

    def elaborate(self, platform: Any) -> Module:
        m, valid, restart = Module(), self.valid, self.restart
        tables = list(dict.fromkeys(map(_columns, self.config.modes)))
        column = Signal(range(max(2, *map(len, tables))))
        final = self._of_mode(m, "final_column", lambda mode: len(mode.column_twist) - 1)
        valid = delayed(m, valid, "arrives", _COLUMN, reset=True)
        row_ends = wire(m, valid & (column == final), "row_ends")
        with m.If(restart | row_ends):
            m.d.sync += column.eq(0)
        with m.Elif(valid):
            m.d.sync += column.eq(column + 1)

        place_bits = len(self.place)
        words = [x for t in tables for x in (*t, *[0] * ((1 << len(column)) - len(t)))]
        table = self._of_mode(m, "twists", lambda mode: tables.index(_columns(mode)))
        entry = read_rom(m, "columns", _TWIST_BITS + place_bits, words, Cat(column, table))
        row = Signal(place_bits)
        self._count_rows(m, row, delayed(m, row_ends, "steps", _ROW - _COLUMN, reset=True), restart)

        unwrapped = delayed(m, (entry[_TWIST_BITS:] + row)[:place_bits], "unwrapped")
        wraps = delayed(m, row < entry[:_TWIST_BITS], "wraps")
        rows = self._of_mode(m, "rows", lambda mode: mode.code.n_ldpc // len(mode.column_twist))
        m.d.sync += register_behind(m, self.place).eq(unwrapped + Mux(wraps, rows, 0))
        return m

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


class FrameBuffer(_Part):
    """Eight banks, which take an LLR in each clock and give eight. A bad frame gives one word."""

    def __init__(self, config: T2BitDeinterleaverConfig) -> None:
        inputs = {"place": In(range(config.buffer_llrs)), "llr": In(config.llr_bits)}
        inputs |= dict.fromkeys(("writes", "start", "bad"), In(1))
        super().__init__(config, In, **inputs, o=Out(words_of(config.output_layout)))

    def elaborate(self, platform: Any) -> Module:
        m, o, depth = Module(), self.o, self.config.buffer_llrs // _BANKS
        reading = Signal()
        word = Signal(range(depth), reset_less=True)
        final = self._of_mode(m, "final_word", lambda mode: mode.code.n_ldpc // _BANKS - 1)
        reads = wire(m, o.ready & reading, "reads")
        ends = wire(m, self.bad | (word == final), "at_end")
        with m.If(reads):
            m.d.sync += [word.eq(word + 1), reading.eq(~ends)]
        with m.If(self.start):
            m.d.sync += [word.eq(0), reading.eq(1)]
        read = []
        for number in range(_BANKS):
            bank = Ram(m, f"bank{number}", len(self.llr), depth)
            writes = self.writes & (self.place[:_BANK_BITS] == number)
            bank.write(self.place[_BANK_BITS:], self.llr, writes)
            read.append(bank.read(word, reads))
        with m.If(o.ready):
            # Block RAM is slow to answer, so it gets a register of its own.
            llrs, last = delayed(m, Cat(read), "read_llrs"), delayed(m, ends, "last", 2)
            m.d.sync += o.valid.eq(delayed(m, reading, "fetched", reset=True))
        code = self.mode[len(self.mode) - self.config.output_layout.tuser_width :]
        m.d.comb += o.payload.eq(Cat(Mux(self.bad, 0, llrs), last, code))
        return m


class T2BitDeinterleaver(StreamComponent):
    """DVB-T2's bit de-interleaver: each LLR goes to its place, and then the frame leaves in order.

    One buffer is enough, as the LDPC decoder takes a frame in far less time than it decodes one.
    """

    def __init__(self, config: T2BitDeinterleaverConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.serialiser = serialiser = Serialiser(self.config)
        m.submodules.placer = placer = Placer(self.config)
        m.submodules.buffer = buffer = FrameBuffer(self.config)
        from_port(m, self.s_axis, serialiser.i)
        wiring.connect(m, buffer.o, buffered(m, self.m_axis))
        stored = delayed(m, serialiser.ends, "stored", _PLACE, reset=True)
        m.d.comb += [
            placer.mode.eq(serialiser.mode),
            placer.valid.eq(serialiser.valid),
            placer.restart.eq(stored),
            buffer.mode.eq(serialiser.mode),
            buffer.place.eq(placer.place),
            buffer.llr.eq(delayed(m, serialiser.llr, "llr", _PLACE)),
            buffer.writes.eq(delayed(m, serialiser.valid, "writes", _PLACE, reset=True)),
            buffer.start.eq(stored),
            buffer.bad.eq(serialiser.bad),
            serialiser.emptied.eq(buffer.o.valid & buffer.o.ready & buffer.o.payload.last),
        ]
        return m
