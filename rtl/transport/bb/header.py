"""Reads a BB header as its bytes pass, and judges it."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.standards.dvbt import PACKET_BYTES
from goldcell.refmodel.transport.bb import config as bb
from goldcell.rtl.lib.storage import delayed
from goldcell.rtl.verilog import noted

JUDGING_CLOCKS = 2
"""From the clock that takes the header's last byte to the one in which the verdict stands."""


def crc_step(crc: Value, byte: Value) -> Value:
    """Each bit of the new CRC-8 is the parity of some bits of ``crc ^ byte``."""
    images = [bb.CRC_POLYNOMIAL & 0xFF]
    for _ in range(7):
        images.append(images[-1] << 1 ^ (images[-1] >> 7) * bb.CRC_POLYNOMIAL)
    masks = (sum((x >> bit & 1) << n for n, x in enumerate(images)) for bit in range(8))
    return Cat(((crc ^ byte) & Const(mask, 8)).xor() for mask in masks)


HEADER_FIELDS = wiring.Signature(
    {"usable": Out(1), "efficient": Out(1), "no_start": Out(1)}
    | {"length": Out(13), "start": Out(8), "stream": Out(8)}
)
"""``length`` and ``start`` are DFL and SYNCD in bytes."""


class HeaderReader(wiring.Component):
    """Reads a BB header as its bytes pass, and judges it two clocks after the last."""

    def __init__(self) -> None:
        inputs = {"data": In(8), "place": In(range(bb.HEADER_BYTES + 1)), "takes": In(1)}
        super().__init__(inputs | {"header": Out(HEADER_FIELDS)})
        noted(self.place, "counts the header's bytes, and then stays at its length")

    def elaborate(self, platform: Any) -> Module:
        m, byte, place, takes, header = Module(), self.data, self.place, self.takes, self.header

        def field(name: str, where: slice) -> Signal:
            value = Signal(8 * (where.stop - where.start), name=name, reset_less=True)
            for number in range(where.start, where.stop):
                with m.If(takes & (place == number)):
                    m.d.sync += value.word_select(where.stop - 1 - number, 8).eq(byte)
            return value

        matype, upl = field("matype", bb.MATYPE), field("upl", bb.UPL)
        dfl, syncd = field("dfl", bb.DFL), field("syncd", bb.SYNCD)
        crc = Signal(8, name="header_crc", reset_less=True)
        with m.If(takes & (place == bb.HEADER_BYTES - 1)):
            m.d.sync += crc.eq(crc ^ byte)
        with m.Elif(takes & (place < bb.HEADER_BYTES)):
            m.d.sync += crc.eq(crc_step(Mux(place == 0, 0, crc), byte))

        m.d.comb += [
            header.stream.eq(field("stream_id", bb.STREAM_ID)),
            header.efficient.eq(crc[0]),
        ]
        m.d.comb += [header.length.eq(dfl[3:]), header.start.eq(syncd[3:11])]
        m.d.comb += header.no_start.eq(delayed(m, syncd == bb.NO_START, "no_start"))
        in_field = delayed(m, (syncd[:3] == 0) & (syncd < dfl), "in_field")
        in_unit = syncd[3:] < Mux(header.efficient, bb.PAYLOAD_BYTES, PACKET_BYTES)
        whole_packets = (upl == 8 * PACKET_BYTES) | (upl == 0)
        bare = delayed(m, whole_packets & ~(matype & bb.HAS_ISSY).any(), "bare")
        is_ts = matype & (bb.TRANSPORT_STREAM | bb.DELETES_NULLS) == bb.TRANSPORT_STREAM
        plain = delayed(m, is_ts & (dfl[:3] == 0), "plain")
        fits = (header.no_start | (in_field & in_unit)) & (header.efficient | bare)
        m.d.comb += header.usable.eq(delayed(m, (crc[1:] == 0) & plain & fits, "usable"))
        return m
