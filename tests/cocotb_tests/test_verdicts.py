"""A good core passes, and each planted fault gets the right verdict."""

import dataclasses
import json
import re

import numpy as np
import pytest
from support.running_sum import SOURCE, TOP, planted, vectors

from goldcell.cocotb_tests.runner import cosimulate
from goldcell.refmodel.base.streams import Field, Layout, Stream
from goldcell.refmodel.fixed.format import Format
from goldcell.vectors.sets.vector_set import VectorSet

VECTORS = vectors()
SLOW_VERILATOR = pytest.param("verilator", marks=pytest.mark.slow)
MORE, VALID, READY = "// more logic", "full && busy == 0", "!full || give"
ONE_BIT = {"b1 <= s_axis_tdata[21:16]": "b1 <= s_axis_tdata[21:16] ^ (taken == 82)"}


def run(folder, changes, sim="icarus", vector_set=VECTORS, **options):
    options.setdefault("idle_limit", 2000)
    return cosimulate(vector_set, planted(folder, changes), TOP, sim=sim, **options)


@pytest.mark.parametrize("sim", ["icarus", "verilator"])
def test_a_good_core_passes_in_silence(sim, capfd):
    result = cosimulate(VECTORS, [SOURCE], TOP, sim=sim)
    assert (result.passed, result.words, result.mismatches, result.failures) == (True, 100, 0, ())
    assert (result.cycles_per_word, result.latency_cycles) == (1, 1)
    assert result.to_json()["simulator"] == sim
    assert capfd.readouterr() == ("", "")


def test_a_slow_core_passes_and_is_measured(tmp_path):
    result = run(tmp_path, {"WAIT = 0": "WAIT = 31"}, idle_limit=40, stall=0.6)
    assert (result.passed, result.cycles_per_word, result.latency_cycles) == (True, 32, 32)


@pytest.mark.slow
@pytest.mark.parametrize("sim", ["icarus", "verilator"])
def test_a_long_silence_is_within_the_default_limit(tmp_path, sim):
    sources = planted(tmp_path, {"busy <= WAIT": "busy <= taken == 0 ? 100000 : 0"})
    result = cosimulate(VECTORS, sources, TOP, sim=sim, reset_midstream=False)
    assert (result.passed, result.latency_cycles) == (True, 100_001)


@pytest.mark.parametrize("sim", ["icarus", "verilator"])
def test_one_wrong_bit_is_named_with_the_inputs_behind_it(tmp_path, sim):
    result = run(tmp_path, ONE_BIT, sim)
    assert (result.passed, result.fault, result.mismatches) == (False, "mismatch", 1)
    (found,) = result.first_mismatches
    a, b = VECTORS.input.data["a"], VECTORS.input.data["b"]
    assert (found.word, found.frame, found.word_in_frame) == (82, 3, 49)
    assert (found.name, found.expected, found.actual) == ("swapped[0]", b[82, 1], b[82, 1] ^ 1)
    assert found.inputs["words"] == [
        {"word": word, "data": {"a": a[word], "b": b[word].tolist()}} for word in (82, 33)
    ]
    assert found.inputs["user"] == {"mode": VECTORS.input.user["mode"][3]}
    assert f"swapped[0] expected {b[82, 1]}, got {b[82, 1] ^ 1}" in result.failures[1]
    assert json.loads(json.dumps(result.to_json()))["first_mismatches"][0]["lane"] == 0


FAULTS = {
    "wrong tlast": ({"= last;": "= last && taken != 100;"}, "mismatch", "tlast expected 1, got 0"),
    "wrong tuser": ({"= mode;": "= mode ^ (taken == 40);"}, "mismatch", "word 39 .*code expected"),
    "dirty padding": ({"4'b0, sum": "4'b10, sum"}, "mismatch", r"padding expected 0, got 1"),
    "dropped word": ({"full <= 1": "full <= taken != 40"}, "mismatch", "word 40 was dropped"),
    "dropped last word": ({"full <= 1": "full <= taken != 99"}, "time-out", "gave 99 of 100"),
    "repeated word": (
        {
            "if (give) full <= 0;": "if (give) {full, was} <= {again, again};",
            "localparam WAIT = 0;": "localparam WAIT = 0; reg was; wire again;",
            READY: "!full || (give && !again)",
            "taken <= 0;": "{taken, was} <= 0;",
            MORE: "assign again = taken == 41 && !was;",
        },
        "mismatch",
        "word 40 was repeated",
    ),
    "late extra word": (
        {"if (give) full <= 0;": "if (give) {full, busy} <= taken == 100 ? {1'b1, 32'd500} : 0;"},
        "extra-word",
        "extra word",
    ),
    "hang": ({READY: f"({READY}) && taken != 50"}, "time-out", "took 50 of 100 input"),
    "valid waits for ready": (
        {VALID: f"{VALID} && m_axis_tready"},
        "valid-waits-for-ready",
        "with stalls",
    ),
    "payload changes": (
        {"if (give) full <= 0;": "if (give) full <= 0; else b0 <= ~b0;"},
        "payload-changed",
        r"swapped\[1\] went from",
    ),
    "valid drops": (
        {"if (give) full <= 0;": "if (give) full <= 0; else if (m_axis_tvalid) busy <= 1;"},
        "valid-dropped",
        "fell before",
    ),
    "ignores tvalid": (
        {
            "if (give) full <= 0;": "if (give) full <= 0; "
            "if (!s_axis_tvalid && taken != 0) total <= s_axis_tdata[7:0];"
        },
        ("mismatch", "unknown-output"),
        "with stalls",
    ),
    "sum survives reset": (
        {"total <= 0;": "", MORE: "initial total = 0;"},
        "mismatch",
        "after a reset in mid-stream",
    ),
    "valid survives reset": (
        {"      full <= 0;\n": "", MORE: "initial full = 0;"},
        "valid-after-reset",
        "after a reset in mid-stream",
    ),
    "calls $finish": (
        {MORE: "always @(posedge clk) if (!rst && taken == 50) $finish;"},
        "simulator-stopped",
        "ended early",
    ),
}
FOUR_STATE_FAULTS = {
    "X in data": (
        {"b0 <= s_axis_tdata[13:8]": "b0 <= taken == 7 ? 6'b01x000 : s_axis_tdata[13:8]"},
        "unknown-output",
        r"word 7 .*swapped\[1\] expected -?\d+, got 01x000",
    ),
    "X on ready": ({"      full <= 0;\n": ""}, "unknown-ready", "cycle 1 "),
    "X on valid": (
        {"busy <= 0;": "", READY: "1", "full <= 1": "full <= 1'bx"},
        "unknown-valid",
        "",
    ),
    "no initial value": ({"total <= 0;": ""}, "unknown-output", "word 0 .*sum expected"),
    "calls $error": (
        {MORE: 'always @(posedge clk) if (take && taken == 50) $error("overflow");'},
        "simulator-stopped",
        r"core\.v:\d+: overflow",
    ),
}


# One fault of each kind runs by default.
QUICK = {
    "wrong tlast",
    "dropped word",
    "hang",
    "payload changes",
    "sum survives reset",
    "X in data",
}


def cases(names):
    return [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in names]


def check_fault(folder, sim, changes, fault, message):
    result = run(folder, changes, sim)
    assert not result.passed
    assert result.fault in ([fault] if isinstance(fault, str) else fault), result.failures
    assert any(re.search(message, line) for line in result.failures), result.failures


@pytest.mark.parametrize("sim", ["icarus", SLOW_VERILATOR])
@pytest.mark.parametrize("name", cases(FAULTS))
def test_planted_faults(tmp_path, name, sim):
    check_fault(tmp_path, sim, *FAULTS[name])


@pytest.mark.parametrize("name", cases(FOUR_STATE_FAULTS))
def test_planted_faults_that_need_four_states(tmp_path, name):
    check_fault(tmp_path, "icarus", *FOUR_STATE_FAULTS[name])


@pytest.mark.slow
@pytest.mark.parametrize("name", FOUR_STATE_FAULTS)
def test_verilator_fails_the_same_cores_with_two_states(tmp_path, name):
    result = run(tmp_path, FOUR_STATE_FAULTS[name][0], "verilator")
    assert not result.passed
    assert (result.fault == "simulator-stopped") == (name == "calls $error"), result.failures


@pytest.mark.slow
def test_both_simulators_stall_on_the_same_cycles(tmp_path):
    changes = FAULTS["valid drops"][0]
    icarus, verilator = (run(tmp_path, changes, sim, seed=7) for sim in ("icarus", "verilator"))
    assert icarus.fault == "valid-dropped"
    assert (icarus.cycles, icarus.failures) == (verilator.cycles, verilator.failures)


@pytest.mark.slow
@pytest.mark.parametrize("level", ["flag", "!flag"])
def test_verilator_catches_one_flag_without_reset_on_every_seed(tmp_path, level):
    changes = {"reg full, last;": "reg full, last, flag;", "= last;": f"= last ^ {level};"}
    changes[MORE] = "always @(posedge clk) if (taken == 1000 && !rst) flag <= !flag;"
    results = [run(tmp_path, changes, "verilator", seed=seed) for seed in range(3)]
    assert {result.fault for result in results} == {"mismatch"}


@pytest.mark.slow
def test_a_zero_delay_loop_is_stopped(tmp_path):
    loop = "reg spin = 0; always @(posedge clk) while (!rst && taken == 50) spin = !spin;"
    result = run(tmp_path, {MORE: loop}, frozen_seconds=0.5)
    assert (result.passed, result.fault) == (False, "simulator-stopped")
    assert "zero-delay loop" in result.failures[0]


@pytest.mark.slow
@pytest.mark.parametrize("sim", ["icarus", "verilator"])
def test_very_wide_words_through_wires_with_no_tuser(tmp_path, sim):
    lanes = 1440
    (tmp_path / "wires.sv").write_text(f"""
        module wires (input clk, rst, s_axis_tvalid, s_axis_tlast, m_axis_tready,
            output s_axis_tready, m_axis_tvalid, m_axis_tlast,
            input logic [{8 * lanes - 1}:0] s_axis_tdata, output [{8 * lanes - 1}:0] m_axis_tdata);
          assign {{s_axis_tready, m_axis_tvalid}} = {{m_axis_tready, s_axis_tvalid}};
          assign {{m_axis_tlast, m_axis_tdata}} = {{s_axis_tlast, s_axis_tdata}};
        endmodule""")
    layout = Layout((Field("v", Format(8), lanes),))
    values = np.random.default_rng(0).integers(-128, 127, (9, lanes))
    stream = Stream({"v": values}, np.array([4, 5]))
    good = VectorSet("wires", {}, 0, layout, layout, stream, stream, {})
    result = cosimulate(good, [tmp_path / "wires.sv"], "wires", sim=sim)
    assert (result.passed, result.latency_cycles) == (True, 0)

    other = values.copy()
    other[8, -1] += 1
    bad = dataclasses.replace(good, expected=Stream({"v": other}, stream.lengths))
    (found,) = cosimulate(bad, [tmp_path / "wires.sv"], "wires", sim=sim).first_mismatches
    assert (found.word, found.lane) == (8, lanes - 1)


@pytest.mark.slow
def test_a_core_that_changes_the_rate(tmp_path):
    """Only each frame's last word comes out, so a mismatch can name only the input frame."""
    ends = VECTORS.input.lengths.cumsum() - 1
    data = {name: values[ends] for name, values in VECTORS.expected.data.items()}
    expected = Stream(data, np.ones(5, int), VECTORS.expected.user)
    reduced = dataclasses.replace(VECTORS, expected=expected)
    changes = {"full <= 1": "full <= s_axis_tlast"}
    assert run(tmp_path, changes, vector_set=reduced).passed
    result = run(tmp_path, changes | ONE_BIT, vector_set=reduced)
    assert "input frame 3 is words 33 to 82" in result.failures[1]
