"""Each usual cause, planted in a copy of one of our cores, is named by cosim."""

from pathlib import Path

import pytest

import goldcell

SLOW = pytest.mark.slow
DEMAPPER = {"modulation": "qpsk", "rotation": False}
# Our QPSK demapper with a change on its way in or out. `a` and `b` are its two LLRs.
COPY = """
module copy (
    input clk, rst, s_axis_tvalid, s_axis_tlast, m_axis_tready,
    input [47:0] s_axis_tdata, input [9:0] s_axis_tuser,
    output s_axis_tready, m_axis_tvalid, m_axis_tlast, output [15:0] m_axis_tdata);
  wire [15:0] llrs;
  wire [15:0] gain = s_axis_tdata[47:32], q = s_axis_tdata[31:16], i = s_axis_tdata[15:0];
  wire [5:0] a = llrs[5:0], b = llrs[13:8];
  reg [5:0] old_a, old_b;
  always @(posedge clk)
    if (rst) {old_a, old_b} <= 0;
    else if (m_axis_tvalid && m_axis_tready) {old_a, old_b} <= {a, b};
  function [5:0] turned(input [5:0] x); turned = {x[0], x[1], x[2], x[3], x[4], x[5]}; endfunction
  assign m_axis_tdata = {2'b0, SECOND, 2'b0, FIRST};
  ours ours (.clk(clk), .rst(rst), .s_axis_tvalid(s_axis_tvalid), .s_axis_tlast(s_axis_tlast),
      .m_axis_tready(m_axis_tready), .s_axis_tdata({gain, CELL}), .s_axis_tuser(s_axis_tuser),
      .s_axis_tready(s_axis_tready), .m_axis_tvalid(m_axis_tvalid), .m_axis_tlast(m_axis_tlast),
      .m_axis_tdata(llrs));
endmodule
"""


def named(verdict):
    assert not verdict.passed
    assert any("likely cause" in line or "one place" in line for line in verdict.failures), (
        verdict.failures
    )
    return [cause.name for cause in verdict.causes]


@pytest.mark.parametrize(
    ("first", "second", "cell", "keys", "cause"),
    [
        ("-a", "-b", "q, i", {}, "sign-flipped"),
        *(
            pytest.param(*case, marks=SLOW)
            for case in [
                ("turned(a)", "turned(b)", "q, i", {}, "bits-reversed"),
                ("b", "a", "q, i", {}, "lanes-reversed"),
                ("a", "b", "i, q", {"rotation": True}, "iq-swapped"),
                ("old_a", "old_b", "q, i", {}, "off-by-one"),
                ("{a[5], a[5:1]}", "{b[5], b[5:1]}", "q, i", {}, "scale"),
            ]
        ),
    ],
)
@pytest.mark.parametrize("ignore", ["", pytest.param("tlast", marks=SLOW)], ids=["bulk", "mapped"])
def test_a_slip_in_the_wiring(first, second, cell, keys, cause, ignore):
    keys = DEMAPPER | keys
    goldcell.write_verilog("demapper", out=".", top="ours", **keys)
    text = COPY.replace("FIRST", first).replace("SECOND", second).replace("CELL", cell)
    Path("copy.v").write_text(text)
    options = {"dut": ["ours.v", "copy.v"], "top": "copy", "sim": "icarus", "ignore": ignore}
    assert named(goldcell.cosim("demapper", words=300, **options, **keys)) == [cause]


@SLOW
@pytest.mark.parametrize(
    ("core", "keys", "planted", "cause"),
    [
        ("demapper", DEMAPPER, {"llr_rounding": "floor"}, "rounding"),
        ("demapper", DEMAPPER, {"llr_rounding": "half-up"}, "rounding"),
        ("demapper", DEMAPPER, {"llr_scale": 2}, "scale"),
        ("demapper", DEMAPPER, {"llr_sign": -1}, "sign-flipped"),
        ("rs-decoder", {}, {"first_root": 1}, "first-root"),
        ("viterbi-decoder", {"generators": "7,5"}, {"terminated": True}, "terminated"),
        ("rs-decoder", {"length": 30, "parity": 4}, {"first_root": 1}, "first-root"),
    ],
)
def test_a_core_built_with_another_key(core, keys, planted, cause):
    goldcell.write_verilog(core, out=".", top="copy", **keys, **planted)
    verdict = goldcell.cosim(core, dut="copy.v", top="copy", sim="icarus", words=600, **keys)
    assert named(verdict) == [cause]


KEEPS_ITS_LAST_WORD = """
module keeps (
    input clk, rst, s_axis_tvalid, s_axis_tlast, m_axis_tready,
    input [47:0] s_axis_tdata, input [9:0] s_axis_tuser,
    output s_axis_tready, m_axis_tvalid, output reg m_axis_tlast, output reg [15:0] m_axis_tdata);
  wire [15:0] llrs;
  wire valid, last;
  reg full;
  wire ready = !full || m_axis_tready;
  assign m_axis_tvalid = full && valid;
  always @(posedge clk)
    if (rst) full <= 0;
    else if (valid && ready) {full, m_axis_tlast, m_axis_tdata} <= {1'b1, last, llrs};
  ours ours (.clk(clk), .rst(rst), .s_axis_tvalid(s_axis_tvalid), .s_axis_tlast(s_axis_tlast),
      .m_axis_tready(ready), .s_axis_tdata(s_axis_tdata), .s_axis_tuser(s_axis_tuser),
      .s_axis_tready(s_axis_tready), .m_axis_tvalid(valid), .m_axis_tlast(last),
      .m_axis_tdata(llrs));
endmodule
"""


@SLOW
def test_a_core_that_keeps_its_last_word():
    goldcell.write_verilog("demapper", out=".", top="ours", **DEMAPPER)
    Path("keeps.v").write_text(KEEPS_ITS_LAST_WORD)
    options = {"dut": ["ours.v", "keeps.v"], "top": "keeps", "sim": "icarus"}
    verdict = goldcell.cosim("demapper", words=50, **options, **DEMAPPER)
    assert (verdict.fault, named(verdict)) == ("time-out", ["flush"])


@SLOW
def test_a_terminated_core_is_named_where_a_loss_compares_no_words():
    keys = {"generators": "7,5", "traceback": 16}
    goldcell.write_verilog("viterbi-decoder", out=".", top="copy", terminated=True, **keys)
    verdict = goldcell.cosim(
        "viterbi-decoder", dut="copy.v", top="copy", words=1, max_loss=1, **keys
    )
    assert named(verdict) == ["terminated"]
