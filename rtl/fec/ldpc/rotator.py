"""The rotator, which lines a column up with a layer's checks."""

from math import prod
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.rtl.fec.ldpc.geometry import rotator_radices
from goldcell.rtl.fec.ldpc.slots import LANES_PER_GROUP, copied
from goldcell.rtl.lib.storage import delayed, split, wire


class Rotator(wiring.Component):
    """Lane l gets lane l + turn, round the lanes in use. The turn comes two clocks before its word.

    Each clock moves the word in one of three ways and then in one of two. The word is registered
    twice and one copy is cleared, so the choice among three takes a single four-input table.
    If the number of lanes in use changes, one shifter moves them down, another moves them up, and
    each lane takes the one that has its value. The output has no register.
    """

    def __init__(self, lanes: int, bits: int, varies: bool) -> None:
        self._lanes, self._bits, self._varies = lanes, bits, varies
        self._radices = rotator_radices(lanes)
        ports = {"word": In(lanes * bits), "turn": In(range(lanes)), "lanes": In(range(lanes + 1))}
        super().__init__(ports | {"turned": Out(lanes * bits)})

    def _chosen(self, m: Module, select: Value, moved: Value, word: Value, name: str) -> Value:
        """``select`` comes a clock early, for a copy in each group of lanes."""
        step = self._bits * LANES_PER_GROUP
        parts = (
            Mux(copied(m, select, f"{name}_group{n}"), moved[start:][:step], word[start:][:step])
            for n, start in enumerate(range(0, len(word), step))
        )
        return wire(m, Cat(parts), f"{name}_word")

    def _moved(self, word: Value, lanes: int, way: str) -> Value:
        bits = lanes % self._lanes * self._bits
        return word.rotate_left(bits) if way == "up" else word.rotate_right(bits)

    def _is(self, m: Module, amount: Value, level: int, digit: int, name: str) -> Value:
        """A clock after the amount: whether it has this digit at this level."""
        radices, numbers = self._radices, range(1 << len(amount))
        weight = prod(radices[:level])
        table = sum(1 << n for n in numbers if n // weight % radices[level] == digit)
        return delayed(m, Const(table, len(numbers)).bit_select(amount, 1), name)

    def _shifter(self, m: Module, amount: Value, way: str) -> Value:
        word, zeros = Value.cast(self.word), Const(0, len(self.word))
        for level, radix in enumerate(self._radices):
            weight, name, clock = prod(self._radices[:level]), f"{way}{level}", level // 2
            far = None
            if radix == 3:
                goes_far = self._is(m, amount, level, 2, f"{name}_goes_far")
                goes_far = delayed(m, goes_far, f"{name}_far", clock)
                far = delayed(m, self._chosen(m, ~goes_far, zeros, word, f"{name}_far"), name)
                word = self._chosen(m, goes_far, zeros, word, f"{name}_near")
            if level % 2 == 0:
                word = delayed(m, word, f"{name}_held")
            moves = delayed(m, self._is(m, amount, level, 1, f"{name}_moves"), name, clock + 1)
            word = self._chosen(m, moves, self._moved(word, weight, way), word, name)
            if far is not None:
                word = wire(m, word | self._moved(far, 2 * weight, way), f"{name}_joined")
        return word if self._radices else delayed(m, word, way)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if not self._varies:
            m.d.comb += self.turned.eq(self._shifter(m, self.turn, "round"))
            return m
        rest = Signal.like(self.lanes, name="rest")
        m.d.comb += rest.eq(self.lanes - self.turn)
        down, up = self._shifter(m, self.turn, "down"), self._shifter(m, rest, "up")
        down, up = (
            split(delayed(m, x, name), self._lanes) for x, name in ((down, "down"), (up, "up"))
        )
        late = delayed(m, rest, "rest", 2 + (len(self._radices) + 1) // 2)
        wraps = delayed(m, Cat(late <= Const(lane) for lane in range(self._lanes)), "wraps")
        m.d.comb += self.turned.eq(Cat(map(Mux, wraps, up, down)))
        return m
