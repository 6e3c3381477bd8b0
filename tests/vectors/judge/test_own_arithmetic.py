"""A demapper that is floating-point max-log passes, and each fault planted in it is named."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from goldcell.api.job import make_job
from goldcell.api.stored_sets import rerunner
from goldcell.api.write_vectors import vectors_for
from goldcell.vectors.judge.comparison import judge
from goldcell.vectors.judge.comparison_rules import Comparison
from goldcell.vectors.judge.max_log import MaxLog
from goldcell.vectors.judge.word_table import WordTable

LIMIT = Comparison(max_loss=0.1)
CORES = {
    "plain": ("demapper", {"modulation": "16qam", "rotation": False}),
    "rotated": ("demapper", {"modulation": "16qam", "llr_sign": -1}),
    "etfm": ("etfm-demapper", {"modulation": "16qam"}),
    "dvb-t": ("t-demapper", {"modulation": "16qam"}),
    "mimo": ("mimo-demapper", {"bpcu": 6}),
    "any": ("t-demapper", {"modulation": "any", "hierarchy": "any"}),
    "hard": ("t-demapper", {"llr_bits": 1}),
    "unweighted": ("t-demapper", {"csi": False}),
}
EVERY_DEMAPPER = list(CORES)[:5]


@cache
def setting(case, for_loss):
    job = make_job(*CORES[case])
    rules, words = (LIMIT, None) if for_loss else (Comparison(), 2000)
    vector_set = vectors_for(job, rules, 1, words, None)
    max_log = MaxLog(vector_set)
    return vector_set, max_log.llrs() / max_log.step, rerunner(job)


def verdict_of(case, rules, change=lambda llrs, cn_db: llrs):
    """``change`` gets max-log's raw LLRs before they are rounded, and each word's C/N."""
    vector_set, llrs, model = setting(case, rules.max_loss is not None)
    given, top = vector_set.input, vector_set.output_layout.data[0].format.max_raw
    cn_db = np.repeat(given.user["log2_snr"], given.lengths)[:, None] * 3.0103 / 32
    raw = np.rint(change(llrs, cn_db)).clip(-top, top).astype(int)
    return judge(vector_set, replace(vector_set.expected, data={"llr": raw}), rules, rerun=model)


def lowest_inverted(llrs, cn_db):
    return np.where(cn_db == cn_db.min(), -llrs, llrs)


@pytest.mark.parametrize("case", EVERY_DEMAPPER)
def test_max_log_passes_under_every_rule(case):
    for rules in (Comparison(tolerance=1), Comparison(decisions=True), LIMIT):
        assert verdict_of(case, rules).passed
    loss = verdict_of(case, LIMIT).loss
    assert abs(loss.loss_db) < 0.06
    assert loss.levels[0].ours < 0.6 < 0.995 < loss.levels[-1].ours
    assert min(lane.correlation for lane in loss.lanes) > 0.99
    assert 0 <= loss.against_floating.our_loss_db < 0.15


@pytest.mark.parametrize("case", CORES)
def test_max_log_at_the_port_is_near_the_model(case):
    vector_set, _, _ = setting(case, False)
    llrs, low, high = MaxLog(vector_set).raw()
    assert ((low <= llrs) & (llrs <= high)).all()
    near = np.abs(llrs - vector_set.expected.data["llr"]) <= (case != "hard")
    assert near.mean() > 0.85


@pytest.mark.parametrize("case", EVERY_DEMAPPER)
@pytest.mark.parametrize(
    ("rules", "change"),
    [
        (Comparison(tolerance=2), lambda llrs, _: llrs + 3),
        (Comparison(tolerance=2), lambda llrs, _: llrs * 1.3),
        (Comparison(decisions=True), lambda llrs, _: llrs + 3),
        (Comparison(decisions=True), lambda llrs, _: np.where(abs(llrs) > 500, -llrs, llrs)),
    ],
)
def test_what_is_neither_max_log_nor_the_model_fails(case, rules, change):
    verdict = verdict_of(case, rules, change)
    assert not verdict.passed
    assert verdict.mismatches > 10


@pytest.mark.parametrize("case", EVERY_DEMAPPER)
@pytest.mark.parametrize(
    "change", [lowest_inverted, lambda llrs, _: (llrs + 512) % 1024 - 512], ids=["low", "wraps"]
)
def test_inverted_llrs_fail_any_limit(case, change):
    verdict = verdict_of(case, Comparison(max_loss=3), change)
    assert not verdict.passed
    assert verdict.loss.loss_db is None
    assert "have the wrong sign" in verdict.failures[1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda llrs, cn_db: llrs * (cn_db < 45), "are 0"),
        (lambda llrs, cn_db: np.where(abs(cn_db - 30) < 1.5, -llrs, llrs), "wrong sign"),
        (lambda llrs, cn_db: np.where(cn_db > 40, llrs * [1, 1, -1, 1], llrs), "in lane 2"),
        (lambda llrs, cn_db: np.where(cn_db < 7, np.sign(llrs), llrs), "over the limit"),
        (lambda llrs, cn_db: np.where(cn_db > 14, np.sign(llrs), llrs), "over the limit"),
    ],
)
def test_a_fault_away_from_the_operating_point_fails(change, words):
    verdict = verdict_of("plain", LIMIT, change)
    assert words in "\n".join(verdict.failures)
    assert verdict.loss.levels[1].loss_db < 0.05


def test_one_weight_for_every_noise_level_is_a_loss_and_no_fault():
    def fixed(llrs, cn_db):
        return llrs * 10 ** ((10.5 - cn_db) / 10)

    assert verdict_of("plain", Comparison(max_loss=0.4), fixed).passed


@pytest.mark.parametrize(
    ("case", "change", "names", "words"),
    [
        ("plain", lambda x: x[:, ::-1], ["lanes-reversed"], "lane_order"),
        ("mimo", lambda x: x[:, ::-1], ["lanes-reversed"], "lane_order"),
        ("etfm", lambda x: -x[:, ::-1], ["lanes-reversed", "sign-flipped"], "sign"),
        ("plain", lambda x: x[:, [1, 0, 3, 2]], ["iq-swapped"], "I and Q"),
        ("dvb-t", lambda x: x[:, [0, 2, 1, 3]], ["lanes-swapped"], "lane 2 carries bit 1"),
        ("rotated", lambda x: x * [1, 1, -1, -1], ["lane-inverted"], "lanes 2 and 3"),
        ("plain", lambda x: x * [1, 0, 1, 1], ["weak-lane"], "lane 1"),
        ("plain", lambda x: x / 2 + [0, 0, 0, 3], ["weak-lane"], "lane 3"),
        ("mimo", lambda x: x * [1, 1, 1, 1, 0.35, 1], ["weak-lane"], "lane 4"),
        ("plain", lambda x: np.sign(x), [], ""),
    ],
)
def test_a_lane_is_named(case, change, names, words):
    verdict = verdict_of(case, LIMIT, lambda llrs, _: change(llrs))
    assert not verdict.passed
    assert [cause.name for cause in verdict.causes] == names
    assert words in " ".join(map(str, verdict.causes))
    assert sum("correlation" in line for line in verdict.failures) == len(verdict.loss.lanes) > 3


def test_lanes_are_named_under_a_tolerance_too():
    verdict = verdict_of("plain", Comparison(tolerance=2), lambda llrs, _: 0.9 * llrs[:, ::-1])
    assert [cause.name for cause in verdict.causes] == ["lanes-reversed"]


@pytest.mark.parametrize(("kept", "names"), [(slice(-5), ["flush"]), (slice(5, None), [])])
def test_only_missing_last_words_are_taken_for_held_back(kept, names):
    vector_set, _, _ = setting("plain", True)
    got = WordTable({"llr": vector_set.expected.data["llr"][kept]})
    verdict = judge(vector_set, got, replace(LIMIT, ignore="tlast"))
    assert not verdict.passed
    assert [cause.name for cause in verdict.causes] == names


@pytest.mark.parametrize("modulation", ["qpsk", "64qam"])
def test_without_fading_a_loss_is_taken_only_where_information_tells(modulation):
    job = make_job("t-demapper", {"modulation": modulation})
    vector_set = vectors_for(job, LIMIT, 1, None, None, faded=False)
    max_log = MaxLog(vector_set)
    llrs = np.rint(max_log.llrs() / max_log.step).clip(-15, 15).astype(int)
    verdict = judge(vector_set, replace(vector_set.expected, data={"llr": llrs}), LIMIT)
    assert verdict.passed
    assert verdict.loss.method.startswith("AWGN")
    assert verdict.loss.levels[3].loss_db is None
