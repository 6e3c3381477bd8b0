"""The generated benches, compiled and run by each simulator with no Python beside them."""

import re
import subprocess

import pytest
from support import running_sum
from support.paths import SUPPORT

import goldcell
from goldcell.vectors.io.safe_write import write_folder
from goldcell.vectors.sets.benches import bench_text, short_pass_files
from goldcell.vectors.sets.vector_set import vector_files

SLOW = pytest.mark.slow
COMMANDS = {
    "icarus": ["iverilog -g2012 -o sim bench.sv core.v", "vvp sim"],
    "verilator": ["verilator --binary -Wno-fatal -o sim bench.sv core.v", "obj_dir/sim"],
    "ghdl": ["ghdl -a --std=08 core.vhd bench.vhd", "ghdl --elab-run --std=08 scrambler_tb"],
}
SCRAMBLER = (SUPPORT.parent / "vectors" / "scrambler.vhd").read_text()


def report(folder, sim, *options):
    """What the bench says; its exit status must agree."""
    build, run = (command.split() for command in COMMANDS[sim])
    subprocess.run(build, cwd=folder, check=True, capture_output=True)
    done = subprocess.run([*run, *options], cwd=folder, capture_output=True, text=True, timeout=200)
    text = done.stdout + done.stderr
    assert (done.returncode == 0) == ("PASS" in text) == ("FAIL" not in text), text
    return text


def cut_last_line(path):
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))


@pytest.mark.parametrize("sim", ["icarus", pytest.param("verilator", marks=SLOW)])
def test_our_verilog_passes_and_a_copy_that_rounds_otherwise_fails(tmp_path, sim):
    keys = {"modulation": "qpsk", "top": "core", "out": tmp_path}
    goldcell.write_vectors("demapper", words=300, format="sv", **keys)
    goldcell.write_verilog("demapper", **keys)
    assert "PASS" in report(tmp_path, sim)
    assert goldcell.check(tmp_path, tmp_path / "output.hex").passed
    goldcell.write_verilog("demapper", llr_rounding="floor", **keys)
    assert "words differ from the model" in report(tmp_path, sim)
    (cause,) = goldcell.check(tmp_path, tmp_path / "output.hex").causes
    assert "llr_rounding=floor" in cause.text


def small_bench(folder, changes, lengths=(300, 1, 2, 200)):
    vectors = running_sum.vectors(lengths)
    bench = bench_text("bench.sv", vectors, running_sum.TOP, 0)
    files = vector_files(vectors) | short_pass_files(vectors, running_sum.model)
    write_folder(folder, {**files, "bench.sv": bench.replace("250000", "2500")})
    running_sum.planted(folder, changes)


@pytest.mark.parametrize("sim", ["icarus", pytest.param("verilator", marks=SLOW)])
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"!full || give;": "(!full || give) && taken < 50;"}, "time-out"),
        ({"!full || give;": "1;"}, "did not hold"),
        ({"sum <= next_total;": "sum <= next_total ^ {11'd0, taken == 502};"}, "1 words differ"),
        ({"if (give) full": "if (give && taken < 503) full"}, "extra word"),
        ({"// more logic": "always @(posedge clk) if (taken == 9) $finish;"}, "ended early"),
    ],
)
def test_a_core_that_breaks_a_rule_fails(tmp_path, sim, changes, words):
    small_bench(tmp_path, changes)
    assert words in report(tmp_path, sim)


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"      total <= 0;\n": ""}, "words differ"), ({"      full <= 0;\n": ""}, "X or Z")],
)
def test_x_fails(tmp_path, changes, words):
    small_bench(tmp_path, changes)
    assert words in report(tmp_path, "icarus")


@pytest.mark.parametrize("name", running_sum.LATE_FAULTS)
def test_a_late_fault_fails(tmp_path, name):
    small_bench(tmp_path, running_sum.LATE_FAULTS[name], (30, 1, 2, 50, 17))
    assert "FAIL" in report(tmp_path, "icarus")
    assert ("PASS" in report(tmp_path, "icarus", "+resets=0")) == ("first frame" in name)


def test_a_short_set_is_stalled_too(tmp_path):
    small_bench(tmp_path, {"!full || give;": "1;"}, [30])
    assert "did not hold" in report(tmp_path, "icarus")


def test_stalls_can_be_turned_off_and_missing_or_cut_files_fail(tmp_path):
    small_bench(tmp_path, {"!full || give;": "1;"})
    assert "PASS: 503 words" in report(tmp_path, "icarus", "+stall=0")
    assert "cannot read" in report(tmp_path, "icarus", "+vectors=nowhere")
    cut_last_line(tmp_path / "expected.hex")
    assert "expected.hex is cut short" in report(tmp_path, "icarus", "+stall=0")


def vhdl_bench(folder, old="", new=""):
    keys = {"frame": "short", "rate": "any", "word_bits": 1}
    goldcell.write_vectors(
        "bb-scrambler", out=folder, words=4000, format="vhdl", top="scrambler", **keys
    )
    assert old in SCRAMBLER
    (folder / "core.vhd").write_text(SCRAMBLER.replace(old, new))


def test_a_vhdl_core_passes_and_a_cut_file_fails(tmp_path):
    vhdl_bench(tmp_path)
    assert "PASS" in report(tmp_path, "ghdl")
    assert goldcell.check(tmp_path, tmp_path / "output.hex").passed
    cut_last_line(tmp_path / "input.hex")
    assert "input.hex is cut short" in report(tmp_path, "ghdl")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("prbs(14) xor", "prbs(13) xor", "words differ"),
        ("START when s_axis_tlast else ", "", "words differ"),
        ("prbs          <= START;", "", "words differ"),
        ("if s_axis_tvalid then", "if true then", "words differ"),
        ("if s_axis_tready then", "if true then", "did not hold"),
        ("m_axis_tvalid <= '0';", "", "handshake is unknown"),
        ("m_axis_tvalid <= s_axis_tvalid", "m_axis_tvalid <= '1'", "extra word"),
        ("m_axis_tvalid <= s_axis_tvalid", "m_axis_tvalid <= '0'", "time-out"),
    ],
)
def test_a_broken_vhdl_core_fails(tmp_path, old, new, words):
    vhdl_bench(tmp_path, old, new)
    assert words in report(tmp_path, "ghdl")


def test_the_vhdl_bench_resets_in_mid_stream(tmp_path):
    vhdl_bench(tmp_path, "prbs          <= START;", "if now < 100 ns then prbs <= START; end if;")
    assert "after a reset" in report(tmp_path, "ghdl")
    assert "PASS" in report(tmp_path, "ghdl", "-gresets=0")


def test_the_vhdl_bench_keeps_a_word_waiting(tmp_path):
    lost = """if m_axis_tready = '0' and m_axis_tready'last_event > 41 us
      and m_axis_tvalid = '1' and m_axis_tvalid'last_event > 41 us then m_axis_tvalid <= '0';"""
    vhdl_bench(tmp_path, "if s_axis_tready then", f"{lost} elsif s_axis_tready then")
    assert "did not hold" in report(tmp_path, "ghdl")


def test_the_vhdl_bench_stalls_from_the_start(tmp_path):
    vhdl_bench(tmp_path, "if s_axis_tready then", "if true then")
    assert int(re.search(r"after (\d+) of", report(tmp_path, "ghdl"))[1]) < 30
