"""cosim --dut and ports, as a user types them."""

import shlex
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from support.odd_sum import HERE
from support.paths import CHECKOUT, SUPPORT

from goldcell.vectors.judge.junit import JunitReport

SLOW = pytest.mark.slow
EXAMPLE = CHECKOUT / "examples" / "plain_demapper"
SCRAMBLER = "bb-scrambler frame=short rate=1/3"
SEED = "--parameter seed=100101010000000"
AWKWARD = "a b; 'c' \"$(touch hit)\" `touch hit` #é"


@pytest.fixture
def vhdl():
    shutil.copy(HERE / "scrambler.vhd", ".")
    return f"{SCRAMBLER} --dut scrambler.vhd --top scrambler"


@pytest.fixture
def plain():
    shutil.copytree(EXAMPLE, ".", dirs_exist_ok=True)
    return "t-demapper modulation=16qam --dut plain_demapper.v --top plain_demapper"


def failures(path):
    return ElementTree.parse(path).getroot().get("failures")


def test_the_worked_example_passes_by_its_loss(cli, plain):
    result = cli.json(f"cosim {plain} --ports ports.toml --sim icarus --words 1 --stall 0")
    assert abs(result["loss"]["loss_db"]) < 0.15
    assert any("within the limit of 0.25 dB" in note for note in result["notes"])


@SLOW
def test_the_worked_example_fails_with_a_wrong_threshold_or_a_tight_rule(cli, plain):
    line = f"cosim {plain} --ports ports.toml --sim icarus --words 4000"
    assert cli.json(f"{line} --tolerance 1", 1)["fault"] == "mismatch"
    source = Path("plain_demapper.v")
    source.write_text(source.read_text().replace("21'd648", "21'd450"))
    assert cli.json(line, 1)["fault"] == "loss"


def test_vhdl_goes_to_ghdl_with_its_generics_and_flags(cli, vhdl):
    line = f"cosim {vhdl} --words 1 --tool-flag=--std=93 --junit report.xml"
    assert cli.json(f"{line} {SEED}")["simulator"] == "ghdl"
    assert failures("report.xml") == "0"
    result = cli.json(f"{line} --parameter SEED=100101010000001", 1)
    assert failures("report.xml") == "1"
    again = cli.json(result["replay"].removeprefix("goldcell "), 1)
    assert again["failures"] == result["failures"]
    assert Path("mismatch.vcd").exists()


def test_a_core_that_does_not_compile_leaves_no_passing_report(cli, vhdl):
    Path("scrambler.vhd").write_text("entity scrambler is\nport (;\nend;")
    cli.refuses(f"cosim {vhdl} --words 1 --junit report.xml", "scrambler.vhd:2")
    assert failures("report.xml") == "1"


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--sim icarus", "ghdl"),
        ("--define A", "no defines"),
        ("--parameter seed", "NAME=VALUE"),
        ("--parameter 'a);b=1'", "plain HDL name"),
        ("--parameter a=1 --parameter a=2", "twice"),
        ("--library kit", "then its files"),
        ("--library kit absent.vhd", "absent.vhd"),
        ("--include absent", "not a folder"),
        ("--ports absent.toml", "absent.toml"),
        (f"--dut {shlex.quote(str(HERE / 'gearbox.v'))}", "one language"),
    ],
)
def test_bad_options(cli, vhdl, options, named):
    cli.refuses(f"cosim {vhdl} {options}", named)


@pytest.mark.parametrize("option", ["--ports a.toml", "--tolerance 1", "--define A", "--sim ghdl"])
def test_options_for_a_users_core_are_refused_for_ours(cli, option):
    cli.refuses(f"cosim demapper {option}", "VHDL" if "ghdl" in option else "give --dut")


@pytest.mark.slow
def test_only_vhdl_needs_ghdl(cli, vhdl, monkeypatch):
    monkeypatch.setenv("PATH", str(Path.cwd()))
    cli.refuses(f"cosim {vhdl} --words 1", "ghdl is not on PATH", "apt install ghdl")
    result = cli.json("doctor")
    assert not result["tools"]["ghdl"]["found"]
    assert "ghdl" not in result["missing"]


def test_a_draft_guesses_plain_names_and_never_replaces_an_edited_one(cli, plain):
    line = f"ports {plain} --out draft.toml"
    assert cli.json(line)["open"] == []
    draft = Path("draft.toml").read_text()
    for guess in ('reset = "!rst_n"', 'q = "in_im"', 'log2_snr = "in_snr"', '"soft2", "soft3"]'):
        assert guess in draft
    cli(line)
    Path("draft.toml").write_text(draft + "# mine\n")
    cli.refuses(line, "will not overwrite")


@SLOW
@pytest.mark.parametrize("core", ["demapper modulation=16qam", "rs-decoder length=20 parity=4"])
def test_the_draft_for_our_own_verilog_passes_as_it_is(cli, core):
    cli(f"verilog {core} --top ours --out .")
    assert cli.json(f"ports {core} --dut ours.v --top ours --out map.toml")["open"] == []
    cli(f"cosim {core} --dut ours.v --top ours --ports map.toml --sim icarus --words 200")


@SLOW
def test_a_vhdl_core_in_an_awkward_place(cli):
    home = Path(AWKWARD)
    home.mkdir()
    source = shlex.quote(str(shutil.copy(HERE / "scrambler.vhd", home / "-x; touch hit.VHD")))
    core, ports = f"{SCRAMBLER} --dut {source} --top scrambler", shlex.quote(f"{home}/a;b.toml")
    cli(f"ports {core} {SEED} --out {ports}")
    cli(f"cosim {core} --ports {ports} --words 1")
    assert not list(Path().rglob("hit"))


@pytest.mark.parametrize("sim", ["icarus", pytest.param("verilator", marks=SLOW)])
@pytest.mark.parametrize("more", ["", pytest.param("--ignore tlast", marks=SLOW)])
def test_verilog_options_pass_through_and_stay_text(cli, sim, more):
    """The core inverts its output unless every option has arrived."""
    home, text = Path(AWKWARD), 'x"); $finish; // `MASK \\'
    bits = [f"state[{n}] ^ state[{n + 1}]" for n in range(8)]
    home.mkdir()
    (home / "seed.hex").write_text("4a80\n")
    (home / "my defs.vh").write_text("`define INCLUDED 1\n")
    Path("core.v").write_text(f"""`include "my defs.vh"
        module core #(parameter N = 0, TEXT = "") (
          input clk, rst, s_axis_tvalid, s_axis_tlast, m_axis_tready, input [7:0] s_axis_tdata,
          output s_axis_tready, m_axis_tvalid, m_axis_tlast, output [7:0] m_axis_tdata);
          reg [14:0] state, seed[0:0];
          initial $readmemh("seed.hex", seed);
          wire [7:0] key = {{{", ".join(bits)}}};
          wire right = N == -3 && TEXT == {8 * len(text)}'h{text.encode().hex()};
          assign {{s_axis_tready, m_axis_tvalid}} = {{m_axis_tready, s_axis_tvalid}};
          assign m_axis_tlast = s_axis_tlast;
          assign m_axis_tdata = s_axis_tdata ^ key ^ (right && `INCLUDED && `FLAG ? `MASK : 255);
          always @(posedge clk)
            if (rst || s_axis_tvalid && m_axis_tready)
              state <= rst || s_axis_tlast ? seed[0] : {{{", ".join(bits[::-1])}, state[14:8]}};
        endmodule""")
    options = ["--include", AWKWARD, "--parameter", f"TEXT={text}", "--parameter", "N=-3"]
    options += ["--define", "MASK=8'd0", "--tool-flag=-DFLAG=1", "--sim", sim]
    line = f"cosim {SCRAMBLER} --words 1 --dut core.v --top core {shlex.join(options)} {more}"
    cli(line)
    if sim == "icarus":
        (home / "my defs.vh").write_text("`define INCLUDED 0\n")
        cli(line, 1)
    assert not list(Path().rglob("hit"))


@pytest.mark.parametrize(("bit", "fault"), [("1", "mismatch"), ("X", "unknown-output")])
def test_the_padding_of_our_own_ports_is_compared_in_vhdl_too(cli, bit, fault):
    source = (SUPPORT.parent / "vectors" / "scrambler.vhd").read_text()
    Path("core.vhd").write_text(source.replace('"0000000"', f'"0{bit}00000"'))
    core = "bb-scrambler frame=short rate=any word_bits=1 --dut core.vhd --top scrambler"
    result = cli.json(f"cosim {core} --words 1 --stall 0", 1)
    assert (result["fault"], result["first_mismatches"][0]["field"]) == (fault, "padding")
    if bit == "1":
        result = cli.json(f"cosim {core} --words 1 --stall 0 --ignore padding")
        assert result["notes"] == ["not compared: padding"]


@pytest.mark.parametrize(
    "line",
    [
        f"cosim {SCRAMBLER} --dut absent.vhd --top scrambler",
        "cosim --vectors absent",
        "cosim demapper llr_bits=0",
        "check absent absent.hex --tolerance -1",
    ],
)
def test_no_refusal_leaves_an_earlier_pass_in_the_report(cli, line):
    JunitReport(Path("report.xml"), "cosim").write("core", "earlier", [])
    cli.refuses(f"{line} --junit report.xml")
    assert failures("report.xml") == "1"


def test_a_tolerance_of_zero_overrules_the_map(cli, plain):
    line = f"cosim {plain} --ports ports.toml --sim icarus --words 1 --tolerance 0"
    result = cli.json(line, 1)
    assert result["fault"] == "mismatch"
    assert "--tolerance 0" in result["replay"]


def test_an_input_that_gives_no_output_is_refused(cli):
    np.savez("few.npz", bits=np.ones(50, int))
    dut = f"--dut {shlex.quote(str(HERE / 'scrambler.vhd'))} --top scrambler"
    cli.refuses(f"cosim t-outer-deinterleaver --in few.npz {dut}", "no output words")
