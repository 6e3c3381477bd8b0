"""The box-plus of two magnitudes."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.rtl.lib.storage import delayed, register_behind, wire

_TABLE_BITS = 5
# The steps that end in a register, for each number of clocks.
_CUTS = {1: (), 2: ("correction",), 3: ("gap", "taken"), 4: ("gap", "correction", "taken")}


def _table(entries: Sequence[int], bits: int) -> Callable[[Value], Value]:
    columns = [Const(sum((x >> n & 1) << i for i, x in enumerate(entries))) for n in range(bits)]
    return lambda index: Cat(column.bit_select(index, 1) for column in columns)


class BoxPlus(wiring.Component):
    """The lesser of two magnitudes in half steps, less a correction that falls with their gap.

    The correction is at most half of the lesser, or with `gently` a quarter.
    Without `corrects` there is none.
    """

    def __init__(self, bits: int, reach: int, clocks: int) -> None:
        self._reach, self._cuts = 2 * reach, _CUTS[clocks]
        inputs = {"a": In(bits), "b": In(bits), "corrects": In(1), "gently": In(1)}
        super().__init__(inputs | {"result": Out(bits)})

    def _correction(self, m: Module, gap: Value, bits: int) -> Value:
        """Tables of the low bits cost less than more carry chains, while they are small."""
        reach, most = self._reach, (1 << bits) - 1
        near = min(reach.bit_length(), len(gap) - 1)
        if near > _TABLE_BITS:
            left = wire(m, Mux(gap < 0, reach + gap, reach - gap), "left")
            return Mux(left < 0, 0, Mux(left[2 + bits :].any(), most, left[2:][:bits]))
        gaps = [*range(1 << near), *range(-1 << near, 0)]
        table = _table([min(max(reach - abs(x), 0) >> 2, most) for x in gaps], bits)
        is_far = gap[near:-1] != gap[-1].replicate(len(gap) - 1 - near)
        return Mux(is_far, 0, table(Cat(gap[:near], gap[-1])))

    def _most(self, lesser: Value, gently: Value, bits: int) -> Value:
        most, low = (1 << bits) - 1, min(bits + 2, len(lesser))
        if low > _TABLE_BITS:
            share = Mux(gently, (lesser + 1) >> 2, lesser >> 1)
            return Mux(share[bits:].any(), most, share[:bits])
        shares = [x >> 1 for x in range(1 << low)] + [(x + 1) >> 2 for x in range(1 << low)]
        table = _table([min(x, most) for x in shares], bits)
        return Mux(lesser[low:].any(), most, table(Cat(lesser[:low], gently)))

    def elaborate(self, platform: Any) -> Module:
        m, width = Module(), len(self.a)
        bits = min(max((self._reach >> 2).bit_length(), 1), width - 1)

        def step(name: str, **values: Value) -> list[Value]:
            keep = delayed if name in self._cuts else wire
            return [keep(m, value, own) for own, value in values.items()]

        difference = wire(m, self.a - self.b, "difference")
        gap, lesser, corrects, gently = step(
            "gap",
            gap=difference,
            lesser=Mux(difference < 0, self.a, self.b),
            corrects=self.corrects,
            gently=self.gently,
        )
        correction, most, lesser = step(
            "correction",
            correction=Mux(corrects, self._correction(m, gap, bits), 0)[:bits],
            most=self._most(lesser, gently, bits),
            lesser=lesser,
        )
        taken, lesser = step("taken", taken=Mux(most < correction, most, correction), lesser=lesser)
        m.d.sync += register_behind(m, self.result).eq(lesser - taken)
        return m
