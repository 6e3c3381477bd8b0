"""The BCH decoder: receive a frame, find its locator, search for the roots, then send it.

The status is on ``tuser`` from the first byte, so the search ends before any byte leaves.
Sending overlaps the next frame's arrival; the other steps take turns.
"""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from goldcell.refmodel.fec.bch.config import BLANK_BYTES, ERRORS, BchDecoderConfig
from goldcell.refmodel.fec.code_choice import FRAME_NUMBERS
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.rtl.fec.bch.buffer import Buffer
from goldcell.rtl.fec.bch.field import Fields
from goldcell.rtl.fec.bch.locator import Locator
from goldcell.rtl.fec.bch.remainders import Remainders
from goldcell.rtl.fec.bch.search import Search
from goldcell.rtl.fec.bch.states import States
from goldcell.rtl.lib.axis import StreamComponent


class BchDecoder(StreamComponent):
    def __init__(self, config: BchDecoderConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        fields, address_bits = Fields(config), config.buffer_bytes.bit_length()
        m.submodules.buffer = buffer = Buffer(config.buffer_bytes)
        m.submodules.remainders = remainders = Remainders(fields, config.max_t)
        m.submodules.locator = locator = Locator(fields, config.max_t)
        m.submodules.search = search = Search(fields, config.max_t, address_bits)

        receiving, clear = Signal(), Signal(init=1)
        mode, accepted = self._receive(m, buffer, receiving)
        overrun = self._count(m, buffer, clear)
        word_bytes = self._look_up(m, mode, "word_bytes", lambda code: code.k_ldpc // 8)
        message_bytes = self._look_up(m, mode, "message_bytes", lambda code: code.k_bch // 8)
        t = self._look_up(m, mode, "t", lambda code: code.bch_t)
        large = self._is_normal(mode)
        # The locator and the search have many loads on it, and time to spare.
        settled_large = Signal(reset_less=True)
        m.d.sync += settled_large.eq(large)

        m.d.comb += [
            remainders.large.eq(large),
            remainders.clear.eq(clear),
            remainders.valid.eq(buffer.write),
            remainders.byte.eq(buffer.write_byte),
            remainders.index.eq(locator.index),
            remainders.power.eq(locator.power),
            locator.large.eq(settled_large),
            locator.t.eq(t),
            locator.bit.eq(remainders.bit),
            search.large.eq(settled_large),
            search.coefficient.eq(locator.coefficient),
            search.load.eq(locator.valid),
            search.length.eq(locator.length),
            search.word_bytes.eq(word_bytes),
            search.pop.eq(buffer.pop),
            buffer.wrong_address.eq(search.address),
            buffer.mask.eq(search.mask),
            buffer.ready.eq(self.m_axis_tready),
            self.m_axis_tdata.eq(buffer.byte),
            self.m_axis_tlast.eq(buffer.last),
            self.m_axis_tvalid.eq(buffer.valid),
        ]

        # Of the frame in hand, and then of the frame that is leaving.
        bad, corrected = Signal(reset_less=True), Signal(reset_less=True)
        sent_mode = Signal.like(mode, name="sent_mode", reset_less=True)
        errors = Signal(ERRORS.format.width, reset_less=True)
        failed, bad_frame = Signal(reset_less=True), Signal(reset_less=True)
        m.d.comb += [
            self.m_axis_tuser.eq(Cat(sent_mode, errors, failed, bad_frame)),
            buffer.message_bytes.eq(Mux(bad, 1, message_bytes)),
            buffer.blank.eq(bad_frame),
            buffer.pending.eq(search.pending & ~failed & ~bad_frame),
        ]
        heard = self._is_heard(m, buffer, clear) if config.blank_fails else Const(1)
        m.d.sync += [
            # An unknown mode has the length 0, which only a count that overran can show.
            bad.eq(overrun | (buffer.write_address != word_bytes)),
            corrected.eq(search.complete & (locator.length <= t) & heard),
        ]
        m.d.sync += [pulse.eq(0) for pulse in (locator.start, search.start, clear)]

        states = States(
            m, "open", "receive", "store", "measure", "judge", "solve", "queue", "search", "send"
        )
        with (
            states.during("open"),
            m.If(~clear),
        ):  # by now `room` knows of the frame that is leaving
            m.d.sync += receiving.eq(1)
            states.go("receive")
        with states.during("receive"), m.If(accepted & self.s_axis_tlast):
            m.d.sync += receiving.eq(0)
            states.go("store")
        with states.during("store"):
            states.go("measure")
        with states.during("measure"):
            states.go("judge")
        with states.during("judge"):
            m.d.sync += locator.start.eq(~bad)
            states.go("solve")
        with states.during("solve"), m.If(bad | locator.done):
            states.go("queue")
        with states.during("queue"), m.If(~buffer.busy):  # the frame ahead uses the stack and tuser
            m.d.sync += search.start.eq(~bad)
            states.go("search")
        with states.during("search"), m.If(bad | search.done):
            states.go("send")
        with states.during("send"):
            m.d.comb += buffer.send.eq(1)
            m.d.sync += [
                sent_mode.eq(mode),
                errors.eq(Mux(~bad & corrected, locator.length, 0)),
                failed.eq(~bad & ~corrected),
                bad_frame.eq(bad),
                clear.eq(1),
            ]
            states.go("open")
        return m

    def _receive(self, m: Module, buffer: Buffer, receiving: Value) -> tuple[Signal, Signal]:
        """The input register. Gives the latest word's mode, and the handshake."""
        accepted, byte = Signal(), Signal(8, reset_less=True)
        mode = Signal(self.input_layout.tuser_width, reset_less=True)
        m.d.comb += [
            self.s_axis_tready.eq(receiving & buffer.room),
            accepted.eq(self.s_axis_tvalid & self.s_axis_tready),
            buffer.write_byte.eq(byte),
        ]
        m.d.sync += buffer.write.eq(accepted)
        with m.If(accepted):
            m.d.sync += byte.eq(self.s_axis_tdata)
            if len(mode):
                m.d.sync += mode.eq(self.s_axis_tuser)
        return mode, accepted

    def _count(self, m: Module, buffer: Buffer, clear: Value) -> Signal:
        """Counts a frame's bytes, and tells if the count wrapped.

        Bytes beyond the buffer may land anywhere in it, as the frame ahead has left by then.
        """
        count = Signal.like(buffer.write_address, name="count", reset_less=True)
        overrun = Signal(reset_less=True)
        m.d.comb += buffer.write_address.eq(count)
        with m.If(clear):
            m.d.sync += [count.eq(0), overrun.eq(0)]
        with m.Elif(buffer.write):
            m.d.sync += [count.eq(count + 1), overrun.eq(overrun | count.all())]
        return overrun

    def _is_heard(self, m: Module, buffer: Buffer, clear: Value) -> Value:
        """Whether the frame is not blank."""
        count = Signal(range(BLANK_BYTES + 1), name="bytes_heard", reset_less=True)
        with m.If(clear):
            m.d.sync += count.eq(0)
        with m.Elif(buffer.write & buffer.write_byte.any() & (count != BLANK_BYTES)):
            m.d.sync += count.eq(count + 1)
        return count == BLANK_BYTES

    def _mode_number(self, code: FecCode) -> int:
        mode = self.config.mode_of(code)
        return sum(mode[at.field.name] << at.offset for at in self.input_layout.placed_user)

    def _look_up(self, m: Module, mode: Value, name: str, of: Callable[[FecCode], int]) -> Value:
        """A property of the mode's code, one clock later; 0 for an unknown mode."""
        table = {self._mode_number(code): of(code) for code in self.config.codes}
        if not len(mode):
            return Const(table[0])
        value = Signal(max(table.values()).bit_length(), name=name, reset_less=True)
        for bit in range(len(value)):
            column = sum((entry >> bit & 1) << number for number, entry in table.items())
            m.d.sync += value[bit].eq(Const(column, 1 << len(mode)) >> mode)
        return value

    def _is_normal(self, mode: Value) -> Value:
        """Whether the frame uses the larger field. A core with one field ignores it."""
        for placed in self.input_layout.placed_user:
            if placed.field.name == "frame":
                return mode[placed.offset] == FRAME_NUMBERS["normal"]
        return Const(0)
