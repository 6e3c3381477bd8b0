import math

import numpy as np
import pytest
from support.sfn_networks import CRITERIA, by_cinr, by_equation, random_network

from goldcell.refmodel.sfn import hata
from goldcell.refmodel.sfn.annealing import profiler_of
from goldcell.refmodel.sfn.places import Places
from goldcell.refmodel.sfn.reception import RECEIVERS, Receiver, Reception


@pytest.mark.parametrize(
    ("environment", "receiver_m", "loss_db"),
    [
        # 900 MHz, a mast of 100 m and 4 km: 69.55 + 77.28 - 27.64 + 19.15, less the corrections.
        ("urban", 2, 138.34 - 1.29),
        ("large-city", 2, 138.34 - 1.05),
        ("suburban", 2, 138.34 - 1.29 - 9.94),
        ("open", 2, 138.34 - 1.29 - 28.51),
        ("open", 10, 32.45 + 59.08 + 12.04),  # free space
    ],
)
def test_path_loss(environment, receiver_m, loss_db):
    loss = hata.path_loss_db(4000, 100, 900, receiver_m, environment)
    assert loss == pytest.approx(loss_db, abs=0.02)


def test_field_strength_converts_by_the_usual_77_2_db():
    assert hata.dbm_less_field(500) == pytest.approx(-77.2 - 20 * math.log10(500), abs=0.03)


def test_distance_on_the_ellipsoid():
    # Flinders Peak to Buninyong, the example of the Geocentric Datum of Australia's manual.
    ends = Places(
        np.array([144.42486789, 143.92649553]), np.array([-37.95103342, -37.65282114]), True
    )
    assert math.dist(*ends.in_space()) == pytest.approx(54_972.271, abs=1)


@pytest.mark.parametrize(
    ("levels_dbm", "arrivals_us", "first_echo", "best_echo"),
    [
        ([-60, -60], [0, 28], True, True),
        ([-60, -60], [0, 28.001], False, False),
        ([-60, -79.9], [0, 40], False, False),
        ([-60, -80.1], [0, 40], True, True),
        ([-80.1, -60], [0, 40], True, True),  # too weak to open the window
        ([-78.1, -np.inf], [0, 0], False, False),
        ([-81, -81], [0, 9], True, True),  # together they reach the sensitivity
        ([-78.05, -100], [0, 40], False, False),
        ([-79, -60, -60], [0, 20, 40], False, True),  # the first opens the window too soon
        ([-np.inf, -np.inf], [0, 0], False, False),
    ],
)
def test_points_worked_by_hand(levels_dbm, arrivals_us, first_echo, best_echo):
    for kind, covered in zip(RECEIVERS, (first_echo, best_echo), strict=True):
        receiver = Receiver(
            kind=kind, guard_us=28, sensitivity_dbm=-78, margin_db=20, threshold_db=20
        )
        reception = Reception.empty(1, len(levels_dbm), receiver)
        reception.fill(slice(1), receiver, np.array([levels_dbm]), np.zeros((1, len(levels_dbm))))
        assert reception.covered(np.rint(np.multiply(arrivals_us, 1000))).tolist() == [covered]


@pytest.mark.parametrize("kind", RECEIVERS)
def test_coverage_is_equation_6_2(kind):
    network = random_network(1, kind, transmitters=6, points=600)
    delays = np.random.default_rng(2).integers(-10, 10, 6) * 1000
    expected = by_equation(network, delays)
    assert 0.1 < expected.mean() < 0.9
    assert np.array_equal(network.reception.covered(delays), expected)
    assert not (expected & ~network.reception.in_reach()).any()


@pytest.mark.parametrize("kind", RECEIVERS)
def test_coverage_is_the_ratio_to_noise_and_interference(kind):
    network = random_network(1, kind, transmitters=6, points=600, criterion="cinr")
    delays = np.random.default_rng(2).integers(-10, 10, 6) * 1000
    expected, reception = by_cinr(network, delays), network.reception
    assert 0.1 < expected.mean() < 0.9
    assert np.array_equal(reception.covered(delays), expected)
    assert not (expected & ~reception.in_reach()).any()
    assert reception.is_safe().any()
    assert reception.covered(np.arange(6) * 10**6)[reception.is_safe()].all()


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("kind", RECEIVERS)
@pytest.mark.parametrize(("margin_db", "threshold_db"), [(20, 20), (6, 0), (0, 30), (-5, 10)])
def test_a_profile_is_the_plain_coverage_at_every_delay(kind, criterion, margin_db, threshold_db):
    rng = np.random.default_rng(3)
    settings = {"margin_db": margin_db, "threshold_db": threshold_db, "criterion": criterion}
    # Whole microseconds put many signals on the very edge of a window.
    reception = random_network(4, kind, 7, 150, whole_us=True, **settings).reception
    weights, choices = rng.integers(1, 1000, 150), range(-45_000, 45_001, 3000)
    profiler, delays = profiler_of(reception, weights), np.zeros(7, np.int64)
    for moved in rng.integers(7, size=25):
        fast, plain = profiler.profile(delays, moved, choices), []
        for delays[moved] in choices:
            plain.append(weights[reception.covered(delays)].sum())
        assert np.array_equal(fast - fast[0], np.subtract(plain, plain[0]))
        delays[moved] = rng.choice(choices[8:-8])
