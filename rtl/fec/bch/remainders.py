"""Division of the arriving word by each minimal polynomial, a byte a clock."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.rtl.fec.bch.field import Factors, Fields, degree, reduced, wire


class Remainders(wiring.Component):
    """Remainder i has the word's value at a^(2i+1), for half the gates of finding that directly.

    ``bit`` is the coefficient of x^``power`` in remainder ``index``, two clocks later.
    """

    def __init__(self, fields: Fields, t: int) -> None:
        self.fields, self.t = fields, t
        super().__init__(
            {
                "large": In(1),
                "clear": In(1),
                "valid": In(1),
                "byte": In(8),
                "index": In(range(t)),
                "power": In(range(fields.width)),
                "bit": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        column = Signal(self.t, reset_less=True)
        bit = Signal(reset_less=True)
        for index in range(self.t):
            remainder = self._remainder(m, index)
            m.d.sync += column[index].eq(wire(m, remainder >> self.power, "shifted")[0])
        m.d.sync += bit.eq(column >> self.index)
        m.d.comb += self.bit.eq(bit)
        return m

    def _remainder(self, m: Module, index: int) -> Signal:
        remainder = Signal(self.fields.width, name=f"remainder{index}", reset_less=True)

        def step(factors: Factors) -> Value | int:
            if index >= len(factors):
                return 0
            return reduced(m, Cat(self.byte, remainder[: degree(factors[index])]), factors[index])

        following = self.fields.choose(self.large, step)
        with m.If(self.clear):
            m.d.sync += remainder.eq(0)
        with m.Elif(self.valid):
            m.d.sync += remainder.eq(following)
        return remainder
