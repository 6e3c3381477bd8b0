import re
import subprocess
from pathlib import Path

import pytest
from support.lint import lint

import goldcell

EXTRAS = ["mine.core", "mine.md", "mine.sdc", "mine.f"]
PORT = re.compile(r"^  (in|out)put +\w+ +(?:\[(\d+):0\] )?(\w+)", re.MULTILINE)


def test_files_stays_verilog_and_the_extras_describe_it(cli):
    result = cli.json("verilog add-offset offset=7 --top mine --clock 250 --out .")
    assert (result["files"], result["extra_files"]) == (["mine.v"], EXTRAS)
    verilog, core, sheet, sdc, files = (Path(name).read_text() for name in ["mine.v", *EXTRAS])
    assert core.startswith("CAPI=2:\n")
    assert 'files: ["mine.v"]' in core
    assert files == "mine.v\n"
    declared = PORT.findall(verilog.partition("endmodule")[0])
    listed = re.findall(r"\| (\w+) \| (in|out) \| (\d+) \|", sheet)
    assert [(name, way, str(int(top or 0) + 1)) for way, top, name in declared] == listed
    assert len(listed) == 10
    assert "| offset | 7 |" in sheet
    header = verilog.partition("\nmodule")[0]
    assert all(x in header for x in (goldcell.__version__, " offset=7", "Output fields"))

    assert "set period 4\n" in sdc
    for side in "in", "out":
        (ports,) = re.findall(rf"set_{side}put_delay .*\{{(.*)\}}", sdc)
        named = [x + "[*]" * bool(top) for way, top, x in declared if way == side and x != "clk"]
        assert ports.split() == named


def test_a_users_file_of_an_extras_name_is_kept_and_the_verilog_written(cli):
    Path("mine.md").write_text("notes")
    result = cli.json("verilog add-offset --top mine --out .")
    assert (result["files"], len(result["extra_files"])) == (["mine.v"], 3)
    assert "mine.md" in result["warnings"][0]
    assert Path("mine.md").read_text() == "notes"


def test_what_a_users_own_file_list_names_is_kept(cli):
    cli("verilog add-offset --top mine_too --out .")
    Path("mine.f").write_text("mine.v mine_too.v")
    cli("verilog add-offset --top mine --out .")
    assert Path("mine_too.v").exists()


def test_a_split_has_the_same_modules_and_leaves_none_behind(cli):
    split = cli.json("verilog t-descrambler --top mine --out . --split")["files"]
    assert len(split) > 1
    assert Path("mine.f").read_text().split() == split
    assert lint(split, "mine") == []
    modules = {
        name: re.findall(r"^module .*?^endmodule", Path(name).read_text(), re.M | re.S)
        for name in split
    }
    assert all(only.startswith(f"module {name[:-2]} (") for name, (only,) in modules.items())
    assert all(name.startswith("mine_") for name in split[1:])
    assert all(name[:-2] in Path("mine.md").read_text() for name in split)

    cli("verilog t-descrambler --top mine --out .")
    assert all(only in Path("mine.v").read_text() for (only,) in modules.values())
    assert [path.name for path in Path().glob("*.v")] == ["mine.v"]


def test_two_cores_fit_one_design(cli):
    for top in "one", "other":
        cli(f"verilog t-descrambler --top {top} --out .")
    subprocess.run(["iverilog", "-g2005", "-o", "both", "one.v", "other.v"], check=True)


@pytest.mark.parametrize(
    ("core", "options", "pace"),
    [
        ("rs-decoder", "", "1.09 cycles for each output word, and 1 for each input word"),
        pytest.param("bb-descrambler", "--measure", ": 1 cycle for each", marks=pytest.mark.slow),
    ],
)
def test_the_sheet_has_the_latency_that_the_bench_measures(cli, core, options, pace):
    cli(f"verilog {core} --top mine --out . {options}")
    sheet, verdict = Path("mine.md").read_text(), goldcell.cosim(core, sim="icarus", stall=0)
    assert f"Latency: {verdict.latency_cycles} cycle" in sheet
    assert pace in sheet
    cycles, words = (re.search(rf"^{x} .*", sheet, re.M)[0] for x in ("cycle", "m_axis_tdata"))
    assert int(cycles[words.index("y0") :].split()[0]) == verdict.latency_cycles


@pytest.mark.usefixtures("no_tools")
def test_verilog_needs_no_tool_but_for_its_timing(cli):
    cli("verilog add-offset --top mine --out .")
    assert "Latency: not measured" in Path("mine.md").read_text()
