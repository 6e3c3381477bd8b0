import math
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest
from support.sfn_networks import CRITERIA, random_network

import goldcell
from goldcell.refmodel.sfn import annealing
from goldcell.refmodel.sfn.annealing import Cooling, anneal
from goldcell.refmodel.sfn.hata import METRES_PER_US
from goldcell.refmodel.sfn.reception import RECEIVERS

WIDE = range(-80_000, 80_001, 4000)


def plan_of(reception, weights, choices, seed=1, start=None, **cooling):
    start = np.zeros(len(choices), np.int64) if start is None else start
    return anneal(reception, weights, choices, start, Cooling(**cooling), seed)


def towns(seed, points):
    """A few heavy points give the cost many separate valleys."""
    return np.random.default_rng(seed).pareto(1.2, points)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("kind", RECEIVERS)
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 25))]
)
def test_three_transmitters_reach_the_optimum_of_exhaustive_search(kind, criterion, seed):
    settings = {"criterion": criterion, "guard_us": 7, "sensitivity_dbm": -95}
    reception = random_network(seed, kind, 3, 300, **settings).reception
    weights, choices = towns(seed, 300), [range(1), WIDE, WIDE]
    best = max(weights[reception.covered(delays)].sum() for delays in product(*choices))
    assert best > weights[reception.covered([0, 0, 0])].sum()
    plan = plan_of(reception, weights, choices, seed)
    assert weights[reception.covered(plan.delays_ns)].sum() == pytest.approx(best, rel=1e-9)


def test_it_leaves_a_valley_in_which_descent_is_stuck(monkeypatch):
    reception = random_network(5, "first-echo", 8, 300, guard_us=14, sensitivity_dbm=-95).reception
    weights, choices = towns(5, 300), [WIDE] * 8
    annealed = plan_of(reception, weights, choices).delays_ns
    monkeypatch.setattr(annealing, "_cool", lambda *arguments: [])
    descended = plan_of(reception, weights, choices).delays_ns
    assert weights @ reception.covered(annealed) > 1.02 * weights @ reception.covered(descended)


@pytest.mark.parametrize("kind", RECEIVERS)
def test_a_search_that_is_far_too_hasty_keeps_a_better_start(kind, monkeypatch):
    reception = random_network(6, kind, 8, 400).reception
    weights, choices = towns(6, 400), [WIDE] * 8
    good = plan_of(reception, weights, choices).delays_ns
    monkeypatch.setattr(annealing, "_SAMPLE_POINTS", 4)
    monkeypatch.setattr(annealing, "_MOST_DESCENTS", 0)
    for seed in range(4):
        again = plan_of(reception, weights, choices, seed, good, delta=100).delays_ns
        assert weights @ reception.covered(again) >= weights @ reception.covered(good)


@pytest.mark.parametrize("sigma", [None, 0.5])
def test_the_temperatures_follow_the_thesis(sigma):
    reception = random_network(7, "first-echo", 3, 100).reception
    first, *stages = plan_of(reception, np.ones(100), [WIDE] * 3, sigma=sigma).stages
    assert first.acceptance > 0.85 > 0.5 > stages[-1].acceptance
    assert stages[0].temperature == first.temperature
    for now, then in pairwise(stages):
        rule = now.temperature / (1 + now.temperature * 1.1 / (3 * (sigma or now.deviation)))
        assert then.temperature == pytest.approx(rule)


def test_a_seed_fixes_the_plan():
    reception = random_network(8, "best-echo", 4, 100).reception
    one, same, other = (plan_of(reception, np.ones(100), [WIDE] * 4, s) for s in (1, 1, 2))
    assert one.stages == same.stages != other.stages
    assert np.array_equal(one.delays_ns, same.delays_ns)


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_two_transmitters_as_geometry_has_it(receiver):
    """A road joins a main transmitter and one with a hundredth of its power, 60 km apart.

    Their levels are within 20 dB of each other from `near` to `far`. At x the weak signal comes
    (60 km - 2 x) / c + delay after the strong one, so the guard saves a stretch of c * guard.
    """
    slope, stretch = 44.9 - 6.55 * math.log10(100), 28 * METRES_PER_US
    near, far = (60e3 / (1 + 10 ** (-lead / slope)) for lead in (0, 40))
    strip = {"west": 0, "east": 60e3, "south": -5, "north": 5, "spacing_m": 10}
    keys = {"fft": "8k", "guard": "1/32", "frequency_mhz": 600, "environment": "urban"}
    keys |= {"sensitivity_dbm": -150, "receiver": receiver, "area": strip}
    keys |= {"propagation": "okumura-hata", "criterion": "eq-6.2"}
    main = {"x": 0, "y": 0, "power_kw": 10, "height": 100, "fixed": True}
    weak = {"x": 60e3, "y": 0, "power_w": 100, "height": 100, "max_delay": 300}

    result = goldcell.sfn(keys | {"transmitter": [main, weak]})
    assert result.coverage_bound == 1
    # Undelayed, the stretch lies round the middle, and half of it is wasted.
    assert result.coverage_before == pytest.approx(1 - (far - near - stretch / 2) / 60e3, abs=4e-4)
    assert result.coverage_after == pytest.approx(1 - (far - near - stretch) / 60e3, abs=4e-4)
    assert 28 <= result.delays_us[1] <= (2 * far - 60e3) / METRES_PER_US - 28

    # A town as long as the stretch, at 45 km, leaves one delay: 30 km / c is 100.07 us.
    places = 45e3 + np.linspace(-1, 1, 21) * (stretch / 2 - 50)
    Path("town.csv").write_text("x,y,population\n" + "".join(f"{x},0,50\n" for x in places))
    result = goldcell.sfn(keys | {"transmitter": [main, weak], "population": "town.csv"})
    assert (result.coverage_before, result.coverage_after) == (0, 1)
    assert result.delays_us == [0, 100]
