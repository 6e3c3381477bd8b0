"""The BCH decoder."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from goldcell.refmodel.fec.bch.config import BLANK_BYTES, ERRORS, BchDecoderConfig
from goldcell.refmodel.fec.code_choice import FRAME_NUMBERS
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.rtl.fec.bch.buffer import Buffer
from goldcell.rtl.fec.bch.fields import Fields
from goldcell.rtl.fec.bch.locator import Locator
from goldcell.rtl.fec.bch.remainders import Remainders
from goldcell.rtl.fec.bch.search import Search
from goldcell.rtl.lib.axis import StreamComponent
from goldcell.rtl.lib.mode_tables import look_up


class BchDecoder(StreamComponent):
    """A BCH decoder. It receives a frame, finds its locator, searches for roots, and sends it.

    The status is on tuser from the first byte, so the search ends before any byte leaves.
    Sending overlaps the next frame's arrival; the other steps take turns.
    """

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

        receiving = Signal()
        clear = Signal(init=1)
        mode, accepted = self._receive(m, buffer, receiving)
        overrun = self._count(m, buffer, clear)
        word_bytes = self._look_up(m, mode, "word_bytes", lambda code: code.k_ldpc // 8)
        message_bytes = self._look_up(m, mode, "message_bytes", lambda code: code.k_bch // 8)
        t = self._look_up(m, mode, "t", lambda code: code.bch_t)
        large = self._is_normal(mode)
        # The locator and the search have many loads on it, and time to spare.
        late_large = Signal(reset_less=True)
        m.d.sync += late_large.eq(large)

        m.d.comb += [
            remainders.large_field.eq(large),
            remainders.clear.eq(clear),
            remainders.valid.eq(buffer.write),
            remainders.data.eq(buffer.write_byte),
            remainders.index.eq(locator.index),
            remainders.power.eq(locator.power),
            locator.large_field.eq(late_large),
            locator.t.eq(t),
            locator.remainder_bit.eq(remainders.remainder_bit),
            search.large_field.eq(late_large),
            search.coefficient.eq(locator.coefficient),
            search.load.eq(locator.valid),
            search.length.eq(locator.length),
            search.word_bytes.eq(word_bytes),
            search.sending.eq(buffer.send | buffer.busy),
            search.pop.eq(buffer.pop),
            buffer.wrong_address.eq(search.address),
            buffer.mask.eq(search.mask),
            buffer.o.ready.eq(self.m_axis_tready),
            self.m_axis_tdata.eq(buffer.o.payload.data),
            self.m_axis_tlast.eq(buffer.o.payload.last),
            self.m_axis_tvalid.eq(buffer.o.valid),
        ]

        # Of the frame in hand, and then of the frame that is leaving.
        bad = Signal(reset_less=True)
        corrected = Signal(reset_less=True)
        sent_mode = Signal.like(mode, name="sent_mode", reset_less=True)
        errors = Signal(ERRORS.format.width, reset_less=True)
        failed = Signal(reset_less=True)
        bad_frame = Signal(reset_less=True)
        m.d.comb += [
            self.m_axis_tuser.eq(Cat(sent_mode, errors, failed, bad_frame)),
            buffer.message_bytes.eq(Mux(bad, 1, message_bytes)),
            buffer.blank.eq(bad_frame),
            buffer.pending.eq(search.pending & ~failed & ~bad_frame),
        ]
        not_blank = self._is_not_blank(m, buffer, clear) if config.blank_fails else Const(1)
        m.d.sync += [
            # An unknown mode has the length 0, which only a count that overran can show.
            bad.eq(overrun | (buffer.write_address != word_bytes)),
            corrected.eq(search.complete & (locator.length <= t) & not_blank),
        ]
        m.d.sync += clear.eq(0)

        with m.FSM(name="state"):
            with (
                m.State("open"),
                m.If(~clear),
            ):  # by now `room` knows of the frame that is leaving
                m.d.sync += receiving.eq(1)
                m.next = "receive"
            with m.State("receive"), m.If(accepted & self.s_axis_tlast):
                m.d.sync += receiving.eq(0)
                m.next = "store"
            with m.State("store"):
                m.next = "measure"
            with m.State("measure"):
                m.next = "judge"
            with m.State("judge"):
                m.d.comb += locator.start.eq(~bad)
                m.next = "solve"
            with m.State("solve"), m.If(bad | locator.done):
                m.next = "queue"
            with m.State("queue"), m.If(~buffer.busy):  # the frame ahead uses the stack and tuser
                m.next = "launch"
            with m.State("launch"):
                m.d.comb += search.start.eq(~bad)
                m.next = "search"
            with m.State("search"), m.If(bad | search.done):
                m.next = "send"
            with m.State("send"):
                m.d.comb += buffer.send.eq(1)
                m.d.sync += [
                    sent_mode.eq(mode),
                    errors.eq(Mux(~bad & corrected, locator.length, 0)),
                    failed.eq(~bad & ~corrected),
                    bad_frame.eq(bad),
                    clear.eq(1),
                ]
                m.next = "open"
        return m

    def _receive(self, m: Module, buffer: Buffer, receiving: Value) -> tuple[Signal, Signal]:
        """The input register. Gives the latest word's mode, and the handshake."""
        accepted = Signal()
        in_byte = Signal(8, reset_less=True)
        mode = Signal(self.input_layout.tuser_width, reset_less=True)
        m.d.comb += [
            self.s_axis_tready.eq(receiving & buffer.room),
            accepted.eq(self.s_axis_tvalid & self.s_axis_tready),
            buffer.write_byte.eq(in_byte),
        ]
        m.d.sync += buffer.write.eq(accepted)
        with m.If(accepted):
            m.d.sync += in_byte.eq(self.s_axis_tdata)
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

    def _is_not_blank(self, m: Module, buffer: Buffer, clear: Value) -> Value:
        """Whether the frame is not blank."""
        count = Signal(range(BLANK_BYTES + 1), name="nonzero_bytes", reset_less=True)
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
        return look_up(m, name, mode, table)

    def _is_normal(self, mode: Value) -> Value:
        """Whether the frame uses the larger field. A core with one field ignores it."""
        for placed in self.input_layout.placed_user:
            if placed.field.name == "frame":
                return mode[placed.offset] == FRAME_NUMBERS["normal"]
        return Const(0)
