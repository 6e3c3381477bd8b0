"""What every metric starts from: the size of an error, and its square."""

from contextlib import suppress
from functools import reduce
from operator import add
from typing import Any

from amaranth import Cat, Const, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.rtl.lib.operators import flip
from goldcell.rtl.lib.pipeline import MUX, Pipeline, Timed
from goldcell.rtl.lib.storage import wire

SQUARE = 4  # delay


class Squarer(wiring.Component):
    """Squares an unsigned number in about two thirds of a multiplier.

    Row n has bit n times itself, and times each higher bit once, at double weight.
    """

    def __init__(self, width: int) -> None:
        super().__init__({"x": In(width), "square": Out(2 * width)})

    def elaborate(self, platform: Any) -> Module:
        m, x, rows = Module(), self.x, []
        for bit in range(len(x)):
            row = Cat(Const(1, 2), x[bit + 1 :]) & x[bit].replicate(len(x) - bit + 1)
            rows.append(wire(m, row, f"row{bit}").shift_left(2 * bit))
        # From the top row down, each partial sum has the full width, and synthesis makes one
        # carry chain of them all.
        m.d.comb += self.square.eq(reduce(add, reversed(rows)))
        return m


def square(pipe: Pipeline, x: Value, name: str) -> Value:
    """Of an unsigned value, which is called ``name``."""
    with suppress(TypeError):  # if it is no constant
        return Const(Const.cast(x).value ** 2, 2 * len(x))
    pipe.m.submodules[name] = squarer = Squarer(len(x))
    pipe.m.d.comb += squarer.x.eq(x)
    return squarer.square


def size_of(
    pipe: Pipeline, error: Timed, guard_bits: int, bits: int, rounds: bool = False
) -> Timed:
    """The one's-complement magnitude without its guard bits, saturated to ``bits``."""
    name = f"{error.name}_size"

    def saturated(x: Value) -> Value:
        magnitude = pipe.wire(flip(x), f"{error.name}_flip")
        low, over = magnitude[guard_bits:][:bits], magnitude[guard_bits:][bits:].any()
        if rounds and guard_bits < len(x):
            rounded = pipe.wire(low + magnitude[guard_bits - 1], f"{name}_rounded")
            low, over = rounded[:bits], over | rounded[bits:].any()
        return low | over.replicate(bits)

    return pipe.apply(saturated, error, cost=MUX * (1 + rounds), name=name, shape=bits)
