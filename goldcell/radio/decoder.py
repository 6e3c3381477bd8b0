"""From the blocks of a front end to packets, across drop-outs and changes of mode."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.chains.receiver.t2_back_end import T2BackEnd
from goldcell.refmodel.chains.receiver.t_back_end import TBackEnd
from goldcell.refmodel.chains.receiver.taps import Taps
from goldcell.refmodel.frontend.blocks import Block
from goldcell.refmodel.frontend.config import core_keys
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.frontend.quality import Quality
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.standards.t2_modes import T2Mode
from goldcell.refmodel.transport.packets import NO_PACKETS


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
    """``keys`` are those of the back ends."""

    def __init__(self, keys: Mapping[str, Any], log: ReceptionLog, taps: Taps) -> None:
        self._keys, self._log, self._taps = keys, log, taps
        self._mode: T2Mode | TSignal | None = None
        self._back_end: T2BackEnd | TBackEnd | None = None
        self.quality = Quality()
        self.signal: dict[str, Any] = {}
        """The keys of the last signal."""

    def feed(self, block: Block) -> Bytes:
        follows = block.follows and block.mode == self._mode
        before = NO_PACKETS if follows else self.flush()
        self._log.counts["interruptions"] += not follows and self._mode is not None
        self._taps.admit(block.y.size, follows)
        if block.mode != self._mode or self._back_end is None:
            if self._mode is not None:
                self._log.note("the signal changes its mode; the report has the last")
            standard = block.keys["standard"]
            if foreign := sorted(self._keys.keys() - {"priority", *core_keys(standard)}):
                raise InputError(f"the signal is {standard}, whose cores have no key {foreign[0]}")
            parts = self._keys, self._log, self._taps
            mode = self._mode = block.mode
            self._back_end = (
                TBackEnd(mode, *parts)
                if isinstance(mode, TSignal)
                else T2BackEnd(mode, *parts, _in_two_threads)
            )
        packets = self._back_end.feed(block)
        with self._log.timing("report"):
            self.quality.add(block)
        known = {name: value for name, value in self.signal.items() if value is not None}
        self.signal = block.keys | {n: known.get(n) for n, v in block.keys.items() if v is None}
        self.signal |= self._back_end.keys
        return np.concatenate([before, packets]) if len(before) else packets

    def flush(self) -> Bytes:
        return self._back_end.flush() if self._back_end else NO_PACKETS
