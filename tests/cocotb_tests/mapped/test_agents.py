"""The Verilog agents act as the Python ones do, and neither idles while a core waits for ready."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support.odd_sum import HERE, VECTORS, copy, run

from goldcell.cocotb_tests.design import read_design
from goldcell.cocotb_tests.inspection import inspected
from goldcell.cocotb_tests.mapped.map_reader import port_map_of
from goldcell.cocotb_tests.mapped.runner import cosimulate_mapped
from goldcell.cocotb_tests.runner import cosimulate
from goldcell.refmodel.base.streams import Field, Layout, Stream
from goldcell.refmodel.fixed.format import Format
from goldcell.synth.hdl_options import HdlOptions
from goldcell.vectors.judge.comparison_rules import Comparison

SLOW = pytest.mark.slow
LIMIT = 30_000
LAYOUT = Layout((Field("byte", Format(8, signed=False)),))
BYTES = Stream({"byte": np.random.default_rng(1).integers(256, size=300)}, np.array([99, 1, 200]))
COPY = replace(VECTORS, input_layout=LAYOUT, output_layout=LAYOUT, input=BYTES, expected=BYTES)


def staged(source, sim="icarus", stall=0.3, limit=LIMIT, **more):
    tables = {"clocks": {"clk": 10}, "control": {"reset": "rst"}}
    for table, side in (("input", "s"), ("output", "m")):
        tables[table] = {key: f"{side}_{key}" for key in ("valid", "ready", "last")}
        tables[table] |= {"fields": {"byte": f"{side}_data"}, **more.get(table, {})}
    core, port_map = read_design([source], "stage"), port_map_of(tables, "a test")
    options = {"sim": sim, "stall": stall, "seed": 1, "waves": None, "idle_limit": limit}
    return cosimulate_mapped(COPY, core, port_map, Comparison(), **options)


def with_our_ports(source, limit=LIMIT):
    source.write_text(re.sub(r"\b([sm])_", r"\1_axis_t", source.read_text()))
    return cosimulate(COPY, [source], "stage", sim="icarus", stall=0.3, seed=1, idle_limit=limit)


def in_both_benches(folder, changes, limit):
    source = copy("stage.v", folder, changes)
    return staged(source, limit=limit), with_our_ports(source, limit)


def timing(result):
    return result.passed, result.cycles, result.cycles_per_word, result.latency_cycles


@pytest.mark.parametrize(
    "more",
    [
        {},
        pytest.param({"output": {"holds": False}, "input": {"word_gap": 1}}, marks=SLOW),
        pytest.param({"input": {"pauses": "between-frames", "idle": "quiet"}}, marks=SLOW),
        pytest.param({"input": {"pauses": "never", "frame_gap": 7, "flush": 1}}, marks=SLOW),
    ],
)
def test_twins_with_back_pressure_take_the_same_cycles(more):
    verilog, vhdl = staged(HERE / "stage.v", **more), staged(HERE / "stage.vhd", "ghdl", **more)
    assert timing(verilog) == timing(vhdl)
    assert verilog.passed
    assert verilog.cycles < LIMIT, "one time-out is longer than all the passes"


@SLOW
def test_twins_with_an_enable_and_a_status_take_the_same_cycles(tmp_path):
    assert timing(run(tmp_path, "icarus")) == timing(run(tmp_path, "ghdl"))


def test_our_own_ports_may_be_ready_only_with_the_output(tmp_path):
    result = with_our_ports(copy("stage.v", tmp_path, {}))
    assert result.passed
    assert result.cycles < LIMIT


def test_a_valid_that_waits_for_ready_still_fails(tmp_path):
    wire = {"= word;": "= {s_valid && m_ready, s_last, s_data};"}
    faults = [result.fault for result in in_both_benches(tmp_path, wire, 500)]
    assert faults == ["valid-waits-for-ready"] * 2


def test_a_core_that_is_slow_only_under_stalls_passes(tmp_path):
    """It naps with a word inside, so its valid rises after an early probe."""
    naps = {
        "reg [9:0] word;": "reg [9:0] word; reg [8:0] nap;",
        "= m_ready;": "= !word[9];",
        "= word;": "= {word[9] && nap == 0, word[8:0]};",
        "word <= 0;": "{word, nap} <= 0;\n    else if (nap != 0) nap <= nap - 1;",
        "word <= {s_valid, s_last, s_data};": (
            "{word, nap} <= {s_valid, s_last, s_data, {9{s_valid && !m_ready && s_data < 32}}};\n"
            "    else if (m_ready) word <= 0;"
        ),
    }
    assert [result.failures for result in in_both_benches(tmp_path, naps, 2000)] == [(), ()]


KEEPS_ONE = {
    "reg [9:0] word;": "reg [9:0] word, kept;",
    "word <= 0;": "{word, kept} <= 0;",
    "word <= {s_valid, s_last, s_data};": (
        "{word, kept} <= s_valid ? {kept, 1'b1, s_last, s_data} : {10'd0, kept};"
    ),
}


@pytest.mark.parametrize(
    ("changes", "named", "unnamed"),
    [
        (KEEPS_ONE, "[input] flush", "[tie]"),
        ({"if (rst)": "if (rst !== 1'bz)"}, "a `!` on reset", "pauses"),
        ({"{s_valid, s_last,": "{s_valid && !word[9], s_last,"}, "one beat in 2", "[tie]"),
    ],
    ids=["keeps its last word", "stays in reset", "gives every other word"],
)
def test_a_time_out_names_the_keys_that_would_explain_it(tmp_path, changes, named, unnamed):
    report = "\n".join(staged(copy("stage.v", tmp_path, changes), limit=300).failures)
    assert named in report
    assert unnamed not in report


def test_the_flush_that_is_named_mends_it(tmp_path):
    assert staged(copy("stage.v", tmp_path, KEEPS_ONE), input={"flush": 1}).passed


def test_a_vhdl_library_is_inspected_too(tmp_path):
    kit = copy("stage.vhd", tmp_path, {"begin\n  s_": "signal spare : bit := '0';\nbegin\n  s_"})
    kit.write_text(kit.read_text().replace("m_valid <= '0';", "m_valid <= '0'; spare <= '1';"))
    design = read_design([HERE / "stage.vhd"], "stage", HdlOptions(libraries={"kit": (kit,)}))
    assert [preset.name for preset in inspected(design, "ghdl").design.presets] == ["spare"]
