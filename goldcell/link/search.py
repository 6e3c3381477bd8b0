"""Choose the frames to simulate until the C/N for a target BER is known.

Every choice follows from the counts so far, so a seed fixes the whole search. No frame is used
twice, and two designs use the same frames in the same parts of their waterfalls.

A bit-true design's BER can rise again with C/N. So a search that fails at the highest C/N turns
back to look for a valley, and fits only what lies below the valley's bottom.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from goldcell.link.statistics import FAILED_FRAME_BER, Tally
from goldcell.link.waterfall import EXPONENTIAL, Estimate, Sample, Tail, Waterfall

LOWEST_DB, HIGHEST_DB = -30.0, 60.0
MOST_EXTRAPOLATION = 50
"""A search goes on until it has seen failures at a BER within this factor of the target."""

_MOST_EXTRAPOLATION_IF_CUT_SHORT = 300
_GRID_DB = 0.01
_VALLEY_DB = 0.25
_TELLING_FAILURES = 8
_FEWEST_FRAMES = 256
_FEWEST_CHECKED = 250
_FAILURES_IN_FIT = 150
_FLOOR_BITS = (0, 4, 32)
# Each role has its own run of frame numbers. `check` lies at the estimate, where a floor shows.
_ROLES = ("probe", "slope", "tail", "check")
_ROLE_FRAMES = 1 << 32
_SHARES = {"slope": 0.15, "tail": 0.5, "check": 0.35}

Request = tuple[float, range]
Status = Literal["found", "out_of_reach", "unresolved"]


@dataclass(frozen=True)
class Goal:
    target_ber: float
    precision_db: float | None
    usual_frames: int
    """What to spend if no precision is asked for."""
    frames_per_point: int

    @property
    def most_frames(self) -> int:
        return max(10 * self.frames_per_point, 200)


class Search:
    def __init__(self, goal: Goal, bits: int, tail: Tail, start_db: float) -> None:
        self._goal, self._bits, self._tail, self._start_db = goal, bits, tail, start_db
        self._samples: dict[float, Sample] = {}
        self._tallies: dict[float, Tally] = {}
        self._floor_bits = [floor for floor in _FLOOR_BITS if floor < bits]
        self._used = dict.fromkeys(_ROLES, 0)

    @property
    def frames(self) -> int:
        return sum(tally.frames for tally in self._tallies.values())

    def add(self, cn_db: float, frames: range, errors: NDArray[np.integer]) -> None:
        numbers, errors = np.arange(frames.start, frames.stop), errors.astype(np.int64)
        self._tallies.setdefault(cn_db, Tally(self._bits)).add(errors)
        if old := self._samples.get(cn_db):
            numbers, errors = np.append(old.frames, numbers), np.append(old.errors, errors)
        self._samples[cn_db] = Sample(cn_db, numbers, errors.astype(np.int64, copy=False))

    def next_round(self) -> list[Request]:
        """Empty when the search is over."""
        if self._is_out_of_reach() or self.frames >= self._goal.most_frames:
            return []
        if (fitted := self._fit()) is None:
            valley = self._valley_probes() if self._top_fails() else []
            return self._place(self._probes() + valley, _GRID_DB)
        fit, estimate = fitted
        if self._is_enough(fit, estimate):
            return []
        grid_db = _GRID_DB * 2 ** max(math.floor(math.log2(fit.spread_db / 2 / _GRID_DB)), 0)
        return self._place(self._refinements(fit, estimate), grid_db)

    def outcome(self) -> tuple[Status, Estimate | None, bool]:
        """The verdict so far, and whether it is as good as was asked."""
        if self._is_out_of_reach():
            return "out_of_reach", None, True
        fitted = self._fit()
        farthest = _MOST_EXTRAPOLATION_IF_CUT_SHORT * self._goal.target_ber
        if fitted is None or fitted[1].measured_ber > farthest:
            return "unresolved", None, False
        return "found", fitted[1], self._is_enough(*fitted)

    def _misses(self, tally: Tally) -> bool:
        return tally.ber_interval()[0] > self._goal.target_ber

    def _meets(self, tally: Tally) -> bool:
        unseen_ber = 0.5 if self._tail is EXPONENTIAL else FAILED_FRAME_BER
        return tally.ber_interval(unseen_ber, ceiling=1)[1] < self._goal.target_ber

    def _top_fails(self) -> bool:
        top = self._tallies.get(HIGHEST_DB)
        return bool(top and top.frame_errors >= _TELLING_FAILURES and self._misses(top))

    def _is_out_of_reach(self) -> bool:
        return (
            self._top_fails()
            and all(map(self._misses, self._tallies.values()))
            and not self._gaps()
        )

    def _best(self, levels: Iterable[float]) -> float:
        return min(levels, key=lambda cn_db: (self._tallies[cn_db].ber, -cn_db))

    def _gaps(self) -> list[float]:
        """The middles of the stretches beside the lowest BER in which a lower one could hide."""
        best = self._best(self._tallies)
        beside = [pair for pair in pairwise(sorted(self._tallies)) if best in pair]
        return [(low + high) / 2 for low, high in beside if high - low > _VALLEY_DB]

    def _ceiling(self) -> float:
        """The highest C/N that counts as part of the waterfall."""
        if not self._top_fails():
            return HIGHEST_DB
        top = self._tallies[HIGHEST_DB]
        # On a flat floor some point is always lucky, so a valley must be clearly below the top.
        good = [
            cn_db
            for cn_db, tally in self._tallies.items()
            if tally.frames >= _FEWEST_CHECKED
            and tally.ber <= self._goal.target_ber
            and 2 * tally.ber_interval(top.largest / top.bits)[1] < top.ber_interval()[0]
        ]
        return self._best(good) if good else -math.inf

    def _levels(self) -> list[float]:
        ceiling = self._ceiling()
        return sorted(cn_db for cn_db in self._tallies if cn_db <= ceiling)

    def _is_enough(self, fit: Waterfall, estimate: Estimate) -> bool:
        goal = self._goal
        return (
            self.frames >= (_FEWEST_FRAMES if goal.precision_db else goal.usual_frames)
            and self._checked(fit, estimate) >= _FEWEST_CHECKED
            and estimate.measured_ber <= MOST_EXTRAPOLATION * goal.target_ber
            and estimate.uncertainty_db <= (goal.precision_db or max(0.05, 0.8 * fit.spread_db))
        )

    def _checked(self, fit: Waterfall, estimate: Estimate) -> int:
        """Frames near the estimate or above it, which a floor would have had to slip past."""
        near = estimate.cn_db - fit.spread_db / 2
        return sum(self._tallies[cn_db].frames for cn_db in self._levels() if cn_db >= near)

    def _window(self) -> list[Sample]:
        """The foot of the waterfall: from the top down, until there are failures enough."""
        window, failures = [], 0
        for cn_db in reversed(self._levels()):
            tally = self._tallies[cn_db]
            window.append(self._samples[cn_db])
            failures += int(np.count_nonzero(window[-1].errors > self._floor_bits[-1]))
            well_above = tally.ber > 10 * self._goal.target_ber or tally.fer > 0.9
            if failures >= _FAILURES_IN_FIT and well_above and self._has_contrast(window):
                break
        # Far below the waterfall every frame fails, and how badly says nothing about its foot.
        while len(window) > 2 and self._tallies[window[-2].cn_db].fer == 1:
            if self._tallies[window[-2].cn_db].ber < 10 * self._goal.target_ber:
                break
            window.pop()
        return window[::-1]

    def _has_contrast(self, window: list[Sample]) -> bool:
        """Whether the lowest point is enough worse than the rest to show a slope."""
        errors = sum(int(sample.errors.sum()) for sample in window)
        frames = sum(len(sample.errors) for sample in window)
        return bool(window[-1].errors.mean() > 2 * errors / frames)

    def _fit(self) -> tuple[Waterfall, Estimate] | None:
        """The widest part of the window that one waterfall explains, and no point belies."""
        window, target = self._window(), self._goal.target_ber
        for first, floor_bits in product(range(len(window) - 1), self._floor_bits):
            fit = Waterfall(window[first:], self._bits, self._tail, floor_bits)
            if fit.has_slope and fit.floor_ber < 0.7 * target and fit.fits():
                estimate = fit.estimate(target)
                if estimate is None or not LOWEST_DB < estimate.cn_db < self._ceiling():
                    return None
                if not (fit.floor_hides_failures(estimate) or self._contradicts(estimate)):
                    return fit, estimate
        return None

    def _contradicts(self, estimate: Estimate) -> bool:
        """Whether a point beyond the estimate's interval is clearly on the target's wrong side."""
        return any(
            (self._misses if cn_db > estimate.cn_db else self._meets)(self._tallies[cn_db])
            for cn_db in self._levels()
            if abs(cn_db - estimate.cn_db) > estimate.uncertainty_db
        )

    def _probes(self) -> list[tuple[str, float, int]]:
        """Without a fit: climb to the first C/N that is good enough, and close in on it."""
        levels = self._levels()
        if not levels:
            return [] if self._tallies else [("probe", self._start_db, 2)]
        bad = [cn for cn in levels if self._tallies[cn].ber > self._goal.target_ber]
        if not bad:
            return [("probe", levels[0] - 3, 2)]
        low, fer = bad[-1], self._tallies[bad[-1]].fer
        frames = max(2 if fer == 1 else math.ceil(3 / fer), self._used["probe"] // 16)
        if low == HIGHEST_DB:
            return [("probe", low, max(frames, 8))]
        if low == levels[-1]:
            step = 2 * (low - levels[-2]) if levels[1:] else 1
            return [("probe", low + min(max(step, 0.05), 3), frames)]
        high = levels[levels.index(low) + 1]
        if fer == 1 and high - low > 4 * _GRID_DB:
            return [("probe", (low + high) / 2, frames)]
        # A lucky point below a bad one would belie every fit until it has more frames.
        lucky = [cn for cn in levels if cn < low and self._meets(self._tallies[cn])]
        return [("probe", cn, max(frames, 4)) for cn in (*lucky, low, (low + high) / 2, high)]

    def _valley_probes(self) -> list[tuple[str, float, int]]:
        """More frames wherever the target may yet be met, and new points beside the best."""
        size = max(4, self._used["probe"] // 16)
        wishes = [
            ("probe", cn_db, min(tally.frames, size))
            for cn_db, tally in sorted(self._tallies.items())
            if tally.frames < self._goal.frames_per_point and not self._misses(tally)
        ]
        # A point with few failures may be the best by luck alone.
        if not wishes or self._tallies[self._best(self._tallies)].frame_errors >= _TELLING_FAILURES:
            wishes += [("probe", cn_db, 4) for cn_db in self._gaps()]
        return wishes

    def _refinements(self, fit: Waterfall, estimate: Estimate) -> list[tuple[str, float, int]]:
        spent = sum(self._used[role] for role in _SHARES)
        size = max(64, spent // 3)
        # The tail lies as deep as still gives failures, so it moves in as frames add up.
        shallow, deep = (
            fit.where(fit.failure_rate, min(0.07, failures / (spent + size)))
            for failures in (20, 9)
        )
        far_enough = fit.where(fit.ber, MOST_EXTRAPOLATION / 2 * self._goal.target_ber)
        tail = min(max(shallow, min(deep, far_enough)), estimate.cn_db)
        slope = max(tail - 1.8 * fit.spread_db, fit.where(fit.failure_rate, 0.6))
        slope = min(max(slope, fit.samples[0].cn_db - fit.spread_db / 2), tail - fit.spread_db / 2)
        check = max(estimate.cn_db, tail + fit.spread_db / 2)
        ceiling = self._ceiling() if self._top_fails() else max(self._samples) + 3
        places = {"slope": slope, "tail": tail, "check": check}
        return [(role, min(places[role], ceiling), round(size * _SHARES[role])) for role in places]

    def _place(self, wishes: list[tuple[str, float, int]], grid_db: float) -> list[Request]:
        """Each wish at the nearest point of the grid that still has room."""
        taken = {cn_db: tally.frames for cn_db, tally in self._tallies.items()}
        requests = []
        for role, wanted_db, frames in wishes:
            for offset in (0, 1, -1, 2, -2):
                on_grid = (round(wanted_db / grid_db) + offset) * grid_db
                cn_db = round(min(max(on_grid, LOWEST_DB), HIGHEST_DB), 2)
                room = self._goal.frames_per_point - taken.get(cn_db, 0)
                room = min(room, frames, self._goal.most_frames - sum(taken.values()))
                if room > 0:
                    first = _ROLES.index(role) * _ROLE_FRAMES + self._used[role]
                    requests.append((cn_db, range(first, first + room)))
                    self._used[role] += room
                    taken[cn_db] = taken.get(cn_db, 0) + room
                    break
        return requests
