"""The prover calls a mutant equivalent only if it is. Each case says what a bench could see."""

import pytest

from goldcell.synth.equivalence import Prover
from goldcell.synth.mutants import Mutant, describe, draw_mutants, mutated_verilog
from goldcell.synth.netlist import Netlist, Pin

VERILOG = """\
module core(input clk, rst, s_axis_tvalid, m_axis_tready, input [7:0] s_axis_tdata,
            output s_axis_tready, output reg m_axis_tvalid, output [7:0] m_axis_tdata);
  reg [2:0] count;
  reg [3:0] first, second, third;
  reg [3:0] ram [0:7];
  reg [3:0] stored;
  reg [7:0] rare;
  assign s_axis_tready = 1;
  wire wraps = count == 3'd4;
  wire [3:0] sum = s_axis_tdata[3:0] + s_axis_tdata[7:4];
  wire [3:0] shown = m_axis_tvalid ? third : ~third;
  wire [2:0] address = s_axis_tdata[2:0] - s_axis_tdata[5:3];
  assign m_axis_tdata = {stored[3:1], &rare, shown};
  always @(posedge clk)
    if (rst || wraps) count <= 0; else count <= count + 3'd1;
  always @(posedge clk)
    if (rst) m_axis_tvalid <= 0; else m_axis_tvalid <= s_axis_tvalid;
  always @(posedge clk)
    if (rst) rare <= 0; else rare <= rare + s_axis_tvalid;
  always @(posedge clk) first <= sum;
  always @(posedge clk) second <= first;
  always @(posedge clk) third <= second ^ {wraps, 3'd0};
  always @(posedge clk) if (s_axis_tvalid) ram[count] <= s_axis_tdata[3:0];
  always @(posedge clk) stored <= ram[address];
endmodule
"""
# The text of a line, the cell's type, its port and bit, the mode, and the proof.
CASES = {
    "a bit that nothing reads": ("stored <=", "$dff", "Q", 0, "inv", "structure"),
    "a count that never reaches 5": ("wraps =", "$eq", "A", 0, "const0", "induction"),
    "a word that is not valid": ("shown =", "$not", "Y", 0, "inv", "any"),
    "a count that wraps early": ("wraps =", "$eq", "A", 2, "const1", None),
    "a fault three registers from the output": ("sum =", "$add", "Y", 1, "const0", None),
    "a fault that takes 127 words to show": ("&rare", "$reduce_and", "A", 7, "const1", None),
    "a lost reset": ("rare <= 0", "$sdff", "SRST", 0, "const0", None),
    "a reset of what is low anyway": ("m_axis_tvalid <= 0", "$sdff", "SRST", 0, "const0", "any"),
    "a wrong word in RAM": ("reg [3:0] ram", "$mem_v2", "WR_DATA", 2, "inv", None),
    "a write to the wrong place": ("reg [3:0] ram", "$mem_v2", "WR_ADDR", 0, "const0", None),
    "a lost write": ("reg [3:0] ram", "$mem_v2", "WR_EN", 3, "const0", None),
    "a read from the wrong place": ("address =", "$sub", "Y", 0, "inv", None),
}


@pytest.fixture(scope="module")
def netlist(tmp_path_factory):
    return Netlist(VERILOG, "core", tmp_path_factory.mktemp("netlist"))


def mutant_of(netlist, text, kind, port, bit, mode):
    lines = VERILOG.splitlines()
    (cell,) = (
        name
        for name, cell in netlist.cells.items()
        if cell["type"] == kind and text in lines[netlist.source_of(name)[0] - 1]
    )
    return Mutant(Pin(cell, port, bit), mode)


@pytest.fixture(scope="module")
def prover(netlist):
    mutated_verilog(netlist, [mutant_of(netlist, *case[:-1]) for case in CASES.values()])
    return Prover(netlist.folder)


@pytest.mark.parametrize("case", CASES)
def test_only_an_equivalent_mutant_is_proved(prover, case):
    number, proof = list(CASES).index(case), CASES[case][-1]
    assert any(prover.attempts(number)) == (proof is not None)
    if proof != "any":
        assert prover.by_structure(number) == (proof == "structure")


def test_a_mutant_is_described_by_its_line_and_its_signals(netlist):
    assert describe(netlist, mutant_of(netlist, "sum =", "$add", "B", 1, "const1")) == {
        "pin": "add.B[1]",
        "change": "stuck at 1",
        "signal": "s_axis_tdata[5]",
        "feeds": "sum",
        "line": 10,
        "text": "wire [3:0] sum = s_axis_tdata[3:0] + s_axis_tdata[7:4];",
    }


def test_the_draw_is_seeded_and_has_no_repeat(netlist):
    drawn = draw_mutants(netlist, 200, 1)
    assert len(set(drawn)) == 200
    assert drawn == draw_mutants(netlist, 200, 1) != draw_mutants(netlist, 200, 2)


def test_the_draw_reaches_every_pin_but_the_clocks_and_favours_none(netlist):
    everything = draw_mutants(netlist, 5000, 1)
    pins = {mutant.pin for mutant in everything if mutant.mode == "inv"}
    assert pins == {
        Pin(name, port, bit)
        for name, cell in netlist.cells.items()
        for port, bits in cell["connections"].items()
        if "CLK" not in port and port not in ("RD_EN", "RD_ARST", "RD_SRST")
        for bit in range(len(bits))
    }
    wide = {pin for pin in pins if len(netlist.cells[pin.cell]["connections"][pin.port]) > 4}
    drawn = [m for seed in range(300) for m in draw_mutants(netlist, 40, seed) if m.mode == "inv"]
    share = sum(mutant.pin in wide for mutant in drawn) / len(drawn)
    assert share == pytest.approx(len(wide) / len(pins), abs=0.03)


def test_a_fault_may_choose_two_arms_of_a_case(tmp_path):
    arms = (
        "module core(input [1:0] s, input [2:0] a, output reg y); always @* case (s) 0: y = a[0];"
    )
    netlist = Netlist(f"{arms} 1: y = a[1]; default: y = a[2]; endcase endmodule", "core", tmp_path)
    (cell,) = (name for name, cell in netlist.cells.items() if cell["type"] == "$pmux")
    assert "case" not in mutated_verilog(netlist, [Mutant(Pin(cell, "S", 0), "const1")])
