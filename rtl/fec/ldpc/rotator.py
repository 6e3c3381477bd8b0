"""The rotator, which lines a column up with a layer's checks."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.rtl.fec.ldpc.geometry import ROTATOR_LEVELS_PER_CLOCK, rotator_levels
from goldcell.rtl.fec.ldpc.slots import LANES_PER_GROUP, copied
from goldcell.rtl.lib.storage import delayed, split, wire


class Rotator(wiring.Component):
    """Lane l gets lane l + turn, round the lanes in use. The turn comes a clock before its word.

    If their number changes, one shifter moves the lanes down, another moves them up, and each lane
    takes the one that has its value. The output has no register.
    """

    def __init__(self, lanes: int, bits: int, varies: bool) -> None:
        self._lanes, self._bits, self._varies = lanes, bits, varies
        ports = {"word": In(lanes * bits), "turn": In(range(lanes)), "lanes": In(range(lanes + 1))}
        super().__init__(ports | {"turned": Out(lanes * bits)})

    def _chosen(self, m: Module, select: Value, moved: Value, word: Value, name: str) -> Value:
        step = self._bits * LANES_PER_GROUP
        parts = (
            Mux(copied(m, select, f"{name}_group{n}"), moved[start:][:step], word[start:][:step])
            for n, start in enumerate(range(0, len(word), step))
        )
        return wire(m, Cat(parts), f"{name}_word")

    def _moved(self, word: Value, lanes: int, way: str) -> Value:
        bits = lanes * self._bits
        if way == "up":
            return Cat(word[:bits], word[:-bits])
        return Cat(word[bits:], word[-bits:] if way == "down" else word[:bits])

    def _shifter(self, m: Module, amount: Value, way: str) -> Value:
        # Long and short wires take turns, so that no clock has to cross two long ones.
        levels = sorted(range(len(amount)), key=lambda n: (min(n, len(amount) - 1 - n), -n))
        word = Value.cast(self.word)
        for count, level in enumerate(levels, 1):
            moved = self._moved(word, 1 << level, way)
            word = self._chosen(m, amount[level], moved, word, f"{way}{level}")
            if count % ROTATOR_LEVELS_PER_CLOCK == 0:
                word, amount = delayed(m, word, way), delayed(m, amount, f"{way}_amount")
        return word

    def elaborate(self, platform: Any) -> Module:
        m, levels = Module(), rotator_levels(self._lanes)
        if not self._varies:
            m.d.comb += self.turned.eq(self._shifter(m, self.turn, "round"))
            return m
        rest = wire(m, self.lanes - self.turn, "rest", len(self.lanes))
        down, up = self._shifter(m, self.turn, "down"), self._shifter(m, rest[:levels], "up")
        rest = delayed(m, rest, "rest", levels // ROTATOR_LEVELS_PER_CLOCK)
        wraps = delayed(m, Cat(rest <= Const(lane) for lane in range(self._lanes)), "wraps")
        joined = Cat(map(Mux, wraps, split(up, self._lanes), split(down, self._lanes)))
        if levels % ROTATOR_LEVELS_PER_CLOCK == ROTATOR_LEVELS_PER_CLOCK - 1:
            joined = delayed(m, joined, "joined")
        m.d.comb += self.turned.eq(joined)
        return m
