"""One circuit counts alike in each language, and options reach the tools as text."""

import pytest

from goldcell.errors import InputError
from goldcell.synth.hdl_options import HdlOptions

VERILOG = """module top #(parameter N = 1, KIND = "or", OFFSET = 0)
  (input clk, input [N-1:0] a, b, output reg [N-1:0] y);
  always @(posedge clk) y <= KIND == "nand" && OFFSET < 0 ? ~(a & b) : a ^ b; endmodule"""
# Yosys's own reader takes no unpacked struct.
SYSTEM_VERILOG = """module top #(parameter int N = 1, KIND = "or", parameter int OFFSET = 0)
  (input clk, input logic [N-1:0] a, b, output logic [N-1:0] y);
  struct { logic [N-1:0] both [2]; } pair;
  always_comb pair = '{both: '{a, b}};
  always_ff @(posedge clk) y <= KIND == "nand" && OFFSET < 0 ? ~(pair.both[0] & b) : a ^ b;
  endmodule"""
VHDL = """library ieee; use ieee.std_logic_1164.all;
entity Top is generic (N : natural := 1; KIND : string := "or"; OFFSET : integer := 0);
  port (clk : in std_logic; a, b : in std_logic_vector(N - 1 downto 0);
        y : out std_logic_vector(N - 1 downto 0)); end;
architecture rtl of top is begin
  process (clk) begin if rising_edge(clk) then
    if KIND = "nand" and OFFSET < 0 then y <= a nand b; else y <= a xor b; end if;
  end if; end process;
end;"""


@pytest.mark.parametrize(
    ("name", "text", "reader"),
    [
        ("design.v", VERILOG, "read_verilog"),
        ("design.sv", SYSTEM_VERILOG, "read_slang"),
        ("design.vhd", VHDL, "from_vhdl"),
    ],
    ids=["verilog", "system-verilog", "vhdl"],
)
def test_a_registered_nand_with_parameters(measure, name, text, reader):
    for bits in (4, 3):
        hdl = HdlOptions({"N": str(bits), "KIND": "nand", "OFFSET": -1})
        report = measure(text, name=name, hdl=hdl)
        assert (report.logic_gates, report.flip_flops) == (bits, bits)
    assert reader in str(report.script)


def test_a_vhdl_case_makes_no_latch_and_its_array_is_a_ram(measure, tmp_path):
    (tmp_path / "sizes.vhd").write_text("package sizes is constant DEPTH : natural := 16; end;")
    vhdl = """library ieee, kit; use ieee.std_logic_1164.all; use kit.sizes.all;
    entity top is port (clk, we : in std_logic; w, r : in natural range 0 to DEPTH - 1;
      s : in std_logic_vector(1 downto 0);
      d : in std_logic_vector(7 downto 0); q : out std_logic_vector(7 downto 0); y : out std_logic);
    end;
    architecture rtl of top is
      type ram_t is array (0 to DEPTH - 1) of std_logic_vector(7 downto 0); signal ram : ram_t;
    begin
      with s select y <= d(0) when "00", d(1) when "01", d(2) when others;
      process (clk) begin if rising_edge(clk) then
        if we = '1' then ram(w) <= d; end if; q <= ram(r);
      end if; end process;
    end;"""
    hdl = HdlOptions(libraries={"kit": (tmp_path / "sizes.vhd",)})
    report = measure(vhdl, name="design.vhd", hdl=hdl)
    assert (report.ram_bits, report.flip_flops, report.latches) == (128, 0, 0)
    assert 4 <= report.logic_gates <= 8  # two multiplexers


def test_defines_and_include_paths(measure, tmp_path):
    (tmp_path / "a b; c").mkdir()
    (tmp_path / "a b; c" / "size.vh").write_text("`define TOP (`BITS - 1)\n")
    verilog = """`include "size.vh"
    module top (input [`TOP:0] a, b, output [`TOP:0] y); assign y = ~(a & b); endmodule"""
    hdl = HdlOptions(defines={"BITS": 5}, include=(tmp_path / "a b; c",))
    assert measure(verilog, hdl=hdl).gates == 5


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"flags": ("-sv; stat",)}, "semicolon"),
        ({"parameters": {"M": 1}}, "M"),
    ],
)
def test_bad_options_are_refused(measure, options, named):
    with pytest.raises(InputError, match=named):
        measure(VERILOG, hdl=HdlOptions(**options))


def test_a_parameter_stays_text(measure):
    hdl = HdlOptions({"KIND": 'x") core (); END; stat', "OFFSET": -1})
    assert measure(VERILOG, hdl=hdl).logic_gates == 2.5
    with pytest.raises(InputError, match="semicolon"):
        measure(SYSTEM_VERILOG, name="design.sv", hdl=hdl)


def test_an_error_in_system_verilog_has_its_place(measure):
    with pytest.raises(InputError, match=r"design\.sv:4.*pear"):
        measure(SYSTEM_VERILOG.replace("comb pair", "comb pear"), name="design.sv")
