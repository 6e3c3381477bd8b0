"""For each bit of an axis, the least key of the candidates with a 0, and of those with a 1."""

import heapq
import itertools
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, TypeVar

from amaranth import Module, Mux, Value

from goldcell.rtl.lib.operators import control_bit, select_lines, selected
from goldcell.rtl.lib.pipeline import COMPARE, MUX, Pipeline, Timed
from goldcell.rtl.mapping.llrs import Sides
from goldcell.rtl.mapping.qam.keys import Keys
from goldcell.rtl.mapping.qam.schedule import Schedule

T = TypeVar("T")
Labels = tuple[int, ...]
Route = tuple[int | None, ...]  # for each phase, the slot that feeds a port
_MUX_INPUTS_PER_COMPARATOR = 7  # by area


def lesser(x: Value, y: Value) -> Value:
    return Mux(x < y, x, y)


def _grouped(items: Sequence[tuple[Labels, T]], bits: Sequence[int]) -> dict[Labels, list[T]]:
    """Items that agree on ``bits`` in every phase compete once, for all those bits together."""
    mask = sum(1 << bit for bit in bits)
    groups: dict[Labels, list[T]] = {}
    for labels, item in items:
        groups.setdefault(tuple(label & mask for label in labels), []).append(item)
    return groups


def _comparators(tracks: Sequence[Labels], bits: Sequence[int]) -> int:
    groups = list(_grouped([(labels, None) for labels in tracks], bits))
    merging = len(tracks) - len(groups)
    if len(bits) == 1:
        return merging + sum(len(set(labels)) for labels in groups) - 2
    middle = len(bits) // 2
    return merging + _comparators(groups, bits[:middle]) + _comparators(groups, bits[middle:])


def _routes(tracks: Sequence[Labels], counted: list[list[bool]]) -> list[tuple[int, Route]]:
    """Ports of one fixed label each, and the slots that feed them."""
    routes = []
    phases = range(len(tracks[0]))
    for label in sorted({label for labels in tracks for label in labels}):
        waiting = [
            {s for s, labels in enumerate(tracks) if labels[p] == label and counted[s][p]}
            for p in phases
        ]
        while any(waiting):
            route: list[int | None] = [None for _ in phases]
            while open_phases := [p for p in phases if route[p] is None and waiting[p]]:
                slots = sorted(set().union(*(waiting[p] for p in open_phases)))
                busiest = max(slots, key=lambda s: sum(s in waiting[p] for p in open_phases))
                for p in open_phases:
                    if busiest in waiting[p]:
                        route[p] = busiest
                        waiting[p].remove(busiest)
            routes.append((label, tuple(route)))
    return routes


_COMMENT = """For each bit of each axis, the least key with a 0 and the least with a 1.

A key that does not count in a phase gives way to the far key, which is the largest. Where the
slots' labels change from phase to phase, their keys may first be routed to ports of one label each.

Each minimum is a tree, in which min2v5 is the lesser of the subtrees that begin with slots or ports
2 and 5. Those that agree on some bits compete once for all of them, as in a_bits01."""


class Offer(NamedTuple):
    slot: int
    """The first that its key may come from."""
    key: Timed


class Winners:
    def __init__(
        self, pipe: Pipeline, schedule: Schedule, keys: Keys, of_sizes: bool = False
    ) -> None:
        """With ``of_sizes``, the candidates compete with one error's size in place of a key."""
        self._pipe, self._schedule = pipe, schedule
        with self.section():
            self._far = keys.far_size if of_sizes else keys.far

    def section(self) -> AbstractContextManager[Module]:
        return self._pipe.section("winners", _COMMENT)

    def of_axis(self, axis: int, keys: Sequence[Timed], name: str) -> list[Sides]:
        """Sign bit first. A value that no candidate has gets the far key."""
        tracks = [slot[axis].labels for slot in self._schedule.slots]
        bits = list(reversed(range(self._schedule.axis_bits)))
        counted = self._schedule.counted

        # Slots whose labels change feed many trees. Routing them to fixed labels may be cheaper.
        routes = _routes(tracks, counted)
        ports = [(label,) * len(route) for label, route in routes]
        mux_inputs = sum(len(set(route)) for _, route in routes if len(set(route)) > 1)
        routed_cost = _comparators(ports, bits) + mux_inputs / _MUX_INPUTS_PER_COMPARATOR
        with self.section():
            if routed_cost < _comparators(tracks, bits):
                tracks, keys = (
                    ports,
                    [
                        self._routed(route, keys, f"{name}_port{port}_label{label}")
                        for port, (label, route) in enumerate(routes)
                    ],
                )
            else:
                keys = [
                    self._only_when(counts, key, f"{name}_slot{slot}")
                    for slot, (counts, key) in enumerate(zip(counted, keys, strict=True))
                ]
            offers = map(Offer, range(len(keys)), keys)
            return self._split(list(zip(tracks, offers, strict=True)), bits, name)

    def _routed(self, route: Route, keys: Sequence[Timed], name: str) -> Timed:
        sources = {slot: self._far if slot is None else keys[slot] for slot in route}
        if len(sources) == 1:
            return next(iter(sources.values()))
        choices = ["far" if slot is None else f"slot{slot}" for slot in route]

        def chosen(phase: Value, *values: Value) -> Value:
            lines = select_lines(self._pipe, phase, choices, f"{name}_takes_")
            return selected(lines, dict(zip(lines, values, strict=True)))

        return self._pipe.apply(
            chosen,
            self._schedule.phase,
            *sources.values(),
            cost=MUX + (len(sources) > 3),
            name=name,
            shape=self._far.value.shape(),
        )

    def _split(
        self, items: Sequence[tuple[Labels, Offer]], bits: list[int], axis: str
    ) -> list[Sides]:
        numbers = "".join(str(self._schedule.axis_bits - 1 - bit) for bit in bits)
        name = f"{axis}_bit{'s' * (len(bits) > 1)}{numbers}"
        merged = [(labels, self._least(own, name)) for labels, own in _grouped(items, bits).items()]
        if len(bits) > 1:
            middle = len(bits) // 2
            return self._split(merged, bits[:middle], axis) + self._split(
                merged, bits[middle:], axis
            )

        def side(value: bool, name: str) -> Timed:
            counted = [([bool(label) == value for label in labels], x) for labels, x in merged]
            return self.over_the_cell(counted, name)

        return [(side(False, f"{name}_zero"), side(True, f"{name}_one"))]

    def over_the_cell(self, items: Sequence[tuple[list[bool], Offer]], name: str) -> Timed:
        """The least of some keys, each counted only in the phases that its list marks."""
        offers = [
            Offer(slot, self._only_when(counts, key, f"{name}_slot{slot}"))
            for counts, (slot, key) in items
            if any(counts)
        ]
        if not offers:
            return self._far
        least = self._least(offers, name).key
        return self._pipe.accumulate(lesser, least, COMPARE, f"{name}_winner")

    def _only_when(self, counts: list[bool], key: Timed, name: str) -> Timed:
        def offered(phase: Value, key: Value, far: Value) -> Value:
            return Mux(control_bit(self._pipe, phase, counts, f"{name}_counts"), key, far)

        if all(counts):
            return key
        operands = self._schedule.phase, key, self._far
        return self._pipe.apply(offered, *operands, cost=MUX, name=f"{name}_offer")

    def _least(self, offers: Sequence[Offer], name: str) -> Offer:
        """A tree that pairs the earliest keys first, and so needs the fewest registers."""
        order = itertools.count()
        heap = [(x.key.time, x.key.delay, next(order), x) for x in offers]
        heapq.heapify(heap)
        while len(heap) > 1:
            x, y = heapq.heappop(heap)[-1], heapq.heappop(heap)[-1]
            first, second = sorted((x.slot, y.slot))
            key = self._pipe.apply(
                lesser, x.key, y.key, cost=COMPARE, name=f"{name}_min{first}v{second}"
            )
            heapq.heappush(heap, (key.time, key.delay, next(order), Offer(first, key)))
        return heap[0][-1]
