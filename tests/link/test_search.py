"""The search on made-up links whose required C/N is known, and its interval on a real one."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import optimize, stats

import goldcell
from goldcell.link.search import Goal, Search
from goldcell.link.waterfall import EXPONENTIAL, GAUSSIAN, paired_difference

BITS = 43_200
QUANTILES = stats.norm.cdf(np.linspace(-6, 6, 20_001))


@dataclass(frozen=True)
class MadeUp:
    """A frame fails below its own threshold, and the worse the further below."""

    spread_db: float = 0.05
    shape: str = "gaussian"
    middle_db: float = 10.0
    floor_fer: float = 0.0
    floor_bits: int = 0
    bottom_db: float = np.inf
    """Above this C/N the waterfall is mirrored, as when a bit-true input overloads."""

    def errors(self, cn_db, luck):
        cn_db = min(cn_db, 2 * self.bottom_db - cn_db)
        threshold = stats.norm.ppf(luck)
        if self.shape == "skewed":
            threshold = np.expm1(0.12 * threshold) / 0.12
        elif self.shape == "fading":  # three Rayleigh branches
            threshold = -1.6 * np.log(stats.gamma.isf(luck, 3) / 3)
        depth = np.maximum(threshold - (cn_db - self.middle_db) / self.spread_db, 0)
        return np.ceil(np.minimum(-1800 * np.expm1(-((depth / 0.35) ** 1.5)) + 60 * depth, 9000))

    def required(self, target):
        def excess(cn_db):
            errors = np.trapezoid(self.errors(cn_db, QUANTILES), QUANTILES)
            return (errors + self.floor_fer * self.floor_bits) / BITS - target

        return optimize.brentq(excess, 0, min(self.bottom_db, 60), xtol=1e-4)

    def search(self, seed, target=1e-5, precision=None, frames=10_000):
        goal = Goal(
            target_ber=target, precision_db=precision, usual_frames=800, frames_per_point=frames
        )
        search = Search(goal, BITS, EXPONENTIAL if self.shape == "fading" else GAUSSIAN, 5.13)
        luck = np.random.default_rng(seed).random((4, 30_000, 2))
        while requests := search.next_round():
            for cn_db, run in requests:
                role, first = divmod(run.start, 1 << 32)
                own = luck[role].take(range(first, first + len(run)), axis=0, mode="wrap")
                floor = self.floor_bits * (own[:, 1] < self.floor_fer)
                search.add(cn_db, run, (self.errors(cn_db, own[:, 0]) + floor).astype(int))
        return search


def check_coverage(link, target, runs, widest):
    truth = link.required(target)
    estimates = [link.search(seed, target).outcome()[1] for seed in range(runs)]
    errors = np.array([(e.cn_db - truth) / e.uncertainty_db for e in estimates])
    assert np.count_nonzero(abs(errors) > 1) <= stats.binom.isf(0.02, runs, 0.05)
    assert np.median([estimate.uncertainty_db for estimate in estimates]) < widest


@pytest.mark.slow
def test_the_interval_covers():
    check_coverage(MadeUp(), 1e-5, runs=20, widest=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "target", "widest"),
    [
        (MadeUp(), 1e-2, 0.01),
        (MadeUp(), 1e-4, 0.02),
        (MadeUp(0.1), 1e-5, 0.05),
        (MadeUp(0.8, "skewed"), 1e-5, 0.6),
        (MadeUp(2, "fading"), 1e-4, 1.6),
        (MadeUp(floor_fer=0.05, floor_bits=2), 1e-5, 0.03),
        (MadeUp(0.1, bottom_db=10.5), 1e-4, 0.05),
    ],
)
def test_the_interval_covers_other_waterfalls(link, target, widest):
    check_coverage(link, target, runs=100, widest=widest)


def test_more_precision_costs_more_frames():
    usual, fine = (MadeUp(0.1).search(1, precision=precision) for precision in (None, 0.02))
    estimate = fine.outcome()[1]
    assert estimate.uncertainty_db <= 0.02 < usual.outcome()[1].uncertainty_db
    assert fine.frames > 2 * usual.frames
    assert estimate.cn_db == pytest.approx(MadeUp(0.1).required(1e-5), abs=0.03)


@pytest.mark.parametrize(("fer", "bits"), [(1, 2000), (0.3, 4), (0.03, 1000)])
@pytest.mark.slow
def test_a_floor_above_the_target_is_out_of_reach(fer, bits):
    link = MadeUp(0.3, floor_fer=fer, floor_bits=bits)
    assert [link.search(seed).outcome()[:2] for seed in (1, 2)] == [("out_of_reach", None)] * 2


@pytest.mark.parametrize(
    ("link", "target"),
    [(MadeUp(0.1, bottom_db=10.5), 1e-4), (MadeUp(0.4, middle_db=9, bottom_db=9.9), 2e-3)],
)
def test_a_valley_between_the_first_probes_is_found(link, target):
    for seed in (1, 2):
        search = link.search(seed, target)
        status, estimate, complete = search.outcome()
        assert (status, complete) == ("found", True)
        assert estimate.cn_db == pytest.approx(link.required(target), abs=estimate.uncertainty_db)


def test_a_valley_above_the_target_is_out_of_reach():
    assert MadeUp(0.3, bottom_db=10.4).search(1).outcome() == ("out_of_reach", None, True)


def test_a_valley_that_too_few_frames_cannot_judge_is_unresolved():
    assert MadeUp(0.1, bottom_db=10.5).search(1, frames=30).outcome()[0] == "unresolved"


def test_a_floor_below_the_target_is_counted():
    link = MadeUp(floor_fer=0.1, floor_bits=2)
    estimate = link.search(1).outcome()[1]
    assert estimate.cn_db == pytest.approx(link.required(1e-5), abs=estimate.uncertainty_db)


def search_of(rows, bits, target):
    """A row is a C/N, its frames, and how many failed with each count of wrong bits."""
    search, first = Search(Goal(target, None, 800, 10_000), bits, GAUSSIAN, 5), 0
    for cn_db, frames, failures in rows:
        errors = np.repeat([*failures, 0], [*failures.values(), frames - sum(failures.values())])
        search.add(cn_db, range(first, first + frames), errors)
        first += frames
    return search


SHORT_CODE = [
    (8.64, 1986, {3: 6, 22: 313, 44: 323, 70: 3}),
    (9.28, 226, {16: 1, 40: 9}),
    (9.6, 235, {18: 5, 44: 1}),
    (9.76, 2647, {22: 38, 44: 12, 70: 1}),
    (9.92, 4323, {3: 3, 21: 31, 44: 21}),
    (10.08, 1736, {3: 1, 22: 5, 44: 2}),
    (10.24, 2917, {22: 3, 44: 5}),
]


def test_the_few_wrong_bits_of_a_short_frame_are_no_floor():
    """The BER is 1.4e-3 at 9.76 dB and 9.5e-4 at 9.92 dB."""
    estimate = search_of(SHORT_CODE, 384, 1e-3).outcome()[1]
    assert estimate.cn_db == pytest.approx(9.87, abs=0.04)


def test_a_point_that_the_fit_left_out_still_bounds_the_estimate():
    rows = [(10 + n / 10, 2000, {1000: failed}) for n, failed in enumerate((600, 200, 50, 9))]
    assert search_of(rows, BITS, 3e-4).outcome()[1].cn_db == pytest.approx(10.25, abs=0.03)
    belied = search_of([(9.5, 5000, {}), *rows], BITS, 3e-4)
    assert belied.outcome()[0] == "unresolved"
    assert 9.5 in dict(belied.next_round())


def test_a_target_far_below_what_was_seen_is_unresolved():
    assert MadeUp().search(1, target=1e-9, frames=100).outcome() == ("unresolved", None, False)


def test_a_waterfall_below_the_first_probe_is_found():
    link = MadeUp(middle_db=1)
    assert link.search(1).outcome()[1].cn_db == pytest.approx(link.required(1e-5), abs=0.04)


@pytest.mark.slow
def test_shared_luck_cancels_in_a_loss():
    def losses(offset):
        for seed in range(8):
            better = MadeUp(0.3).search(seed, 1e-4).outcome()[1]
            worse = MadeUp(0.3, middle_db=10.13).search(seed + offset, 1e-4).outcome()[1]
            yield paired_difference(worse, better)

    paired, apart = np.array(list(losses(0))), np.array(list(losses(100)))
    assert (abs(paired[:, 0] - 0.13) <= paired[:, 1]).all()
    assert paired[:, 1].mean() < 0.8 * apart[:, 1].mean()


@pytest.mark.slow
def test_the_interval_covers_on_a_real_link():
    keys = {"frame": "short", "modulation": "64qam", "rate": "5/6", "channel": "rayleigh"}
    keys |= {"demapper.kind": "genie", "decoder.kind": "float"}
    runs = [goldcell.ber(target_ber=1e-5, precision=0.1, seed=seed, **keys) for seed in range(40)]
    found, widths = np.array([(run.required_cn_db, run.uncertainty_db) for run in runs]).T
    # The truth needs no fit: counts on both sides of the target, from frames of their own.
    levels = np.round(found.mean() + np.array([-0.05, 0.05]), 2)
    above, below = goldcell.ber(cn=levels, frames=80_000, seed=1000, **keys).points
    assert above["ber"] > 1e-5 > below["ber"]
    truth = np.interp(5, -np.log10([above["ber"], below["ber"]]), levels)
    print(f"truth {truth:.3f}, mean {found.mean():.3f}, misses {sum(abs(found - truth) > widths)}")
    assert np.count_nonzero(abs(found - truth) > widths) <= 4
    assert abs(found.mean() - truth) < 0.03
