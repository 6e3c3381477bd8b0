"""Simulated annealing of the delays, as in section 6.3.4 of the SFN thesis.

A move gives one transmitter another delay. Moves come in runs for one transmitter, as one pass
over the points prices them all. The cost is the percentage of the weight that is not covered.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Longs, Reals
from goldcell.refmodel.sfn.cinr import CinrReception
from goldcell.refmodel.sfn.cinr_profile import CinrProfiler
from goldcell.refmodel.sfn.profile import Profiler
from goldcell.refmodel.sfn.reception import Reception
from goldcell.runtime.jit import cached_njit

START_ACCEPTANCE = 0.85

_MOVES_A_RUN = 128
_FEWEST_RUNS_A_SWEEP = 30
_FIRST_TRY, _COLDEST = 1e-4, 2e-5
"""Temperatures, as shares of the cost that is at stake."""
_MOST_COOLING = 1000
_MOST_TEMPERATURES = 1000
_MOST_DESCENTS = 8
_SAMPLE_POINTS, _SAMPLE_SHARE = 4096, 1 / 16
_PER_CENT = 1 << 34
"""Weights are whole numbers, so that equal costs are equal."""

AnyReception = Reception | CinrReception


@dataclass(frozen=True, kw_only=True)
class Cooling:
    delta: float = 0.1
    sigma: float | None = None
    """None takes the cost's standard deviation at each temperature."""
    sweeps: int = 4
    """Runs for each transmitter at one temperature. A small network gets more."""

    def next_temperature(self, temperature: float, deviation: float) -> float:
        sigma = self.sigma or deviation
        return temperature / (1 + temperature * (1 + self.delta) / (3 * sigma)) if sigma else 0.0


@dataclass(frozen=True)
class Stage:
    temperature: float
    acceptance: float
    deviation: float
    cost: float
    """The mean, less the cost of the start."""


@dataclass(frozen=True)
class DelayPlan:
    delays_ns: Longs
    stages: list[Stage]


@cached_njit(nogil=True)
def _metropolis(gains: Longs, at: int, offers: Longs, allowances: Reals) -> tuple[int, int]:
    accepted = 0
    for index in range(len(offers)):
        if gains[at] - gains[offers[index]] <= allowances[index]:
            at, accepted = offers[index], accepted + 1
    return at, accepted


def profiler_of(reception: AnyReception, weights: Longs) -> Profiler | CinrProfiler:
    if isinstance(reception, Reception):
        return Profiler(reception, weights)
    return CinrProfiler(reception, weights)


class _Walk:
    """Delays that move, and the best that they have had within one move."""

    def __init__(
        self, reception: AnyReception, weights: Longs, choices: Sequence[range], delays: Longs
    ) -> None:
        self._profiler, self._choices = profiler_of(reception, weights), choices
        self.free = [index for index, own in enumerate(choices) if len(own) > 1]
        self.delays, self.best = delays.copy(), delays.copy()
        self.stake = float(weights.sum() / _PER_CENT)
        self._gain = self._best_gain = 0

    def _gains(self, moved: int) -> tuple[Longs, int]:
        choices = self._choices[moved]
        gains = self._profiler.profile(self.delays, moved, choices)
        at = choices.index(int(self.delays[moved]))
        return gains - gains[at], at

    def stay_at(self, temperature: float, sweeps: int, rng: np.random.Generator) -> Stage:
        costs, accepted = [], 0
        for moved in np.concatenate([rng.permutation(self.free) for _ in range(sweeps)]):
            (gains, at), choices = self._gains(moved), self._choices[moved]
            if self._gain + gains[top := int(gains.argmax())] > self._best_gain:
                self._best_gain, self.best = self._gain + gains[top], self.delays.copy()
                self.best[moved] = choices[top]
            offers = rng.integers(len(choices), size=_MOVES_A_RUN)
            allowances = rng.exponential(temperature * _PER_CENT, _MOVES_A_RUN)
            at, taken = _metropolis(gains, at, offers, allowances)
            self.delays[moved], self._gain = choices[at], self._gain + gains[at]
            accepted += taken
            costs.append(-self._gain / _PER_CENT)
        acceptance = accepted / (len(costs) * _MOVES_A_RUN)
        deviation = float(np.std(np.subtract(costs, costs[0])))
        return Stage(temperature, acceptance, deviation, float(np.mean(costs)))

    def descend(self, home: Longs) -> Longs:
        """Give each transmitter its best delay in turn; of equal ones, the nearest to ``home``."""
        for _ in range(_MOST_DESCENTS):
            before = self.delays.copy()
            for moved in self.free:
                gains, choices = self._gains(moved)[0], self._choices[moved]
                best = choices.start + choices.step * np.flatnonzero(gains == gains.max())
                self.delays[moved] = best[np.abs(best - home[moved]).argmin()]
            if np.array_equal(before, self.delays):
                break
        return self.delays


def _sample(weights: Longs, rng: np.random.Generator) -> tuple[NDArray[np.intp], Longs]:
    """Some of the points, drawn by weight, with weights that add up to the same."""
    size = max(_SAMPLE_POINTS, round(len(weights) * _SAMPLE_SHARE))
    if len(weights) <= size:
        return np.arange(len(weights)), weights
    sums = np.cumsum(weights)
    marks = (np.arange(size) + rng.random(size)) / size * sums[-1]
    points, times = np.unique(np.searchsorted(sums, marks), return_counts=True)
    return points, times * (sums[-1] // size)


def _cool(
    walk: _Walk, cooling: Cooling, rng: np.random.Generator, report: Callable[[Stage], None]
) -> list[Stage]:
    sweeps = cooling.sweeps * max(_FEWEST_RUNS_A_SWEEP // len(walk.free), 1)
    stage = walk.stay_at(_FIRST_TRY * walk.stake, 1, rng)
    while stage.acceptance <= START_ACCEPTANCE:
        stage = walk.stay_at(2 * stage.temperature, max(sweeps // 4, 1), rng)
    stages, temperature = [stage], stage.temperature
    coldest = max(_COLDEST * walk.stake, temperature / _MOST_COOLING)
    while temperature >= coldest and len(stages) < _MOST_TEMPERATURES:
        stages.append(stage := walk.stay_at(temperature, sweeps, rng))
        report(stage)
        temperature = cooling.next_temperature(temperature, stage.deviation)
    return stages


def _nearest_shift(delays: Longs, home: Longs, choices: Sequence[range]) -> Longs:
    """Only differences count, so shift all alike if that leaves more of them near their start."""
    changes = np.sort(delays - home)
    for shift in changes[np.argsort(np.abs(changes - changes[len(changes) // 2]), kind="stable")]:
        if all(int(delay) in own for delay, own in zip(delays - shift, choices, strict=True)):
            return delays - shift
    return delays


def anneal(
    reception: AnyReception,
    weights: Reals,
    choices_ns: Sequence[range],
    start_ns: Longs,
    cooling: Cooling,
    seed: int,
    report: Callable[[Stage], None] = lambda stage: None,
) -> DelayPlan:
    """Each transmitter's delay, from its ``choices_ns``. The start stays unless it is beaten."""
    whole = np.rint(weights / weights.sum() * (100 * _PER_CENT)).astype(np.int64)
    contested = np.flatnonzero(reception.in_reach() & ~reception.is_safe() & (whole > 0))
    if not len(contested) or all(len(own) == 1 for own in choices_ns):
        return DelayPlan(start_ns, [])
    reception, weights, whole = reception.at(contested), weights[contested], whole[contested]

    rng = np.random.default_rng(seed)
    points, sampled = _sample(whole, rng)
    walk = _Walk(reception.at(points), sampled, choices_ns, start_ns)
    stages = _cool(walk, cooling, rng, report)
    found = _nearest_shift(walk.best, start_ns, choices_ns)
    found = _Walk(reception, whole, choices_ns, found).descend(start_ns)
    before, after = (weights[reception.covered(delays)].sum() for delays in (start_ns, found))
    return DelayPlan(found if after > before else start_ns, stages)
