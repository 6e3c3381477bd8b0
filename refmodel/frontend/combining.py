"""Maximal-ratio combining of several recordings of one signal.

The recordings need share no clock. Each is placed in time by finding blocks whose cells agree to
within the noise, and no row is added to one from which it differs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from goldcell.refmodel.base.arrays import Cells, Mask
from goldcell.refmodel.frontend.blocks import Block
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.ofdm.diversity import combine_antennas

_AHEAD = 3
_SAMPLE_CELLS = 2048
_SAME_NOISE, _SAME_CELLS, _ODD_ROW = 0.2, 1.6, 1.35  # differences, over the noise
_NOISELESS = 1e-4


@dataclass(eq=False)
class _Source:
    number: int
    stream: Iterator[Block | float]
    queue: list[Block] = field(default_factory=list)
    reached: float = 0.0
    """The seconds that have been searched."""
    offset: float | None = None
    """From its own seconds to those of the output, once that is known."""
    needs_check: bool = False
    has_signal: bool = False
    is_used: bool = False

    def time_of(self, block: Block) -> float:
        return block.start_seconds + (self.offset or 0)

    def pull(self) -> None:
        found = next(self.stream, np.inf)
        self.queue += [found] if isinstance(found, Block) else []
        self.has_signal |= bool(self.queue)
        self.reached = found.start_seconds if isinstance(found, Block) else found


def _stop(block: Block) -> int:
    return block.first + len(block.y)


def _compare(a: Block, b: Block) -> tuple[float, Mask] | None:
    """The usual difference of their rows over the noise, and which rows of b stand out from it.

    None if they have no row in common.
    """
    low, high = max(a.first, b.first), min(_stop(a), _stop(b))
    same = all(x == y for x, y in zip(a.contents, b.contents, strict=False))
    if a.mode != b.mode or not same or a.y.shape[1] != b.y.shape[1] or low >= high:
        return None
    step = -(-a.y.shape[1] // _SAMPLE_CELLS)
    ya, ha, yb, hb = (x[low - p.first : high - p.first, ::step] for p in (a, b) for x in (p.y, p.h))
    noise = np.sum(a.noise_var * np.abs(hb) ** 2 + b.noise_var * np.abs(ha) ** 2, axis=1)
    if not (usable := ha.any(axis=1) & hb.any(axis=1)).any():
        return None
    ratios = np.sum(np.abs(ya * hb - yb * ha) ** 2, axis=1)[usable] / noise[usable]
    usual, odd = float(np.median(ratios)), np.zeros(len(b.y), bool)
    odd[low - b.first + np.flatnonzero(usable)] = ratios > _ODD_ROW * max(usual, 1)
    return usual, odd


def _at_once(a: float, b: float, block: Block) -> bool:
    return abs(a - b) < block.seconds / 4


def _offset_of(source: _Source, known: _Source) -> float | None:
    """One at which every pair agrees. Among null packets several do, and the least wins."""
    pairs = [
        (known.time_of(a) - b.start_seconds, found[0] < _SAME_CELLS and not found[1].any())
        for a in known.queue
        for b in source.queue
        if (found := _compare(a, b))
    ]
    block = known.queue[0]
    fitting = [t for t, _ in pairs if all(same for u, same in pairs if _at_once(t, u, block))]
    return min(fitting, key=lambda offset: abs(offset - (source.offset or 0)), default=None)


def _merged(members: list[tuple[_Source, Block, Mask]]) -> Block:
    """Each mask has the rows that are left out."""
    first = min(block.first for _, block, _ in members)
    rows = max(_stop(block) for _, block, _ in members) - first
    snr = sum({source: 1 / block.noise_var for source, block, _ in members}.values())
    y: Cells = np.empty((rows, members[0][1].y.shape[1]), np.complex64)
    h = np.empty_like(y)
    for row in range(rows):
        own = {
            source: (block, n)
            for source, block, odd in members
            if 0 <= (n := first + row - block.first) < len(odd) and not odd[n]
        }.values()
        scales = np.array([[np.sqrt(len(own) / (snr * block.noise_var))] for block, _ in own], "f")
        y[row], h[row] = combine_antennas(
            scales * np.array([block.y[n] for block, n in own]),
            scales * np.array([block.h[n] for block, n in own]),
        )
    readings = {source.number: block.readings[0] for source, block, _ in members}
    contents = max((block.contents for _, block, _ in members), key=len)
    whole = replace(members[0][1], y=y, h=h, noise_var=1 / snr, first=first, readings=readings)
    return replace(whole, contents=contents)


class _Combiner:
    def __init__(self, streams: Sequence[Iterator[Block | float]], log: ReceptionLog) -> None:
        self._sources, self._log = [_Source(*pair) for pair in enumerate(streams)], log
        self._carriers: list[_Source] = []
        """Those that gave the last row. What they have next is new, whatever its time."""
        self._time, self._stop = -np.inf, 0

    def _fill(self) -> list[_Source]:
        """A recording with no signal is searched only as far as the others have come."""
        while True:
            heads = [s.queue[0] for s in self._sources if s.queue]
            horizon = max((b.start_seconds + _AHEAD * b.seconds for b in heads), default=np.inf)
            short = [s for s in self._sources if len(s.queue) < _AHEAD and s.reached < horizon]
            if not short:
                return [s for s in self._sources if s.queue]
            min(short, key=lambda source: source.reached).pull()

    def _is_spent(self, source: _Source, leader: _Source) -> bool:
        block = source.queue[0]
        if source.offset is None:
            return block.start_seconds < leader.queue[0].start_seconds - 2.5 * block.seconds
        if _at_once(source.time_of(block), self._time, block):
            return block.first < self._stop
        return source.time_of(block) < self._time

    def _next_lead(self) -> _Source | None:
        while waiting := self._fill():
            if not any(source.is_used or source.offset is not None for source in self._sources):
                waiting[0].offset = 0.0
            carriers = [source for source in self._carriers if source.queue]
            unbroken = [source for source in carriers if source.queue[0].follows]
            if not (sure := unbroken or carriers or [s for s in waiting if s.offset is not None]):
                return None
            others = [source for source in waiting if source not in sure]
            for source in others:
                if source.offset is None or source.needs_check or not source.queue[0].follows:
                    found = _offset_of(source, sure[0])
                    source.offset = source.offset if found is None else found
                    source.needs_check = False
            spent = [source for source in others if self._is_spent(source, sure[0])]
            for source in spent:
                source.queue.pop(0)
            if not spent:
                placed = unbroken or [source for source in waiting if source.offset is not None]
                return min(placed, key=lambda s: s.queue[0].readings[0].begins + (s.offset or 0))
        return None

    def _joins(self, source: _Source, members: list[tuple[_Source, Block, Mask]]) -> Mask | None:
        """The odd rows of the source's next block, if it overlaps the members and agrees."""
        (leader, lead, _), block = members[0], source.queue[0]
        if source.offset is None or not _at_once(source.time_of(block), self._time, lead):
            return None
        found = [
            c for other, own, _ in members if other is not source and (c := _compare(own, block))
        ]
        if not found:
            return None
        if min(usual for usual, _ in found) < _SAME_NOISE and block.noise_var > _NOISELESS:
            self._log.note(f"recording {source.number + 1} has another's noise, and is not used")
            source.queue, source.reached, source.is_used = [], np.inf, True
            return None
        if found[0][0] >= _SAME_CELLS:
            source.offset = source.offset if source is leader else None
            return None
        source.offset, source.needs_check = (
            self._time - block.start_seconds,
            bool(found[0][1].any()),
        )
        return found[0][1]

    def blocks(self) -> Iterator[Block]:
        while leader := self._next_lead():
            lead = leader.queue.pop(0)
            self._time = leader.time_of(lead)
            members, count = [(leader, lead, np.zeros(len(lead.y), bool))], 0
            while count < (count := len(members)):
                for source in self._sources:
                    if source.queue and (odd := self._joins(source, members)) is not None:
                        members.append((source, source.queue.pop(0), odd))
            whole = _merged(members)
            if leader not in self._carriers:
                whole = replace(whole, follows=False, intact=frozenset())
            self._stop = _stop(whole)
            self._carriers = [source for source, block, _ in members if _stop(block) == self._stop]
            for source, _, _ in members:
                source.is_used = True
            yield whole
        for source in self._sources:
            if not source.is_used and source.has_signal:
                self._log.note(
                    f"recording {source.number + 1} is not used: it has another signal, "
                    "or starts too far from the first"
                )


def combined(streams: Sequence[Iterator[Block | float]], log: ReceptionLog) -> Iterator[Block]:
    """A number in a stream says that there is no signal up to that second."""
    if streams[1:]:
        return _Combiner(streams, log).blocks()
    return (found for found in streams[0] if isinstance(found, Block))
