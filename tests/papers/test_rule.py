import math

import pytest

from goldcell.papers import claims
from goldcell.papers.claims import Figure, Row


@pytest.mark.parametrize(
    ("claim", "inside", "outside"),
    [
        (claims.required_cn(10), [9.71, 10.29], [9.69, 10.31, math.inf]),
        (claims.required_cn(None), [math.inf], [59]),
        (claims.difference(5), [4.01, 5.99], [3.99, 6.01]),
        (claims.difference(0), [-0.09, 0.09], [-0.11, 0.11]),
        (claims.amount(460), [369, 551], [367, 553]),
        (claims.error_rate(1e-4), [5.1e-5, 1.9e-4], [0, 4.9e-5, 2.1e-4]),
        (claims.worked_out("26.56"), [26.565, 26.555], [26.57, 26.55]),
        (claims.worked_out("1.30"), [1.305], [1.32]),
        (claims.count(704), [704], [703, 705]),
        (claims.under(0.1), [-1, 0.099], [0.1, 0.101, math.inf]),
        (claims.over(0), [0.01, math.inf], [0, -0.01]),
    ],
)
def test_the_rule_of_the_manual(claim, inside, outside):
    assert all(claim.holds_for(Figure.of(value)) for value in inside)
    assert not any(claim.holds_for(Figure.of(value)) for value in [*outside, math.nan])


@pytest.mark.parametrize(
    ("value", "uncertainty", "agrees", "certain"),
    [
        (0.05, 0.01, True, True),
        (0.05, 9, True, False),
        (0.2, 9, False, False),
        (0.2, 0.01, False, True),
    ],
)
def test_a_wide_interval_does_not_help(value, uncertainty, agrees, certain):
    row = Row("loss", claims.under(0.1), Figure.of(value, uncertainty)).to_json()
    assert (row["agrees"], row["certain"]) == (agrees, certain)


def test_the_uncertainties_of_separate_figures_add_in_squares():
    difference = Figure.of(5, 0.3, 10) - Figure.of(1, 0.2, 20) * 2
    assert (difference.value, difference.frames) == (3, 30)
    assert difference.uncertainty == pytest.approx(0.5)
    assert Figure.mean_of([1, 2, 3]).uncertainty == pytest.approx(4.303 / math.sqrt(3), abs=1e-3)
