import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import goldcell

TOP = "goldcell_add_offset"


def replay(cli, command):
    program, _, rest = command.partition(" ")
    assert program == "goldcell"
    return cli.json(rest, status=1)


def test_run_gives_one_report_that_agrees_with_the_other_commands(cli):
    result = cli.json("run add-offset offset=5 weight=2 --sim icarus --out out")
    assert (result["passed"], result["cosim"]["words"], result["loss_db"]) == (True, 40, 10)
    assert result["cosim"]["cycles_per_word"] == 2
    assert result["area"] == cli.json("area add-offset offset=5 --power")
    assert result["area"]["flip_flops"] == 11

    report = json.loads(Path("out/report.json").read_text())
    assert (report["format"], report["format_version"]) == ("goldcell-report", 1)
    assert [report[part] for part in ("cosim", "area")] == [result["cosim"], result["area"]]
    cli("vectors add-offset offset=5 --out apart")
    assert cli.json("verilog add-offset offset=5 --out apart")["files"] == [f"apart/{TOP}.v"]
    page = Path("out/report.html").read_bytes()
    assert report["files"].pop("report.html") == hashlib.sha256(page).hexdigest()
    assert len(report["files"]) == 5
    for name, digest in report["files"].items():
        for folder in ("out", "apart"):
            assert hashlib.sha256(Path(folder, name).read_bytes()).hexdigest() == digest


@pytest.mark.slow
def test_run_takes_the_loss_conditions_from_the_input(cli):
    np.savez("in.npz", x=[1, 2, 3], weight=np.float32(0.1))
    line = "run add-offset --in in.npz --sim icarus --out out"
    text = cli(line).out
    for part in (
        "PASS: 3 words",
        "11 flip-flops",
        "RAM bits",
        "2.000 cycles",
        "0.3000 dB +/- 0.25",
    ):
        assert part in text
    assert "offset times weight" in text
    cli(f"{line} weight=0.1")
    cli.refuses(f"{line} weight=0.2", "weight")


@pytest.mark.slow
def test_a_loss_without_bound_is_never_printed_as_a_number(cli):
    assert "UNBOUNDED" in cli("run add-offset offset=255 --sim icarus --out out").out


def test_a_failed_run_exits_with_1_and_its_replay_fails_alike(cli):
    result = cli.json("run add-offset faulty=true --sim icarus --seed 8 --out 'my out'", status=1)
    verdict = result["cosim"]
    assert (verdict["passed"], verdict["mismatches"]) == (False, 1)
    assert "my out" not in Path("my out/report.json").read_text()
    assert replay(cli, verdict["replay"])["first_mismatches"] == verdict["first_mismatches"]
    assert Path("my out/mismatch.vcd").stat().st_size


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["--seed 3 --words 20 --stall 0.5", '--in "it\'s mine.npy"'])
def test_a_mismatch_is_printed_with_the_command_that_replays_it(cli, origin):
    np.save("it's mine.npy", [5, 6, 7, 8])
    Path("my keys.toml").write_text("offset = 20")
    line = f"cosim add-offset faulty=true --config 'my keys.toml' --sim icarus {origin}"
    text = cli(line, status=1).out
    assert "FAIL" in text
    assert "total expected 27, got 26" in text
    command = text.splitlines()[-1].removeprefix("replay").strip()
    again = replay(cli, command)
    assert again["replay"] == command
    assert again["failures"][1] in text
    assert (again["seed"], again["stall"]) == ((3, 0.5) if "--seed" in origin else (1, 0.2))
    assert Path("mismatch.vcd").stat().st_size


def test_arrays_in_memory_have_no_replay_command():
    verdict = goldcell.cosim("add-offset", {"x": [6, 7]}, sim="icarus", faulty=True)
    assert (verdict.passed, verdict.replay) == (False, None)


@pytest.mark.slow
def test_a_users_verilog_is_checked_against_the_keys(cli):
    assert cli.json("verilog add-offset offset=9 --top mine --out 'my rtl'")["top"] == "mine"
    line = "cosim add-offset --sim icarus --top mine --dut 'my rtl/mine.v'"
    assert cli.json(f"{line} offset=9")["passed"]
    verdict = cli.json(f"{line} offset=8", status=1)
    assert verdict["first_mismatches"][0] == replay(cli, verdict["replay"])["first_mismatches"][0]
    cli.refuses("cosim add-offset --dut 'my rtl/mine.v'", "--top")
    Path("broken.v").write_text("module mine(; endmodule")
    cli.refuses(f"{line} broken.v", "broken.v")


@pytest.mark.slow
def test_a_stored_set_is_replayed_with_its_own_config(cli):
    cli("vectors add-offset offset=9 --words 17 --out v")
    assert cli.json("cosim --vectors v --sim icarus")["words"] == 17
    assert cli.json("cosim add-offset offset=9 --vectors v --sim icarus")["passed"]
    cli.refuses("cosim offset=8 --vectors v", "offset")
    cli.refuses("cosim demapper --vectors v", "add-offset")


def test_area_of_a_users_verilog(cli):
    Path("a.v").write_text(
        "module mine(input clk, input [3:0] a, b, output reg [3:0] y);"
        "always @(posedge clk) y <= ~(a & b); endmodule"
    )
    assert "28 NAND2 = 4 logic + 4 flip-flops at 6 each" in cli("area --dut a.v --top mine").out
    assert cli.json("area --dut a.v --top mine --target ecp5")["lut4"] == 4
    assert "lut4" in cli("area --dut a.v --top mine --target ecp5").out
    with pytest.raises(goldcell.InputError, match="other"):
        goldcell.area(dut="a.v", top="other")


def test_doctor_finds_every_tool(cli):
    result = cli.json("doctor")
    assert result["missing"] == []
    assert all(tool["version"][0].isdigit() for tool in result["tools"].values())


def test_the_main_job_on_the_demapper(cli):
    result = cli.json("run demapper modulation=qpsk rotation=false rate=1/2 --sim icarus --out out")
    assert (result["cosim"]["passed"], result["cosim"]["cycles_per_word"]) == (True, 1)
    assert result["area"]["gates"] > result["area"]["logic_gates"] > 0
    assert abs(result["loss_db"]) < 0.1
    assert result["loss"]["rate"] == "1/2"
