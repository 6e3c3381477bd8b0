"""Spread a grid of candidates over clocks and slots, and find the winners for each bit.

A candidate's *order* is its axes' labels in a row. Its top bits count the steps of a channel use,
and the rest number the slots.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from amaranth import Cat, Const, Mux, Value

from goldcell.refmodel.standards.constellations import Constellation
from goldcell.rtl.lib.operators import balanced
from goldcell.rtl.lib.pipeline import COMPARE, GATE, Pipeline, Timed
from goldcell.rtl.mapping.distances import size_of
from goldcell.rtl.mapping.llrs import Sides
from goldcell.rtl.mapping.mimo.front import PARTS, Pair
from goldcell.rtl.mapping.products import Levels, Products, negated

AXES = "a0", "b0", "a1", "b1"


def together(pipe: Pipeline, pairs: Sequence[Pair]) -> list[Pair]:
    """Values that came one by one wait for the last, so that their multiples need not."""
    parts = [x for pair in pairs for x in pair.parts]
    parts = pipe.align(parts) if pipe.cycles > 1 else parts
    aligned = iter(parts)
    return [replace(pair, parts=[next(aligned) for _ in pair.parts]) for pair in pairs]


class Grid:
    def __init__(
        self, pipe: Pipeline, cells: Sequence[Constellation], operands: list[Timed], name: str
    ) -> None:
        self.pipe = pipe
        self._axes = [qam for qam in cells for _ in "ab"]
        self.bits = sum(qam.axis_bits for qam in self._axes)
        self.step_bits = min(pipe.cycles.bit_length() - 1, self.bits)
        self.slot_bits = self.bits - self.step_bits
        self.slots = range(1 << self.slot_bits)
        self.step = pipe.step_counter(operands, 1 << self.step_bits, f"{name}_step")

    def place(self, axis: int) -> slice:
        """Where an axis's label lies in an order."""
        low = sum(qam.axis_bits for qam in self._axes[axis + 1 :])
        return slice(low, low + self._axes[axis].axis_bits)

    def bit_name(self, bit: int) -> str:
        """Of a bit of an order."""
        axis = next(axis for axis in range(len(self._axes)) if self.place(axis).start <= bit)
        return f"{AXES[axis]}_bit{self.place(axis).stop - 1 - bit}"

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
        users = {grid.levels(axis, slot) for axis in axes for slot in grid.slots}
        self._grid, self._largest = grid, span.limit * max(map(max, users)) / 2**shift + 2
        self._products = [
            Products(
                grid.pipe,
                grid.step,
                shift,
                x,
                span.limit,
                users,
                f"{x.name}_for_{AXES[axes[0]]}" * (len(axes) == 1),
            )
            for x in span.parts
        ]
        self._built: dict[tuple[object, ...], Pair] = {}

    def minus(self, base: Pair, axis: int, slot: int) -> Pair:
        """An odd axis is a cell's imaginary one."""
        levels, imaginary = self._grid.levels(axis, slot), axis % 2
        place = *base.parts, levels, imaginary
        if place not in self._built:
            parts = [
                self._products[part ^ imaginary].add_to(
                    x,
                    base.limit,
                    levels if imaginary and part % 2 == 0 else negated(levels),
                    f"slot{slot}_less_{AXES[axis]}_{PARTS[part]}",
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

    def _lesser(self, name: str, x: _Entry, y: _Entry) -> _Entry:
        # Where x's slots all come first, a tie is decided without looking at them.
        low = self._slot_bits if x.highest < y.lowest else 0
        key = self._pipe.apply(
            lambda p, q: Mux(q[low:] < p[low:], q, p),
            x.key,
            y.key,
            cost=COMPARE,
            name=f"{name}_min{x.lowest}v{y.lowest}",
        )
        return _Entry(key, min(x.lowest, y.lowest), max(x.highest, y.highest))

    def _entries(self, keys: Sequence[Timed], name: str) -> list[_Entry]:
        def entry(slot: int, key: Timed) -> _Entry:
            number = Const(slot % (1 << self._slot_bits), self._slot_bits)
            shape = self._slot_bits + self._key_bits
            key = self._pipe.apply(
                lambda k: Cat(number, k), key, cost=0, name=f"{name}_slot{slot}", shape=shape
            )
            return _Entry(key, slot, slot)

        return [entry(slot, key) for slot, key in enumerate(keys)]

    def _split(self, entries: Sequence[_Entry], low: int = 0) -> list[Sequence[_Entry]]:
        """Rows and columns of a square each compete once, for all their bits together.

        The entries differ in the order's bits from ``low`` up.
        """
        if len(entries) <= 2:
            return [entries] if len(entries) == 2 else []
        bits = len(entries).bit_length() - 1
        length = 1 << (half := (bits + 1) // 2)
        rows = [entries[start : start + length] for start in range(0, len(entries), length)]
        columns = [entries[start::length] for start in range(length)]
        found = []
        for lines, first, end in (rows, low + half, low + bits), (columns, low, low + half):
            lesser = partial(self._lesser, f"order{end - 1}to{first}")
            found += self._split([balanced(lesser, line) for line in lines], first)
        return found

    def _over_steps(self, key: Timed, name: str, only: tuple[int, int] | None = None) -> Timed:
        """``only`` is a bit of the step, and the value that it must have."""
        grid, low = self._grid, self._slot_bits

        def marked(k: Value, step: Value) -> Value:
            masked = (
                k[low:] | (step[only[0]] ^ only[1]).replicate(len(k) - low) if only else k[low:]
            )
            return Cat(k[:low], step[: self._step_bits], masked)

        if only or self._step_bits:
            key = self._pipe.apply(
                marked, key, grid.step, cost=GATE if only else 0, name=f"{name}_offer"
            )
        order_bits = low + self._step_bits
        return self._pipe.accumulate(
            lambda kept, new: Mux(new[order_bits:] < kept[order_bits:], new, kept),
            key,
            COMPARE,
            f"{name}_winner",
        )

    def least(self, keys: Sequence[Timed], name: str) -> Timed:
        """Of one key for each slot, over all steps."""
        least = balanced(partial(self._lesser, name), self._entries(keys, name))
        return self._over_steps(least.key, name)

    def by_bit(self, keys: Sequence[Timed]) -> list[Sides]:
        """For each bit of the order, top first."""
        grid, entries = self._grid, self._entries(keys, "key_of")

        def sides(bit: int, zero: Timed, one: Timed) -> Sides:
            name, of_step = grid.bit_name(bit), bit - grid.slot_bits
            return (
                self._over_steps(zero, f"{name}_zero", (of_step, 0) if of_step >= 0 else None),
                self._over_steps(one, f"{name}_one", (of_step, 1) if of_step >= 0 else None),
            )

        of_slots = self._split(entries)
        found = [(zero.key, one.key) for zero, one in of_slots]
        if grid.step_bits:
            best = (self._lesser("all", *of_slots[0]) if of_slots else entries[0]).key
            found[:0] = [(best, best)] * grid.step_bits
        return [sides(grid.bits - 1 - n, *own) for n, own in enumerate(found)]


def half_steps(pipe: Pipeline, error: Timed, guard_bits: int, bits: int) -> Timed:
    """An error's size, saturated, as an odd number of half distance steps."""
    size = size_of(pipe, error, guard_bits, bits)
    return pipe.apply(lambda x: Cat(Const(1, 1), x), size, cost=0, name=f"{error.name}_halves")
