from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from goldcell import InputError
from goldcell.api.job import make_job
from goldcell.api.stored_sets import rerunner
from goldcell.api.write_vectors import make_vectors, vectors_for
from goldcell.vectors.judge.comparison import judge
from goldcell.vectors.judge.comparison_rules import Comparison
from goldcell.vectors.sets import loss_stimulus

LIMIT = Comparison(max_loss=0.1)
CORES = {
    "demapper": {"modulation": "16qam"},
    "t-demapper": {"modulation": "16qam"},
    "etfm-demapper": {"modulation": "16qam"},
    "mimo-demapper": {"bpcu": 6},
    "viterbi-decoder": {},
    "ldpc-decoder": {"frame": "short", "rate": "1/2"},
}


@cache
def setting(core):
    job = make_job(core, CORES[core])
    return vectors_for(job, LIMIT, 1, None, None), rerunner(job)


def verdict_of(core, limit=LIMIT, **keys):
    vector_set, model = setting(core)
    return judge(vector_set, model(vector_set.input, keys), limit, rerun=model)


@pytest.mark.parametrize("core", CORES)
def test_our_own_core_loses_nothing_and_one_of_zeros_fails(core):
    vector_set, _ = setting(core)
    verdict = judge(vector_set, vector_set.expected, Comparison(max_loss=0))
    assert verdict.passed
    assert (verdict.loss.loss_db, verdict.loss.uncertainty_db) == (0, 0)
    zeros = {name: 0 * values for name, values in vector_set.expected.data.items()}
    verdict = judge(vector_set, replace(vector_set.expected, data=zeros), Comparison(max_loss=3))
    assert not verdict.passed
    assert verdict.loss.loss_db is None


@pytest.mark.parametrize("core", ["demapper", "etfm-demapper", "mimo-demapper"])
def test_a_demapper_is_judged_where_it_carries_rate_two_thirds(core):
    loss = verdict_of(core, llr_bits=6, llr_scale=0.125).loss
    assert loss.levels[1].ours == pytest.approx(2 / 3, abs=0.03)
    assert loss.loss_db > 0.1  # at that scale, most LLRs round to zero


def test_a_known_loss_is_recovered(monkeypatch):
    vector_set, _ = setting("demapper")
    levels_db = np.array(loss_stimulus._CELL_LEVELS_DB) - 0.5
    monkeypatch.setattr(loss_stimulus, "_CELL_LEVELS_DB", levels_db)
    noisier = vectors_for(make_job("demapper", CORES["demapper"]), LIMIT, 1, None, None)
    loss = judge(vector_set, noisier.expected, LIMIT).loss
    assert [level.loss_db for level in loss.levels[:4]] == pytest.approx([0.5] * 4, abs=0.07)


def test_another_scale_or_rounding_passes_but_another_sign_does_not():
    assert verdict_of("demapper", llr_scale=0.7, llr_rounding="half-up").passed
    verdict = verdict_of("demapper", llr_sign=-1)
    assert not verdict.passed
    assert verdict.causes[0].name == "sign-flipped"


def test_hard_decisions_cost_a_viterbi_decoder_the_textbook_two_db():
    vector_set, model = setting("viterbi-decoder")
    hard = replace(vector_set.input, data={"llr": np.sign(vector_set.input.data["llr"])})
    verdict = judge(vector_set, model(hard, {}), LIMIT)
    assert not verdict.passed
    assert verdict.loss.measure == "frame error rate"
    assert 1.2 < verdict.loss.loss_db < 2.6


@pytest.mark.parametrize("core", ["viterbi-decoder", "ldpc-decoder"])
def test_a_decoder_that_overflows_on_full_scale_llrs_fails(core):
    vector_set, model = setting(core)
    llrs, top = vector_set.input.data["llr"], vector_set.input_layout.data[0].format.max_raw
    frames = llrs.reshape(len(vector_set.input.lengths), -1).clip(-top, top)
    overflows = (np.abs(frames) == top).all(axis=1, keepdims=True)
    wrapped = np.where(overflows, -frames, frames).reshape(llrs.shape)
    got = model(replace(vector_set.input, data={"llr": wrapped}), {})
    assert not judge(vector_set, got, Comparison(max_loss=3)).passed


def test_a_ladder_of_close_levels_still_gives_a_loss(monkeypatch):
    monkeypatch.setattr(loss_stimulus, "_CELL_LEVELS_DB", (-0.25, 0, 0.01, 0.02, 0.5, 1, 2, 3.5))
    job = make_job("demapper", CORES["demapper"])
    vector_set = vectors_for(job, LIMIT, 1, 1, None)
    assert judge(vector_set, vector_set.expected, LIMIT).loss.loss_db == 0


def test_few_iterations_fail_a_tight_limit_and_pass_a_loose_one():
    assert not verdict_of("ldpc-decoder", iterations=10).passed
    assert verdict_of("ldpc-decoder", Comparison(max_loss=1.5), iterations=10).passed


def test_an_uncertain_loss_does_not_pass():
    loss = verdict_of("demapper", search="full", metric="manhattan").loss
    assert loss.loss_db > loss.uncertainty_db > 0
    limit = Comparison(max_loss=loss.loss_db + loss.uncertainty_db / 2)
    verdict = verdict_of("demapper", limit, search="full", metric="manhattan")
    assert not verdict.passed
    assert "too uncertain" in verdict.failures[0]


def test_nothing_passes_against_a_model_that_tells_nothing():
    for core in ("demapper", "viterbi-decoder"):
        vector_set, _ = setting(core)
        zeros = {name: 0 * values for name, values in vector_set.expected.data.items()}
        useless = replace(vector_set, expected=replace(vector_set.expected, data=zeros))
        assert not judge(useless, useless.expected, LIMIT).passed


def test_ordinary_vectors_are_refused():
    plain = make_vectors(make_job("demapper", CORES["demapper"]), 1, 50, None)
    with pytest.raises(InputError, match="--for-loss"):
        judge(plain, plain.expected, LIMIT)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("core", "keys"),
    [
        ("demapper", {"modulation": "any", "rotation": "any", "llr_sign": -1}),
        ("t-demapper", {"modulation": "any", "hierarchy": "any", "fft": "any", "llr_bits": 1}),
        ("viterbi-decoder", {"rate": "any", "terminated": True, "input": "depunctured"}),
        ("viterbi-decoder", {"generators": "171,133,165", "start": "unknown", "llr_sign": -1}),
        ("ldpc-decoder", {"frame": "short", "rate": "any", "llr_sign": -1}),
    ],
)
def test_every_mode_is_measured(core, keys):
    vector_set = vectors_for(make_job(core, keys), LIMIT, 1, 20_000, None)
    loss = judge(vector_set, vector_set.expected, LIMIT).loss
    assert loss.loss_db == 0
    assert 0.1 < loss.ours < 0.95
