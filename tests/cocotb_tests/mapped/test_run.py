"""`run --dut`: a user's core beside ours."""

import html
import json
import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest
from support.paths import CHECKOUT

import goldcell
from goldcell.cores import t_demapper
from goldcell.refmodel.base.losses import Loss

KEYS = "t-demapper modulation=qpsk input_bits=8"
OUR_LOSS = Loss(0.05, 0.01, "A stand-in.")
EXAMPLE = CHECKOUT / "examples" / "plain_demapper"


@pytest.fixture(autouse=True)
def quick_loss(monkeypatch):
    """Our own loss takes decoded frames, and has its own tests."""
    loss = replace(t_demapper.CORE.loss, measure=lambda *_: OUR_LOSS, curve=None)
    monkeypatch.setattr(t_demapper, "CORE", replace(t_demapper.CORE, loss=loss))


def page_text():
    return html.unescape(Path("report/report.html").read_text())


def test_a_copy_of_our_core_has_our_figures(cli):
    cli(f"verilog {KEYS} --top mine --out rtl")
    text = cli(f"run {KEYS} --dut rtl/mine.v --top mine --sim icarus --words 300 --out report").out
    report = json.loads(Path("report/report.json").read_text())
    ours, words = report["ours"], report["cosim"]["words"]
    assert report["passed"]
    assert (report["area"]["top"], ours["area"]["top"]) == ("mine", "goldcell_t_demapper")
    assert report["area"]["gates"] == pytest.approx(ours["area"]["gates"], rel=0.02)
    assert report["cosim"]["latency_cycles"] == ours["cosim"]["latency_cycles"]
    assert report["loss_db"] == ours["loss_db"] == 0.05
    assert report["loss"]["method"].startswith("The model's")
    assert not list(Path("report").glob("*.v"))
    assert re.search(r"your mine, as t-demapper.*\nours +PASS.*times our gates", text, re.S)
    assert f"Your mine passes: no mismatch in {words} words" in page_text()
    assert "--dut mine.v --top mine --words 300" in page_text()
    assert not re.search("equal|is measured", page_text())


@pytest.mark.slow
def test_another_arithmetic_fails_exact_rules_and_has_its_own_loss(cli):
    cli(f"verilog {KEYS} llr_scale=0.25 --top mine --out rtl")
    report = cli.json(f"run {KEYS} --dut rtl/mine.v --top mine --words 300 --out report", status=1)
    more_db = report["loss"]["against_ours"]["loss_db"]
    assert (report["cosim"]["fault"], report["ours"]["cosim"]["passed"]) == ("mismatch", True)
    assert more_db > 0.5
    assert report["loss_db"] == pytest.approx(0.05 + more_db)
    again = cli.json(shlex.join(shlex.split(report["cosim"]["replay"])[1:]), status=1)
    assert again["first_mismatches"][0] == report["cosim"]["first_mismatches"][0]


@pytest.mark.slow
def test_a_mapped_core_is_judged_by_its_map():
    own = {"dut": EXAMPLE / "plain_demapper.v", "ports": EXAMPLE / "ports.toml"}
    result = goldcell.run(
        "t-demapper", out="report", top="plain_demapper", modulation="16qam", **own
    )
    assert result.passed
    assert result.loss_db == pytest.approx(0.05 + result.cosim.loss.loss_db)
    assert 1000 < result.area.gates != result.ours.area.gates
    assert "loss against ours" in page_text()


def test_what_was_not_measured_is_not_reported(cli):
    Path("mine.v").write_text(
        """module mine (input clk, rst, s_axis_tvalid, s_axis_tlast, m_axis_tready,
    input [23:0] s_axis_tdata, input [9:0] s_axis_tuser,
    output s_axis_tready, m_axis_tvalid, m_axis_tlast, output [15:0] m_axis_tdata);
  real level;
  always @(posedge clk) level <= $sin(level + $itor(s_axis_tuser));
  assign {s_axis_tready, m_axis_tvalid, m_axis_tlast, m_axis_tdata} = {2'b11, level > 0, 16'b0};
endmodule
"""
    )
    line = f"run {KEYS} --dut mine.v --top mine --sim icarus --words 300 --out report"
    outcome = cli(line, status=1)
    report = json.loads(Path("report/report.json").read_text())
    assert (report["area"], report["loss"], report["loss_db"]) == (None, None, None)
    assert re.search(r"gates +not measured.*loss +not measured", outcome.out, re.S)
    assert outcome.err.count("of mine was not measured") == 2
    assert page_text().count("not measured") >= 4


@pytest.mark.parametrize("option", ["--max-loss 0.1", "--top mine", "--define A"])
def test_its_options_need_a_core(cli, option):
    cli.refuses(f"run {KEYS} {option} --out report", option.split()[0], "--dut")
