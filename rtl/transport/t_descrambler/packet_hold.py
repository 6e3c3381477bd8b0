"""The descrambler's queue, where packets wait until it is known whether their phase was right."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import TRANSPORT_ERROR
from goldcell.refmodel.transport.t_descrambler.config import MOST_HELD, DescramblerConfig
from goldcell.rtl.lib.axis import stream_of, words_of
from goldcell.rtl.lib.storage import Ram, delayed, wire

_ADDRESS_BITS = (MOST_HELD * PACKET_BYTES).bit_length()


HELD_BYTES = stream_of(data=8, last=1, skipped=1, settles=1, flags=1)


class PacketHold(wiring.Component):
    """A queue where packets wait until it is known whether their phase was right.

    A packet's first byte has its count of errors, its flag, and whether it begins a group. A
    "skipped" word is not stored. One that "settles" lets all before it leave, and they are
    flagged if it "flags".
    """

    def __init__(self, config: DescramblerConfig) -> None:
        super().__init__({"i": In(HELD_BYTES), "o": Out(words_of(config.output_layout))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, word = Module(), self.i, self.o, self.i.payload
        error_bits = len(o.payload.user.errors)
        ram = Ram(m, "packets", 9, 1 << _ADDRESS_BITS)
        written, freed, read = (Signal(_ADDRESS_BITS, name=x) for x in ("written", "freed", "read"))
        flagging = Signal()
        waiting = wire(m, read != freed, "waiting")
        after = wire(m, (written + 1)[:_ADDRESS_BITS], "after")
        # All that is free to leave has one verdict, so another waits until that has left.
        contradicts = word.settles & waiting & (word.flags != flagging)
        m.d.comb += i.ready.eq(~i.valid | ((after != read) & ~contradicts))
        takes = wire(m, i.valid & i.ready, "takes")
        ram.write(written, Cat(word.data, word.last), takes)
        with m.If(takes & ~word.skipped):
            m.d.sync += written.eq(after)
        with m.If(takes & word.settles):
            m.d.sync += [freed.eq(written), flagging.eq(word.flags)]

        reads = wire(m, o.ready & waiting, "reads")
        found = ram.read(read, reads)
        with m.If(reads):
            m.d.sync += read.eq(read + 1)
        with m.If(o.ready):
            stored = delayed(m, found, "stored")
            m.d.sync += o.valid.eq(delayed(m, waiting, "fetched", reset=True))
            suspect = delayed(m, flagging, "suspect", 2)
        first = Signal(init=1)
        second = Signal(reset_less=True)
        errors, (flagged, leads) = stored[:error_bits], stored[error_bits:][:2]
        kept = Signal(error_bits + 1, reset_less=True)
        status = wire(m, Mux(first, Cat(errors, flagged | (suspect & ~leads)), kept), "status")
        with m.If(o.valid & o.ready):
            m.d.sync += [first.eq(stored[8]), second.eq(first), kept.eq(status)]
        payload = stored[:8] | Mux(second & kept[-1], TRANSPORT_ERROR, 0)
        m.d.comb += o.payload.eq(Cat(Mux(first, SYNC_BYTE, payload), stored[8], status))
        return m
