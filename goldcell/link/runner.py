"""Hand out batches and give back their counts in order, whoever ran them and whenever."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import replace

from goldcell.link.batches import Batch
from goldcell.link.links import AnyLinkConfig, Counts
from goldcell.link.store import Store
from goldcell.link.t2.config import LinkConfig
from goldcell.link.workers import Workers

# About a tenth of a second of work. The same for any number of workers, so that a store suits all.
_BATCH_BITS = 16 * 64800


class Runner:
    def __init__(self, workers: Workers, store: Store | None, seed: int) -> None:
        self._workers, self._store, self._seed = workers, store, seed
        self.reused_frames = 0

    def _batches(
        self, config: AnyLinkConfig, requests: Iterable[tuple[float, range]]
    ) -> Iterator[Batch]:
        size = _BATCH_BITS // config.stage_bits["demapper"]
        if isinstance(config, LinkConfig):
            size = max(size, config.frames_together)
        for cn_db, frames in requests:
            for first in range(0, len(frames), size):
                yield Batch(config, self._seed, cn_db, frames[first : first + size])

    def _parts(self, batches: Iterable[Batch]) -> Iterator[tuple[Batch, Counts | None]]:
        """Each batch, cut where its stored counts end."""
        for batch in batches:
            while batch.frames and self._store and (stored := self._store.get(batch)) is not None:
                yield replace(batch, frames=batch.frames[: len(stored)]), stored
                batch = replace(batch, frames=batch.frames[len(stored) :])
            if batch.frames:
                yield batch, None

    def run(
        self, config: AnyLinkConfig, requests: Iterable[tuple[float, range]]
    ) -> Generator[tuple[Batch, Counts]]:
        """Close the generator to drop the batches that are no longer wanted."""
        pending: deque[tuple[Batch, Counts | Future[Counts]]] = deque()
        try:
            for batch, stored in self._parts(self._batches(config, requests)):
                pending.append((batch, self._workers.submit(batch) if stored is None else stored))
                while len(pending) >= self._workers.capacity():
                    yield self._finish(*pending.popleft())
            while pending:
                yield self._finish(*pending.popleft())
        finally:
            for _, work in pending:
                if isinstance(work, Future):
                    work.cancel()

    def _finish(self, batch: Batch, work: Counts | Future[Counts]) -> tuple[Batch, Counts]:
        if not isinstance(work, Future):
            self.reused_frames += len(work)
            return batch, work
        counts = self._workers.result(work)
        if self._store:
            self._store.put(batch, counts)
        return batch, counts
