"""The BB deframer. A packet is stored whole, since its second byte tells of all that follow."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import TRANSPORT_ERROR
from goldcell.refmodel.transport.bb.config import HEADER_BYTES, PAYLOAD_BYTES, BbDeframerConfig
from goldcell.rtl.lib.axis import StreamComponent, register_slice
from goldcell.rtl.lib.storage import Ram, delayed, wire
from goldcell.rtl.transport.bb.header import JUDGING_CLOCKS, Header, crc_step


class _Slots:
    """Two packets: one fills while the other leaves. A byte lies at the count of those left."""

    def __init__(self, m: Module) -> None:
        self._m, self._ram = m, Ram(m, "packets", 8, 512)
        self._filling, self._filled = Signal(name="filling"), Signal(2, name="filled")
        self._status = Signal(4, name="status", reset_less=True)
        self.room = wire(m, ~self._filled.bit_select(self._filling, 1), "room")

    def write(self, left: Value, byte: Value, enable: Value) -> None:
        self._ram.write(Cat(left, self._filling), byte, enable)

    def close(self, closes: Value, status: Value) -> None:
        m = self._m
        with m.If(closes):
            m.d.sync += [
                self._filling.eq(~self._filling),
                self._filled.bit_select(self._filling, 1).eq(1),
            ]
            m.d.sync += self._status.word_select(self._filling, 2).eq(status)

    def send(self, core: StreamComponent) -> None:
        m, advance, leaving = self._m, Signal(), Signal()
        left = Signal(8, name="unsent", init=PACKET_BYTES)
        waiting = wire(m, self._filled.bit_select(leaving, 1), "waiting")
        reads = wire(m, advance & waiting, "reads")
        with m.If(reads):
            m.d.sync += left.eq(left - 1)
            with m.If(left == 1):
                m.d.sync += [left.eq(PACKET_BYTES), leaving.eq(~leaving)]
                m.d.sync += self._filled.bit_select(leaving, 1).eq(0)
        read = self._ram.read(Cat(left, leaving), reads)
        with m.If(advance):
            byte = delayed(m, read, "read")
            valid = delayed(m, waiting, "sends", 2, reset=True)
            places = Cat(left == PACKET_BYTES, left == PAYLOAD_BYTES, left == 1)
            first, second, last = delayed(m, places, "places", 2)
            status = delayed(m, self._status.word_select(leaving, 2), "sent_status", 2)
        marked = byte | Mux(second & status[0], TRANSPORT_ERROR, 0)
        word = wire(m, Cat(Mux(first, SYNC_BYTE, marked), last, status), "word")
        out, full = register_slice(m, word, advance & valid, core.m_axis_tvalid, core.m_axis_tready)
        m.d.comb += advance.eq(~full)
        m.d.comb += Cat(core.m_axis_tdata, core.m_axis_tlast, core.m_axis_tuser).eq(out)


class BbDeframer(StreamComponent):
    def __init__(self, config: BbDeframerConfig) -> None:
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        slots = _Slots(m)
        with m.If(self.s_axis_tready):
            valid = delayed(m, self.s_axis_tvalid, "valid", reset=True)
            byte, last = (
                delayed(m, self.s_axis_tdata, "in_byte"),
                delayed(m, self.s_axis_tlast, "last"),
            )
            failed, bad = delayed(m, self.s_axis_tuser, "in_status")
        judging = Signal(JUDGING_CLOCKS)
        takes = wire(m, valid & slots.room & ~judging.any(), "takes")
        m.d.comb += self.s_axis_tready.eq(~valid | takes)

        place, in_field, was_failed = (
            Signal(range(HEADER_BYTES + 1)),
            Signal(),
            Signal(reset_less=True),
        )
        m.d.sync += judging.eq(judging << 1)
        with m.If(takes & last):
            m.d.sync += [place.eq(0), in_field.eq(0)]
        with m.Elif(takes & ~in_field & ~bad):
            m.d.sync += [place.eq(place + 1), was_failed.eq(failed)]
            with m.If(place == HEADER_BYTES - 1):
                m.d.sync += [in_field.eq(1), judging.eq(1)]
        header = Header(m, byte, place, takes)
        judged = wire(m, judging[-1] & header.usable & ~was_failed, "judged")

        # A damaged frame's data field is taken to fill it.
        damaged = Signal(reset_less=True)
        unread, spent = (
            Signal.like(header.length, name="unread", reset_less=True),
            Signal(reset_less=True),
        )
        uses = wire(m, takes & in_field & ~spent, "uses")
        with m.If(uses & ~damaged):
            m.d.sync += [unread.eq(unread - 1), spent.eq(unread == 1)]
        with m.If(judging[-1]):
            m.d.sync += [damaged.eq(~judged), unread.eq(header.length), spent.eq(0)]
        # A frame that ends before its data field does leaves a gap, a clock after its last byte.
        cut = delayed(m, uses & last & ~damaged & (unread != 1), "cut", reset=True)
        lost = wire(m, (takes & last & ~in_field) | cut, "lost")
        follows = self._gather(m, slots, header, byte, uses, damaged, judged, lost)
        with m.If(judged):
            m.d.sync += spent.eq((header.length == 0) | (header.no_start & ~follows))
        slots.send(self)
        return m

    def _gather(
        self,
        m: Module,
        slots: _Slots,
        header: Header,
        byte: Value,
        uses: Value,
        damaged: Value,
        judged: Value,
        lost: Value,
    ) -> Value:
        """Cuts the data fields into packets. Tells if the header agrees with the open packet."""
        # `left` bytes come before the next unit, and `between` is `left == 0`.
        efficient, left, between = Signal(), Signal(8), Signal(init=1)
        keeps, tainted = Signal(reset_less=True), Signal(reset_less=True)
        awaits_crc, crc = Signal(), Signal(8, reset_less=True)
        agrees = Mux(header.no_start, left >= header.length, left == header.start)
        stream = Signal.like(header.stream, name="stream", reset_less=False)
        same = (header.efficient == efficient) & (header.stream == stream)
        follows = delayed(m, agrees & same, "follows")
        breaks = wire(m, lost | (judged & ~follows), "breaks")
        completes = wire(m, uses & keeps & (left == 1), "completes")

        slots.write(Mux(between, PAYLOAD_BYTES, left), byte, uses & (efficient | ~between))
        crc_error = wire(m, awaits_crc & uses & ~damaged & ~tainted & (crc != byte), "crc_error")
        closes = wire(m, (awaits_crc & (uses | breaks)) | (completes & efficient), "closes")
        slots.close(closes, Cat(tainted | (completes & damaged) | crc_error, crc_error))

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
        return follows
