"""A design finds the files that it names, and a change in one of them is always seen."""

import shutil
from pathlib import Path

import pytest

import goldcell
from goldcell.errors import InputError

needs_ghdl = pytest.mark.skipif(not shutil.which("ghdl"), reason="needs GHDL")

VHDL = """
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all; use std.textio.all;
entity top is
  generic (NAME : string := "none");
  port (a : in unsigned(1 downto 0); y : out std_logic);
end;
architecture rom of top is
  constant SIZED : string(1 to 7) := "rom.txt";
  impure function load return bit_vector is
    file f : text open read_mode is {name};
    variable l : line;
    variable bits : bit_vector(0 to 3);
  begin
    readline(f, l); read(l, bits); return bits;
  end;
  constant table : bit_vector(0 to 3) := load;
begin
  y <= to_stdulogic(table(to_integer(a)));
end;
"""
VERILOG = """
`define LOAD $readmemb
module top #(parameter NAME = "none") (input [1:0] a, output y);
  reg rom [0:3]; initial {name}; assign y = rom[a];
endmodule
"""


def gates_with_each_table(source, text, table, **options):
    """The gates of a ROM that holds a NAND, and then an XOR."""
    for path in (source, table):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(source).write_text(text)
    gates = []
    for bits in ("1110", "0110"):
        Path(table).write_text(f"{bits if source.endswith('.vhd') else ' '.join(bits)}\n")
        gates.append(goldcell.area(dut=source, top="top", **options).gates)
    return gates


@needs_ghdl
@pytest.mark.parametrize(
    ("name", "table", "generic"),
    [
        ("SIZED", "hdl/rom.txt", None),
        ('"tables/rom"', "tables/rom", None),
        ('"../tables/rom.txt"', "tables/rom.txt", None),
        ("NAME", "my.txt", "my.txt"),
        ("NAME", "my.txt", "{here}/my.txt"),
        ('NAME & "/rom" & integer\'image(3) & ".txt"', "tables/rom3.txt", "tables"),
        ('NAME & "/rom" & integer\'image(3) & ".txt"', "tables/rom3.txt", "../tables"),
    ],
)
def test_a_vhdl_table(name, table, generic):
    parameters = {"NAME": generic.format(here=Path.cwd())} if generic else {}
    text = VHDL.format(name=name)
    assert gates_with_each_table("hdl/top.vhd", text, table, parameters=parameters) == [1, 2.5]


@pytest.mark.parametrize(
    ("statement", "options"),
    [
        ("$readmemb(NAME, rom)", {"parameters": {"NAME": "rom.txt"}}),
        ("`LOAD(NAME, rom)", {"parameters": {"NAME": "rom.txt"}}),
        ('$readmemb({NAME, ".txt"}, rom)', {"parameters": {"NAME": "rom"}}),
        ("$readmemb(`TABLE, rom)", {"defines": {"TABLE": '"rom.txt"'}}),
    ],
)
def test_a_verilog_table(statement, options):
    text = VERILOG.format(name=statement)
    assert gates_with_each_table("hdl/top.v", text, "hdl/rom.txt", **options) == [1, 2.5]


INVERTER = "module top(input a, output y); assign y = ~a; endmodule\n"


@pytest.mark.parametrize(
    ("start", "named"),
    [
        ('`include "top.v"', "'top.v' includes itself"),
        ('`include "other.vh"', "includes itself"),
        ('`define SELF "top.v"\n`include `SELF', "includes itself"),
        ('`ifndef GUARD\n`define GAURD\n`include "top.v"\n`endif', "includes itself"),
        ("`define A `B\n`define B 1 + `A\nlocalparam X = `A;", "expands to itself"),
    ],
)
def test_a_source_without_end_is_refused_by_every_command(start, named):
    Path("top.v").write_text(f"{start}\n{INVERTER}")
    Path("other.vh").write_text('`include "top.v"\n')
    for command, arguments, options in [
        (goldcell.area, (), {}),
        (goldcell.cosim, ("t-descrambler",), {}),
        (goldcell.draft_ports, ("t-descrambler",), {"out": "ports.toml"}),
    ]:
        with pytest.raises(InputError, match=named):
            command(*arguments, dut="top.v", top="top", **options)


def test_a_module_may_hold_itself_only_behind_a_condition():
    header, inner = (
        "module top #(parameter N = 0) (input a, output y);",
        "top #(N + 1) next (a, y);",
    )
    Path("top.v").write_text(f"{header} {inner} endmodule")
    with pytest.raises(InputError, match="top holds an instance of itself"):
        goldcell.area(dut="top.v", top="top")
    Path("top.v").write_text(f"{header} if (N < 3) {inner} else assign y = ~a; endmodule")
    assert 0 < goldcell.area(dut="top.v", top="top").gates <= 1


def test_a_guarded_source_may_include_itself():
    unused = '// `include "top.v"\n`ifdef NEVER\n`include "top.v"\n`endif\n'
    guarded = f'`ifndef GUARD\n`define GUARD\n`include "top.v"\n{INVERTER}`endif\n'
    Path("top.v").write_text(unused + guarded)
    assert 0 < goldcell.area(dut="top.v", top="top").gates <= 1
