"""DVB-T's symbol de-interleaver."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.interleave.t_inner.config import SymbolDeinterleaverConfig
from goldcell.refmodel.standards.dvbt import dvbt_table
from goldcell.refmodel.standards.dvbt_mode import data_cells
from goldcell.rtl.interleave.t_inner.in_place import BufferControl
from goldcell.rtl.lib.axis import StreamComponent, buffered, from_port
from goldcell.rtl.lib.storage import Ram, delayed, wire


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


class SymbolAddresses(wiring.Component):
    """One side's address in order, and the standard's permuted one, which comes one a clock.

    Only an address with the top bit set can be too high, and it is skipped. The shift register
    holds 0 for two addresses, and then starts from 1.
    """

    def __init__(self, ffts: tuple[str, ...]) -> None:
        self._generators = [_Generator(fft) for fft in ffts]
        addresses = dict.fromkeys(("count", "permuted"), Out(range(self._generators[-1].cells)))
        super().__init__({"moves": In(1), "fft": In(1), "at_end": Out(1)} | addresses)

    def _by_fft(self, value: Callable[[_Generator], Value]) -> Value:
        values = list(map(value, self._generators))
        return Mux(self.fft, *values[::-1]) if values[1:] else values[0]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        with m.If(self.moves):
            m.d.sync += self.count.eq(Mux(self.at_end, 0, self.count + 1))
            m.d.sync += self.at_end.eq(self._by_fft(lambda g: self.count == g.cells - 2))
        register = Signal(self._generators[-1].width)
        top = Signal()
        started = Signal()
        once = wire(m, self._by_fft(lambda g: g.shifted(register)), "shifted_once")
        twice = self._by_fft(lambda g: g.shifted(once))
        fits = wire(m, self._by_fft(lambda g: g.fits(g.shifted(register))), "fits")
        with m.If(self.moves & self.at_end):
            m.d.sync += [register.eq(0), top.eq(0), started.eq(0)]
        with m.Elif(self.moves):
            m.d.sync += register.eq(Mux(top | fits, once, twice) | (top & ~started))
            m.d.sync += [top.eq(~top & fits), started.eq(started | top)]
        m.d.comb += self.permuted.eq(self._by_fft(lambda g: g.address(register, top)))
        return m


class SymbolDeinterleaver(StreamComponent):
    """DVB-T's symbol de-interleaver, in one symbol of RAM. It takes and gives a cell a clock.

    An even symbol is written in order and read at the permuted addresses, and an odd one the other
    way round. So each symbol is written in the very order in which the one before it is read.
    """

    def __init__(self, config: SymbolDeinterleaverConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def _parities(self, m: Module, writer: Any) -> tuple[Value, Value]:
        """Whether the symbol being written is odd, and whether the one being read is."""
        odd_in_frame = Signal()
        read_odd = Signal(reset_less=True)
        first = self.config.first_symbol == "odd"
        if "first_symbol" in self.s_axis.user:
            first = writer.user.first_symbol
        write_odd = wire(m, odd_in_frame ^ first, "write_odd")
        with m.If(writer.moves & writer.at_end):
            m.d.sync += [odd_in_frame.eq(~odd_in_frame & ~writer.last), read_odd.eq(write_odd)]
        return write_odd, read_odd

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        m.submodules.control = control = BufferControl(config)
        m.submodules.writing = writing = SymbolAddresses(config.ffts)
        m.submodules.reading = reading = SymbolAddresses(config.ffts)
        from_port(m, self.s_axis, control.i)
        for side, addresses in ((control.writer, writing), (control.reader, reading)):
            m.d.comb += [addresses.moves.eq(side.moves), side.at_end.eq(addresses.at_end)]
            if "fft" in self.s_axis.user:
                m.d.comb += addresses.fft.eq(side.user.fft)
        write_odd, read_odd = self._parities(m, control.writer)
        out, reads = buffered(m, self.m_axis), control.reader.moves
        m.d.comb += [
            control.has_room.eq(out.ready),
            control.is_ahead.eq(writing.count != reading.count),
            control.same_order.eq((write_odd != read_odd) & (writing.fft == reading.fft)),
        ]

        llrs = Value.cast(control.llrs)
        ram = Ram(m, "buffer", len(llrs), data_cells(config.ffts[-1]))
        ram.write(
            delayed(m, Mux(write_odd, writing.permuted, writing.count), "write_address"),
            delayed(m, llrs, "write_llrs"),
            delayed(m, control.writer.moves, "writes", reset=True),
        )
        found = ram.read(Mux(read_odd, reading.count, reading.permuted), reads)
        with m.If(out.ready):
            # Block RAM is slow to answer, so its word gets a register of its own.
            word = Cat(
                delayed(m, found, "read_llrs"), delayed(m, control.sidebands, "sidebands", 2)
            )
            m.d.sync += out.valid.eq(delayed(m, reads, "fetched", reset=True))
        m.d.comb += out.payload.eq(word)
        return m
