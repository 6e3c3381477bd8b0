import numpy as np
import pytest
from scipy.stats import binomtest

from goldcell.link.statistics import Tally

BITS = 10_000


def tally(errors):
    counted = Tally(BITS)
    counted.add(np.asarray(errors))
    return counted


@pytest.mark.parametrize("failed", [0, 1, 17, 50])
def test_the_fer_interval_is_the_exact_binomial_one(failed):
    expected = binomtest(failed, 50).proportion_ci()
    found = tally([9] * failed + [0] * (50 - failed)).fer_interval()
    assert found == pytest.approx((expected.low, expected.high))


@pytest.mark.parametrize(
    ("fer", "frames"), [(0.002, 500), (0.02, 500), (0.3, 100), (1, 5), (1, 50)]
)
def test_the_ber_interval_covers_errors_that_come_in_bursts(fer, frames):
    rng, truth = np.random.default_rng(1), fer * 500.5 / BITS
    misses = np.zeros(2)
    for _ in range(1000):
        errors = rng.integers(1, 1001, frames) * (rng.random(frames) < fer)
        low, high = tally(errors).ber_interval(unseen_ber=0.1)
        misses += truth < low, truth > high
    # 25 are due on each side. Student's t is only roughly right for five frames that all fail.
    assert (misses <= (35 if frames > 5 else 45)).all()


def test_the_ber_interval_is_no_wider_than_many_failures_need():
    low, high = tally([300] * 400 + [0] * 39_600).ber_interval()
    assert (low / 3e-4, high / 3e-4) == pytest.approx((0.904, 1.103), abs=0.005)  # Poisson's


def test_no_error_gives_a_bound_by_frames_and_not_by_bits():
    assert tally([0] * 1000).ber_interval(0.1) == pytest.approx((0, 0.1 * 3.689 / 1000), rel=1e-3)
    assert tally([0] * 1000).ber_interval()[1] == pytest.approx(0.5 * 3.689 / 1000, rel=1e-3)


def test_one_small_failure_does_not_lower_the_bound():
    assert tally([1] + [0] * 999).ber_interval(0.1)[1] >= tally([0] * 1000).ber_interval(0.1)[1]


@pytest.mark.parametrize(
    ("errors", "high"), [([0], 0.5), ([0, 0], 0.5), ([100, 4000], 0.5), ([5000, 7000], 0.6)]
)
def test_no_bound_is_worse_than_guessing(errors, high):
    assert tally(errors).ber_interval()[1] == high
