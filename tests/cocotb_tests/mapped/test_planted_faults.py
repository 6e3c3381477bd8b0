"""Each way to judge a core must catch the faults of planted_faults.py, and pass the right cores."""

import subprocess
from pathlib import Path

import pytest
from support.planted_faults import DEMAPPER, ENABLED, FAULTS, MAPS, VERILOG, VHDL, Fault

import goldcell
from goldcell import InputError

SLOW = pytest.mark.slow
QAM = {"modulation": "16qam", "rotation": False}
MAPPED = {
    ENABLED: ("bb-descrambler", {"words": 300}),
    DEMAPPER: ("demapper", {"words": 1, "max_loss": 3, **QAM}),
}


def cosim(fault, **options):
    path = fault.write(Path())
    core, usual = MAPPED.get(fault.right, ("bb-descrambler", {"words": 300}))
    usual = usual | {"sim": "icarus"} if path.suffix == ".v" else usual
    ports = MAPS.get(fault.right)
    return goldcell.cosim(core, dut=path, top=path.stem, ports=ports, **usual | options)


@pytest.mark.parametrize("right", [VERILOG, VHDL, ENABLED, DEMAPPER], ids=lambda x: x.name)
@SLOW
def test_the_right_core_passes(right):
    verdict = cosim(Fault(right, {}))
    assert (verdict.passed, verdict.warnings) == (True, [])
    assert not any("not checked: sev" in note for note in verdict.notes)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("valid_waits_for_ready", {}, "waits for m_axis_tready"),
        ("last_without_valid", {}, "differ from the model"),
        ("flags_pass_the_skid_buffer", {}, "differ from the model"),
        ("stall_outranks_reset", {}, "high after reset"),
        ("counter_too_short", {"words": None}, "word 4096 of it"),
        ("pulse_ignores_enable", {}, "word 0 of it"),
        ("magnitude_overflows", {}, "far outside the constellation"),
        ("erased_cell_is_trusted", {}, "a gain of 0"),
        ("first_cell_is_stale", {}, "wrong sign"),
    ],
)
def test_cosim_fails_it(name, options, words):
    assert words in "\n".join(cosim(FAULTS[name], **options).failures)


def test_a_clock_without_its_edge_is_refused():
    cause = r"descrambler\.vhd:27 tests the level of clk"
    with pytest.raises(InputError, match=cause):
        cosim(FAULTS["clock_level_for_edge"])
    with pytest.raises(InputError, match=cause):
        goldcell.write_vectors(
            "bb-descrambler", out="set", format="vhdl", dut=VHDL.name, top=VHDL.stem
        )


@pytest.mark.parametrize(
    "rules",
    [{"max_loss": 3}, pytest.param({"max_loss": None, "tolerance": 3, "words": 300}, marks=SLOW)],
)
def test_another_arithmetic_is_played_from_later_frames_too(rules):
    """Its first word after a reset is off, unless that is the set's own first word."""
    first = """reg fresh; reg [9:0] seen = 0; reg ever = 0;
      always @(posedge aclk) if (!aresetn) fresh <= 1; else if (sym_vld && sym_rdy) begin
        fresh <= 0; ever <= 1; if (!ever) seen <= sym_re;
      end
      wire odd = fresh && ever && seen != sym_re;
      always @(posedge aclk) if"""
    edits = {"always @(posedge aclk) if": first, "llr_dat <= {": "llr_dat <= odd ^ {"}
    verdict = cosim(Fault(DEMAPPER, edits), **rules)
    assert verdict.fault == "inconsistent"
    assert "that opens at input frame" in verdict.failures[0]


def bench_report(fault):
    path, vhdl = fault.write(Path()), fault.right == VHDL
    goldcell.write_vectors(
        "bb-descrambler", out="set", words=300, format="sv,vhdl", dut=path, top=path.stem
    )
    bench = Path("set/bench.vhd" if vhdl else "set/bench.sv")
    bench.write_text(bench.read_text().replace("250000", "2500"))
    build, run = (
        ("ghdl -a --std=08", "ghdl --elab-run --std=08 descrambler_tb -gvectors=set")
        if vhdl
        else ("iverilog -g2012 -o sim", "vvp sim +vectors=set")
    )
    subprocess.run([*build.split(), path, bench], check=True)
    return subprocess.run(run.split(), capture_output=True, text=True).stdout


ENUMERATED = "enum logic {A, B} e = A; always @(posedge clk) e <= B;"
WAITING_VHDL = {
    "free <= not full or m_axis_tready;": "free <= not full or (m_axis_tready and asked);"
    "asked <= not rst and (m_axis_tready or (asked and full)) when rising_edge(clk);",
    "m_axis_tvalid <= full;": "m_axis_tvalid <= full and asked;",
    "signal full,": "signal asked, full,",
}


@pytest.mark.parametrize("fault", [FAULTS["valid_waits_for_ready"], Fault(VHDL, WAITING_VHDL)])
def test_a_generated_bench_waits_for_valid(fault):
    assert "FAIL: m_axis_tvalid waits for m_axis_tready" in bench_report(fault)


@pytest.mark.parametrize(
    "fault",
    [
        Fault(VERILOG, {}),
        Fault(VERILOG, {"= !skid_full;": "= !skid_full && m_axis_tready;"}),
        Fault(VHDL, {"not full or m_axis_tready;": "m_axis_tready;"}),
    ],
)
def test_a_generated_bench_passes_a_core_that_needs_ready_to_take_a_word(fault):
    assert "PASS" in bench_report(fault)


@pytest.mark.parametrize("needed", [True, False])
@pytest.mark.parametrize(
    ("declared", "first", "second"),
    [
        ("reg [3:0] wp = 0, rp = 0;" + ENUMERATED, "wp", "rp"),
        ("reg [3:0] p [1:2]; initial {p[1], p[2]} = 0;", "p[1]", "p[2]"),
    ],
)
def test_a_generated_bench_replaces_initial_values(declared, first, second, needed):
    counting = f"always @(posedge clk) begin {first} <= {first} + 1; {second} <= {second} + 1; end"
    edits = {
        "  wire [14:0] after": f"{declared} {counting} wire [14:0] after",
        "reg [12:0] place": "reg [12:0] place = 0",
    }
    edits |= {"after[7:0];": f"after[7:0] ^ ({first} - {second});"} if needed else {}
    report = bench_report(Fault(VERILOG, edits))
    assert ("initial values replaced" in report, "PASS" in report) == (needed, not needed)
