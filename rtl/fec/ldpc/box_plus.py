"""The box-plus of two magnitudes."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.rtl.lib.storage import delayed, register_behind, wire

_TABLE_BITS = 5
# The steps that end in a register, for each number of clocks.
_CUTS = {1: (), 2: ("correction",), 3: ("gap", "taken")}


def _table(entries: Sequence[int], bits: int) -> Callable[[Value], Value]:
    columns = [Const(sum((x >> n & 1) << i for i, x in enumerate(entries))) for n in range(bits)]
    return lambda index: Cat(column.bit_select(index, 1) for column in columns)


class BoxPlus(wiring.Component):
    """The lesser of two magnitudes in half steps, less a correction that falls with their gap.

    The correction is at most half of the lesser, or with `gently` a quarter.
    Without `corrects` there is none.
    """

    def __init__(self, bits: int, reach: int, clocks: int, may_be_gentle: bool) -> None:
        self._reach, self._cuts = 2 * reach, _CUTS[clocks]
        inputs = {"a": In(bits), "b": In(bits), "corrects": In(1), "gently": In(int(may_be_gentle))}
        super().__init__(inputs | {"result": Out(bits)})

    def _correction(self, m: Module, gap: Value, bits: int) -> tuple[Value, Value]:
        """And whether the gap is too wide for any. Small tables cost less than carry chains."""
        reach, most = self._reach, (1 << bits) - 1
        near = min(reach.bit_length(), len(gap) - 1)
        if near > _TABLE_BITS:
            left = wire(m, Mux(gap < 0, reach + gap, reach - gap), "left")
            return Mux(left[2 + bits :].any(), most, left[2:])[:bits], left < 0
        gaps = [*range(1 << near), *range(-1 << near, 0)]
        table = _table([min(max(reach - abs(x), 0) >> 2, most) for x in gaps], bits)
        is_far = gap[near:-1] != gap[-1].replicate(len(gap) - 1 - near)
        return table(Cat(gap[:near], gap[-1])), is_far

    def _share(self, m: Module, lesser: Value, gently: Value, bits: int) -> tuple[Value, Value]:
        """The most that may be taken, and whether that is more than any correction."""
        low = min(bits + 2, len(lesser))
        if low > _TABLE_BITS:
            share = wire(m, Mux(gently, (lesser + 1) >> 2, lesser >> 1), "whole_share")
            return share[:bits], share[bits:].any()
        if not len(gently):
            return lesser[1:][:bits], lesser[1 + bits :].any()
        shares = [x >> 1 for x in range(1 << low)] + [(x + 1) >> 2 for x in range(1 << low)]
        share = wire(m, _table(shares, bits + 1)(Cat(lesser[:low], gently)), "low_share")
        return share[:bits], lesser[low:].any() | share[bits]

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
        correction, is_far = self._correction(m, gap, bits)
        share, is_large = self._share(m, lesser, gently, bits)
        correction, is_none, share, is_large, lesser = step(
            "correction",
            correction=correction,
            is_none=is_far | ~corrects,
            share=share,
            is_large=is_large,
            lesser=lesser,
        )
        taken = Mux(is_none, 0, Mux(~is_large & (share < correction), share, correction))
        taken, lesser = step("taken", taken=taken, lesser=lesser)
        m.d.sync += register_behind(m, self.result).eq(lesser - taken)
        return m
