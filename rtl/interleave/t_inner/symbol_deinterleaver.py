"""DVB-T's symbol de-interleaver, in one symbol of RAM.

An even symbol is written in order and read at the generator's addresses, and an odd one the other
way round. So each symbol is written in the very order in which the one before it is read.
"""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from goldcell.refmodel.interleave.t_inner.config import SymbolDeinterleaverConfig
from goldcell.refmodel.standards.dvbt import dvbt_table
from goldcell.refmodel.standards.dvbt_mode import data_cells
from goldcell.rtl.interleave.t_inner.in_place import InPlaceCore, Side
from goldcell.rtl.lib.storage import Ram, delayed, split, wire


class _Generator:
    """The address generator of one FFT size. Its state is a shift register and the top bit."""

    def __init__(self, fft: str) -> None:
        table = dvbt_table("modes")[fft]["symbol_interleaver"]
        self.taps, self.wires, self.cells = table["taps"], table["wires"], data_cells(fft)
        self.width = len(self.wires)

    def shifted(self, register: Value) -> Value:
        return Cat(register[1 : self.width], Cat(register[tap] for tap in self.taps).xor())

    def address(self, register: Value, top: Any) -> Value:
        return Cat(*(register[self.wires.index(bit)] for bit in range(self.width)), top)

    def fits(self, register: Value) -> Value:
        """Whether it gives an address within the symbol when the top bit is set."""
        return self.address(register, 1) < self.cells


class SymbolDeinterleaver(InPlaceCore):
    """Bit-true to ``refmodel/interleave/t_inner/model.py``. Takes and gives one cell a clock."""

    def __init__(self, config: SymbolDeinterleaverConfig) -> None:
        super().__init__(config)
        self.config = config
        self._generators = [_Generator(fft) for fft in config.ffts]

    def _by_fft(self, side: Side, value: Callable[[_Generator], Value]) -> Value:
        values = list(map(value, self._generators))
        return Mux(side.user["fft"], *values[::-1]) if values[1:] else values[0]

    def _count(self, m: Module, side: Side) -> Signal:
        count = Signal(range(self._generators[-1].cells), name=f"{side.name}_count")
        with m.If(side.moves):
            m.d.sync += [
                count.eq(Mux(side.at_end, 0, count + 1)),
                side.at_end.eq(self._by_fft(side, lambda g: count == g.cells - 2)),
            ]
        return count

    def _permuted(self, m: Module, side: Side) -> Value:
        """One address a clock. Only one with the top bit set can be too high, and is skipped."""
        name = side.name
        register = Signal(self._generators[-1].width, name=f"{name}_register")
        top, started = Signal(name=f"{name}_top"), Signal(name=f"{name}_started")
        once = wire(m, self._by_fft(side, lambda g: g.shifted(register)), f"{name}_once")
        twice = self._by_fft(side, lambda g: g.shifted(once))
        fits = wire(m, self._by_fft(side, lambda g: g.fits(g.shifted(register))), f"{name}_fits")
        with m.If(side.finishes):
            m.d.sync += Cat(register, top, started).eq(0)
        with m.Elif(side.moves):
            # The register holds 0 for two addresses, and then starts from 1.
            seed = top & ~started
            m.d.sync += [
                register.eq(Mux(top | fits, once, twice) | seed),
                top.eq(~top & fits),
                started.eq(started | top),
            ]
        return self._by_fft(side, lambda g: g.address(register, top))

    def _parities(self, m: Module) -> tuple[Value, Value]:
        """Whether the symbol being written is odd, and whether the one being read is."""
        writer = self.writer
        later, read_odd = Signal(name="odd_in_frame"), Signal(name="read_odd", reset_less=True)
        first = writer.user.get("first_symbol", self.config.first_symbol == "odd")
        write_odd = wire(m, later ^ first, "write_odd")
        with m.If(writer.finishes):
            m.d.sync += [later.eq(~later & ~writer.last), read_odd.eq(write_odd)]
        return write_odd, read_odd

    def elaborate(self, platform: Any) -> Module:
        m, config, writer, reader = Module(), self.config, self.writer, self.reader
        advance = Signal()
        write_odd, read_odd = self._parities(m)
        written, read = self._count(m, writer), self._count(m, reader)
        same_order = write_odd != read_odd
        if "fft" in writer.user:
            same_order &= writer.user["fft"] == reader.user["fft"]
        cell = Cat(self.take_turns(m, advance, written != read, same_order))

        ram = Ram(m, "buffer", len(cell), self._generators[-1].cells)
        ram.write(
            delayed(m, Mux(write_odd, self._permuted(m, writer), written), "write_address"),
            delayed(m, cell, "write_cell"),
            delayed(m, writer.moves, "writes", reset=True),
        )
        found = ram.read(Mux(read_odd, read, self._permuted(m, reader)), reader.moves)

        # Block RAM is slow to answer, so its word gets a register of its own.
        valid, shown = Signal(2, name="valid"), Signal(len(cell), name="shown", reset_less=True)
        sidebands = [Signal(len(self.sidebands), name="sidebands", reset_less=True) for _ in valid]
        with m.If(advance):
            m.d.sync += [valid.eq(Cat(reader.moves, valid[0])), shown.eq(found)]
            m.d.sync += Cat(sidebands).eq(Cat(self.sidebands, sidebands[0]))
        m.d.comb += advance.eq(self.send(m, split(shown, config.lanes), sidebands[1], valid[1]))
        return m
