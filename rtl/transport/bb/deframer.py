"""The BB deframer."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import TRANSPORT_ERROR
from goldcell.refmodel.transport.bb.config import HEADER_BYTES, PAYLOAD_BYTES, BbDeframerConfig
from goldcell.rtl.lib.axis import StreamComponent, buffered, words_of
from goldcell.rtl.lib.storage import Ram, delayed, wire
from goldcell.rtl.transport.bb.header import HEADER_FIELDS, JUDGING_CLOCKS, HeaderReader, crc_step
from goldcell.rtl.verilog import noted

_PACKET_BYTES = wiring.Signature(
    {"place": Out(8), "data": Out(8), "writes": Out(1), "closes": Out(1), "status": Out(2)}
)


class PacketSlots(wiring.Component):
    """Two packets: one fills while the other leaves. A byte lies at the count of those left.

    A packet is stored whole, since its second byte tells of all that follow.
    """

    def __init__(self, config: BbDeframerConfig) -> None:
        outputs = {"room": Out(1), "o": Out(words_of(config.output_layout))}
        super().__init__({"packet": In(_PACKET_BYTES)} | outputs)

    def elaborate(self, platform: Any) -> Module:
        m, packet, o = Module(), self.packet, self.o
        ram = Ram(m, "packets", 8, 512)
        filling = Signal()
        leaving = Signal()
        filled = Signal(2)
        statuses = Signal(4, reset_less=True)
        m.d.comb += self.room.eq(~filled.bit_select(filling, 1))
        ram.write(Cat(packet.place, filling), packet.data, packet.writes)
        with m.If(packet.closes):
            m.d.sync += [filling.eq(~filling), filled.bit_select(filling, 1).eq(1)]
            m.d.sync += statuses.word_select(filling, 2).eq(packet.status)

        unsent = Signal(8, init=PACKET_BYTES)
        waiting = wire(m, filled.bit_select(leaving, 1), "waiting")
        reads = wire(m, o.ready & waiting, "reads")
        with m.If(reads):
            m.d.sync += unsent.eq(unsent - 1)
            with m.If(unsent == 1):
                m.d.sync += [unsent.eq(PACKET_BYTES), leaving.eq(~leaving)]
                m.d.sync += filled.bit_select(leaving, 1).eq(0)
        read = ram.read(Cat(unsent, leaving), reads)
        with m.If(o.ready):
            byte = delayed(m, read, "read_byte")
            m.d.sync += o.valid.eq(delayed(m, waiting, "fetched", reset=True))
            first = delayed(m, unsent == PACKET_BYTES, "first", 2)
            second = delayed(m, unsent == PAYLOAD_BYTES, "second", 2)
            last = delayed(m, unsent == 1, "last", 2)
            status = delayed(m, statuses.word_select(leaving, 2), "sent_status", 2)
        marked = byte | Mux(second & status[0], TRANSPORT_ERROR, 0)
        m.d.comb += o.payload.eq(Cat(Mux(first, SYNC_BYTE, marked), last, status))
        return m


class PacketCutter(wiring.Component):
    """Cuts the data fields into packets, and checks each one's CRC-8."""

    def __init__(self) -> None:
        flags = dict.fromkeys(("uses", "damaged", "judged", "lost"), In(1))
        outputs = {"follows": Out(1), "packet": Out(_PACKET_BYTES)}
        super().__init__({"header": In(HEADER_FIELDS), "data": In(8), **flags, **outputs})
        noted(self.uses, "the byte belongs to a data field")
        noted(self.judged, "a sound header has just been read")
        noted(self.lost, "a frame ended too soon")
        noted(self.follows, "the header agrees with the open packet")

    def elaborate(self, platform: Any) -> Module:
        m, header, byte, packet = Module(), self.header, self.data, self.packet
        uses, damaged, judged, lost = self.uses, self.damaged, self.judged, self.lost
        # `left` bytes come before the next unit, and `between` is `left == 0`.
        efficient = Signal()
        left = Signal(8)
        between = Signal(init=1)
        keeps = Signal(reset_less=True)
        tainted = Signal(reset_less=True)
        awaits_crc = Signal()
        crc = Signal(8, reset_less=True)
        agrees = Mux(header.no_start, left >= header.length, left == header.start)
        stream = Signal.like(header.stream, name="stream", reset_less=False)
        same = (header.efficient == efficient) & (header.stream == stream)
        follows = delayed(m, agrees & same, "follows_q")
        breaks = wire(m, lost | (judged & ~follows), "breaks")
        completes = wire(m, uses & keeps & (left == 1), "completes")

        m.d.comb += [packet.place.eq(Mux(between, PAYLOAD_BYTES, left)), packet.data.eq(byte)]
        m.d.comb += packet.writes.eq(uses & (efficient | ~between))
        crc_error = wire(m, awaits_crc & uses & ~damaged & ~tainted & (crc != byte), "crc_error")
        m.d.comb += packet.closes.eq((awaits_crc & (uses | breaks)) | (completes & efficient))
        m.d.comb += packet.status.eq(Cat(tainted | (completes & damaged) | crc_error, crc_error))

        with m.If(uses & between):
            m.d.sync += [left.eq(PAYLOAD_BYTES - efficient), between.eq(0), keeps.eq(1)]
            m.d.sync += [tainted.eq(damaged & efficient), crc.eq(0), awaits_crc.eq(0)]
        with m.Elif(uses):
            m.d.sync += [left.eq(left - 1), between.eq(left == 1), crc.eq(crc_step(crc, byte))]
            m.d.sync += [tainted.eq(tainted | damaged), awaits_crc.eq(completes & ~efficient)]
        with m.If(breaks):
            m.d.sync += [left.eq(0), between.eq(1), keeps.eq(0), awaits_crc.eq(0)]
            with m.If(judged & ~header.no_start):
                m.d.sync += [left.eq(header.start), between.eq(header.start == 0)]
        with m.If(judged):
            m.d.sync += [efficient.eq(header.efficient), stream.eq(header.stream)]
        m.d.comb += self.follows.eq(follows)
        return m


class BbDeframer(StreamComponent):
    """From BB frames to transport packets. The input waits while a header is judged."""

    def __init__(self, config: BbDeframerConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.reader = reader = HeaderReader()
        m.submodules.cutter = cutter = PacketCutter()
        m.submodules.slots = slots = PacketSlots(self.config)
        wiring.connect(m, reader.header, cutter.header)
        wiring.connect(m, cutter.packet, slots.packet)
        wiring.connect(m, slots.o, buffered(m, self.m_axis))
        with m.If(self.s_axis_tready):
            valid = delayed(m, self.s_axis_tvalid, "in_valid", reset=True)
            byte, last = (
                delayed(m, self.s_axis_tdata, "in_byte"),
                delayed(m, self.s_axis_tlast, "in_last"),
            )
            failed, bad = delayed(m, self.s_axis_tuser, "in_status")
        judging = Signal(JUDGING_CLOCKS)
        takes = wire(m, valid & slots.room & ~judging.any(), "takes")
        m.d.comb += self.s_axis_tready.eq(~valid | takes)

        place = Signal(range(HEADER_BYTES + 1))
        in_field = Signal()
        was_failed = Signal(reset_less=True)
        m.d.sync += judging.eq(judging << 1)
        with m.If(takes & last):
            m.d.sync += [place.eq(0), in_field.eq(0)]
        with m.Elif(takes & ~in_field & ~bad):
            m.d.sync += [place.eq(place + 1), was_failed.eq(failed)]
            with m.If(place == HEADER_BYTES - 1):
                m.d.sync += [in_field.eq(1), judging.eq(1)]
        m.d.comb += [reader.data.eq(byte), reader.place.eq(place), reader.takes.eq(takes)]
        header = reader.header
        judged = wire(m, judging[-1] & header.usable & ~was_failed, "judged")

        # A damaged frame's data field is taken to fill it.
        damaged = Signal(reset_less=True)
        unread = Signal.like(header.length, name="unread", reset_less=True)
        spent = Signal(reset_less=True)
        uses = wire(m, takes & in_field & ~spent, "uses")
        with m.If(uses & ~damaged):
            m.d.sync += [unread.eq(unread - 1), spent.eq(unread == 1)]
        with m.If(judging[-1]):
            m.d.sync += [damaged.eq(~judged), unread.eq(header.length), spent.eq(0)]
        # A frame that ends before its data field does leaves a gap, a clock after its last byte.
        cut = delayed(m, uses & last & ~damaged & (unread != 1), "cut", reset=True)
        lost = wire(m, (takes & last & ~in_field) | cut, "lost")
        m.d.comb += [cutter.data.eq(byte), cutter.uses.eq(uses), cutter.damaged.eq(damaged)]
        m.d.comb += [cutter.judged.eq(judged), cutter.lost.eq(lost)]
        with m.If(judged):
            m.d.sync += spent.eq((header.length == 0) | (header.no_start & ~cutter.follows))
        return m
