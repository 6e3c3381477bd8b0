"""Each usual cause is planted in a copy of a model; other faults must get no name."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from goldcell.api.job import make_job
from goldcell.api.stored_sets import rerunner
from goldcell.api.write_vectors import make_vectors
from goldcell.vectors.judge.comparison import judge
from goldcell.vectors.judge.comparison_rules import Comparison
from goldcell.vectors.judge.word_table import WordTable
from goldcell.vectors.sets.packing import select_frames

CASES = {
    "demapper": ("demapper", {"modulation": "16qam"}, 1500),
    "t-demapper": ("t-demapper", {}, 1500),
    "rs": ("rs-decoder", {}, None),
    "short rs": ("rs-decoder", {}, 1),
    "terminated": ("viterbi-decoder", {"terminated": True}, 2000),
    "rs-encoder": ("rs-encoder", {}, None),
    "viterbi": ("viterbi-decoder", {}, 2000),
    "cells": ("t2-encoder", {"frame": "short"}, 1),
}


@cache
def setting(case):
    core, keys, words = CASES[case]
    job = make_job(core, keys)
    return make_vectors(job, 1, words, None), rerunner(job)


def changed(stream, change):
    return replace(stream, data={n: change(x.astype(int)) for n, x in stream.data.items()})


def swapped(stream):
    return replace(stream, data={**stream.data, "i": stream.data["q"], "q": stream.data["i"]})


def mirrored(values, width=8):
    return np.array([int(f"{n:0{width}b}"[::-1], 2) for n in range(1 << width)])[values]


def at_output(change):
    return lambda given, model: changed(model(given, {}), change)


def at_input(change):
    return lambda given, model: model(changed(given, change), {})


def with_keys(**keys):
    return lambda given, model: model(given, keys)


def causes(case, core, may_rerun=True):
    vector_set, rerun = setting(case)
    verdict = judge(vector_set, core(vector_set.input, rerun), rerun=rerun if may_rerun else None)
    assert not verdict.passed
    return verdict.causes


def both_ports_mirrored(given, model):
    return changed(at_input(mirrored)(given, model), mirrored)


def with_tails_of_zeros(given, model):
    output = model(given, {})
    bits = output.data["bit"].copy()
    for start, end in zip(output.starts, np.cumsum(output.lengths), strict=True):
        bits[max(start, end - 6) : end] = 0
    return replace(output, data={"bit": bits})


def all_but_the_last_frame(given, model):
    frames = len(given.lengths)
    return select_frames(model(given, {}), np.arange(frames) < frames - 1)


def with_parity(given, model):
    return replace(model(given, {}), data=given.data, lengths=given.lengths)


def miscorrecting(given, model):
    """Another first root, in a core that counts and changes bytes of a frame that it gives up."""
    output = model(given, {"first_root": 1})
    data = output.data["byte"].copy()
    data[::47] ^= 1
    return replace(output, data={"byte": data}, user={**output.user, "errors": output.lengths % 7})


@pytest.mark.parametrize(
    ("case", "core", "name", "words"),
    [
        ("demapper", with_keys(llr_sign=-1), "sign-flipped", "output"),
        ("demapper", at_output(np.invert), "sign-flipped", "inverting"),
        ("viterbi", with_keys(llr_sign=-1), "sign-flipped", "llr_sign=-1"),
        ("demapper", at_output(lambda x: x[:, ::-1]), "lanes-reversed", "output"),
        ("viterbi", at_input(lambda x: x[:, ::-1]), "lanes-reversed", "input"),
        ("demapper", at_output(lambda x: (mirrored(x, 6) ^ 32) - 32), "bits-reversed", "output"),
        ("rs", at_output(mirrored), "bits-reversed", "output"),
        ("rs", at_input(mirrored), "bits-reversed", "input"),
        ("rs-encoder", both_ports_mirrored, "bits-reversed", "both ports"),
        ("demapper", lambda given, model: model(swapped(given), {}), "iq-swapped", "input"),
        ("t-demapper", lambda given, model: model(swapped(given), {}), "iq-swapped", "input"),
        ("cells", lambda given, model: swapped(model(given, {})), "iq-swapped", "output"),
        ("demapper", at_output(lambda x: np.roll(x, 1, 0)), "off-by-one", "late"),
        ("viterbi", at_output(lambda x: np.roll(x, -1, 0)), "off-by-one", "early"),
        ("rs", at_output(lambda x: np.insert(x, 99, x[98])[:-1]), "off-by-one", "98 was repeated"),
        ("demapper", with_keys(llr_rounding="floor"), "rounding", "llr_rounding=floor"),
        ("demapper", with_keys(llr_rounding="half-up"), "rounding", "llr_rounding=half-up"),
        ("demapper", with_keys(llr_scale=2), "scale", "about 2 times"),
        ("demapper", with_keys(llr_scale=0.75), "scale", "about 0.7"),
        ("demapper", at_output(lambda x: x >> 1), "scale", "about 0.5 times"),
        ("t-demapper", with_keys(llr_scale=0.5), "scale", "about 0.5"),
        ("cells", at_output(lambda x: x >> 1), "scale", "about 0.5 times"),
        ("demapper", at_output(lambda x: np.roll(x, 1, 1)), "lanes-swapped", "1 carries bit 0"),
        ("demapper", at_output(lambda x: x * [1, 1, -1, -1]), "lane-inverted", "lanes 2 and 3"),
        ("demapper", at_output(lambda x: (x & 63) - 32), "coding", "offset-binary"),
        ("demapper", at_output(lambda x: np.where(x < 0, -32 - x, x)), "coding", "sign-magnitude"),
        ("viterbi", with_keys(terminated=True), "terminated", "terminated=true"),
        ("terminated", with_keys(terminated=False), "terminated", "terminated=false"),
        ("viterbi", with_tails_of_zeros, "terminated", "end in 6 zeros"),
        ("viterbi", all_but_the_last_frame, "flush", "flush"),
        ("rs", all_but_the_last_frame, "flush", "last 188 words"),
        ("rs", with_parity, "parity", "--ignore-parity"),
        ("rs", miscorrecting, "first-root", "first root"),
        ("short rs", with_keys(first_root=1), "first-root", "first root"),
        ("rs", with_keys(first_root=1), "first-root", "first root"),
        ("rs-encoder", with_keys(first_root=77), "first-root", "first_root=77"),
        ("rs", with_keys(field_polynomial=0x187), "first-root", "field polynomial"),
    ],
)
def test_a_usual_cause_is_named(case, core, name, words):
    (cause,) = causes(case, core)
    assert cause.name == name
    assert words in cause.text


@pytest.mark.parametrize(
    ("rounding", "words"), [("floor", "floored"), ("toward-zero", "truncated")]
)
def test_a_rounding_is_known_by_its_errors_alone(rounding, words):
    (cause,) = causes("demapper", with_keys(llr_rounding=rounding), may_rerun=False)
    assert cause.name == "rounding"
    assert words in cause.text


@pytest.mark.parametrize(
    ("case", "core"),
    [
        ("demapper", at_output(np.zeros_like)),
        ("demapper", at_output(np.abs)),
        ("demapper", at_output(lambda x: x | 1)),
        ("demapper", at_output(lambda x: x & ~1)),
        ("demapper", at_output(lambda x: x ^ 4)),
        ("demapper", at_output(lambda x: x - 1)),
        ("demapper", at_output(lambda x: x.clip(-30, 30))),
        ("demapper", at_output(lambda x: x.clip(-15, 15))),
        ("demapper", at_output(lambda x: np.roll(x, 3, 0))),
        ("demapper", at_output(lambda x: np.random.default_rng(0).permutation(x))),
        ("demapper", with_keys(rotation=False)),
        ("demapper", with_keys(search="full", metric="manhattan")),
        ("demapper", with_keys(search="sliced", cordic_stages=7)),
        ("viterbi", with_keys(traceback=16)),
        ("viterbi", with_keys(generators="171,165")),
        ("rs-encoder", with_keys(field_polynomial=0x187)),
        ("rs", at_output(lambda x: x ^ 1)),
    ],
)
def test_another_fault_is_given_no_name(case, core):
    assert causes(case, core) == ()


def test_a_terminated_core_is_known_without_tlast_and_by_another_arithmetic():
    vector_set, model = setting("viterbi")
    got = model(vector_set.input, {"terminated": True, "traceback": 64})
    verdict = judge(vector_set, got, Comparison(ignore="tlast"), rerun=model)
    assert [cause.name for cause in verdict.causes] == ["terminated"]


def test_a_decoder_that_finds_its_clean_words_clean_has_the_right_root():
    def never_corrects(given, model):
        return replace(model(given, {}), data=model(given, {"first_root": 1}).data)

    assert causes("rs", never_corrects) == ()


def test_passed_parity_is_known_from_the_first_words_without_tlast():
    vector_set, model = setting("rs")
    good = select_frames(vector_set.input, np.ravel(vector_set.expected.user["bad_frame"]) == 0)
    vector_set = replace(vector_set, input=good, expected=model(good, {}))
    got = WordTable({"byte": good.data["byte"][:2000, None]})
    rules = Comparison(ignore="tlast,errors,failed,bad_frame")
    verdict = judge(vector_set, got, rules, complete=False)
    assert [cause.name for cause in verdict.causes] == ["parity"]
