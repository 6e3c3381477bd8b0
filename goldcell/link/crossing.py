"""Find where a smooth BER curve crosses a target, as that of a convolutional code does.

Errors come in short bursts in every frame, so there is no waterfall of failed frames to fit. The
same frames run at the two neighbouring C/Ns that enclose the target, and nothing is extrapolated.
"""

import math

import numpy as np
from numpy.typing import NDArray

from goldcell.link.search import HIGHEST_DB, LOWEST_DB, Goal, Request, Status
from goldcell.link.statistics import Z_95, Tally
from goldcell.link.waterfall import Estimate

_FIRST_FRAMES = 4
_LONGEST_STEP_DB = 2.0
_USUAL_PRECISION_DB, _USUAL_BER_SHARE = 0.05, 0.15
# In telling frames: so many equally bad ones, among clean ones, would give the BER its variance.
_ENOUGH_FRAMES, _FEWEST_FRAMES = 30, 8
# Where log BER is proportional to the C/N as a power, its slope grows by this share in a dB.
_BEND = math.log(10) / 10


def _telling_frames(errors: NDArray[np.float64]) -> float:
    return float(errors.sum()) ** 2 / max(float(errors @ errors), 1)


class Crossing:
    def __init__(self, goal: Goal, bits: int, grid_db: float, start_db: float) -> None:
        self._goal, self._bits, self._grid_db = goal, bits, grid_db
        self._start_db = round(start_db / grid_db) * grid_db
        self._errors: dict[float, NDArray[np.float64]] = {}
        self._size = min(_FIRST_FRAMES, goal.frames_per_point)
        self._enclosing: tuple[float, float] | None = None

    @property
    def frames(self) -> int:
        return sum(map(len, self._errors.values()))

    def add(self, cn_db: float, frames: range, errors: NDArray[np.integer]) -> None:
        self._errors[cn_db] = np.append(self._errors.get(cn_db, []), errors)

    def _sides(self) -> tuple[float | None, float | None]:
        """Of the points that have all their frames, the lowest that passes and the one below."""
        levels = sorted(cn for cn, errors in self._errors.items() if len(errors) >= self._size)
        allowed = self._goal.target_ber * self._bits
        good = next((cn for cn in levels if self._errors[cn].mean() <= allowed), None)
        return max((cn for cn in levels if good is None or cn < good), default=None), good

    def _next_level(self, bad: float | None, good: float | None) -> float | None:
        """None if only more frames can tell more."""
        if bad is None:
            level = self._start_db if good is None else max(good - _LONGEST_STEP_DB, LOWEST_DB)
        elif good is None:
            level = min(bad + _LONGEST_STEP_DB, HIGHEST_DB)
        else:
            level = bad + (good - bad) / 2 // self._grid_db * self._grid_db
        return None if level in (bad, good) else level

    def _is_out_of_reach(self) -> bool:
        top, tally = self._errors.get(HIGHEST_DB, np.zeros(0)), Tally(self._bits)
        tally.add(top.astype(np.int64))
        telling = self._sides()[1] is None and _telling_frames(top) >= _FEWEST_FRAMES
        return telling and tally.ber_interval()[0] > self._goal.target_ber

    def next_round(self) -> list[Request]:
        """Empty when the search is over."""
        bad, good = self._sides()
        levels = [self._next_level(bad, good)]
        if levels == [None]:
            self._enclosing = None if bad is None or good is None else (bad, good)
            if self.outcome()[2] or self._size == self._goal.frames_per_point:
                return []
            self._size = min(self._size + max(self._size // 2, 4), self._goal.frames_per_point)
            levels = [bad, good]
        runs = [
            (cn, range(len(self._errors.get(cn, ())), self._size))
            for cn in levels
            if cn is not None
        ]
        return (
            runs if self.frames + sum(len(run) for _, run in runs) <= self._goal.most_frames else []
        )

    def outcome(self) -> tuple[Status, Estimate | None, bool]:
        """The verdict so far, and whether it is as good as was asked."""
        if self._is_out_of_reach():
            return "out_of_reach", None, True
        if self._enclosing is None:
            return "unresolved", None, False
        frames = min(len(self._errors[cn]) for cn in self._enclosing)
        worse, better = (self._errors[cn][:frames] for cn in self._enclosing)
        allowed, telling = self._goal.target_ber * self._bits, _telling_frames(better)
        if telling < _FEWEST_FRAMES or not better.mean() <= allowed < worse.mean():
            return "unresolved", None, False
        above, below = math.log(worse.mean() / allowed), math.log(allowed / better.mean())
        slope, share = (above + below) / self._grid_db, above / (above + below)
        relative = (1 - share) * worse / worse.mean() + share * better / better.mean() - 1
        influences = relative / (slope * frames)
        bend_db = _BEND * self._grid_db**2 * share * (1 - share) / 2
        estimate = Estimate(
            cn_db=self._enclosing[0] + share * self._grid_db,
            variance=float(influences @ influences) * telling / (telling - 3)
            + (bend_db / Z_95) ** 2,
            extrapolated_db=0.0,
            measured_ber=self._goal.target_ber,
            frames=np.arange(frames),
            influences=influences,
        )
        wanted_db = self._goal.precision_db or max(_USUAL_PRECISION_DB, _USUAL_BER_SHARE / slope)
        return "found", estimate, telling >= _ENOUGH_FRAMES and estimate.uncertainty_db <= wanted_db
