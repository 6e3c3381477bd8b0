"""A chain of two cores goes through the same functions as any other core."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.rs_words import design, with_fault

import goldcell
from goldcell import cores
from goldcell.cocotb_tests.runner import cosimulate
from goldcell.vectors.sets.vector_set import load_vector_set

NARROW = {"demapper": {"llr_bits": 5}, "signs.llr_bits": 5}


@pytest.fixture(autouse=True)
def catalogue(monkeypatch):
    monkeypatch.setitem(cores._MODULES, "hard-bits", "support.hard_bits")


def test_mixed_frames_pass_through_both_stages_at_the_slower_ones_pace(tmp_path):
    goldcell.write_vectors("hard-bits", out=tmp_path, words=150, config=NARROW)
    stored = load_vector_set(tmp_path)
    assert set(stored.expected.user["modulation"]) == {0, 1, 2, 3}
    assert_array_equal(stored.taps["demapper"].data["llr"] < 0, stored.expected.data["bits"])
    assert stored.taps["demapper"].data["llr"].max() == 15

    verdict = goldcell.cosim(vectors=tmp_path, sim="icarus")
    assert verdict.passed, verdict.failures
    assert verdict.cycles_per_word == 2


def test_the_model_gives_each_tap_and_each_stages_saturations():
    cells = {"y": np.array([1 + 1j, -1 - 1j]), "h": 1, "noise_var": 0.1, "lengths": [1, 1]}
    cells["modulation"] = np.array(["qpsk", "16qam"])
    result = goldcell.model("hard-bits", cells)
    alone = goldcell.model("demapper", cells)
    assert_array_equal(result.arrays["demapper.llr"], alone.arrays["llr"])
    assert_array_equal(result.arrays["bits"], alone.arrays["llr"] < 0)
    assert result.saturations["demapper.llr"] == alone.saturations["llr"] > 0


def test_stages_that_do_not_fit_are_refused():
    with pytest.raises(goldcell.InputError, match=r"demapper gives llr 8 x fxp-s5/1.*signs takes"):
        goldcell.describe_core("hard-bits", config={"demapper.llr_bits": 5})


@pytest.fixture
def counted(monkeypatch, tmp_path):
    monkeypatch.setitem(cores._MODULES, "counted-bits", "support.counted_bits")
    return design("counted-bits", tmp_path) | {"sim": "icarus", "words": 100}


def test_a_field_goes_round_a_stage_and_the_counters_match(counted):
    verdict = goldcell.cosim("counted-bits", **counted)
    assert verdict.passed, verdict.failures
    assert verdict.notes == ("also compared: every word after demapper; 3 status counters",)


@pytest.mark.parametrize(
    ("pattern", "replacement", "fault", "stage", "line"),
    [
        (
            r"(\] tap_demapper =) (.*);",
            r"\1 (\2) ^ 1;",
            "stage-mismatch",
            "demapper",
            r"is demapper; its word 0 \(frame 0, word 0 of it\): llr\[0\] expected",
        ),
        (r"(newer_label +<=) .*;", r"\1 3'h1;", "mismatch", "demapper", "label expected"),
        (
            r"(held_user_label <=) i_payload_user_label;",
            r"\1 3'h1;",
            "mismatch",
            "signs",
            "differs is signs$",
        ),
        (
            r"(status_total <=) 32'd0;",
            r"\1 32'd1;",
            "status",
            None,
            "status_total expected",
        ),
    ],
    ids=["hidden-by-the-next-stage", "first-stage", "last-stage", "counter"],
)
def test_a_fault_is_traced(
    counted, tmp_path, monkeypatch, pattern, replacement, fault, stage, line
):
    monkeypatch.setitem(cosimulate.__kwdefaults__, "idle_limit", 2000)
    verdict = goldcell.cosim("counted-bits", **with_fault(counted, tmp_path, pattern, replacement))
    assert (verdict.passed, verdict.fault, verdict.first_stage) == (False, fault, stage)
    assert any(re.search(line, failure) for failure in verdict.failures), verdict.failures


def test_a_wrapper_with_no_taps_is_judged_by_its_output(counted, tmp_path):
    text = counted["dut"][0].read_text().partition("endmodule")[0]
    ports = re.findall(r"(?m)^ *((?:in|out)put) +\w+( +(?:\[\S+ )?)(clk|rst|\w_axis_\w+)", text)
    declared = ", ".join(map("".join, ports))
    joined = ", ".join(f".{name}({name})" for *_, name in ports)
    counters = re.findall(r"(?m)^ *output \w+ +\[\S+ (status_\w+)", text)
    left_open = ", ".join(f".{name}()" for name in dict.fromkeys(counters))
    wrapper = tmp_path / "mine.v"
    wrapper.write_text(
        f"module mine({declared}); // wire tap_demapper, tap_demapper_moves;\n"
        f"  {counted['top']} inner({joined}, {left_open});\nendmodule\n"
    )
    options = counted | {"dut": [wrapper, *counted["dut"]], "top": "mine"}
    verdict = goldcell.cosim("counted-bits", **options)
    assert (verdict.passed, verdict.notes) == (True, ())
