"""Faults that only a late opening, a long pause or an early first word shows, in each bench."""

import random
import re

import numpy as np
import pytest
from support import running_sum

import goldcell
from goldcell.api.job import make_job
from goldcell.api.stored_sets import opening_model
from goldcell.api.write_vectors import make_vectors
from goldcell.cocotb_tests.design import read_design
from goldcell.cocotb_tests.mapped.runner import cosimulate_mapped
from goldcell.cocotb_tests.runner import cosimulate
from goldcell.vectors.judge.comparison_rules import Comparison
from goldcell.vectors.sets.openings import find_openings
from goldcell.vectors.sets.pauses import NEVER, long_pauses

SLOW = pytest.mark.slow
SIMULATORS = ["icarus", pytest.param("verilator", marks=SLOW)]


def in_bulk(sources, sim="icarus"):
    options = {"sim": sim, "idle_limit": 2000, "model": running_sum.model}
    return cosimulate(running_sum.vectors(), sources, running_sum.TOP, **options)


def clock_by_clock(sources, sim="icarus"):
    design = read_design(sources, running_sum.TOP)
    options = {"sim": sim, "stall": 0.2, "seed": 0, "waves": None, "idle_limit": 2000}
    return cosimulate_mapped(
        running_sum.vectors(), design, None, Comparison(), model=running_sum.model, **options
    )


@pytest.mark.parametrize("bench", [in_bulk, pytest.param(clock_by_clock, marks=SLOW)])
@pytest.mark.parametrize("name", running_sum.LATE_FAULTS)
def test_a_late_fault_is_found(tmp_path, bench, name):
    result = bench(running_sum.planted(tmp_path, running_sum.LATE_FAULTS[name]))
    assert not result.passed
    assert ("opens at input frame" in result.failures[0]) == ("first frame" in name)


@pytest.mark.parametrize("bench", [in_bulk, pytest.param(clock_by_clock, marks=SLOW)])
def test_a_core_that_wakes_late_but_is_not_ready_till_then_passes(tmp_path, bench):
    changes = running_sum.LATE_FAULTS["swallows its first word"]
    changes = changes | {"!full || give;": "(!full || give) && !late[0];"}
    assert bench(running_sum.planted(tmp_path, changes)).passed


@SLOW
@pytest.mark.parametrize("delay", [0, 8])
def test_a_lost_reset_of_a_flag_that_is_set_for_one_clock_is_found_without_x(tmp_path, delay):
    flag = (
        "reg [15:0] since; reg pulse, spoilt; always @(posedge clk) begin"
        "  since <= rst ? 16'd100 : take && s_axis_tlast ? 16'd0 : since + (since < 100);"
        f" pulse <= since == {delay}; spoilt <= !rst && (spoilt || pulse && taken == 0);"
        "end"
    )
    changes = {"// more logic": flag, "+ 3'd1;": "+ 3'd1 + spoilt;"}
    vectors = running_sum.vectors((300, 400, 500))
    sources = running_sum.planted(tmp_path, changes)
    result = cosimulate(vectors, sources, running_sum.TOP, model=running_sum.model)
    assert f"after a reset in cycle {delay + 1} behind a frame's last word" in result.failures[0]


@pytest.mark.parametrize("bench", [in_bulk, pytest.param(clock_by_clock, marks=SLOW)])
def test_a_lost_reset_that_only_delays_a_handshake_is_found_without_x(tmp_path, bench):
    flag = "reg asleep; always @(posedge clk) if (!rst && s_axis_tvalid) asleep <= 0;"
    changes = {"// more logic": flag, "!full || give;": "(!full || give) && !asleep;"}
    result = bench(running_sum.planted(tmp_path, changes), "verilator")
    assert result.fault == "unknown-timing"
    zeros, ones = re.search(r"taken in cycle (\d+), against (\d+)", result.failures[0]).groups()
    assert int(ones) == int(zeros) + 1


@pytest.mark.parametrize("bench", [in_bulk, pytest.param(clock_by_clock, marks=SLOW)])
def test_a_lost_reset_that_does_harm_at_one_value_in_eight_is_found_without_x(tmp_path, bench):
    state = "reg [2:0] state; always @(posedge clk) if (!rst && take) state <= 0;"
    changes = {"// more logic": state, "+ 3'd1;": "+ 3'd1 + (state == 3'd5);"}
    result = bench(running_sum.planted(tmp_path, changes), "verilator")
    assert "from random power-up" in result.failures[0]


@pytest.mark.parametrize("sim", SIMULATORS)
def test_a_descrambler_that_trusts_its_phase_after_a_reset_fails(tmp_path, sim):
    goldcell.write_verilog("t-descrambler", top="dut", out=tmp_path)
    text, reset = (
        (tmp_path / "dut.v").read_text(),
        r"(if \(rst\) begin\n(?: +\w+ <= \S+;\n)*?) +trusted <= \S+;\n",
    )
    text, dropped = re.subn(reset, r"\1", text)
    assert dropped == 1
    (tmp_path / "dut.v").write_text(text)
    verdict = goldcell.cosim(
        "t-descrambler", words=2000, sim=sim, dut=tmp_path / "dut.v", top="dut"
    )
    assert verdict.fault in ("mismatch", "unknown-output")
    assert "opens at input frame" in verdict.failures[0]


def test_openings_take_in_every_kind_of_frame_and_follow_the_seed():
    vectors = make_vectors(make_job("t-descrambler", {}), 1, None, None)
    first, again, other = (find_openings(vectors, opening_model(vectors), n) for n in (1, 1, 2))
    frames = [opening.frame for opening in first]
    assert frames == [x.frame for x in again] != [x.frame for x in other]
    for flag in ("failed", "bad_frame"):
        assert set(vectors.input.user[flag][frames]) == {0, 1}
    assert all(0 < x.reach <= x.vectors.expected.words for x in first)


def test_long_pauses_fall_within_a_frame_and_at_its_edge():
    lengths, draw = np.array([1, 9, 2]), random.Random(0)
    assert long_pauses(lengths, draw, sink=False) == (5, 1)
    assert long_pauses(np.array([9]), draw, sink=True) == (4, 8)
    assert long_pauses(np.array([2]), draw, sink=False) == (NEVER, NEVER)
