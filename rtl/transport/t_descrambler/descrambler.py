"""DVB-T's descrambler."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring

from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import (
    GROUP_PACKETS,
    INVERTED_SYNC_BYTE,
    PRBS_START,
    TRANSPORT_ERROR,
)
from goldcell.refmodel.transport.t_descrambler.config import MOST_HELD, DescramblerConfig
from goldcell.rtl.lib.axis import SkidBuffer, StreamComponent, buffered
from goldcell.rtl.lib.storage import delayed, wire
from goldcell.rtl.transport.t_descrambler.packet_hold import HELD_BYTES, PacketHold


def a_byte_later(stages: list[Any]) -> list[Any]:
    """The generator's stages, of which the first eight are then that byte's mask."""
    for _ in range(8):
        stages = [stages[13] ^ stages[14], *stages[:14]]
    return stages


def _for_second_bytes() -> Value:
    """The stages that mask the second byte of each packet of a group."""
    stages, table = [int(bit) for bit in PRBS_START], []
    for place in range(GROUP_PACKETS * PACKET_BYTES):
        stages = a_byte_later(stages)
        if place % PACKET_BYTES == 0:
            table += [*stages, 0]
    return Const(sum(bit << n for n, bit in enumerate(table)), len(table))


class Descrambler(StreamComponent):
    """DVB-T's descrambler. A packet's first word settles its phase, and the fate of those held."""

    def __init__(self, config: DescramblerConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, advance = Module(), self.s_axis_tready
        with m.If(advance):
            valid = delayed(m, self.s_axis_tvalid, "valid", reset=True)
            byte = delayed(m, self.s_axis_tdata, "in_byte")
            last = delayed(m, self.s_axis_tlast, "last")
            errors, bad = delayed(m, self.s_axis_tuser[:-2], "errors"), self.s_axis_tuser[-1]
            intact = ~self.s_axis_tuser[-2]  # nothing reads a bad frame's sync byte
            plain = delayed(m, intact & (self.s_axis_tdata == SYNC_BYTE), "plain")
            inverted = delayed(m, intact & (self.s_axis_tdata == INVERTED_SYNC_BYTE), "inverted")
            bad = delayed(m, bad, "bad")

        first = Signal(init=1)
        second = Signal(reset_less=True)
        coming = Signal(range(GROUP_PACKETS))
        trusted = Signal()
        failures = Signal(range(self.config.coast + 2), reset_less=True)
        flagged = Signal(reset_less=True)
        stages = Signal(len(PRBS_START), reset_less=True)
        phase = wire(m, Mux(inverted, 0, coming), "phase")
        sure = wire(m, inverted | (plain & trusted & coming.any()), "sure")
        takes = wire(m, advance & valid, "takes")
        whole, too_long = self._measure(m, takes, first)
        with m.If(takes):
            m.d.sync += [first.eq(last), second.eq(first), stages.eq(Cat(a_byte_later([*stages])))]
            with m.If(first & ~bad):
                m.d.sync += [coming.eq(phase + 1), flagged.eq(~sure)]
                m.d.sync += stages.eq(_for_second_bytes().word_select(phase, 16))
                with m.If(plain | inverted):
                    m.d.sync += [trusted.eq(sure), failures.eq(0)]
                with m.Else():
                    m.d.sync += trusted.eq(trusted & (failures != self.config.coast))
                    m.d.sync += failures.eq(failures + 1)
                    with m.If((byte == INVERTED_SYNC_BYTE) & coming.any()):
                        m.d.sync += trusted.eq(0)
            with m.If(bad | (last & ~whole)):
                m.d.sync += trusted.eq(0)

        out = buffered(m, self.m_axis)
        if self.config.hold:
            m.submodules.hold = hold = PacketHold(self.config)
            was_whole = Signal(reset_less=True)
            held = Signal(range(MOST_HELD + 1))
            after_gap = wire(m, first & ~was_whole & held.any(), "after_gap")
            in_turn = first & inverted & ~coming.any()
            frees = wire(m, bad | too_long | after_gap | in_turn, "frees")
            out_of_turn = inverted | (plain & ~coming.any())
            settles = wire(m, frees | (first & (out_of_turn | (held == MOST_HELD))), "settles")
            with m.If(takes & first):
                m.d.sync += held.eq(Mux(settles, 1, held + 1))
            with m.If(takes & last):
                m.d.sync += was_whole.eq(whole & ~bad)
            # The sync byte's place is free for the packet's status.
            stored = Mux(first, Cat(errors, ~sure, inverted), byte ^ stages[:8])
            m.submodules.queued = queued = SkidBuffer(HELD_BYTES)
            wiring.connect(m, queued.o, hold.i)
            wiring.connect(m, hold.o, out)
            m.d.comb += queued.i.payload.eq(Cat(stored, last, bad | ~valid, settles, ~frees))
            # After a gap, an empty word frees the queue, as no other word may ever come.
            m.d.comb += [queued.i.valid.eq(valid | after_gap), advance.eq(queued.i.ready)]
        else:
            payload = (byte ^ stages[:8]) | Mux(second & flagged, TRANSPORT_ERROR, 0)
            word = Cat(Mux(first, SYNC_BYTE, payload), last, errors, Mux(first, ~sure, flagged))
            m.d.comb += [out.payload.eq(word), out.valid.eq(valid & ~bad), advance.eq(out.ready)]
        return m

    def _measure(self, m: Module, takes: Value, first: Value) -> tuple[Value, Value]:
        """Whether the word in hand is a frame's 188th, and whether it is a later one."""
        count = Signal(range(PACKET_BYTES), reset_less=True)
        overrun = Signal(reset_less=True)
        due = Signal(reset_less=True)
        with m.If(takes):
            m.d.sync += [
                count.eq(Mux(first, 1, count + 1)),
                due.eq(~first & ~overrun & (count == PACKET_BYTES - 2)),
                overrun.eq(~first & (overrun | due)),
            ]
        return due & ~first, overrun & ~first
