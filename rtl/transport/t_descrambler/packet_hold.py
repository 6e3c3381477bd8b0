"""The descrambler's queue, where packets wait until it is known whether their phase was right."""

from typing import Any

from amaranth import Cat, Elaboratable, Module, Mux, Signal

from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import TRANSPORT_ERROR
from goldcell.refmodel.transport.t_descrambler.config import MOST_HELD
from goldcell.rtl.lib.storage import Ram, delayed, wire

_ADDRESS_BITS = (MOST_HELD * PACKET_BYTES).bit_length()


class PacketHold(Elaboratable):
    """A packet's first ``byte`` has its ``errors``, its flag, and whether it begins a group."""

    def __init__(self, error_bits: int) -> None:
        self._error_bits = error_bits
        self.valid = Signal()
        self.ready = Signal()
        self.byte = Signal(8)
        self.last = Signal()
        self.void = Signal()
        """The word is not stored."""
        self.settles = Signal()
        """All before this word may leave."""
        self.doubts = Signal()
        """And is flagged."""
        self.advance = Signal()
        self.gives = Signal()
        self.word = Signal(8 + 1 + error_bits + 1)
        """As the output port has it."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ram = Ram(m, "packets", 9, 1 << _ADDRESS_BITS)
        written, freed, read = (Signal(_ADDRESS_BITS, name=x) for x in ("written", "freed", "read"))
        doubted, waiting = Signal(), wire(m, read != freed, "waiting")
        after = wire(m, (written + 1)[:_ADDRESS_BITS], "after")
        # All that is free to leave has one verdict, so another waits until that has left.
        contradicts = self.settles & waiting & (self.doubts != doubted)
        m.d.comb += self.ready.eq(~self.valid | ((after != read) & ~contradicts))
        takes = wire(m, self.valid & self.ready, "takes")
        ram.write(written, Cat(self.byte, self.last), takes)
        with m.If(takes & ~self.void):
            m.d.sync += written.eq(after)
        with m.If(takes & self.settles):
            m.d.sync += [freed.eq(written), doubted.eq(self.doubts)]

        reads = wire(m, self.advance & waiting, "reads")
        found = ram.read(read, reads)
        with m.If(reads):
            m.d.sync += read.eq(read + 1)
        with m.If(self.advance):
            stored = delayed(m, found, "stored")
            valid = delayed(m, waiting, "sends", 2, reset=True)
            suspect = delayed(m, doubted, "suspect", 2)
        first, second = Signal(init=1), Signal(reset_less=True)
        errors, (flagged, leads) = stored[: self._error_bits], stored[self._error_bits :][:2]
        kept = Signal(self._error_bits + 1, reset_less=True)
        status = wire(m, Mux(first, Cat(errors, flagged | (suspect & ~leads)), kept), "status")
        with m.If(self.gives):
            m.d.sync += [first.eq(stored[8]), second.eq(first), kept.eq(status)]
        payload = stored[:8] | Mux(second & kept[-1], TRANSPORT_ERROR, 0)
        m.d.comb += self.gives.eq(self.advance & valid)
        m.d.comb += self.word.eq(Cat(Mux(first, SYNC_BYTE, payload), stored[8], status))
        return m
