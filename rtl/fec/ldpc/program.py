"""One iteration as a list of slots, each with a read and a write of one circulant.

The pipeline never checks for a hazard: this schedule leaves none. The arithmetic fixes the order of
the reads, so the schedule writes first what is needed soonest, and idles where that is not enough.

A column that a layer holds twice is read for the checks each time. Its second update reads it
again, after the first has been written. A write is carried out one slot after it is listed.
"""

from collections import deque
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from goldcell.refmodel.fec.ldpc.order import Edge, Work
from goldcell.rtl.fec.ldpc.geometry import BANKS, Geometry


class Read(IntEnum):
    NONE = 0
    AGAIN = 1
    """For the update that this slot's write makes."""
    CHECK_ONLY = 2
    USUAL = 4
    LAST = 5
    GAP = 6
    LAST_GAP = 7


class Slot(NamedTuple):
    read: Read = Read.NONE
    column: int = 0
    shift: int = 0
    write: int | None = None
    """The circulant's place in its layer."""
    write_last: bool = False


@dataclass(eq=False)
class _Circulant:
    edge: Edge
    index: int
    is_repeat: bool
    """Another update of the layer comes first, and ``source`` is that one."""
    source: "_Circulant | None"
    """The update whose result this one's update takes."""
    checked_source: "_Circulant | None"
    """The same for its read for the checks."""
    needed_at: tuple[int, int] = (1 << 30, 0)
    """The layer and place of the first read of its result."""
    written_at: int | None = None


def _circulants(work: Work) -> list[list[_Circulant]]:
    latest: dict[int, _Circulant] = {}
    layers = []
    for number, edges in enumerate(work):
        before, layer = dict(latest), []
        for index, edge in reversed(list(enumerate(edges))):
            source, checked = latest.get(edge.column), before.get(edge.column)
            latest[edge.column] = circulant = _Circulant(
                edge, index, source is not checked, source, checked
            )
            layer.append(circulant)
            if checked:
                checked.needed_at = number, index
            if source and circulant.is_repeat:
                source.needed_at = number, -1
        layers.append(layer[::-1])
    return layers


class _Scheduler:
    def __init__(self, work: Work, geometry: Geometry, phases: int | None) -> None:
        self._geometry, self._phases, self._layers = geometry, phases, _circulants(work)
        self._slots: list[Slot] = []
        self._layer = self._index = 0
        self._unwritten: deque[list[_Circulant]] = deque()
        self._ended_at: list[int] = []

    def _clocks_since(self, written_at: int) -> int:
        return (len(self._slots) - written_at - 1) * self._geometry.phases

    def _can_read(self, source: _Circulant | None, edge: Edge) -> bool:
        if source is None or source.written_at is None:
            return source is None
        # A turn makes the first phase want a word that a later phase wrote.
        times, turn = self._geometry.times, edge.shift - source.edge.shift
        lag = turn % self._phases if self._phases else self._geometry.phases - 1
        return self._clocks_since(source.written_at) + times.address > times.store + lag

    def _has_bank(self) -> bool:
        earlier, times = self._layer - BANKS, self._geometry.times
        if not 0 <= earlier < len(self._ended_at):
            return earlier < 0
        return self._clocks_since(self._ended_at[earlier] + 1) + times.sent >= times.recalled

    def _check(self) -> Slot:
        """The next read for the checks, if it can be made."""
        if self._layer == len(self._layers):
            return Slot()
        layer = self._layers[self._layer]
        circulant, is_last = layer[self._index], self._index == len(layer) - 1
        # A read again must belong to the layer before the one that is being read.
        waits = is_last and any(c.is_repeat for rest in self._unwritten for c in rest)
        edge = circulant.edge
        if waits or not self._has_bank() or not self._can_read(circulant.checked_source, edge):
            return Slot()
        self._index += 1
        if is_last:
            self._layer, self._index = self._layer + 1, 0
            self._unwritten.append(sorted(layer, key=lambda c: c.needed_at))
        usual = Read(Read.USUAL + is_last + 2 * edge.is_gap)
        return Slot(Read.CHECK_ONLY if circulant.is_repeat else usual, edge.column, edge.shift)

    def _written(self, slot: Slot, circulant: _Circulant) -> Slot:
        circulant.written_at = len(self._slots)
        self._unwritten[0].remove(circulant)
        if is_last := not self._unwritten[0]:
            self._unwritten.popleft()
            self._ended_at.append(len(self._slots))
        return slot._replace(write=circulant.index, write_last=is_last)

    def _next(self) -> Slot:
        for c in self._unwritten[0] if self._unwritten else ():
            if c.is_repeat and self._can_read(c.source, c.edge):
                return self._written(Slot(Read.AGAIN, c.edge.column, c.edge.shift), c)
        slot = self._check()
        ready = [c for c in self._unwritten[0] if not c.is_repeat] if self._unwritten else []
        return self._written(slot, ready[0]) if ready else slot

    def run(self) -> list[Slot]:
        while len(self._ended_at) < len(self._layers):
            self._slots.append(self._next())
        return self._slots


def program_of(work: Work, geometry: Geometry, phases: int | None) -> list[Slot]:
    """``phases`` are those that the code uses, or None if the program serves several sizes."""
    return _Scheduler(work, geometry, phases).run()
