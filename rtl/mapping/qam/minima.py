"""For each bit of an axis, the least key of the candidates with a 0, and of those with a 1."""

import heapq
import itertools
from collections.abc import Sequence
from typing import TypeVar

from amaranth import Mux, Value

from goldcell.rtl.lib.operators import choose, control_bit
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed
from goldcell.rtl.mapping.qam.schedule import Schedule

T = TypeVar("T")
Labels = tuple[int, ...]
Route = tuple[int | None, ...]  # for each phase, the slot that feeds a port
COMPARE = ADD + GATE  # delay
_MUX_INPUTS_PER_COMPARATOR = 7  # by area


def _lesser(x: Value, y: Value) -> Value:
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


class Minima:
    def __init__(self, pipe: Pipeline, schedule: Schedule, far: Timed) -> None:
        self._pipe, self._schedule, self._far = pipe, schedule, far

    def of_axis(self, axis: int, keys: Sequence[Timed]) -> list[tuple[Timed, Timed]]:
        """Sign bit first. A value that no candidate has gets the far key."""
        tracks = [slot[axis].labels for slot in self._schedule.slots]
        bits = list(reversed(range(self._schedule.axis_bits)))
        counted = self._schedule.counted

        # Slots whose labels change feed many trees. Routing them to fixed labels may be cheaper.
        routes = _routes(tracks, counted)
        ports = [(label,) * len(route) for label, route in routes]
        mux_inputs = sum(len(set(route)) for _, route in routes if len(set(route)) > 1)
        routed_cost = _comparators(ports, bits) + mux_inputs / _MUX_INPUTS_PER_COMPARATOR
        if routed_cost < _comparators(tracks, bits):
            tracks, keys = ports, [self._routed(route, keys) for _, route in routes]
        else:
            keys = list(map(self._only_when, counted, keys))
        return self._split(list(zip(tracks, keys, strict=True)), bits)

    def _routed(self, route: Route, keys: Sequence[Timed]) -> Timed:
        sources = {slot: self._far if slot is None else keys[slot] for slot in route}
        if len(sources) == 1:
            return next(iter(sources.values()))
        return self._pipe.apply(
            lambda phase, *values: choose(
                phase, route, dict(zip(sources, values, strict=True)), self._pipe
            ),
            self._schedule.phase,
            *sources.values(),
            cost=MUX + (len(sources) > 3),
            name="routed",
            shape=self._far.value.shape(),
        )

    def _split(
        self, items: Sequence[tuple[Labels, Timed]], bits: list[int]
    ) -> list[tuple[Timed, Timed]]:
        merged = [(labels, self._least(keys)) for labels, keys in _grouped(items, bits).items()]
        if len(bits) > 1:
            middle = len(bits) // 2
            return self._split(merged, bits[:middle]) + self._split(merged, bits[middle:])
        return [(self._side(merged, False), self._side(merged, True))]

    def _side(self, items: Sequence[tuple[Labels, Timed]], value: bool) -> Timed:
        return self.over_the_cell(
            [([bool(label) == value for label in labels], key) for labels, key in items]
        )

    def over_the_cell(self, items: Sequence[tuple[list[bool], Timed]]) -> Timed:
        """The least of some keys, each counted only in the phases that its list marks."""
        keys = [self._only_when(counts, key) for counts, key in items if any(counts)]
        return self._pipe.accumulate(_lesser, self._least(keys), COMPARE) if keys else self._far

    def _only_when(self, counts: list[bool], key: Timed) -> Timed:
        if all(counts):
            return key
        return self._pipe.apply(
            lambda phase, k, far: Mux(control_bit(self._pipe, phase, counts), k, far),
            self._schedule.phase,
            key,
            self._far,
            cost=MUX,
            name="counted",
        )

    def _least(self, keys: Sequence[Timed]) -> Timed:
        """A tree that pairs the earliest keys first, and so needs the fewest registers."""
        order = itertools.count()
        heap = [(key.time, key.delay, next(order), key) for key in keys]
        heapq.heapify(heap)
        while len(heap) > 1:
            x, y = heapq.heappop(heap)[-1], heapq.heappop(heap)[-1]
            least = self._pipe.apply(_lesser, x, y, cost=COMPARE, name="least")
            heapq.heappush(heap, (least.time, least.delay, next(order), least))
        return heap[0][-1]
