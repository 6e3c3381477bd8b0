"""Measure one design: at given C/Ns, or to find the one for a target BER."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from goldcell.link.crossing import Crossing
from goldcell.link.dvbt.config import TLinkConfig
from goldcell.link.links import INNER, AnyLinkConfig
from goldcell.link.points import Point
from goldcell.link.runner import Runner
from goldcell.link.search import Goal, Search, Status
from goldcell.link.waterfall import EXPONENTIAL, GAUSSIAN, Estimate

USUAL_SEARCH_BITS = 800 * 64800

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


def measure_points(
    runner: Runner, config: AnyLinkConfig, levels: Sequence[float], limits: Limits, report: Report
) -> Measurement:
    points = [Point(config, cn_db) for cn_db in levels]
    wanted = limits.frame_errors or math.inf
    for index, point in enumerate(points):
        started, tally = time.monotonic(), point.inner
        with closing(runner.run(config, [(point.cn_db, range(limits.frames))])) as results:
            for _, counts in results:
                # Stop on the very frame, so that the size of a batch does not show.
                failures = tally.frame_errors + np.cumsum(counts[:, INNER] > 0)
                point.add(counts[: np.count_nonzero(failures < wanted) + 1])
                done = max(
                    tally.frames / limits.frames,
                    tally.frame_errors / wanted,
                    (time.monotonic() - started) / limits.seconds,
                )
                doing = f"{point.cn_db:g} dB: {tally.frame_errors} of {tally.frames} frames failed"
                report(doing, (index + min(done, 1)) / len(points))
                if done >= 1:
                    break
    return Measurement(points)


def _usual_frames(config: AnyLinkConfig) -> int:
    return USUAL_SEARCH_BITS // config.stage_bits["demapper"]


def start_search(
    config: AnyLinkConfig, target: float, precision: float | None, frames: int
) -> Search | Crossing:
    goal = Goal(
        target_ber=target,
        precision_db=precision,
        usual_frames=_usual_frames(config),
        frames_per_point=frames,
    )
    bits, shallow = list(config.stage_bits.values())[INNER], config.fades_as_a_whole
    shannon_db = 10 * math.log10((2**config.bits_per_cell - 1) / config.reception.antennas)
    if isinstance(config, TLinkConfig):
        return Crossing(goal, bits, 2.0 if shallow else 0.5, shannon_db)
    return Search(goal, bits, EXPONENTIAL if shallow else GAUSSIAN, shannon_db)


def measure_required(
    runner: Runner,
    config: AnyLinkConfig,
    target_ber: float,
    precision_db: float | None,
    limits: Limits,
    report: Report,
) -> Measurement:
    search = start_search(config, target_ber, precision_db, limits.frames)
    usual = _usual_frames(config)
    points: dict[float, Point] = {}
    deadline, late = time.monotonic() + limits.seconds, False
    while not late and (requests := search.next_round()):
        expected = max(usual, search.frames + sum(len(frames) for _, frames in requests))
        with closing(runner.run(config, requests)) as results:
            for batch, counts in results:
                points.setdefault(batch.cn_db, Point(config, batch.cn_db)).add(counts)
                search.add(batch.cn_db, batch.frames, counts[:, INNER])
                doing = f"searching at {batch.cn_db:g} dB, {search.frames} frames"
                report(doing, search.frames / expected)
                if late := time.monotonic() > deadline:
                    break
    status, estimate, complete = search.outcome()
    return Measurement([points[cn_db] for cn_db in sorted(points)], status, estimate, not complete)
