"""Put a common PLP's packets back into a data PLP of its group. Times are in samples."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Bytes, Mask
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.transport.bb.config import MOST_DELETED
from goldcell.refmodel.transport.bb.model import Packets
from goldcell.refmodel.transport.common_plp.alignment import Run, Spacing, offset_of, packet_time
from goldcell.refmodel.transport.common_plp.sections import (
    SDT_PID,
    EitRestorer,
    pids_of,
    restore_eit,
)
from goldcell.refmodel.transport.packets import are_null

_MOST_HELD = 1 << 18  # packets of each PLP


class Written(NamedTuple):
    packets: Bytes
    flagged: Mask


class _Stretch(NamedTuple):
    """A run's packets from ``first`` on."""

    run: Run
    first: int
    packets: Bytes
    is_flagged: bool
    arrived: float


class _Shared(NamedTuple):
    """The packets of a common PLP's stretch that are not null, by their numbers."""

    run: Run
    length: int
    numbers: Ints
    packets: Bytes
    arrived: float


class _Runs:
    """Cuts a PLP into runs. A damaged packet may hide deleted ones, so it ends its run."""

    def __init__(self) -> None:
        self.run, self._was_flagged = Run(), False

    def cut(self, piece: Packets, now: float, spacing: Spacing | None) -> Iterator[_Stretch]:
        flagged = np.append(self._was_flagged, piece.flagged)
        starts = (flagged[1:] != flagged[:-1]) | ~(piece.follows | piece.flagged)
        # Whole superframes can be lost with no sign in FRAME_IDX or SYNCD.
        starts[:1] |= bool(spacing and self.run.jumps_to(piece.iscr, spacing))
        for first, stop in pairwise(np.union1d([0, len(starts)], np.flatnonzero(starts))):
            self.run = Run() if starts[first] else self.run
            self._was_flagged, own = bool(piece.flagged[first]), slice(first, stop)
            yield _Stretch(self.run, self.run.count, piece.packets[own], self._was_flagged, now)
            iscr = np.where(self._was_flagged, -1, piece.iscr[own])
            self.run.extend(iscr, piece.iscr_bits[own], now)


class Merger:
    """Holds the data PLP back until the common PLP has come as far, or cannot be waited for.

    ``patience`` is the longest that either PLP can be behind the other.
    """

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._data_runs, self._common_runs = _Runs(), _Runs()
        self._data: deque[_Stretch] = deque()
        self._common: deque[_Shared] = deque()
        self._offsets: dict[tuple[Run, Run], int] = {}
        self._spacing: Spacing | None = None
        self._restorer = EitRestorer()
        self.has_released = False
        """Whether a sound packet has left."""
        self.has_aligned = False
        self.has_gaps = False
        """Whether packets of the common PLP were lost after its first."""

    def add_data(self, piece: Packets, now: float) -> None:
        self._data += self._data_runs.cut(piece, now, self._spacing)

    def add_common(self, piece: Packets, now: float) -> None:
        for run, first, packets, is_flagged, _ in self._common_runs.cut(piece, now, self._spacing):
            self.has_gaps |= is_flagged or bool(self._common and self._common[-1].run is not run)
            if not is_flagged:
                rows = np.flatnonzero(~are_null(packets))
                self._common.append(_Shared(run, len(packets), first + rows, packets[rows], now))

    def _witnesses(self, data: Run, common: Run, offset: int) -> tuple[int, int]:
        numbers = offset + np.concatenate([s.numbers for s in self._common if s.run is common])
        fits = clashes = 0
        for _, first, packets, *_ in (stretch for stretch in self._data if stretch.run is data):
            met = packets[
                numbers[(numbers >= first) & (numbers < first + len(packets))] - first, :3
            ]
            fits += int(np.sum(are_null(met)))
            clashes += int(np.sum(~are_null(met) & (pids_of(met) != SDT_PID)))
        return fits, clashes

    def _aligned(self, data: Run) -> dict[Run, int]:
        offsets = {}
        for common in dict.fromkeys(shared.run for shared in self._common):
            if (data, common) in self._offsets:
                offsets[common] = self._offsets[data, common]
                continue
            witnesses = partial(self._witnesses, data, common)
            slack = self._patience
            if self._spacing and (
                found := offset_of(data, common, self._spacing, slack, witnesses)
            ):
                offsets[common], is_sure = found
                if is_sure:
                    self._offsets[data, common] = found[0]
        return offsets

    def _merged(self, stretch: _Stretch, count: int, offsets: dict[Run, int]) -> Written:
        packets = stretch.packets[:count].copy()
        free = are_null(packets)
        for shared in (shared for shared in self._common if shared.run in offsets):
            rows = shared.numbers + offsets[shared.run] - stretch.first
            used = np.flatnonzero((rows >= 0) & (rows < count))
            used = used[free[rows[used]]]
            packets[rows[used]] = shared.packets[used]
        self._restorer = restore_eit(packets, free & ~are_null(packets), self._restorer)
        self.has_released |= not stretch.is_flagged
        self.has_aligned |= bool(offsets)
        return Written(packets, np.full(count, stretch.is_flagged))

    def release(self, now: float) -> Iterator[Written]:
        patience = self._patience
        runs = dict.fromkeys([*(x.run for x in self._data), *(x.run for x in self._common)])
        self._spacing = packet_time([*runs]) or self._spacing
        while self._data:
            stretch = self._data[0]
            offsets, count = self._aligned(stretch.run), len(stretch.packets)
            held = sum(len(later.packets) for later in self._data)
            if now - stretch.arrived < patience and held <= _MOST_HELD and not stretch.is_flagged:
                reached = max((run.count + offset for run, offset in offsets.items()), default=0)
                count = min(max(reached - stretch.first, 0), count)
            if count:
                yield self._merged(stretch, count, offsets)
            if len(rest := stretch.packets[count:]):
                self._data[0] = stretch._replace(first=stretch.first + count, packets=rest)
                break
            self._data.popleft()
        self._forget(now)

    def _forget(self, now: float) -> None:
        # Deleted null packets show only with the next packet that is sent, however late that is.
        old = sum(s.length for s in self._common if now - s.arrived > 2 * self._patience)
        held = sum(len(shared.packets) for shared in self._common)
        while self._common and (old - self._common[0].length > MOST_DELETED or held > _MOST_HELD):
            gone = self._common.popleft()
            old, held = old - gone.length, held - len(gone.packets)
        alive = {shared.run for shared in self._common}
        newest = {self._data_runs.run, *(stretch.run for stretch in self._data)}
        self._offsets = {
            pair: x for pair, x in self._offsets.items() if pair[0] in newest and pair[1] in alive
        }
