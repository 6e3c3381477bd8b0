"""DVB-T's outer de-interleaver: a ring of the stream as it came, read in the order of a packet.

Delay lines would need less RAM, but also the alignment before they fill. The ring holds a whole
packet's span, so the packets whose sync bytes gave the lock come out too.
"""

from typing import Any

from amaranth import Cat, Const, EnableInserter, Module, Mux, Signal, Value

from goldcell.refmodel.interleave.t_outer.config import OUTER_CODE, OuterDeinterleaverConfig
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES
from goldcell.refmodel.standards.dvbt_outer import BRANCHES
from goldcell.rtl.fec.rs.field import ByteField
from goldcell.rtl.interleave.t_outer.sync import SYNC_CLOCKS, OuterSync
from goldcell.rtl.lib.axis import StreamComponent, register_slice
from goldcell.rtl.lib.storage import Ram, delayed, wire

# The ring is five pages, so that only an address's top three bits need care to wrap.
_PAGES, _PAGE_BYTES = 5, 512


class OuterDeinterleaver(StreamComponent):
    """All of it stalls as one, so the reader is never slower than the writer behind it."""

    def __init__(self, config: OuterDeinterleaverConfig) -> None:
        self.config = config
        self._per_byte = 8 // config.word_bits
        self._depth = _PAGES * _PAGE_BYTES * self._per_byte
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, inner, config = Module(), Module(), self.config
        inner.submodules.sync = sync = OuterSync(config)
        valid = delayed(inner, self.s_axis_tvalid, "in_valid", reset=True)
        word = delayed(inner, self.s_axis_tdata[: config.word_bits], "in_word")
        last = delayed(inner, self.s_axis_tlast, "in_last")
        inner.d.comb += [sync.valid.eq(valid), sync.word.eq(word), sync.last.eq(last)]

        ring = Ram(inner, "ring", config.word_bits, self._depth)
        newest = self._pointer(inner, "newest", 0, valid)
        ring.write(newest, word, valid)
        # Where the packet starts that the word now leaving the search would complete.
        searched = delayed(inner, valid, "searched", SYNC_CLOCKS, reset=True)
        oldest = self._pointer(inner, "oldest", 1 - BRANCHES * config.row_words, searched)
        byte, ends, arrives = self._read(inner, ring, sync.whole, oldest)
        inner.d.comb += sync.clean.eq(self._check(inner, byte, ends, arrives))

        advance = self.s_axis_tready
        m.submodules.inner = EnableInserter(advance)(inner)
        out, full = register_slice(
            m, Cat(byte, ends), arrives & advance, self.m_axis_tvalid, self.m_axis_tready
        )
        m.d.comb += [advance.eq(~full), Cat(self.m_axis_tdata, self.m_axis_tlast).eq(out)]
        return m

    def _moved(self, m: Module, address: Value, step: Value) -> Value:
        bits = len(address) - _PAGES.bit_length()
        total = wire(m, address + step, "total")
        pages = sum(page % _PAGES << 4 * page for page in range(2 * _PAGES))
        return Cat(total[:bits], Const(pages, 64).word_select(total[bits:], 4)[:3])

    def _pointer(self, m: Module, name: str, start: int, moves: Value) -> Signal:
        pointer = Signal(range(self._depth), name=name, init=start % self._depth)
        with m.If(moves):
            m.d.sync += pointer.eq(self._moved(m, pointer, Const(1)))
        return pointer

    def _read(self, m: Module, ring: Ram, start: Value, first: Value) -> tuple[Value, Value, Value]:
        """One word in every clock. Gives a byte, whether it is the last, and when it is valid."""
        row, per_byte = self.config.row_words, self._per_byte
        busy = Signal()
        address = Signal(range(self._depth), reset_less=True)
        count = Signal(range(row), reset_less=True)
        branch = Signal(range(BRANCHES), reset_less=True)
        byte_ends = wire(m, busy & count[: per_byte.bit_length() - 1].all(), "byte_ends")
        turns = Signal(reset_less=True)
        ends = Signal(reset_less=True)
        # A packet's next byte is one place on in the next row, or else in its first row.
        back = (1 - (BRANCHES - 1) * row) % self._depth
        step = wire(m, Mux(byte_ends, Mux(turns, back, 1 + row), busy), "step")
        m.d.sync += busy.eq(start | (busy & ~ends))
        with m.If(start):
            m.d.sync += [address.eq(first), count.eq(0), ends.eq(0), branch.eq(0), turns.eq(0)]
        with m.Else():
            m.d.sync += [address.eq(self._moved(m, address, step)), count.eq(count + busy)]
            m.d.sync += ends.eq(count == CODED_PACKET_BYTES * per_byte - 2)
            with m.If(byte_ends):
                m.d.sync += [branch.eq(Mux(turns, 0, branch + 1)), turns.eq(branch == BRANCHES - 2)]

        byte = Signal(8, reset_less=True)
        m.d.sync += byte.eq(Cat(ring.read(address, busy), byte))
        arrives = delayed(m, byte_ends, "arrives", 2, reset=True)
        return byte, delayed(m, ends, "packet_ends", 2), arrives

    def _check(self, m: Module, byte: Value, ends: Value, arrives: Value) -> Value:
        """Whether the packet before the one in hand had the RS code's root a."""
        first = Signal(init=1)
        clean = Signal(reset_less=True)
        syndrome = Signal(8, reset_less=True)
        scaled = ByteField(m, OUTER_CODE.field_polynomial).scaled(syndrome, 1)
        with m.If(arrives):
            m.d.sync += [first.eq(ends), syndrome.eq(Mux(first, 0, scaled) ^ byte)]
            with m.If(first):
                m.d.sync += clean.eq(syndrome == 0)
        return clean
