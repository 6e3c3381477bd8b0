"""Spread a grid of candidates over clocks and slots, and find the winners for each bit.

A candidate's *order* is its axes' labels in a row. Its top bits count the steps of a channel use,
and the rest number the slots.
"""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Cat, Const, Mux, Value

from goldcell.refmodel.standards.constellations import Constellation
from goldcell.rtl.lib.operators import balanced, flip
from goldcell.rtl.lib.pipeline import GATE, MUX, Pipeline, Timed
from goldcell.rtl.mapping.mimo.front import Pair
from goldcell.rtl.mapping.qam.minima import COMPARE
from goldcell.rtl.mapping.qam.products import Levels, Products, negated
from goldcell.rtl.mapping.qam.schedule import Schedule

Sides = tuple[Timed, Timed]  # the winners with a 0 and with a 1


def together(pipe: Pipeline, pairs: Sequence[Pair]) -> list[Pair]:
    """Values that came one by one wait for the last, so that their multiples need not."""
    parts = [x for pair in pairs for x in pair.parts]
    parts = pipe.align(parts) if pipe.cycles > 1 else parts
    aligned = iter(parts)
    return [Pair([next(aligned) for _ in pair.parts], pair.limit) for pair in pairs]


class Grid:
    def __init__(
        self, pipe: Pipeline, cells: Sequence[Constellation], operands: list[Timed]
    ) -> None:
        self.pipe = pipe
        self._axes = [qam for qam in cells for _ in "ab"]
        self.bits = sum(qam.axis_bits for qam in self._axes)
        self.step_bits = min(pipe.cycles.bit_length() - 1, self.bits)
        self.slot_bits = self.bits - self.step_bits
        self.slots = range(1 << self.slot_bits)
        self.step = pipe.step_counter(operands, 1 << self.step_bits)

    def place(self, axis: int) -> slice:
        """Where an axis's label lies in an order."""
        low = sum(qam.axis_bits for qam in self._axes[axis + 1 :])
        return slice(low, low + self._axes[axis].axis_bits)

    def levels(self, axis: int, slot: int) -> Levels:
        """Step by step."""
        levels, low = self._axes[axis].levels, self.place(axis).start
        orders = (step << self.slot_bits | slot for step in range(1 << self.step_bits))
        return tuple(levels[(order >> low) % len(levels)] for order in orders)

    def in_lane_order(self, by_order: Sequence[Sides]) -> list[Sides]:
        """From the order's bits, top first, to y0, y1, ... of each cell."""
        by_axis = [by_order[::-1][self.place(axis)][::-1] for axis in range(len(self._axes))]
        cells = zip(by_axis[::2], by_axis[1::2], strict=True)
        return [sides for a, b in cells for pair in zip(a, b, strict=True) for sides in pair]


class Subtractor:
    """Takes a cell's levels, times its half span, from a pair. Slots share what they can."""

    def __init__(self, grid: Grid, span: Pair, shift: int, axes: Sequence[int]) -> None:
        schedule = Schedule(grid.step, [], [], [], shift)
        users = {grid.levels(axis, slot) for axis in axes for slot in grid.slots}
        self._grid, self._largest = grid, span.limit * max(map(max, users)) / 2**shift + 2
        self._products = [Products(grid.pipe, schedule, x, span.limit, users) for x in span.parts]
        self._built: dict[tuple[object, ...], Pair] = {}

    def minus(self, base: Pair, axis: int, slot: int) -> Pair:
        """An odd axis is a cell's imaginary one."""
        levels, turned = self._grid.levels(axis, slot), axis % 2
        place = *base.parts, levels, turned
        if place not in self._built:
            parts = [
                self._products[part ^ turned].add_to(
                    x, base.limit, levels if turned and part % 2 == 0 else negated(levels), "left"
                )
                for part, x in enumerate(base.parts)
            ]
            self._built[place] = Pair(parts, base.limit + self._largest)
        return self._built[place]


class _Entry(NamedTuple):
    key: Timed
    lowest: int
    highest: int
    """The range of the slots that it may come from."""


class Winners:
    """With ``tracked``, a winner is its order and then its key, and the least order wins a tie."""

    def __init__(self, grid: Grid, largest_key: int, tracked: bool = False) -> None:
        self._grid, self._pipe = grid, grid.pipe
        self._slot_bits = grid.slot_bits if tracked else 0
        self._step_bits = grid.step_bits if tracked else 0
        # A masked key is all ones, and must lose even a tie.
        self._key_bits = (largest_key + tracked).bit_length()

    def _lesser(self, x: _Entry, y: _Entry) -> _Entry:
        # Where x's slots all come first, a tie is settled without looking at them.
        low = self._slot_bits if x.highest < y.lowest else 0
        key = self._pipe.apply(
            lambda p, q: Mux(q[low:] < p[low:], q, p), x.key, y.key, cost=COMPARE, name="least"
        )
        return _Entry(key, min(x.lowest, y.lowest), max(x.highest, y.highest))

    def _entries(self, keys: Sequence[Timed]) -> list[_Entry]:
        def entry(slot: int, key: Timed) -> _Entry:
            number = Const(slot % (1 << self._slot_bits), self._slot_bits)
            shape = self._slot_bits + self._key_bits
            key = self._pipe.apply(lambda k: Cat(number, k), key, cost=0, name="key", shape=shape)
            return _Entry(key, slot, slot)

        return [entry(slot, key) for slot, key in enumerate(keys)]

    def _split(self, entries: Sequence[_Entry]) -> list[Sequence[_Entry]]:
        """Rows and columns of a square each compete once, for all their bits together."""
        if len(entries) <= 2:
            return [entries] if len(entries) == 2 else []
        length = 1 << len(entries).bit_length() // 2
        rows = [entries[start : start + length] for start in range(0, len(entries), length)]
        columns = [entries[start::length] for start in range(length)]
        return [
            sides
            for lines in (rows, columns)
            for sides in self._split([balanced(self._lesser, line) for line in lines])
        ]

    def _over_steps(self, key: Timed, only: tuple[int, int] | None = None) -> Timed:
        """``only`` is a bit of the step, and the value that it must have."""
        grid, low = self._grid, self._slot_bits

        def marked(k: Value, step: Value) -> Value:
            masked = (
                k[low:] | (step[only[0]] ^ only[1]).replicate(len(k) - low) if only else k[low:]
            )
            return Cat(k[:low], step[: self._step_bits], masked)

        if only or self._step_bits:
            key = self._pipe.apply(marked, key, grid.step, cost=GATE if only else 0, name="counted")
        order_bits = low + self._step_bits
        return self._pipe.accumulate(
            lambda kept, new: Mux(new[order_bits:] < kept[order_bits:], new, kept), key, COMPARE
        )

    def least(self, keys: Sequence[Timed]) -> Timed:
        """Of one key for each slot, over all steps."""
        return self._over_steps(balanced(self._lesser, self._entries(keys)).key)

    def by_bit(self, keys: Sequence[Timed]) -> list[Sides]:
        """For each bit of the order, top first."""
        entries = self._entries(keys)
        of_slots = self._split(entries)
        sides = [(self._over_steps(zero.key), self._over_steps(one.key)) for zero, one in of_slots]
        if self._grid.step_bits:
            best = (self._lesser(*of_slots[0]) if of_slots else entries[0]).key
            for bit in range(self._grid.step_bits):
                sides.insert(
                    0, (self._over_steps(best, (bit, 0)), self._over_steps(best, (bit, 1)))
                )
        return sides


def half_steps(pipe: Pipeline, error: Timed, guard_bits: int, bits: int) -> Timed:
    """An error's size, saturated, as an odd number of half distance steps."""

    def size(x: Value) -> Value:
        whole = flip(x)[guard_bits:]
        return whole[:bits] | whole[bits:].any().replicate(bits)

    saturated = pipe.apply(size, error, cost=MUX, name="size", shape=bits)
    return pipe.apply(lambda x: Cat(Const(1, 1), x), saturated, cost=0, name="size")
