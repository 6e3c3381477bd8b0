from dataclasses import replace
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pytest

from goldcell import InputError
from goldcell.api.job import make_job
from goldcell.api.write_vectors import vectors_for
from goldcell.refmodel.base.streams import Stream
from goldcell.vectors.judge.comparison import judge
from goldcell.vectors.judge.comparison_rules import Comparison
from goldcell.vectors.judge.junit import JunitReport
from goldcell.vectors.sets.packing import select_frames


@cache
def vectors(core, words=None, rules=None, **keys):
    return vectors_for(make_job(core, keys), rules or Comparison(), 1, words, None)


def llr_vectors():
    return vectors("demapper", 600, modulation="16qam")


def with_llrs(change):
    expected = llr_vectors().expected
    return replace(expected, data={"llr": change(expected.data["llr"].astype(int))})


def test_one_wrong_lsb_fails_and_is_placed():
    def spoil(llr):
        llr[17, 2] ^= 1
        return llr

    assert judge(llr_vectors(), llr_vectors().expected).passed
    verdict = judge(llr_vectors(), with_llrs(spoil))
    assert (verdict.passed, verdict.mismatches, verdict.causes) == (False, 1, ())
    assert (verdict.first_mismatches[0].word, verdict.first_mismatches[0].name) == (17, "llr[2]")


def test_missing_extra_and_misframed_words_fail():
    expected = llr_vectors().expected
    frames = len(expected.lengths)
    short = select_frames(expected, np.arange(frames) < frames - 1)
    assert judge(llr_vectors(), short).mismatches == expected.lengths[-1]
    assert judge(llr_vectors(), short, complete=False).passed
    assert not judge(llr_vectors(), Stream.concatenate([expected, short]), complete=False).passed
    assert not judge(llr_vectors(), select_frames(expected, np.zeros(frames, bool))).passed
    one_frame = replace(expected, lengths=np.array([expected.words]))
    assert judge(llr_vectors(), one_frame).mismatches == frames - 1
    assert judge(llr_vectors(), one_frame, Comparison(ignore="TLAST")).passed


def test_a_tolerance_holds_to_the_lsb():
    got = with_llrs(lambda llr: llr - 2 * np.sign(llr))
    assert judge(llr_vectors(), got, Comparison(tolerance=2)).passed
    assert not judge(llr_vectors(), got, Comparison(tolerance=1)).passed


def test_decisions_ignore_size_but_not_sign():
    rules = Comparison(decisions=True)
    assert judge(llr_vectors(), with_llrs(lambda llr: np.trunc(llr / 2).astype(int)), rules).passed
    for wrong in (np.negative, np.abs, np.zeros_like):
        assert not judge(llr_vectors(), with_llrs(wrong), rules).passed


def test_rules_that_compare_nothing_cannot_pass():
    verdict = judge(llr_vectors(), llr_vectors().expected, Comparison(tolerance=31))
    assert not verdict.passed
    assert "nothing was compared" in verdict.failures[0]
    rs = vectors("rs-decoder")
    failed = rs.expected.user["failed"] == 1
    hopeless = replace(
        rs, input=select_frames(rs.input, failed), expected=select_frames(rs.expected, failed)
    )
    assert not judge(hopeless, hopeless.expected, Comparison(ignore_failed=True)).passed


def test_a_tolerance_that_a_constant_would_meet_cannot_pass():
    metric = vectors("mimo-metric", 300)
    half = (int(np.ptp(metric.expected.data["distance"])) + 1) // 2
    assert judge(metric, metric.expected, Comparison(tolerance=half - 1)).passed
    (failure,) = judge(metric, metric.expected, Comparison(tolerance=half)).failures
    assert "a constant output would pass" in failure


def test_a_loss_says_which_values_it_does_not_count():
    rules = Comparison(max_loss=0.2)
    viterbi = vectors("viterbi-decoder", 1, rules)
    verdict = judge(viterbi, viterbi.expected, rules)
    assert verdict.passed
    assert f"not compared: {176 * 96:,} of {176 * 840:,} values" in verdict.notes[0]


@pytest.mark.parametrize(
    ("core", "rules", "cause"),
    [
        ("demapper", {"ignore": "llr"}, "leaves nothing"),
        ("demapper", {"ignore": "lrr"}, "unknown output field"),
        ("demapper", {"ignore_failed": True}, "flags failed frames"),
        ("demapper", {"ignore_parity": True}, "block code"),
        ("demapper", {"max_loss": 1, "tolerance": 1}, "compares no words"),
        ("rs-decoder", {"tolerance": 1}, "gives bits"),
        ("rs-decoder", {"max_loss": 1}, "a loss can be measured for"),
    ],
)
def test_rules_that_do_not_fit_the_core_are_refused(core, rules, cause):
    with pytest.raises(InputError, match=cause):
        vectors(core, 10, Comparison(**rules))


def test_a_field_that_the_core_lacks_must_be_named():
    rs = vectors("rs-decoder")
    got = replace(rs.expected, user={"failed": rs.expected.user["failed"]})
    with pytest.raises(InputError, match="no errors"):
        judge(rs, got)
    verdict = judge(rs, got, Comparison(ignore="errors, bad-frame"))
    assert verdict.passed
    assert verdict.notes == ("not compared: bad_frame, errors",)


def test_the_content_of_failed_frames_is_left_out_but_not_their_flag():
    rs, rules = vectors("rs-decoder"), Comparison(ignore_failed=True)
    failed = np.repeat(rs.expected.user["failed"] == 1, rs.expected.lengths)
    got = replace(rs.expected, data={"byte": rs.expected.data["byte"] ^ failed})
    assert judge(rs, got, rules).passed
    assert not judge(rs, got).passed
    unflagged = replace(got, user={**got.user, "failed": 0 * got.user["failed"]})
    assert judge(rs, unflagged, rules).mismatches == failed.sum()


def test_parity_is_skipped_but_counted():
    rules = Comparison(ignore="bad_frame", ignore_parity=True)
    rs = vectors("rs-decoder", None, rules)
    assert set(rs.input.lengths) == {204}
    words = np.pad(rs.expected.data["byte"].reshape(-1, 188), ((0, 0), (0, 16)), constant_values=7)
    got = Stream({"byte": words.ravel()}, rs.input.lengths, rs.expected.user)
    assert judge(rs, got, rules).passed
    assert not judge(rs, rs.expected, rules).passed
    early = got.lengths + np.pad([-1, 1], (0, len(got.lengths) - 2))
    assert judge(rs, replace(got, lengths=early), rules).first_mismatches[0].name == "tlast"
    words[3, 187] ^= 1
    assert judge(rs, got, rules).first_mismatches[0].word == 4 * 188 - 1


def test_junit_holds_any_text_and_replaces_only_its_own_file(tmp_path):
    path = tmp_path / "report.xml"
    for failures in ([], ['<a "b"> & \x00\udc80']):
        JunitReport(path, "check").write("demapper", "check", failures, ["note"])
        root = ElementTree.parse(path).getroot()
        assert root.get("failures") == str(len(failures))
    assert root.find("testsuite/testcase/failure").text.startswith('<a "b"> &')
    path.write_text("<testsuites/>")
    with pytest.raises(InputError, match="will not overwrite"):
        JunitReport(path, "check")
