"""Each register loses its reset alone, even where Yosys has merged that with another clear."""

from goldcell.synth.dropped_resets import with_dropped_resets
from goldcell.synth.equivalence import Prover
from goldcell.synth.netlist import Netlist

VERILOG = """\
module core(clk, rst, s_axis_tvalid, m_axis_tvalid, m_axis_tdata);
  input clk;
  input rst;
  input s_axis_tvalid;
  output reg m_axis_tvalid;
  output reg [1:0] m_axis_tdata;
  (* keep *) reg [1:0] \\un.read ;
  reg late;
  wire _1_;
  assign _1_ = | { rst, late };
  always @(posedge clk)
    if (_1_) m_axis_tdata <= 2'h0;
    else m_axis_tdata <= m_axis_tdata + 2'h1;
  always @(posedge clk)
    if (_1_) \\un.read  <= 2'h0;
    else \\un.read  <= \\un.read  + 2'h1;
  always @(posedge clk)
    late <= s_axis_tvalid;
  always @(posedge clk)
    if (rst) m_axis_tvalid <= 1'h0;
    else m_axis_tvalid <= s_axis_tvalid;
endmodule
"""


def test_only_a_reset_that_nothing_needs_is_proved_redundant(tmp_path):
    _, places = with_dropped_resets(Netlist(VERILOG, "core", tmp_path))
    prover = Prover(tmp_path)
    redundant = {place["signal"]: any(prover.attempts(n)) for n, place in enumerate(places)}
    assert redundant == {"m_axis_tdata": False, "un.read": True, "m_axis_tvalid": True}
    assert {place["signal"]: place["line"] for place in places}["m_axis_tdata"] == 12


def test_each_instance_of_a_module_loses_its_reset_alone(tmp_path):
    pair = """
    module pair(input clk, rst, s_axis_tvalid, output m_axis_tvalid, output [1:0] m_axis_tdata);
      core used(clk, rst, s_axis_tvalid, m_axis_tvalid, m_axis_tdata);
      core spare(clk, rst, !s_axis_tvalid, , );
    endmodule
    """
    kept = VERILOG.replace("(* keep *) ", "").replace(
        "output reg [1:0]", "(* keep *) output reg [1:0]"
    )
    _, places = with_dropped_resets(Netlist(kept + pair, "pair", tmp_path))
    prover = Prover(tmp_path)
    redundant = {place["signal"]: any(prover.attempts(n)) for n, place in enumerate(places)}
    assert redundant == {"m_axis_tdata": False, "spare.m_axis_tdata": True, "m_axis_tvalid": True}

    _, places = with_dropped_resets(Netlist(kept + pair, "pair", tmp_path), ["used", "spare"])
    assert {place["signal"] for place in places} == {"m_axis_tdata", "m_axis_tvalid"}
