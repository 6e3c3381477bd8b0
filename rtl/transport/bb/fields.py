"""From BB frames to their data fields, and from those to the bytes of units."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.transport.bb.config import HEADER_BYTES
from goldcell.rtl.lib.storage import delayed, wire
from goldcell.rtl.transport.bb.header import FORMAT, JUDGING_CLOCKS, POSITION, HeaderReader
from goldcell.rtl.verilog import noted

FIELD_BITS = wiring.Signature({"valid": Out(1), "data": Out(8), "count": Out(3), "damaged": Out(1)})
"""The top ``count`` bits of ``data``, where 0 stands for all eight."""
UNIT_BYTES = wiring.Signature({"valid": Out(1), "data": Out(8), "damaged": Out(1)})
BREAK = wiring.Signature(
    {"lost": Out(1), "restarts": Out(1), "mid_unit": Out(1)}
    | {"format": Out(FORMAT), "position": Out(POSITION)}
)
"""After ``lost`` nothing is known of the stream. ``restarts`` comes with a header's account."""
_BREAK_CLOCKS = 3
"""A gap must reach the cutter after the last byte ahead of it, which takes two."""


class FieldReader(wiring.Component):
    """Passes on each frame's data field, and tells where the stream of units breaks.

    The input waits while a header is judged. A reset counts as a gap, which clears the stages
    that follow.
    """

    def __init__(self, words: stream.Signature) -> None:
        opened = {"open_format": In(FORMAT), "open_position": In(POSITION)}
        super().__init__({"i": In(words), **opened, "o": Out(FIELD_BITS), "breaks": Out(BREAK)})

    def elaborate(self, platform: Any) -> Module:
        m, word, o, breaks = Module(), self.i.payload, self.o, self.breaks
        m.submodules.header = header = HeaderReader()
        phase = Signal(HEADER_BYTES + JUDGING_CLOCKS + 1, init=1)
        noted(phase, "one-hot: the header's bytes, the clocks that judge it, and the data field")
        in_field, verdict = phase[-1], phase[-2]
        judging = wire(m, phase[HEADER_BYTES:-1].any(), "judging")
        takes = wire(m, self.i.valid & ~judging, "takes")
        m.d.comb += self.i.ready.eq(~judging)
        with m.If(takes & word.last):
            m.d.sync += phase.eq(1)
        with m.Elif(judging | (takes & ~in_field & ~word.user.bad_frame)):
            m.d.sync += phase.eq(phase << 1)
        m.d.comb += [
            header.data.eq(word.data),
            header.at.eq(phase),
            header.takes.eq(takes),
            header.open_format.eq(self.open_format),
            header.open_position.eq(self.open_position),
        ]
        with m.If(takes):
            failed = delayed(m, word.user.failed, "was_failed")
        sound = wire(m, header.usable & ~failed, "sound")
        disagrees = wire(m, verdict & sound & ~header.follows, "disagrees")
        skips = wire(m, disagrees & header.no_start, "skips")

        # A damaged frame's data field is taken to fill it.
        damaged = Signal(reset_less=True)
        unread = Signal(len(header.dfl) - 3, reset_less=True)
        noted(unread, "whole bytes")
        spent = Signal(reset_less=True)
        odd_bits = header.dfl[:3]
        uses = wire(m, takes & in_field & ~spent, "uses")
        at_odd_bits = wire(m, ~damaged & (unread == 0), "at_odd_bits")
        ends = wire(m, at_odd_bits | ((unread == 1) & (odd_bits == 0)), "ends")
        with m.If(verdict):
            m.d.sync += [damaged.eq(~sound), unread.eq(header.dfl[3:])]
            m.d.sync += spent.eq(skips | (sound & (header.dfl == 0)))
        with m.Elif(uses & ~damaged):
            m.d.sync += [unread.eq(unread - 1), spent.eq(ends)]
        m.d.comb += [
            o.valid.eq(delayed(m, uses, "field_valid")),
            o.data.eq(delayed(m, word.data, "field_data")),
            o.count.eq(delayed(m, Mux(at_odd_bits, odd_bits, 0), "field_count")),
            o.damaged.eq(damaged),
        ]

        too_short = wire(
            m, takes & word.last & (~in_field | ~(spent | damaged | ends)), "too_short"
        )
        gap = Signal(_BREAK_CLOCKS, init=2**_BREAK_CLOCKS - 1)
        m.d.sync += gap.eq(Cat(too_short | skips, gap))
        m.d.comb += [
            breaks.lost.eq(gap[-1]),
            breaks.restarts.eq(delayed(m, disagrees & ~header.no_start, "restarts")),
            breaks.mid_unit.eq(header.mid_unit),
            breaks.format.eq(header.format),
            breaks.position.eq(header.position),
        ]
        return m


class ByteAligner(wiring.Component):
    """Joins the data fields as bits, and makes bytes of them that begin where the units do.

    A byte is damaged if any of its bits is.
    """

    def __init__(self) -> None:
        outputs = {"o": Out(UNIT_BYTES), "held_bits": Out(3)}
        super().__init__({"i": In(FIELD_BITS), "breaks": In(BREAK), **outputs})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, breaks = Module(), self.i, self.o, self.breaks
        count = Signal(3, name="held_count", reset_less=True)
        held = Signal(8, reset_less=True)
        noted(held, "its top bits begin the next byte")
        held_damaged = Signal(reset_less=True)
        # The new bits are rotated, so that those which do not fit begin the byte after.
        rotated = wire(m, Cat(i.data, i.data).bit_select(count, 8), "rotated")
        is_new = wire(m, Const(0xFF, 8) >> count, "is_new")
        joined = wire(m, (rotated & is_new) | (held & ~is_new), "joined")
        damaged = wire(m, i.damaged | (held_damaged & count.any()), "damaged")
        total = wire(m, count + i.count, "total")
        fills = wire(m, total[-1] | (i.count == 0), "fills")
        with m.If(i.valid):
            m.d.sync += [held.eq(Mux(fills, rotated, joined)), count.eq(total)]
            m.d.sync += held_damaged.eq(Mux(fills, i.damaged, damaged))
        with m.If(breaks.restarts):
            m.d.sync += count.eq(breaks.position.bits)
        with m.If(breaks.lost):
            m.d.sync += count.eq(0)
        m.d.comb += [
            o.valid.eq(delayed(m, i.valid & fills, "byte_valid")),
            o.data.eq(delayed(m, joined, "byte_data")),
            o.damaged.eq(delayed(m, damaged, "byte_damaged")),
            self.held_bits.eq(count),
        ]
        return m
