"""From the blocks of a front end to packets, across drop-outs and changes of mode."""

import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from goldcell.errors import InputError
from goldcell.radio.plps import Outputs, PlpStreams, by_plp
from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.chains.receiver.t2_back_end import T2BackEnd
from goldcell.refmodel.chains.receiver.t_back_end import TBackEnd
from goldcell.refmodel.chains.receiver.taps import Taps
from goldcell.refmodel.frontend.blocks import Block, Selection
from goldcell.refmodel.frontend.config import core_keys
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.frontend.quality import Quality
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.standards.t2_modes import T2Mode

Pieces = list[tuple[int | None, Bytes]]


def _in_two_threads(work: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    with ThreadPoolExecutor(2) as pool:
        yield from pool.map(work, items)


class StageTimer:
    """The CPU time of each stage, over all threads."""

    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._lock = threading.Lock()

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        start = time.thread_time()
        try:
            yield
        finally:
            with self._lock:
                self.seconds[stage] += time.thread_time() - start


class Decoder:
    """``keys`` are those of the back ends. Packets come with their PLP's id, or None in DVB-T."""

    def __init__(self, keys: Mapping[str, Any], log: ReceptionLog, taps: Taps) -> None:
        self._keys, self._log, self._taps = keys, log, taps
        self._mode: T2Mode | TSignal | None = None
        self._t_back_end: TBackEnd | None = None
        self._streams = PlpStreams(self._t2_back_end, log)
        self._is_broken = False
        """Whether the main PLP has lost something since its last cells."""
        self.quality = Quality()
        self.signal: dict[str, Any] = {}
        """The keys of the last signal."""
        self.selection: Selection | None = None
        """With the PLPs of earlier frames too."""
        self.packets: Counter[int] = Counter()
        self.packet_errors: Counter[int] = Counter()

    def _t2_back_end(self, plp: int, mode: T2Mode) -> T2BackEnd:
        taps = self._taps if self.selection and plp == self.selection.main else Taps()
        return T2BackEnd(mode, self._keys, self._log, taps, plp, _in_two_threads)

    def stream_keys(self, plp: int) -> dict[str, Any]:
        """What only a PLP's BB headers tell."""
        back_end = self._streams.back_ends.get(plp)
        return back_end.keys if back_end else {}

    def _counted(self, outputs: Outputs) -> Pieces:
        pieces: Pieces = []
        for plp, (packets, flagged) in outputs:
            self.packets[plp] += len(packets)
            self.packet_errors[plp] += int(flagged.sum())
            self._log.counts["packet_errors"] += int(flagged.sum())
            pieces.append((plp, packets))
        return pieces

    def _admit(self, block: Block, follows: bool) -> None:
        """A block of the stream that the report and the dump are of."""
        if self._mode not in (None, block.mode):
            self._log.note("the signal changes its mode; the report has the last")
            self._log.counts["interruptions"] += block.follows
        self._taps.admit(block.y.size, follows and block.mode == self._mode)
        self._mode = block.mode

    def _feed_t(self, block: Block, mode: TSignal) -> Pieces:
        before = [] if block.follows and mode == self._mode else self.flush()
        if mode != self._mode or self._t_back_end is None:
            self._t_back_end = TBackEnd(mode, self._keys, self._log, self._taps)
        self._admit(block, block.follows)
        return [*before, (None, self._t_back_end.feed(block))]

    def feed(self, block: Block) -> Pieces:
        standard = block.keys["standard"]
        if not self.signal and (foreign := self._keys.keys() - {"priority", *core_keys(standard)}):
            raise InputError(f"the signal is {standard}, whose cores have no key {min(foreign)}")
        self._log.counts["interruptions"] += not block.follows and bool(self.signal)
        shown, told = block, {}
        if isinstance(block.mode, TSignal):
            pieces = self._feed_t(block, block.mode)
        else:
            assert block.selection is not None
            (plps, main, outputs), old = block.selection, self.selection or block.selection
            parts, self.selection = (
                by_plp(block),
                Selection(old.plps | plps, main, old.outputs | outputs),
            )
            self._is_broken |= not (block.follows or main in block.intact)
            shown = parts.get(main) or next(iter(parts.values()))
            if main in parts:
                self._admit(shown, not self._is_broken)
                self._is_broken = False
            pieces, told = self._counted(self._streams.feed(block, parts)), self.stream_keys(main)
        with self._log.timing("report"):
            self.quality.add(shown)
        known = {name: value for name, value in self.signal.items() if value is not None}
        self.signal = block.keys | {n: known.get(n) for n, v in block.keys.items() if v is None}
        self.signal |= told
        return pieces

    def flush(self) -> Pieces:
        if self._t_back_end:
            return [(None, self._t_back_end.flush())]
        return self._counted(self._streams.flush())
