"""A loss also sends overdriven and erased cells, and long frames must not hide a frame's edge."""

from dataclasses import replace

import numpy as np
import pytest

from goldcell.api.job import make_job
from goldcell.api.stored_sets import rerunner
from goldcell.api.write_vectors import make_vectors
from goldcell.vectors.judge.comparison import judge
from goldcell.vectors.judge.comparison_rules import Comparison

RULES, SLOW = Comparison(max_loss=3), pytest.mark.slow


def loss_set(core, words=1, **keys):
    job = make_job(core, keys, None)
    return make_vectors(job, 1, words, None, for_loss=True), rerunner(job)


def at_corners(vectors, answer):
    return [x for x in judge(vectors, answer, RULES).loss.faults if x.startswith("on cells")]


@pytest.mark.parametrize("modulation", ["16qam", pytest.param("any", marks=SLOW)])
def test_other_right_arithmetic_passes_the_corners(modulation):
    vectors, model = loss_set("demapper", modulation=modulation)
    given = vectors.input
    others = [{"metric": "manhattan"}, {"metric": "two-branch"}, {"search": "quadrant"}]
    for keys in [*others, {"distance_bits": 4}, {"llr_rounding": "floor"}]:
        assert at_corners(vectors, model(given, keys)) == [], keys
    most = given.data["gain"].astype(int) * 3 // 2
    clipped = {name: given.data[name].clip(-most, most) for name in "iq"}
    assert at_corners(vectors, model(replace(given, data=given.data | clipped), {})) == []


@pytest.mark.parametrize(
    "core", ["demapper", "t-demapper", pytest.param("etfm-demapper", marks=SLOW)]
)
def test_a_cell_that_wraps_far_outside_the_constellation_fails(core):
    vectors, model = loss_set(core, modulation="16qam")
    given = vectors.input
    assert at_corners(vectors, vectors.expected) == []
    i = given.data["i"].astype(int)
    wrapped = np.where(np.abs(i) > 3.5 * given.data["gain"], -i // 2, i)
    (fault,) = at_corners(vectors, model(replace(given, data=given.data | {"i": wrapped}), {}))
    assert "far outside the constellation" in fault


@SLOW
def test_a_wrong_last_cell_fails_however_long_the_frames():
    vectors, _ = loss_set("demapper", 800_000, modulation="qpsk", rotation=False)
    llr = vectors.expected.data["llr"].copy()
    on_a_good_signal = vectors.taps["sent"].user["span"] > 0
    llr[np.cumsum(vectors.expected.lengths)[on_a_good_signal] - 1] *= -1
    (fault,) = judge(vectors, replace(vectors.expected, data={"llr": llr}), RULES).loss.faults
    assert "in the last cell of a frame" in fault
