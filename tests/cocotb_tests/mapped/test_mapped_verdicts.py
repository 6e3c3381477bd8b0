"""A core behind a port map passes on each simulator, and each planted fault gets its verdict."""

import pytest
from support.odd_sum import SIMULATORS, VECTORS, run

from goldcell.cocotb_tests.mapped import runner
from goldcell.cocotb_tests.waves import waves_format
from goldcell.errors import InputError
from goldcell.vectors.judge.comparison_rules import Comparison

SLOW = pytest.mark.slow
# Each fault in Verilog and in VHDL: what to add to the clocked process, or beside it.
FAULTS = {
    "hangs": ("if (taken >= 40) active <= 0;", "if taken >= 40 then active <= false; end if;"),
    "drops": (
        "if (take && taken == 40) active <= 0;",
        "if take and taken = 40 then active <= false; end if;",
    ),
    "repeats": (
        "if (busy == 2 && taken == 41) filler <= 0;",
        "if busy = 2 and taken = 41 then filler <= '0'; end if;",
    ),
    "drives X": ("if (taken == 40) sum <= 'x;", "if taken = 40 then sum(3) <= 'X'; end if;"),
    "marks late": ("if (taken == 40) first <= 1;", "if taken = 40 then first <= '1'; end if;"),
    "loses a status": ("if (taken == 100) done <= 0;", "if taken = 100 then done <= '0'; end if;"),
    "wrong status": ("if (taken == 30) code <= 0;", "if taken = 30 then code <= 0; end if;"),
    "asserts": ('if (taken == 40) $error("boom");', 'assert taken /= 40 report "boom";'),
    "spins": (
        "while (taken == 40) if ($time == 0) $display;",
        "while taken = 40 loop next_total := next_total + 1; end loop;",
    ),
    "does not compile": ("if (", "if then"),
}


def planted(fault, sim):
    if sim == "ghdl":
        return {"-- more logic": FAULTS[fault][1]}
    return {"// more logic": FAULTS[fault][0]}


def each_simulator(*quick):
    sims = ("icarus", "ghdl", "verilator")
    return [pytest.param(sim, marks=() if sim in quick else SLOW) for sim in sims]


@pytest.mark.parametrize("sim", SIMULATORS)
def test_one_map_fits_awkward_ports_in_both_languages(tmp_path, sim, capfd):
    result = run(tmp_path, sim, waves=tmp_path / "waves.vcd")
    assert (result.passed, result.words, result.simulator) == (True, 100, sim)
    assert (round(result.cycles_per_word), result.latency_cycles) == (3, 1)
    assert "values of b were -32" in result.notes[0]
    assert "mode_code" in (tmp_path / "waves.vcd").read_text()
    assert waves_format(tmp_path / "waves.vcd") == "vcd"
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("sim", each_simulator("ghdl"))
@pytest.mark.parametrize(
    ("fault", "name", "said"),
    [
        ("hangs", "time-out", "gave 40 of 100 output beats"),
        ("drops", "mismatch", "word 40 was dropped"),
        ("repeats", "mismatch", "word 40 was repeated"),
        ("drives X", "unknown-output", "word 40 "),
        pytest.param("marks late", "wrong-marker", "comes at beat 7 of frame 3", marks=SLOW),
        pytest.param("loses a status", "time-out", "4 of 5 status strobes", marks=SLOW),
        pytest.param("wrong status", "mismatch", "code expected", marks=SLOW),
        pytest.param("asserts", "simulator-stopped", "boom", marks=SLOW),
        pytest.param("spins", "simulator-stopped", "zero-delay loop", marks=SLOW),
    ],
)
def test_a_planted_fault_ends_with_its_verdict(tmp_path, monkeypatch, sim, fault, name, said):
    monkeypatch.setattr(runner, "FROZEN_SECONDS", 8 if fault == "spins" else 60)
    result = run(tmp_path, sim, planted(fault, sim))
    if (fault, sim) == ("drives X", "verilator"):
        name = "mismatch"  # it has no X
    assert (result.passed, result.fault) == (False, name)
    assert said in "\n".join(result.failures)


@SLOW
@pytest.mark.parametrize("sim", ["icarus", "ghdl", "verilator"])
def test_a_combinational_loop_ends(tmp_path, monkeypatch, sim):
    monkeypatch.setattr(runner, "FROZEN_SECONDS", 8)
    verilog = {
        "// more blocks": "assign ring = taken === 40 ? !ring : 0;",
        "  logic take;": "  logic take; wire ring;",
        "// more logic": "if (ring) busy <= 0;",
    }
    vhdl = {
        "-- more blocks": "ring <= taken = 40 and not ring;",
        "  signal total": "  signal ring : boolean;\n  signal total",
    }
    result = run(tmp_path, sim, vhdl if sim == "ghdl" else verilog)
    assert result.fault == "simulator-stopped"
    assert "zero-delay loop" in result.failures[0]


@pytest.mark.parametrize("sim", ["icarus", "ghdl", "verilator"])
def test_a_core_that_does_not_compile_is_named_with_its_line(tmp_path, sim):
    with pytest.raises(InputError, match=r"does not compile.*odd_sum\.(sv|vhd):6\d"):
        run(tmp_path, sim, planted("does not compile", sim))
    with pytest.raises(InputError, match=r"has no (parameter|generic) (?i:STOP)"):
        run(tmp_path, sim, ports={"STEP": "STOP"})


@pytest.mark.parametrize(
    ("core", "ports"),
    [
        ({"else if (ce)": "else"}, {}),
        ({"chosen && !write_n": "chosen"}, {}),
        *(
            pytest.param(core, ports, marks=SLOW)
            for core, ports in [
                ({"chosen && !write_n": "!write_n"}, {}),
                ({"{active, done, busy, taken, last} <= 0": "{done, busy, taken, last} <= 0"}, {}),
                ({}, {"word_gap = 2": "word_gap = 1"}),
                ({}, {"frame_gap = 5": "frame_gap = 4"}),
                ({}, {"STEP = 1": "STEP = 2"}),
                ({}, {"version = 5": "version = 4"}),
            ]
        ),
    ],
)
def test_the_bench_exercises_what_the_map_says(tmp_path, core, ports):
    assert not run(tmp_path, "icarus", core, ports).passed


def test_a_tolerance_does_not_hide_what_stalls_do(tmp_path):
    core = {"<= next_total[n];": "<= next_total[n] ^ (n == 0 && idle);"}
    core |= {"// more logic": "idle <= !take && busy == 0 && taken != 0;"}
    core |= {"  logic take;": "  logic take, idle;"}
    result = run(tmp_path, "icarus", core, rules=Comparison(tolerance=1))
    assert result.fault == "inconsistent"


@SLOW
def test_short_frames_are_left_out_and_told(tmp_path):
    result = run(tmp_path, ports={"word_gap": "min_frame_words = 3\nword_gap"})
    assert (result.passed, result.words) == (True, VECTORS.expected.words - 3)
    assert result.notes[0] == "left out: 2 of 5 input frames shorter than min_frame_words"
    with pytest.raises(InputError, match="no frame is left"):
        run(tmp_path, ports={"word_gap": "min_frame_words = 99\nword_gap"})


def test_a_pass_names_the_checks_that_the_map_turned_off(tmp_path):
    assert not any("not checked" in note for note in run(tmp_path).notes)
    ports = {"word_gap": "flush = 2\nword_gap", "time_out": "reset_midstream = false\ntime_out"}
    result = run(tmp_path, ports=ports)
    assert result.passed
    assert "not checked: extra words after the last; a reset in mid-stream" in result.notes
