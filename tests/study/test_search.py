"""The search on made-up landscapes, where trying everything says what it should find."""

import math
import random

import pytest

from goldcell.refmodel.base.losses import Loss
from goldcell.study.search import Search
from goldcell.study.space import Axis, Space
from goldcell.study.trial import Goal, Trial

WIDTHS = "abcd"
SPACE = Space(
    (
        Axis("algorithm", ("x", "y", "z"), "x"),
        Axis("cycles", (1, 2, 4), 1),
        *(Axis(name, tuple(range(4, 9)), 8) for name in WIDTHS),
    ),
    family=("algorithm",),
    paces=(("cycles",),),
)
UNCERTAINTY = 0.01


def never(keys):
    return False


class Landscape:
    """Stands for an Evaluator. Each bit quarters its share of the loss, and the widths interact."""

    def __init__(self, seed, harshness=1.0, broken=never, unsound=never, lucky=never):
        rng = random.Random(seed)
        self._noise = {name: rng.uniform(0.2, 3) for name in WIDTHS}
        self._gates = {name: rng.uniform(100, 900) for name in WIDTHS}
        self._scale = dict(zip("xyz", rng.sample([1, 1.1, 1.8], 3), strict=True))
        self._harshness, self._broken, self._unsound = harshness, broken, unsound
        self._lucky, self.sketch_error = lucky, 0.01
        self._trials, self.simulated = {}, set()

    def estimate(self, keys):
        noise = sum(self._noise[name] / 4 ** (keys[name] - 4) for name in WIDTHS)
        return 10 * math.log10(1 + noise / 4) + 0.02 / self._scale[keys["algorithm"]]

    def true_loss(self, keys):
        return self._harshness * self.estimate(keys)

    def size(self, keys):
        gates = sum(self._gates[name] * keys[name] for name in WIDTHS) + 20 * keys["a"] * keys["b"]
        return gates * self._scale[keys["algorithm"]] * (0.5 + 0.5 / keys["cycles"])

    def trial(self, keys):
        return self._trials.setdefault(str(keys), Trial(dict(keys), mbps=400 / keys["cycles"]))

    def screen(self, trials):
        for trial in trials:
            trial.estimate, trial.rough = (
                Loss(self.estimate(trial.keys)),
                (self.sketch(trial.keys), 0),
            )

    def sketch(self, keys):
        return self.size(keys) * (1 + self.sketch_error * random.Random(str(keys)).uniform(-1, 1))

    def estimated_cost(self, trial):
        return trial.rough[0]

    def cost(self, trial):
        return trial.cost or trial.rough[0]

    def synthesise(self, trials):
        for trial in trials:
            if self._broken(trial.keys):
                trial.error = "it does not build"
            else:
                trial.areas, trial.cost = [{}], self.size(trial.keys)

    def simulate(self, trial, is_enough, budget):
        if trial.error is None and not trial.losses:
            self.simulated.add(trial)
            trial.losses = [Loss(self.true_loss(trial.keys), UNCERTAINTY)]

    def confirm(self, trial, budget, precision_db):
        if self._lucky(trial.keys):
            trial.losses = [Loss(1.1 * budget, UNCERTAINTY)]

    def verify(self, trial):
        if self._unsound(trial.keys):
            trial.error = "co-simulation failed"
        else:
            trial.verdicts = [{}]

    def search(self, space=SPACE, exhaustive=False, **limits):
        search = Search(self, Goal(precision_db=UNCERTAINTY, **limits), has_loss=True, front_size=4)
        return search.run(space, {}, timing=["cycles"], exhaustive=exhaustive)

    def smallest(self, max_loss, min_mbps=0, space=SPACE):
        return min(
            self.size(keys)
            for keys in map(space.keys, space.points())
            if self.true_loss(keys) + UNCERTAINTY <= max_loss and 400 / keys["cycles"] >= min_mbps
            if not (self._broken(keys) or self._unsound(keys) or self._lucky(keys))
        )


@pytest.mark.parametrize("harshness", [1, 1.6])
def test_it_finds_what_trying_everything_finds_from_a_tenth_of_the_designs(harshness):
    excess = []
    for seed in range(20):
        land, limits = Landscape(seed, harshness), {"max_loss": 0.2, "min_mbps": 150}
        outcome = land.search(**limits)
        assert land.true_loss(outcome.best.keys) + UNCERTAINTY <= 0.2
        assert outcome.best.keys["cycles"] == 2
        assert len(outcome.trials) < SPACE.size / 10
        assert len(land.simulated) <= 16
        excess.append(outcome.best.cost / land.smallest(**limits) - 1)
    assert sum(share == 0 for share in excess) >= 18
    assert max(excess) < 0.03


TINY = Space(
    (
        SPACE.axes[0],
        Axis("cycles", (1,), 1),
        *(Axis(n, (5, 7), 8) for n in "abc"),
        Axis("d", (7,), 8),
    )
)


@pytest.mark.parametrize("harshness", [0.7, 1, 2])
@pytest.mark.parametrize("seed", range(10))
def test_a_space_that_is_screened_whole_has_the_exhaustive_winner(seed, harshness):
    searched, everything = Landscape(seed, harshness), Landscape(seed, harshness)
    searched.sketch_error = 0.25
    best = searched.search(TINY, max_loss=0.6).best
    assert best.keys == everything.search(TINY, exhaustive=True, max_loss=0.6).best.keys
    assert best.cost == searched.smallest(0.6, space=TINY)
    assert len(searched.simulated) < len(everything.simulated) == TINY.size


@pytest.mark.parametrize("fault", ["broken", "unsound", "lucky"])
def test_a_winner_that_fails_gives_way_to_the_next(fault):
    first = Landscape(3).search(max_loss=0.2).best
    land = Landscape(3, **{fault: lambda keys: keys == first.keys})
    outcome = land.search(max_loss=0.2)
    assert first.cost < outcome.best.cost == land.smallest(0.2)
    failed = [trial.keys for trial in outcome.trials if trial.error]
    assert failed == [first.keys] * (fault != "lucky")
    assert outcome.best.verdicts


@pytest.mark.parametrize(
    ("limits", "missed", "keys"),
    [
        ({"max_loss": 0.01}, "loss", dict.fromkeys(WIDTHS, 8)),
        ({"max_loss": 0.2, "min_mbps": 500}, "throughput", {"cycles": 1}),
        ({"max_area": 100}, "area", dict.fromkeys(WIDTHS, 4)),
    ],
)
def test_limits_that_nothing_meets_give_the_nearest_design_measured(limits, missed, keys):
    outcome = Landscape(1).search(**limits)
    assert outcome.best is None
    assert Goal(**limits).misses(outcome.nearest) == [missed]
    assert keys.items() <= outcome.nearest.keys.items()


def test_an_area_without_a_budget_gives_the_least_loss_that_fits():
    land = Landscape(2)
    area = land.smallest(0.2)
    best = land.search(max_area=area).best
    assert best.cost <= area
    assert land.true_loss(best.keys) < 0.25


def test_the_front_is_measured_has_the_winner_and_nothing_on_it_is_beaten():
    outcome = Landscape(4).search(max_loss=0.2)
    figures = [(trial.cost, trial.loss.db, -trial.mbps) for trial in outcome.front]
    assert outcome.best in outcome.front
    assert {speed for *_, speed in figures} == {-100, -200, -400}
    assert len(figures) >= 6
    for own in figures:
        assert not any(other != own and min(map(float.__le__, other, own)) for other in figures)


@pytest.mark.parametrize(
    ("loss", "decided"),
    [((0.02, 0.07), True), ((0.06, 0.07), False), ((0.15, 0.07), True), ((0.09, 0.03), True)],
)
def test_frames_are_added_only_while_they_could_change_the_verdict(loss, decided):
    assert Goal(max_loss=0.1, precision_db=0.035).decides(Loss(*loss)) == decided


def test_a_sketch_that_overstates_every_size_rules_nothing_out():
    land = Landscape(5)
    area = land.smallest(0.6, space=TINY)
    land.cost = lambda trial: trial.cost or trial.rough[0] * (1.05 if land.simulated else 2)
    assert land.search(TINY, max_loss=0.6, max_area=area).best.cost == area


def test_a_throughput_alone_is_a_limit_too():
    assert Landscape(1).search(TINY, min_mbps=500).nearest is not None
    best = Landscape(1).search(TINY, min_mbps=400).best
    assert [best.keys[name] for name in WIDTHS] == [7] * 4
