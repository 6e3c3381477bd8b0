"""One iteration as a list of slots, each with a read and a write of one circulant.

The pipeline never checks for a hazard: this schedule leaves none. It reads last what the layer
before still has to write, and idles where that is not enough.

A group that a layer holds twice is read for the checks each time. Its second update reads it once
more, after the first has been written.
"""

from dataclasses import dataclass, field

from goldcell.refmodel.fec.ldpc.layers import layers_of
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.rtl.fec.ldpc.geometry import Geometry


@dataclass(frozen=True)
class Read:
    group: int
    shift: int
    index: int
    """The circulant's place among its layer's reads for the checks."""
    checks: bool
    updates: bool
    last: bool
    """The layer's last read for the checks."""
    masked: bool
    """Check 0 lacks this edge."""


@dataclass(frozen=True)
class Write:
    index: int
    last: bool


Slot = tuple[Read | None, Write | None]


@dataclass(eq=False)
class _Circulant:
    layer: int
    """Its place in the order of work."""
    group: int
    shift: int
    masked: bool
    before: "_Circulant | None"
    """The update of the same group that comes before this one."""
    after: "_Circulant | None" = None
    index: int | None = None
    fetched: bool = False
    written_at: int | None = None

    @property
    def repeats(self) -> bool:
        return self.before is not None and self.before.layer == self.layer

    @property
    def urgency(self) -> tuple[int, int]:
        """The updates that wait for this one within its layer, then how soon another layer does."""
        waiting, other = 0, self.after
        while other is not None and other.layer == self.layer:
            waiting, other = waiting + 1, other.after
        return waiting, self.layer - other.layer if other else -(1 << 30)


def _circulants(code: FecCode) -> list[list[_Circulant]]:
    starts, groups, shifts = (column.tolist() for column in layers_of(code))
    latest: dict[int, _Circulant] = {}
    layers: list[list[_Circulant]] = [[] for _ in range(code.q)]
    for place, layer in enumerate(reversed(range(code.q))):
        for edge in range(starts[layer], starts[layer + 1]):
            group = groups[edge]
            circulant = _Circulant(place, group, shifts[edge], edge == 0, latest.get(group))
            if circulant.before:
                circulant.before.after = circulant
            layers[place].append(circulant)
            latest[group] = circulant
    return layers


@dataclass
class _Scheduler:
    geometry: Geometry
    layers: list[list[_Circulant]]
    slots: list[Slot] = field(default_factory=list)
    reading: int = 0
    unwritten: list[_Circulant] = field(default_factory=list)

    def _clocks_since(self, written: _Circulant) -> int:
        if written.written_at is None:
            return -(1 << 30)
        return (len(self.slots) - written.written_at) * self.geometry.phases

    def _can_read(self, written: _Circulant | None, shift: int) -> bool:
        if written is None:
            return True
        # A turn makes the first phase want a word that a later phase wrote.
        lag, times = (written.shift - shift) % self.geometry.phases, self.geometry.times
        return self._clocks_since(written) + times.address > times.store + lag

    def _can_check(self, circulant: _Circulant) -> bool:
        # The first update turns the group, so the reads of its repeats go ahead of it.
        after = circulant.after
        if circulant.index is not None or (after and after.repeats and after.index is None):
            return False
        first = circulant
        while first.repeats and first.before:
            first = first.before
        return self._can_read(first.before, circulant.shift)

    def _has_room(self, index: int) -> bool:
        """Every second layer uses the same words of the buffer between the two sides."""
        times = self.geometry.times
        earlier = self.layers[self.reading - 2] if self.reading > 1 else []
        return all(
            self._clocks_since(c) + times.sent > times.ring - 2 for c in earlier if c.index == index
        )

    def _read_again(self) -> Read | None:
        for c in self.unwritten:
            if not c.fetched and c.index is not None and self._can_read(c.before, c.shift):
                c.fetched = True
                return Read(c.group, c.shift, c.index, False, True, False, False)
        return None

    def _read_for_checks(self) -> Read | None:
        layer = self.layers[self.reading] if self.reading < len(self.layers) else []
        index = sum(circulant.index is not None for circulant in layer)
        last = index == len(layer) - 1
        ready = next(filter(self._can_check, layer), None)
        # The last read hands the layer to the write side, which must be free.
        if ready is None or (last and self.unwritten) or not self._has_room(index):
            return None
        ready.index, ready.fetched = index, not ready.repeats
        if last:
            self.reading += 1
            self.unwritten = sorted(layer, key=lambda c: c.urgency, reverse=True)
        return Read(ready.group, ready.shift, index, True, ready.fetched, last, ready.masked)

    def _write(self, read: Read | None) -> Write | None:
        # A slot that outlasts the pipeline would overwrite words that it has yet to read.
        times = self.geometry.times
        overtakes = times.address + self.geometry.phases > times.store
        for circulant in self.unwritten:
            if overtakes and read and read.group == circulant.group:
                continue
            if circulant.fetched and circulant.index is not None:
                circulant.written_at = len(self.slots)
                self.unwritten.remove(circulant)
                return Write(circulant.index, not self.unwritten)
        return None

    def run(self) -> list[Slot]:
        while self.reading < len(self.layers) or self.unwritten:
            read = self._read_again() or self._read_for_checks()
            self.slots.append((read, self._write(read)))
        return self.slots


def program_of(code: FecCode, geometry: Geometry) -> list[Slot]:
    return _Scheduler(geometry, _circulants(code)).run()
