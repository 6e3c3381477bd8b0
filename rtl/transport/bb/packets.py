"""From the bytes of units to the transport stream."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import TRANSPORT_ERROR
from goldcell.refmodel.transport.bb.config import NULL_HEADER, NULL_STUFFING
from goldcell.rtl.lib.axis import stream_of
from goldcell.rtl.lib.storage import Ram, delayed, wire
from goldcell.rtl.transport.bb.fields import BREAK, UNIT_BYTES
from goldcell.rtl.transport.bb.header import FORMAT, crc_step
from goldcell.rtl.verilog import noted

_LAST = PACKET_BYTES - 1
_STATUS = data.StructLayout({"flagged": 1, "crc_error": 1, "has_dnp": 1})
_WRITES = wiring.Signature(
    {"place": Out(8), "data": Out(8), "writes": Out(1), "closes": Out(1), "status": Out(_STATUS)}
)
_STORED = stream_of(data=8, first=1, last=1, status=_STATUS)
"""A packet with its DNP byte, if it has one, in the sync byte's place."""


class UnitCutter(wiring.Component):
    """Gives each byte its place in a packet, and checks each unit's CRC-8.

    DNP takes the place of the sync byte. ISSY goes to places that are never read.
    """

    def __init__(self) -> None:
        outputs = {"o": Out(_WRITES), "open_format": Out(FORMAT), "open_place": Out(8)}
        super().__init__({"i": In(UNIT_BYTES), "breaks": In(BREAK), **outputs})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, breaks = Module(), self.i, self.o, self.breaks
        unit = Signal(FORMAT, reset_less=True)
        place = Signal(8, reset_less=True)
        keeps = Signal(reset_less=True)
        noted(keeps, "the unit's start was seen")
        tainted = Signal(reset_less=True)
        crc = Signal(8, reset_less=True)
        awaits_crc = Signal()
        at_first = Signal(reset_less=True)
        at_last = Signal(reset_less=True)
        uses = wire(m, i.valid & ~breaks.lost, "uses")
        last = wire(m, (_LAST + unit.trailer)[:8], "last_place")
        before_last = wire(m, (_LAST - 1 + unit.trailer)[:8], "place_before_last")
        m.d.sync += at_first.eq(Mux(uses, at_last, place == unit.efficient))
        m.d.sync += at_last.eq(Mux(uses, place == before_last, place == last))

        is_crc = wire(m, at_first & ~unit.efficient, "is_crc")
        completes = wire(m, uses & at_last & keeps, "completes")
        with m.If(uses):
            m.d.sync += [
                place.eq(Mux(at_last, unit.efficient, place + 1)),
                keeps.eq(keeps | at_last),
                tainted.eq((tainted & ~at_first) | i.damaged),
                crc.eq(Mux(at_first, 0, crc_step(crc, i.data))),
                awaits_crc.eq(completes & ~unit.efficient),
            ]
        with m.If(breaks.restarts):
            m.d.sync += [unit.eq(breaks.format), place.eq(breaks.position.place)]
            m.d.sync += [keeps.eq(~breaks.mid_unit), awaits_crc.eq(0)]
        with m.If(breaks.lost):
            m.d.sync += [unit.eq(0), place.eq(0), keeps.eq(1), awaits_crc.eq(0)]

        # A unit whose CRC-8 is damaged or lost leaves unchecked, since BCH has passed it.
        released = awaits_crc & (uses | breaks.restarts | breaks.lost)
        checks = awaits_crc & uses & ~i.damaged & ~tainted
        crc_error = delayed(m, checks & (crc != i.data), "crc_error")
        damaged = delayed(m, tainted | (completes & i.damaged), "unit_damaged")
        m.d.comb += [
            o.place.eq(delayed(m, Mux(at_last & unit.has_dnp, 0, place), "address")),
            o.data.eq(delayed(m, i.data, "stored_byte")),
            o.writes.eq(delayed(m, uses & ~is_crc, "writes")),
            o.closes.eq(delayed(m, released | (completes & unit.efficient), "closes", reset=True)),
            o.status.flagged.eq(damaged | crc_error),
            o.status.crc_error.eq(crc_error),
            o.status.has_dnp.eq(delayed(m, unit.has_dnp, "had_dnp")),
            self.open_format.eq(unit),
            self.open_place.eq(place),
        ]
        return m


class PacketSlots(wiring.Component):
    """Two packets: one fills while the other leaves.

    A packet is stored whole, since its error indicator and its null packets leave ahead of the
    bytes that decide them.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(_WRITES), "room": Out(1), "o": Out(_STORED)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        ram = Ram(m, "packets", 8, 512)
        filling = Signal()
        leaving = Signal()
        waiting = Signal()
        noted(waiting, "a slot is filled")
        full = Signal()
        noted(full, "both are")
        statuses = Signal(data.ArrayLayout(_STATUS.size, 2), reset_less=True)
        m.d.comb += self.room.eq(~full)
        ram.write(Cat(i.place, filling), i.data, i.writes & ~full)
        closes = wire(m, i.closes & ~full, "closes")
        with m.If(closes):
            m.d.sync += [filling.eq(~filling), statuses[filling].eq(i.status)]

        place = Signal(8)
        reads = wire(m, o.ready & waiting, "reads")
        frees = wire(m, reads & (place == _LAST), "frees")
        with m.If(frees):
            m.d.sync += [place.eq(0), leaving.eq(~leaving)]
        with m.Elif(reads):
            m.d.sync += place.eq(place + 1)
        m.d.sync += waiting.eq(closes | full | (waiting & ~frees))
        m.d.sync += full.eq((full | (waiting & closes)) & ~frees)

        read = ram.read(Cat(place, leaving), reads)
        with m.If(o.ready):
            byte = delayed(m, read, "read_byte")
            m.d.sync += o.valid.eq(delayed(m, waiting, "fetched", reset=True))
            first = delayed(m, place == 0, "first", 2)
            last = delayed(m, place == _LAST, "last", 2)
            status = delayed(m, statuses[leaving], "sent_status", 2)
        m.d.comb += o.payload.eq(Cat(byte, first, last, status))
        return m


class NullInserter(wiring.Component):
    """Puts back the sync byte, the error indicator, and the null packets that DNP counts.

    Each null packet leaves behind the sync byte that is already out, and brings the next one.
    The DNP of a flagged packet is not believed.
    """

    def __init__(self, words: stream.Signature) -> None:
        super().__init__({"i": In(_STORED), "o": Out(words)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        word, status = i.payload, i.payload.status
        inserting = Signal()
        owed = Signal(8, reset_less=True)
        place = Signal(8, reset_less=True)
        noted(place, "in the null packet, or of the next sync byte")
        second = Signal(reset_less=True)
        m.d.comb += [i.ready.eq(o.ready & ~inserting), o.valid.eq(i.valid | inserting)]

        with m.If(inserting):
            with m.Switch(place):
                for number, value in enumerate(NULL_HEADER[1:], 1):
                    with m.Case(number):
                        m.d.comb += o.payload.data.eq(value)
                with m.Case(PACKET_BYTES):
                    m.d.comb += o.payload.data.eq(SYNC_BYTE)
                with m.Default():
                    m.d.comb += o.payload.data.eq(NULL_STUFFING)
            m.d.comb += o.payload.last.eq(place == _LAST)
            with m.If(o.ready & (place == PACKET_BYTES)):
                m.d.sync += [place.eq(1), owed.eq(owed - 1), inserting.eq(owed != 1)]
            with m.Elif(o.ready):
                m.d.sync += place.eq(place + 1)
        with m.Else():
            marked = word.data | Mux(second & status.flagged, TRANSPORT_ERROR, 0)
            m.d.comb += [
                o.payload.data.eq(Mux(word.first, SYNC_BYTE, marked)),
                o.payload.last.eq(word.last),
                o.payload.user.flagged.eq(status.flagged),
                o.payload.user.crc_error.eq(status.crc_error),
            ]
            m.d.sync += [place.eq(1), owed.eq(word.data)]
            with m.If(i.valid & o.ready):
                counts = word.first & status.has_dnp & ~status.flagged
                m.d.sync += [inserting.eq(counts & word.data.any()), second.eq(word.first)]
        return m
