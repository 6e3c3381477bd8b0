"""The driver and the scoreboard, under cocotb's own runner."""

import re
import shutil
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import pytest
from cocotb_tools.runner import get_runner
from support import running_sum

from goldcell import InputError
from goldcell.testbench import Scoreboard
from goldcell.vectors.io.safe_write import write_folder
from goldcell.vectors.sets.packing import hex_bytes
from goldcell.vectors.sets.vector_set import vector_files

VECTORS = running_sum.vectors()
POINTERS = "reg [3:0] wp = 0, rp = 0; always @(posedge clk) {wp, rp} <= {~wp, ~rp};"


def failures(folder, changes, sim="icarus"):
    write_folder(folder / "vectors", vector_files(VECTORS))
    shutil.copy(Path(__file__).with_name("users_cocotb_test.py"), folder)
    runner, results = get_runner(sim), folder / "results.xml"
    where = {"hdl_toplevel": running_sum.TOP, "build_dir": folder}
    runner.build(sources=running_sum.planted(folder, changes), timescale=("1ns", "1ps"), **where)
    with suppress(SystemExit):  # how the runner reports a failure under pytest
        runner.test(test_module="users_cocotb_test", results_xml=str(results), **where)
    (case,) = ElementTree.parse(results).iter("testcase")
    return [ElementTree.tostring(x, "unicode") for x in case if x.tag in ("failure", "error")]


@pytest.mark.parametrize("sim", ["icarus", pytest.param("verilator", marks=pytest.mark.slow)])
def test_a_right_core_passes(tmp_path, sim):
    assert failures(tmp_path, {}, sim) == []


@pytest.mark.parametrize(
    ("changes", "report"),
    [
        ({"2'b0, b0, 2'b0, b1,": "2'b0, b1, 2'b0, b0,"}, "lanes of swapped are reversed"),
        ({"!full || give;": "(!full || give) && taken < 50;"}, "has 50 words, but 100"),
        pytest.param({"!full || give;": "1;"}, "did not hold", marks=pytest.mark.slow),
    ],
)
def test_a_broken_core_fails(tmp_path, changes, report):
    (failure,) = failures(tmp_path, changes)
    assert report in failure


@pytest.mark.slow
@pytest.mark.parametrize("name", [x for x in running_sum.LATE_FAULTS if "first frame" not in x])
def test_a_late_fault_fails(tmp_path, name):
    assert len(failures(tmp_path, running_sum.LATE_FAULTS[name])) == 1


def test_a_sum_that_survives_a_reset_fails(tmp_path):
    (failure,) = failures(tmp_path, {"total <= 0;": "", "// more logic": "initial total = 0;"})
    assert "after a reset" in failure


def words():
    return [int(line, 16) for line in hex_bytes(VECTORS.output_layout, VECTORS.expected).split()]


def test_words_can_come_from_a_monitor_of_ones_own():
    exact, loose = Scoreboard(VECTORS), Scoreboard(VECTORS, ignore="code")
    assert exact.verdict().mismatches == 100
    for word in words():
        for board in (exact, loose):
            board.add(f"{word & 0xFFFFFFFF:032b}", word >> 32 & 1)
    loose.check()
    with pytest.raises(AssertionError, match=re.escape("code expected")):
        exact.check()
    loose.add(0, 1)
    assert not loose.verdict().passed
    with pytest.raises(InputError, match="32 bits"):
        loose.add(1 << 32)


def test_an_unknown_rule_is_refused():
    with pytest.raises(InputError, match="tolerance"):
        Scoreboard(VECTORS, tolerence=1)


@pytest.mark.parametrize(
    ("changes", "report"),
    [
        ({"full && busy == 0;": "full && m_axis_tready;"}, "waits for tready"),
        (
            {"      full <= 0;\n": "if (full && !m_axis_tready) full <= 1; else full <= 0;"},
            "after a reset",
        ),
        pytest.param(
            {"reg full, last;": f"reg full, last; {POINTERS}", "= last;": "= last ^ (wp != rp);"},
            "other initial values in wp, rp",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_fault_that_random_stalls_miss_fails(tmp_path, changes, report):
    (failure,) = failures(tmp_path, changes)
    assert report in failure


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"!full || give;": "m_axis_tready;"},
        {"WAIT = 0;": "WAIT = 90;"},
        {"WAIT = 0;": "WAIT = 90;", "!full || give;": "!full && m_axis_tready;"},
        {"reg full, last;": f"reg full = 0, last; {POINTERS}"},
    ],
)
def test_a_right_core_may_be_slow_or_need_ready_or_have_initial_values(tmp_path, changes):
    assert failures(tmp_path, changes) == []
