"""The input register, the check of a frame's length, and the syndromes."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.standards.ccsds import FROM_DUAL_COLUMNS
from goldcell.rtl.lib.axis import words_of
from goldcell.rtl.lib.galois import linear_map, reduced
from goldcell.rtl.lib.storage import register_behind, split, wire
from goldcell.rtl.verilog import noted


def received_bytes(config: RsConfig) -> wiring.Signature:
    places = {"index": Out(range(config.length)), "bank": Out(range(config.schedule.banks))}
    return wiring.Signature({"valid": Out(1), "symbol": Out(8), **places, "broken": Out(1)})


class Receiver(wiring.Component):
    """The input register, the check of a frame's length, and the syndromes by Horner's rule.

    All outputs are of the word that was taken a clock before. It is "whole" if it ends a frame of
    the right length, and "broken" if it ends any other.
    """

    def __init__(self, config: RsConfig) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(words_of(config.input_layout)),
                "sent": In(range(2 * config.schedule.banks)),
                "received": Out(received_bytes(config)),
                "whole": Out(1),
                "syndromes": Out(8 * config.parity),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, config, i, received = Module(), self._config, self.i, self.received
        taken = Signal(len(self.sent))
        noted(taken, "frames so far; the top bit tells all banks full from all empty")
        m.d.comb += i.ready.eq((taken ^ self.sent) != config.schedule.banks)
        accepted, last = wire(m, i.valid & i.ready, "accepted"), i.payload.last
        symbol, index = register_behind(m, received.symbol), register_behind(m, received.index)
        first = Signal(init=1)
        overrun = Signal(reset_less=True)
        due = wire(m, ~first & ~overrun & (index == config.length - 2), "end_is_due")
        m.d.sync += [
            received.valid.eq(accepted),
            register_behind(m, received.bank).eq(taken[:-1]),
            self.whole.eq(accepted & last & due),
            received.broken.eq(accepted & last & ~due),
        ]
        with m.If(accepted):
            m.d.sync += [symbol.eq(i.payload.data), index.eq(Mux(first, 0, index + 1))]
            m.d.sync += [first.eq(last), overrun.eq(~first & (overrun | due))]
            with m.If(last):
                m.d.sync += taken.eq(taken + 1)

        element: Value = symbol
        if config.dual_basis:
            element = wire(m, linear_map(symbol, FROM_DUAL_COLUMNS, 8), "element")
            noted(element, "the byte, from the dual basis to that of the powers of x")
        for n, port in enumerate(split(self.syndromes, config.parity)):
            so_far = Signal(8, name=f"so_far{n}")
            scaled = reduced(so_far, config.field_polynomial, config.root_powers[n])
            syndrome = wire(m, scaled ^ element, f"syndrome{n}")
            m.d.comb += port.eq(syndrome)
            with m.If(self.whole | received.broken):
                m.d.sync += so_far.eq(0)
            with m.Elif(received.valid):
                m.d.sync += so_far.eq(syndrome)
        return m
