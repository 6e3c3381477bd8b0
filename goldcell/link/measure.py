"""Measure one design: at given C/Ns, or to find the one for a target BER."""

import math
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from goldcell.link.crossing import Crossing
from goldcell.link.points import Point
from goldcell.link.protocol import RAW, Batch, Counts, LinkConfig
from goldcell.link.search import Goal, Request, Search, Status
from goldcell.link.store import Store
from goldcell.link.waterfall import EXPONENTIAL, GAUSSIAN, Estimate, paired_difference
from goldcell.refmodel.base.losses import Loss
from goldcell.runtime.workers import Workers, finished

# About a tenth of a second of work. The same for any number of workers, so that a store suits all.
_BATCH_BITS = 16 * 64800
_USUAL_SEARCH_BITS = 800 * 64800
# A short frame takes more time than its bits would.
_LEAST_FRAME_BITS = 4050

Report = Callable[[str, float], None]
"""Takes what is being done, and the share of the design's work that is behind."""


@dataclass(frozen=True, kw_only=True)
class Limits:
    frames: int
    frame_errors: int | None = None
    seconds: float = math.inf


@dataclass(frozen=True)
class Measurement:
    points: list[Point]
    status: Status | None = None
    estimate: Estimate | None = None
    cut_short: bool = False

    @property
    def frames(self) -> int:
        return sum(point.inner.frames for point in self.points)

    @property
    def required_cn_db(self) -> float | None:
        return round(self.estimate.cn_db, 4) if self.estimate else None

    @property
    def uncertainty_db(self) -> float | None:
        return round(self.estimate.uncertainty_db, 4) if self.estimate else None

    def loss_against(self, reference: "Measurement") -> Loss:
        """Infinite unless both have found their C/N."""
        if not (self.estimate and reference.estimate):
            return Loss(math.inf)
        db, uncertainty = paired_difference(self.estimate, reference.estimate)
        return Loss(round(db, 4), round(uncertainty, 4))

    def rise(self) -> tuple[Point, Point] | None:
        """The best point so far, and the first after it whose BER is clearly higher."""
        best, bound = self.points[0], math.inf
        for point in self.points:
            low, high = point.ber_interval()
            # Among the many points of a flat floor, two intervals would part by chance.
            if low > 2 * bound:
                return best, point
            if high < bound:
                best, bound = point, high
        return None


@dataclass
class Runner:
    """Hands out batches and takes their counts in order, whoever ran them and whenever."""

    workers: Workers
    store: Store | None
    seed: int
    report: Report = lambda doing, share: None
    reused_frames: int = 0

    def _begun(
        self, config: LinkConfig, requests: Iterable[Request]
    ) -> Iterator[tuple[tuple[Batch, bool], Future[Counts]]]:
        """Each batch, cut where its stored counts end, and whether it was stored."""
        size = max(_BATCH_BITS // _frame_cost(config), config.frames_together)
        for cn_db, frames in requests:
            for first in range(0, len(frames), size):
                batch = Batch(config, self.seed, cn_db, frames[first : first + size])
                while batch.frames and self.store and (kept := self.store.get(batch)) is not None:
                    yield (replace(batch, frames=batch.frames[: len(kept)]), True), finished(kept)
                    batch = replace(batch, frames=batch.frames[len(kept) :])
                if batch.frames:
                    yield (batch, False), self.workers.submit(batch.run)

    def _run(
        self, config: LinkConfig, requests: Iterable[Request]
    ) -> Generator[tuple[Batch, Counts]]:
        """Close the generator to drop the batches that are no longer wanted."""
        with closing(self.workers.in_order(self._begun(config, requests))) as replies:
            for (batch, was_stored), counts in replies:
                if was_stored:
                    self.reused_frames += len(counts)
                elif self.store:
                    self.store.put(batch, counts)
                yield batch, counts

    def at_levels(self, config: LinkConfig, levels: Sequence[float], limits: Limits) -> Measurement:
        points = [Point(config, cn_db) for cn_db in levels]
        wanted = limits.frame_errors or math.inf
        for index, point in enumerate(points):
            started, tally = time.monotonic(), point.inner
            with closing(self._run(config, [(point.cn_db, range(limits.frames))])) as results:
                for _, counts in results:
                    # Stop on the very frame, so that the size of a batch does not show.
                    failures = tally.frame_errors + np.cumsum(counts[config.inner] > 0)
                    point.add(counts[: np.count_nonzero(failures < wanted) + 1])
                    done = max(
                        tally.frames / limits.frames,
                        tally.frame_errors / wanted,
                        (time.monotonic() - started) / limits.seconds,
                    )
                    failed = f"{tally.frame_errors} of {tally.frames} frames failed"
                    self.report(
                        f"{point.cn_db:g} dB: {failed}", (index + min(done, 1)) / len(points)
                    )
                    if done >= 1:
                        break
        return Measurement(points)

    def required(
        self,
        config: LinkConfig,
        target_ber: float,
        precision_db: float | None,
        limits: Limits,
        *,
        of_frames: bool = False,
    ) -> Measurement:
        """With ``of_frames`` the target is a frame error rate: the BER of frames of one bit."""
        usual = _USUAL_SEARCH_BITS // _frame_cost(config)
        bits = 1 if of_frames else config.stage_bits[config.inner]
        search = _search(config, Goal(target_ber, precision_db, usual, limits.frames), bits)
        points: dict[float, Point] = {}
        deadline, late = time.monotonic() + limits.seconds, False
        while not late and (requests := search.next_round()):
            expected = max(usual, search.frames + sum(len(frames) for _, frames in requests))
            with closing(self._run(config, requests)) as results:
                for batch, counts in results:
                    points.setdefault(batch.cn_db, Point(config, batch.cn_db)).add(counts)
                    search.add(batch.cn_db, batch.frames, np.minimum(counts[config.inner], bits))
                    doing = f"searching at {batch.cn_db:g} dB, {search.frames} frames"
                    self.report(doing, search.frames / expected)
                    if late := time.monotonic() > deadline:
                        break
        status, estimate, complete = search.outcome()
        return Measurement([points[cn] for cn in sorted(points)], status, estimate, not complete)


def _frame_cost(config: LinkConfig) -> int:
    return max(config.stage_bits[RAW], _LEAST_FRAME_BITS)


def _search(config: LinkConfig, goal: Goal, bits: int) -> Search | Crossing:
    shallow = config.fades_as_a_whole
    shannon_db = 10 * math.log10((2**config.bits_per_cell - 1) / config.reception.antennas)
    if config.CONVOLUTIONAL:
        return Crossing(goal, bits, 2.0 if shallow else 0.5, shannon_db)
    return Search(goal, bits, EXPONENTIAL if shallow else GAUSSIAN, shannon_db)
