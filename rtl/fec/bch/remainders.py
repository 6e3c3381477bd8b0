"""Division of the arriving word by each minimal polynomial, a byte a clock."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.rtl.fec.bch.fields import Factors, Fields
from goldcell.rtl.lib.galois import degree, reduced
from goldcell.rtl.lib.storage import register_behind, wire


class Remainders(wiring.Component):
    """Divides the arriving word by each minimal polynomial, a byte a clock.

    Remainder i has the word's value at a^(2i+1), for half the gates of finding that directly.
    The output is the coefficient of x^power in the remainder that index names, two clocks later.
    """

    def __init__(self, fields: Fields, t: int) -> None:
        self.fields, self.t = fields, t
        super().__init__(
            {
                "large_field": In(1),
                "clear": In(1),
                "valid": In(1),
                "data": In(8),
                "index": In(range(t)),
                "power": In(range(fields.width)),
                "remainder_bit": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        column = Signal(self.t, reset_less=True)
        for index in range(self.t):
            remainder = self._remainder(m, index)
            m.d.sync += column[index].eq(wire(m, remainder >> self.power, f"shifted{index}")[0])
        m.d.sync += register_behind(m, self.remainder_bit).eq(column >> self.index)
        return m

    def _remainder(self, m: Module, index: int) -> Signal:
        remainder = Signal(self.fields.width, name=f"remainder{index}", reset_less=True)

        def step(factors: Factors) -> Value | int:
            if index >= len(factors):
                return 0
            return reduced(Cat(self.data, remainder[: degree(factors[index])]), factors[index])

        following = self.fields.choose(self.large_field, step)
        with m.If(self.clear):
            m.d.sync += remainder.eq(0)
        with m.Elif(self.valid):
            m.d.sync += remainder.eq(following)
        return remainder
