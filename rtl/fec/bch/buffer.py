"""The BCH decoder's frame buffer. A frame may enter behind the one that is leaving."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from goldcell.rtl.lib.axis import stream_of
from goldcell.rtl.lib.storage import register_behind
from goldcell.rtl.verilog import NO_COLLISIONS

# Bytes that can pass the input port before `write_address`, and then `room`, show them.
_IN_FLIGHT = 2


class Buffer(wiring.Component):
    """The frame buffer. It sends a message, and corrects the bytes that the search's stack names.

    Every frame starts at address 0, so a writer only has to stay behind the reader.
    """

    def __init__(self, depth: int) -> None:
        self.depth = depth
        address_bits = depth.bit_length()
        super().__init__(
            {
                "write": In(1),
                "write_address": In(address_bits),
                "write_byte": In(8),
                "room": Out(1),
                "send": In(1),
                "message_bytes": In(address_bits),
                "busy": Out(1),
                "blank": In(1),  # send zeros
                "pending": In(1),
                "wrong_address": In(address_bits),
                "mask": In(8),
                "pop": Out(1),
                "o": Out(stream_of(data=8, last=1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ram = ram = Memory(
            shape=8, depth=self.depth, init=[], attrs={NO_COLLISIONS: 1}
        )
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [
            write.en.eq(self.write),
            write.addr.eq(self.write_address),
            write.data.eq(self.write_byte),
        ]

        reading = Signal()
        fetched = Signal()
        advance = Signal()
        address = Signal.like(self.write_address, name="read_address", reset_less=True)
        final = Signal.like(address, name="last_address", reset_less=True)
        wrong = Signal()
        m.d.comb += [
            advance.eq(~self.o.valid | self.o.ready),
            read.addr.eq(address),
            read.en.eq(advance & reading),
            wrong.eq(reading & self.pending & (address == self.wrong_address)),
            self.pop.eq(wrong & advance),
            self.busy.eq(reading | fetched | self.o.valid),
        ]
        m.d.sync += self.room.eq(~reading | (self.write_address + _IN_FLIGHT < address))

        fetched_mask = Signal(8, reset_less=True)
        fetched_last = Signal(reset_less=True)
        word = register_behind(m, self.o.payload, "word")
        with m.If(advance):
            with m.If(reading):
                m.d.sync += [address.eq(address + 1), reading.eq(address != final)]
            m.d.sync += [
                fetched.eq(reading),
                fetched_last.eq(address == final),
                fetched_mask.eq(Mux(wrong, self.mask, 0)),
                self.o.valid.eq(fetched),
                word.last.eq(fetched_last),
                word.data.eq(Mux(self.blank, 0, read.data ^ fetched_mask)),
            ]
        with m.If(self.send):
            m.d.sync += [reading.eq(1), address.eq(0), final.eq(self.message_bytes - 1)]
        return m
