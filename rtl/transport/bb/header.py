"""Reads a BB header as its bytes pass, and judges it."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.standards.dvbt import PACKET_BYTES
from goldcell.refmodel.transport.bb import config as bb
from goldcell.rtl.lib.storage import delayed, wire
from goldcell.rtl.verilog import noted

JUDGING_CLOCKS = 4
"""From the clock that takes the header's last byte to the one in which the verdict stands."""

FORMAT = data.StructLayout({"efficient": 1, "has_dnp": 1, "trailer": 3, "stream": 8})
"""Of a stream's units. ``trailer`` counts the bytes of ISSY and DNP behind each packet."""
POSITION = data.StructLayout({"bits": 3, "place": 8})
"""How much of a unit has passed. A packet's bytes have their own places, the CRC-8 ahead of it
has place 0, and so a high-efficiency unit begins at place 1."""


def crc_step(crc: Value, byte: Value) -> Value:
    """Each bit of the new CRC-8 is the parity of some bits of ``crc ^ byte``."""
    images = [bb.CRC_POLYNOMIAL & 0xFF]
    for _ in range(7):
        images.append(images[-1] << 1 ^ (images[-1] >> 7) * bb.CRC_POLYNOMIAL)
    masks = (sum((x >> bit & 1) << n for n, x in enumerate(images)) for bit in range(8))
    return Cat(((crc ^ byte) & Const(mask, 8)).xor() for mask in masks)


class HeaderReader(wiring.Component):
    """Reads a BB header as its bytes pass. Four clocks after the last, it says whether the header
    is usable, and whether its data field continues the open unit."""

    def __init__(self) -> None:
        inputs = {"data": 8, "at": bb.HEADER_BYTES, "takes": 1}
        inputs |= {"open_format": FORMAT, "open_position": POSITION}
        outputs = {"usable": 1, "follows": 1, "no_start": 1, "dfl": 16}
        outputs |= {"format": FORMAT, "position": POSITION, "mid_unit": 1}
        super().__init__(
            {name: In(shape) for name, shape in inputs.items()}
            | {name: Out(shape) for name, shape in outputs.items()}
        )
        noted(self.at, "one bit for each byte of the header")
        noted(self.no_start, "no unit starts in the data field")
        noted(self.mid_unit, "the data field begins within a unit, at the position given")

    def _field(self, m: Module, name: str, where: slice) -> Signal:
        value = Signal(8 * (where.stop - where.start), name=name, reset_less=True)
        for number in range(where.start, where.stop):
            with m.If(self.at[number]):
                m.d.sync += value.word_select(where.stop - 1 - number, 8).eq(self.data)
        return value

    def _remainder(self, m: Module) -> Signal:
        """The input mode, if the header is intact."""
        crc = Signal(8, name="header_crc", reset_less=True)
        with m.If(self.takes & self.at[-1]):
            m.d.sync += crc.eq(crc ^ self.data)
        with m.Elif(self.takes & self.at.any()):
            m.d.sync += crc.eq(crc_step(wire(m, Mux(self.at[0], 0, crc), "so_far"), self.data))
        return crc

    def _read_format(self, m: Module) -> Value:
        """Whether it is a transport stream's, under a right CRC-8."""
        matype, upl = self._field(m, "matype", bb.MATYPE), self._field(m, "upl", bb.UPL)
        crc, found = self._remainder(m), self.format
        efficient = crc[0]
        has_issy = wire(m, (matype & bb.HAS_ISSY).any(), "has_issy")
        has_dnp = wire(m, (matype & bb.DELETES_NULLS).any(), "has_dnp")
        # In high-efficiency mode ISSY lies in the header, in UPL's place.
        trailer = Mux(has_issy & ~efficient, (upl[3:] - PACKET_BYTES)[:3], has_dnp)
        m.d.comb += [found.efficient.eq(efficient), found.has_dnp.eq(has_dnp)]
        m.d.comb += found.trailer.eq(delayed(m, trailer, "trailer"))
        m.d.comb += found.stream.eq(self._field(m, "stream_id", bb.STREAM_ID))

        def upl_is(issy: int) -> Value:
            return upl == Mux(has_dnp, 8 * (PACKET_BYTES + issy + 1), 8 * (PACKET_BYTES + issy))

        fits = Mux(has_issy, upl_is(bb.SHORT_ISSY) | upl_is(bb.LONG_ISSY), upl_is(0) | (upl == 0))
        is_ts = matype & bb.TRANSPORT_STREAM == bb.TRANSPORT_STREAM
        known = is_ts & (crc[1:] == 0) & (efficient | delayed(m, fits, "upl_fits"))
        return delayed(m, known, "known_format")

    def elaborate(self, platform: Any) -> Module:
        m, found, opened = Module(), self.format, self.open_position.as_value()
        known = self._read_format(m)
        dfl, syncd = self._field(m, "data_bits", bb.DFL), self._field(m, "syncd", bb.SYNCD)
        no_start = delayed(m, syncd == bb.NO_START, "starts_none")
        mid_unit = delayed(m, syncd != 0, "starts_later")
        in_field = delayed(m, syncd < dfl, "in_field")

        # The position from which the bits ahead of the first start would just end a unit.
        ahead = delayed(m, Mux(no_start, dfl, syncd), "ahead")
        unit_end = wire(m, (PACKET_BYTES + found.trailer)[:8], "unit_end")
        latest = delayed(m, Cat(Const(0, 3), unit_end) - ahead, "latest")
        first = wire(m, Cat(Const(0, 3), found.efficient), "first")
        position = latest[: POSITION.size]
        m.d.comb += self.position.eq(Mux(mid_unit, position, first))

        in_unit = ~latest[-1] & (position > first)
        between = delayed(m, opened == first, "between")
        empty = delayed(m, dfl == 0, "empty")
        holds_field = empty | (~between & ~latest[-1] & (opened <= position))
        agrees = Mux(no_start, holds_field, Mux(mid_unit, opened == position, between))
        same = delayed(m, found == self.open_format, "same_format")
        m.d.comb += [
            self.usable.eq(delayed(m, known & (no_start | (in_field & in_unit)), "is_usable")),
            self.follows.eq(delayed(m, agrees & same, "agrees")),
            self.no_start.eq(no_start),
            self.mid_unit.eq(mid_unit),
            self.dfl.eq(dfl),
        ]
        return m
