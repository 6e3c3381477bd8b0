"""The interval of a loss, against scipy's, and its JSON."""

import math

import numpy as np
import pytest
from scipy import stats

from goldcell.refmodel.base.losses import Loss, worst_of
from goldcell.refmodel.mapping.llr_information import information_loss


@pytest.mark.parametrize("blocks", [4, 8, 32])
def test_an_interval_is_students_for_any_number_of_blocks(blocks):
    extra = np.random.default_rng(blocks).normal(0.3, 0.1, blocks)
    low, high = stats.ttest_1samp(extra, 0).confidence_interval()
    by_information = information_loss(lambda at: (at - extra) / 10, np.full(blocks, 0.5), 5, "", "")
    for loss in (Loss.mean_of(extra), by_information):
        assert (loss.db - loss.uncertainty, loss.most) == pytest.approx((low, high), abs=3e-4)


def test_a_frame_that_never_decodes_makes_the_loss_unbounded():
    found = worst_of([Loss.mean_of([0.1, 0.2]), Loss.mean_of([0.1, math.inf])]).to_json()
    assert (found["loss_db"], found["uncertainty_db"]) == (None, None)
    assert [mode["loss_db"] for mode in found["modes"]] == [0.15, None]
