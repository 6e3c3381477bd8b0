"""Find cheap designs near a loss, from estimates alone.

Around a design, each key is stepped by itself. Losses in dB and the logarithm of size are then
taken to add, which says what combinations of steps are worth a try. The best design so far is the
next centre.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple, TypeVar

from goldcell.study.evaluator import Evaluator
from goldcell.study.space import Change, Point, Space, changed
from goldcell.study.trial import Goal, Trial

_ROUNDS = 16
_AIMS = (0.6, 0.8, 1.0, 1.2)
_RIVAL_FAMILIES, _RIVAL_COST = 3, 1.2
_MOST_PACES = 256

T = TypeVar("T")


class _Guess(NamedTuple):
    log_cost: float
    loss: float
    change: Change


def staircase(items: Iterable[tuple[float, float, T]]) -> list[T]:
    """Of (cost, loss, item): those that nothing beats in both, cheapest first."""
    kept, least = [], math.inf
    for _, loss, item in sorted(items, key=lambda each: each[:2]):
        if loss < least:
            kept.append(item)
            least = loss
    return kept


def estimate_db(trial: Trial) -> float:
    return trial.estimate.db if trial.estimate else math.inf


class Descent:
    def __init__(self, space: Space, evaluator: Evaluator, goal: Goal) -> None:
        self._space, self._evaluator, self._goal = space, evaluator, goal
        self.points: dict[Trial, Point] = {}
        """Every design that was screened, in order."""

    def _trial(self, point: Point) -> Trial:
        return self._evaluator.trial(self._space.keys(point))

    def screen(self, points: Iterable[Point]) -> list[Trial]:
        found = [(self._trial(point), point) for point in points]
        for trial, point in found:
            self.points.setdefault(trial, point)
        self._evaluator.screen(list(dict(found)))
        return [trial for trial, _ in found]

    def _cost(self, trial: Trial) -> float:
        """The sketch alone, as a measured size would make a step where there is none."""
        return self._evaluator.estimated_cost(trial) if trial.has_rtl and trial.rough else math.inf

    def _rank(self, trial: Trial, aim: float) -> tuple[float, ...]:
        if self._cost(trial) == math.inf:
            return (math.inf,)
        slow = 0 if self._goal.is_fast_enough(trial) else 1 / (trial.mbps or 1)
        return slow, max(estimate_db(trial) - aim, 0), self._cost(trial), estimate_db(trial)

    def _paces(self, point: Point, names: Sequence[str]) -> list[tuple[Change, Trial]]:
        changes = islice(self._space.settings(names), _MOST_PACES)
        paces = [(change, self._trial(changed(point, change))) for change in changes]
        return [(change, trial) for change, trial in paces if trial.error is None]

    def _slowest_allowed(self, point: Point) -> Point:
        """Each core as fast as it can be, and then each as slow as the goal lets it be."""
        for names in self._space.paces:
            if paces := self._paces(point, names):
                point = changed(point, max(paces, key=lambda pace: pace[1].mbps or 0)[0])
        for names in self._space.paces * 2:
            paces = self._paces(point, names)
            allowed = [pace for pace in paces if self._goal.is_fast_enough(pace[1])]
            if allowed:
                point = changed(point, min(allowed, key=lambda pace: pace[1].mbps or 0)[0])
            elif paces:
                point = changed(point, max(paces, key=lambda pace: pace[1].mbps or 0)[0])
        return point

    def _pace_steps(self, point: Point, names: Sequence[str]) -> list[Change]:
        allowed = [c for c, t in self._paces(point, names) if self._goal.is_fast_enough(t)]
        distance = {id(c): sum(abs(index - point[n]) for n, index in c.items()) for c in allowed}
        others = sorted((c for c in allowed if distance[id(c)]), key=lambda c: distance[id(c)])
        return others[: 3 * len(self._space.places(names)) - 1]

    def _guesses(self, centre: Trial) -> tuple[list[Trial], list[_Guess]]:
        """The neighbours, and the staircase that their steps are expected to add up to."""
        point = self.points[centre]
        groups = self._space.steps(point) + [self._pace_steps(point, n) for n in self._space.paces]
        near = self.screen(changed(point, change) for group in groups for change in group)
        if self._cost(centre) == math.inf:
            return near, []
        guesses, stepped = [_Guess(0, estimate_db(centre), {})], iter(near)
        for group in groups:
            steps = [_Guess(0, 0, {})] + [
                _Guess(
                    math.log(self._cost(trial) / self._cost(centre)),
                    estimate_db(trial) - estimate_db(centre),
                    change,
                )
                for change, trial in zip(group, stepped, strict=False)
                if self._cost(trial) < math.inf
            ]
            sums = (
                _Guess(a.log_cost + b.log_cost, a.loss + b.loss, a.change | b.change)
                for a in guesses
                for b in steps
            )
            guesses = staircase((guess.log_cost, guess.loss, guess) for guess in sums)
        return near, guesses

    def around(self, centre: Trial, losses: Iterable[float]) -> list[Trial]:
        """Its neighbours, and the cheapest design that is expected at each of these losses."""
        near, guesses = self._guesses(centre)
        picks = [
            next((g for g in guesses if g.loss <= db), guesses[-1]) for db in losses if guesses
        ]
        return near + self.screen(changed(self.points[centre], pick.change) for pick in picks)

    def descend(self, centre: Trial, aim: float) -> Trial:
        for _ in range(_ROUNDS):
            tried = self.around(centre, [share * aim for share in _AIMS])
            best = min([centre, *tried], key=lambda trial: self._rank(trial, aim))
            if best is centre:
                break
            centre = best
        return centre

    def from_each_family(self, aim: float) -> Trial:
        """Descends in the family that starts best, and in those that start nearly as small."""
        points = [self._slowest_allowed(point) for point in self._space.starts()]
        starts = self.screen(points)
        if all(estimate_db(trial) > aim for trial in starts):
            starts += self.screen(map(self._space.richest, points))
        first, *others = sorted(dict.fromkeys(starts), key=lambda trial: self._rank(trial, aim))
        rivals = [
            trial
            for trial in others
            if self._cost(trial) <= _RIVAL_COST * self._cost(first) < math.inf
        ]
        ends = [self.descend(start, aim) for start in [first, *rivals][:_RIVAL_FAMILIES]]
        return min(ends, key=lambda trial: self._rank(trial, aim))

    def foldings(self, trial: Trial, names: Sequence[str]) -> list[Trial]:
        """The same bits at every other speed."""
        point = self.points[trial]
        return self.screen(changed(point, change) for change, _ in self._paces(point, names))
