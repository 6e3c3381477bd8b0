"""DVB-T's outer de-interleaver."""

from typing import Any

from amaranth import Cat, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.interleave.t_outer.config import OUTER_CODE, OuterDeinterleaverConfig
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES
from goldcell.refmodel.standards.dvbt_outer import BRANCHES
from goldcell.rtl.interleave.t_outer.sync import SYNC_CLOCKS, SyncLock, SyncSearch
from goldcell.rtl.lib.axis import StreamComponent, buffered
from goldcell.rtl.lib.galois import reduced
from goldcell.rtl.lib.operators import table_entry
from goldcell.rtl.lib.storage import Ram, delayed, register_behind, wire
from goldcell.rtl.verilog import noted

# The ring is five pages, so that only an address's top three bits need care to wrap.
_PAGES, _PAGE_BYTES = 5, 512


def _moved(m: Module, address: Signal, step: Value | int) -> Value:
    bits = len(address) - _PAGES.bit_length()
    total = wire(m, address + step, f"{address.name}_unwrapped")
    return Cat(total[:bits], table_entry(total[bits:], [page % _PAGES for page in range(16)]))


class PacketRing(wiring.Component):
    """A ring of the stream as it came, which is read in the order of a packet, a word a clock.

    Delay lines would need less RAM, but also the alignment before they fill. The ring holds a whole
    packet's span, so the packets whose sync bytes gave the lock come out too.
    """

    def __init__(self, config: OuterDeinterleaverConfig) -> None:
        self._config, self._per_byte = config, 8 // config.word_bits
        self._depth = _PAGES * _PAGE_BYTES * self._per_byte
        inputs = {"valid": In(1), "word": In(config.word_bits), "start": In(1)}
        super().__init__(inputs | {"data": Out(8), "ends": Out(1), "arrives": Out(1)})

    def _pointer(self, m: Module, name: str, start: int, moves: Value) -> Signal:
        pointer = Signal(range(self._depth), name=name, init=start % self._depth)
        following = _moved(m, pointer, 1)
        with m.If(moves):
            m.d.sync += pointer.eq(following)
        return pointer

    def elaborate(self, platform: Any) -> Module:
        m, start, row, per_byte = Module(), self.start, self._config.row_words, self._per_byte
        ring = Ram(m, "ring", len(self.word), self._depth)
        ring.write(self._pointer(m, "newest", 0, self.valid), self.word, self.valid)
        # Where the packet starts that the word now leaving the search would complete.
        searched = delayed(m, self.valid, "searched", SYNC_CLOCKS, reset=True)
        first = self._pointer(m, "oldest", 1 - BRANCHES * row, searched)

        busy = Signal()
        address = Signal(range(self._depth), reset_less=True)
        count = Signal(range(row), reset_less=True)
        branch = Signal(range(BRANCHES), reset_less=True)
        byte_ends = wire(m, busy & count[: per_byte.bit_length() - 1].all(), "byte_ends")
        last_branch = Signal(reset_less=True)
        ends = Signal(name="last_word", reset_less=True)
        # A packet's next byte is one place on in the next row, or else in its first row.
        back = (1 - (BRANCHES - 1) * row) % self._depth
        step = wire(m, Mux(byte_ends, Mux(last_branch, back, 1 + row), busy), "step")
        following = _moved(m, address, step)
        m.d.sync += busy.eq(start | (busy & ~ends))
        with m.If(start):
            m.d.sync += [
                address.eq(first),
                count.eq(0),
                ends.eq(0),
                branch.eq(0),
                last_branch.eq(0),
            ]
        with m.Else():
            m.d.sync += [address.eq(following), count.eq(count + busy)]
            m.d.sync += ends.eq(count == CODED_PACKET_BYTES * per_byte - 2)
            with m.If(byte_ends):
                m.d.sync += [
                    branch.eq(Mux(last_branch, 0, branch + 1)),
                    last_branch.eq(branch == BRANCHES - 2),
                ]

        data = register_behind(m, self.data)
        m.d.sync += data.eq(Cat(ring.read(address, busy), data))
        m.d.sync += self.arrives.eq(delayed(m, byte_ends, "fetched", reset=True))
        m.d.comb += self.ends.eq(delayed(m, ends, "last_word", 2))
        return m


class PacketCheck(wiring.Component):
    """Says whether the packet before the one in hand had the Reed-Solomon code's root a."""

    def __init__(self) -> None:
        super().__init__({"start": In(1), "data": In(8), "arrives": In(1), "clean": Out(1)})
        noted(self.start, "of the ring's reader, whose first byte is three clocks away or more")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        first = Signal(reset_less=True)
        syndrome = Signal(8, reset_less=True)
        clean, scaled = (
            register_behind(m, self.clean),
            reduced(syndrome, OUTER_CODE.field_polynomial, 1),
        )
        with m.If(self.arrives):
            m.d.sync += [first.eq(0), syndrome.eq(Mux(first, 0, scaled) ^ self.data)]
            with m.If(first):
                m.d.sync += clean.eq(syndrome == 0)
        with m.If(delayed(m, self.start, "started", 2)):
            m.d.sync += first.eq(1)
        return m


class OuterDeinterleaver(StreamComponent):
    """DVB-T's sync search and outer de-interleaver.

    All of it stalls as one, so the reader is never slower than the writer behind it.
    """

    def __init__(self, config: OuterDeinterleaverConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        out = buffered(m, self.m_axis)
        valid, last = self.s_axis_tvalid, self.s_axis_tlast
        word = self.s_axis_tdata[: config.word_bits]
        search, lock, ring, check = (
            SyncSearch(config),
            SyncLock(config),
            PacketRing(config),
            PacketCheck(),
        )
        for name, part in {"search": search, "lock": lock, "ring": ring, "check": check}.items():
            m.submodules[name] = EnableInserter(out.ready)(part)
        wiring.connect(m, search.searched, lock.searched)
        m.d.comb += [search.valid.eq(valid), search.word.eq(word), search.last.eq(last)]
        m.d.comb += [ring.valid.eq(valid), ring.word.eq(word), ring.start.eq(lock.whole)]
        m.d.comb += [
            check.data.eq(ring.data),
            check.start.eq(lock.whole),
            check.arrives.eq(ring.arrives),
        ]
        m.d.comb += [out.payload.eq(Cat(ring.data, ring.ends)), out.valid.eq(ring.arrives)]
        m.d.comb += [lock.clean.eq(check.clean), self.s_axis_tready.eq(out.ready)]
        return m
