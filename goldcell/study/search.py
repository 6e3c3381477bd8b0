"""Choose what to measure: the designs that may win, and those on the front."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from goldcell.refmodel.base.losses import Loss
from goldcell.study.descent import Descent, estimate_db, staircase
from goldcell.study.evaluator import Evaluator
from goldcell.study.space import Space
from goldcell.study.trial import Goal, Trial

SCREENED_WHOLE = 32
"""A space of no more designs is screened whole."""

_MOST_SIMULATED, _MOST_SYNTHESISED = 6, 20
# How far a sketch may overstate a size: among neighbours, and in a space that is screened whole.
_SKETCH_ERROR, _WHOLE_SKETCH_ERROR = 0.04, 0.4
_ENERGY_SKETCH_ERROR = 0.2
_UNBUDGETED_AIMS_DB = (0.05, 0.15, 0.5)
_LAST_RESORTS_DB = (1.5, 5, 30)  # where nothing else fits the area
_FRONT_LOSSES = (0.2, 0.4, 1.6, 2.5, 4)  # in budgets
_FRONT_TOP_DB, _FRONT_FLOOR_DB = 1.0, 0.02
_MOST_FOLDINGS = 4


@dataclass(frozen=True)
class Outcome:
    trials: list[Trial]
    best: Trial | None
    nearest: Trial | None
    front: list[Trial]


class Search:
    def __init__(
        self, evaluator: Evaluator, goal: Goal, *, has_loss: bool, front_size: int
    ) -> None:
        self._evaluator, self._goal = evaluator, goal
        self._has_loss, self._front_size = has_loss, front_size
        self._trials: dict[Trial, None] = {}
        self._judged: set[Trial] = set()
        self._sketch_error = _ENERGY_SKETCH_ERROR if goal.measure == "energy" else _SKETCH_ERROR
        self._budget = goal.max_loss or math.inf

    def _meet(self, trials: Iterable[Trial]) -> None:
        self._trials |= dict.fromkeys(trials)

    def _cost(self, trial: Trial) -> float:
        cost = self._evaluator.cost(trial) if trial.has_rtl else None
        return math.inf if cost is None else cost

    def _least_cost(self, trial: Trial) -> float:
        return self._cost(trial) * (1 - self._sketch_error * (trial.cost is None))

    def _usable(self) -> list[Trial]:
        """Those that no figure so far rules out, the loss aside."""
        goal = self._goal
        # Until something has been synthesised, a sketch has no scale.
        has_scale = any(trial.cost is not None for trial in self._trials)
        largest = goal.max_area if goal.max_area and has_scale else math.inf
        return [
            trial
            for trial in self._trials
            if self._least_cost(trial) < math.inf
            and self._least_cost(trial) <= largest
            and goal.is_fast_enough(trial)
            and not trial.late
        ]

    def _passing(self) -> list[Trial]:
        passing = [trial for trial in self._trials if self._goal.misses(trial) == []]
        if self._has_loss and self._goal.max_loss is None:
            passing = [trial for trial in passing if trial.loss and trial.loss.db < math.inf]
            return sorted(passing, key=lambda trial: (trial.loss, trial.cost))
        return sorted(passing, key=lambda trial: (trial.cost, estimate_db(trial)))

    def _judge(self, trial: Trial) -> None:
        self._judged.add(trial)
        self._evaluator.simulate(trial, self._goal.decides, self._budget)
        if self._is_within_budget(trial):
            self._evaluator.synthesise([trial])

    def _is_within_budget(self, trial: Trial) -> bool:
        return all(loss.most <= self._budget for loss in trial.losses)

    def _measure(self, trials: Sequence[Trial]) -> None:
        """For the front. One that could win is refined until that is decided."""
        self._evaluator.synthesise(trials)
        for trial in sorted(trials, key=self._cost):

            def is_enough(loss: Loss) -> bool:
                return loss.uncertainty <= max(2 * self._goal.precision_db, loss.db / 4)

            self._evaluator.simulate(trial, is_enough, math.inf)
            passing = self._passing()
            if trial in self._usable() and not (
                passing and self._cost(passing[0]) <= self._cost(trial)
            ):
                self._judge(trial)

    def _contenders(self, ceiling: float) -> list[Trial]:
        """Undecided designs that may be smaller than the best so far."""
        least = min(map(self._cost, self._passing()), default=math.inf)
        return [
            trial
            for trial in self._usable()
            if estimate_db(trial) <= ceiling
            and self._least_cost(trial) <= least
            and self._goal.misses(trial) != []
            and trial not in self._judged
        ]

    def _decide_whole(self) -> None:
        """Smallest first, among all whose estimate leaves them a chance."""
        uncertainties = [trial.estimate.uncertainty for trial in self._trials if trial.estimate]
        ceiling = 1.5 * self._budget + max(uncertainties, default=0)
        while contenders := self._contenders(ceiling):
            trial = min(contenders, key=self._least_cost)
            if trial.cost is None:
                self._evaluator.synthesise([trial])
            else:
                self._judge(trial)

    def _decide_staircase(self, aim: float) -> None:
        """Step down the estimated staircase until the link confirms a design, and then bisect."""
        judged: list[Trial] = []
        for _ in range(_MOST_SYNTHESISED):
            missed = [t for t in self._judged if not t.name and not self._is_within_budget(t)]
            ceiling = min([self._budget, *(estimate_db(trial) - 1e-9 for trial in missed)])
            contenders, passing = self._contenders(ceiling), self._passing()
            stairs = staircase((self._least_cost(t), estimate_db(t), t) for t in contenders)
            if not stairs or (len(judged) >= _MOST_SIMULATED and passing):
                return
            trial = next((trial for trial in stairs if estimate_db(trial) <= aim), stairs[-1])
            trial = stairs[len(stairs) // 2] if passing and judged else trial
            if passing and trial.cost is None:
                self._evaluator.synthesise([trial])  # which is the cheaper way to rule it out
                continue
            self._judge(trial)
            judged.append(trial)
            if not self._is_within_budget(trial):
                most = max(loss.most for loss in trial.losses)
                aim = estimate_db(trial) * max(self._budget / most, 0.5)

    def _search(self, descent: Descent) -> None:
        if not self._has_loss or self._goal.max_loss is None:
            for aim in _UNBUDGETED_AIMS_DB if self._has_loss else (1.0,):
                centre = descent.from_each_family(aim)
            for aim in _LAST_RESORTS_DB if self._goal.max_area else ():
                self._evaluator.synthesise([centre])
                if self._least_cost(centre) > (self._goal.max_area or math.inf):
                    centre = descent.descend(centre, aim)
            self._meet(descent.points)
            return
        aim = max(self._budget - self._goal.precision_db, self._budget / 2)
        centre = descent.from_each_family(aim)
        descent.around(centre, [self._budget, *(share * self._budget for share in _FRONT_LOSSES)])
        self._meet(descent.points)
        self._decide_staircase(aim)
        # Where the link is harsher than the estimate, the descent has aimed too high.
        found = [trial for trial in self._passing() if trial in descent.points]
        lower = estimate_db(found[0]) if found else 0.0
        if lower < 0.75 * aim:
            descent.descend(found[0] if found else centre, lower)
            self._meet(descent.points)
            self._decide_staircase(lower)

    def _decide_area(self) -> None:
        """With no budget for the loss: the least of it that fits, or the smallest of all."""
        for _ in range(_MOST_SYNTHESISED):
            order = sorted(self._usable(), key=lambda t: (estimate_db(t), self._least_cost(t)))
            if not order or order[0].cost is not None:
                return self._measure(order[:1])
            self._evaluator.synthesise(order[:1])

    def _estimated_front(self) -> list[Trial]:
        """Spread evenly over the logarithm of the loss."""
        top = max(_FRONT_TOP_DB, 4 * (self._goal.max_loss or 0))
        shown = [t for t in self._trials if self._cost(t) < math.inf and estimate_db(t) <= top]
        fast = [trial for trial in shown if self._goal.is_fast_enough(trial)] or shown
        # Below the floor, a link simulation could not tell two losses apart.
        levels = {t: math.log(max(estimate_db(t), _FRONT_FLOOR_DB)) for t in fast}
        stairs = staircase((self._cost(t), levels[t], t) for t in fast)
        if len(stairs) <= self._front_size:
            return stairs
        wanted = np.linspace(levels[stairs[0]], levels[stairs[-1]], self._front_size)
        return [*{min(stairs, key=lambda t: abs(levels[t] - level)): None for level in wanted}]

    def _holds(self, trial: Trial) -> bool:
        """The winner's last two tests: other noise, and co-simulation."""
        if self._goal.max_loss:
            self._evaluator.confirm(trial, self._budget, self._goal.precision_db)
        if self._goal.misses(trial) == []:
            self._evaluator.verify(trial)
        return self._goal.misses(trial) == []

    def _verified_best(self) -> Trial | None:
        return next(filter(self._holds, self._passing()), None)

    def _nearest(self) -> Trial | None:
        def excess(trial: Trial) -> tuple[float, float]:
            loss = max((loss.most for loss in trial.losses), default=estimate_db(trial))
            shares = (share for _, share in self._goal.excesses(trial, loss, self._cost(trial)))
            return sum(shares) + (math.inf if loss == math.inf else 0), self._cost(trial)

        nearest = None
        for _ in range(_MOST_SIMULATED):
            built = [trial for trial in self._trials if trial.has_rtl]
            if (found := min(built, key=excess, default=None)) in (None, nearest):
                return found
            nearest = found
            self._measure([found] if found else [])
        return min((t for t in self._trials if t.has_rtl and t.areas), key=excess, default=None)

    def run(
        self,
        space: Space | None,
        named: Mapping[str, Mapping[str, Any]],
        *,
        timing: Sequence[str] = (),
        exhaustive: bool = False,
    ) -> Outcome:
        goal, evaluator = self._goal, self._evaluator
        chosen = [evaluator.trial(keys) for keys in named.values()]
        for name, trial in zip(named, chosen, strict=True):
            trial.name = name if trial.name is None else f"{trial.name} = {name}"
        self._meet(chosen)
        evaluator.screen(chosen)
        has_best = goal.has_limit or not self._has_loss
        descent = Descent(space or Space(()), evaluator, goal)
        is_whole = space is not None and (exhaustive or space.size <= SCREENED_WHOLE)
        if space and is_whole:
            self._sketch_error = _WHOLE_SKETCH_ERROR
            self._meet(descent.screen(space.points()))
        elif space:
            self._search(descent)

        def decide() -> None:
            if self._has_loss and goal.max_loss is None:
                return self._decide_area() if has_best else None
            if is_whole or not self._has_loss:
                return self._decide_whole()
            return self._decide_staircase(self._budget)

        if exhaustive:
            self._measure(list(self._trials))
        elif space:
            decide()
            self._measure(self._estimated_front())
        self._measure(list(dict.fromkeys(chosen)))

        best = nearest = None
        if has_best:
            for _ in range(_MOST_SIMULATED):
                if not (passing := self._passing()) or self._holds(passing[0]):
                    break
                decide()
            best = self._verified_best()
            nearest = None if best else self._nearest()
            if nearest and (best := self._verified_best()):
                nearest = None
        if best in descent.points and best and self._front_size:
            others = [t for t in descent.foldings(best, timing) if goal.is_fast_enough(t)]
            self._meet(others)
            self._measure(sorted(others, key=self._cost)[:_MOST_FOLDINGS])
            best = self._verified_best()
        return Outcome(list(self._trials), best, nearest, self._front(best))

    def _front(self, best: Trial | None) -> list[Trial]:
        """The measured designs that no other beats in size, loss and throughput at once."""
        figures = {
            trial: (trial.cost, trial.loss.db if trial.loss else 0, -round(trial.mbps or 0, 1))
            for trial in self._trials
            if trial.has_rtl and trial.cost is not None and not trial.late
            if (trial.loss.db < math.inf if trial.loss else not self._has_loss)
        }

        def is_beaten(own: tuple[float, ...]) -> bool:
            return any(
                other != own and all(a <= b for a, b in zip(other, own, strict=True))
                for other in figures.values()
            )

        front = [trial for trial, own in figures.items() if trial is best or not is_beaten(own)]
        return sorted(front, key=lambda trial: figures[trial])
