"""The Verilog that Yosys gets for a VHDL design computes what GHDL simulates."""

import re
import subprocess
from pathlib import Path

from goldcell.runtime.scratch import write_files
from goldcell.synth.design import Design
from goldcell.synth.frontends import verilog_of_vhdl

BENCH = """module bench; reg [8:0] n; wire [75:0] result;
  operations core (n[7:4], n[3:0], result);
  initial for (n = 0; n < 256; n = n + 1) #1 $display("%b", result);
endmodule"""


def test_every_input_gives_what_the_vhdl_gives(tmp_path):
    def rows(command):
        done = subprocess.run(command.split(), cwd=tmp_path, capture_output=True, text=True)
        assert not done.returncode, done.stderr
        return re.findall(r"(?m)^[01]{76}$", done.stdout)

    design = Design.gather([Path(__file__).with_name("operations.vhd")], "operations")
    write_files(tmp_path, design.files)
    (tmp_path / "all.v").write_text(verilog_of_vhdl(design, tmp_path) + BENCH)
    rows("ghdl -m --std=08 -frelaxed -fsynopsys bench")
    expected = rows("ghdl -r --std=08 -frelaxed -fsynopsys bench --ieee-asserts=disable")
    rows("iverilog -o sim all.v")
    assert len(set(expected)) > 200
    assert rows("vvp sim") == expected
