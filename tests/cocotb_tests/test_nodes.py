"""Nodes that a port map binds to signals inside a core."""

from functools import cache
from pathlib import Path

import pytest
from support.faults import changed, planted, stuck
from support.paths import CHECKOUT

import goldcell
from goldcell.api.job import make_job
from goldcell.api.write_verilog import Rtl

pytestmark = pytest.mark.usefixtures("workplace")

MAPS = CHECKOUT / "examples" / "port_maps" / "nodes"
DEMAPPER, VITERBI = "demapper modulation=16qam", "viterbi-decoder traceback=16"
SMALL = "viterbi-decoder generators=7,5 traceback=16"
SMALL_NODES = """
[nodes.decisions]
signal = "u_metrics.decisions"
valid = "u_metrics.step_counts"
enable = "advance"
delay = 2
skip = 2
[nodes.metrics]
signal = "u_metrics.metric0, u_metrics.metric1, u_metrics.metric2, u_metrics.metric3"
valid = "u_metrics.step_counts"
enable = "advance"
delay = 2
skip = 2
"""
SMALL_PORTS = """
[clocks]
clk = 10
[control]
reset = "rst"
[input]
valid = "s_axis_tvalid"
ready = "s_axis_tready"
last = "s_axis_tlast"
fields.llr = { port = "s_axis_tdata", width = 5 }
[output]
valid = "m_axis_tvalid"
ready = "m_axis_tready"
last = "m_axis_tlast"
fields.bit = "m_axis_tdata[0]"
"""


def parsed(core):
    name, *words = core.split()
    return name, dict(word.split("=") for word in words)


@cache
def verilog(core):
    with Rtl.of(make_job(*parsed(core))).scratch_file(None) as path:
        return path.read_text()


def judged(core, nodes, fault=None, sim="icarus", words=60):
    (name, keys), text = parsed(core), verilog(core)
    Path("core.v").write_text(planted(text, *fault) if fault else text)
    Path("map.toml").write_text(nodes)
    top = f"goldcell_{name.replace('-', '_')}"
    return goldcell.cosim(
        name, dut="core.v", top=top, ports="map.toml", sim=sim, words=words, **keys
    )


def example(name):
    return (MAPS / f"{name}.toml").read_text()


@pytest.mark.parametrize(
    ("core", "nodes"),
    [
        (DEMAPPER, "demapper-16qam"),
        pytest.param("demapper modulation=256qam", "demapper-256qam", marks=pytest.mark.slow),
        pytest.param(VITERBI, "viterbi-decoder", marks=pytest.mark.slow),
        pytest.param("t-demapper", "t-demapper", marks=pytest.mark.slow),
        pytest.param("mimo-demapper bpcu=6", "mimo-demapper-6", marks=pytest.mark.slow),
        pytest.param(
            "bch-decoder frame=short rate=1/2", "bch-decoder-short", marks=pytest.mark.slow
        ),
        pytest.param("rs-decoder", "rs-decoder", marks=pytest.mark.slow),
    ],
)
def test_our_own_verilog_has_the_models_nodes(core, nodes):
    verdict = judged(core, example(nodes))
    assert (verdict.passed, verdict.first_node) == (True, None), verdict.failures
    assert verdict.notes[0].startswith("also compared: the nodes ")


@pytest.mark.parametrize(
    ("fault", "node"),
    [
        (changed("+ 25'd1024", "+ 25'd0"), "scaled_c"),
        (stuck("b_bit1_one_winner", "11'd5"), "b_winners"),
    ],
)
def test_a_fault_in_the_demapper_is_traced_to_its_node(fault, node):
    verdict = judged(DEMAPPER, example("demapper-16qam"), fault)
    assert (verdict.passed, verdict.first_node) == (False, node)
    assert verdict.failures[0].startswith(f"the first node that differs is {node}; its word ")


def test_a_fault_in_the_viterbi_decoder_is_traced_to_its_node():
    """A wrong metric spoils the next step's decisions, which come earlier in the list."""
    fault = stuck("metric37", "state37_survivor + 9'd1")
    verdict = judged(VITERBI, example("viterbi-decoder"), fault)
    assert (verdict.passed, verdict.first_node) == (False, "metrics")


@pytest.mark.parametrize(
    ("sim", "ports"),
    [
        ("icarus", SMALL_PORTS),
        ("verilator", ""),
        pytest.param("verilator", SMALL_PORTS, marks=pytest.mark.slow),
    ],
    ids=["icarus-mapped", "verilator", "verilator-mapped"],
)
def test_the_word_and_both_values_are_named(sim, ports):
    fault = changed("{state3_decision, state2_decision,", "{state3_decision, !state2_decision,")
    verdict = judged(SMALL, ports + SMALL_NODES, fault, sim)
    assert verdict.first_node == "decisions"
    assert "its word 2 (frame 0, word 2 of it): decisions[2] expected " in verdict.failures[0]
    assert any(f"expected {x}, got {1 - x} " in verdict.failures[0] for x in (0, 1))


def test_a_right_core_passes_behind_a_map_of_its_ports():
    assert judged(SMALL, SMALL_PORTS + SMALL_NODES).passed


def test_a_fault_behind_the_nodes_blames_none():
    verdict = judged(SMALL, SMALL_NODES, changed(".decisions (metrics_d", ".decisions (~metrics_d"))
    assert (verdict.passed, verdict.first_node) == (False, None)
    assert verdict.failures[-1] == "no bound node differs"


def test_a_node_that_never_has_a_value_fails():
    verdict = judged(SMALL, SMALL_NODES.replace('"advance"', '"advance & !advance"', 1))
    assert (verdict.fault, verdict.first_node, verdict.mismatches) == (
        "node-mismatch",
        "decisions",
        0,
    )
    assert "it gives 0 words for the model's " in verdict.failures[0]


@pytest.mark.parametrize(
    ("sim", "old", "new", "cause"),
    [
        ("icarus", "nodes.decisions", "nodes.decision", "line 2: unknown node 'decision'"),
        ("icarus", "nodes.decisions", 'nodes."decisions[4]"', "no lane 4"),
        ("icarus", "nodes.metrics", 'nodes."metrics[1]"', "bind them all"),
        ("icarus", ", u_metrics.metric3", "", "3 signal(s) cannot share"),
        ("icarus", "valid = ", "# ", "needs `signal`, and `valid`"),
        (
            "icarus",
            "u_metrics.decisions",
            "x}); $finish; //",
            "line 3: signal must be hierarchical",
        ),
        ("icarus", "advance", "advance | rst", "line 5: enable must be hierarchical"),
        ("icarus", "metric2", "metric22", "has no signal u_metrics.metric22"),
        ("icarus", "u_metrics.decisions", "u_metrics", "has no signal u_metrics"),
        ("verilator", "u_metrics.metric2", "u_x.metric2", "has no signal u_x.metric2"),
        ("verilator", "advance", "!stall", "has no signal stall"),
        ("icarus", "metric2", "metric2[6:0]", "metric2[6:0] has 7 bits, but metrics needs 8"),
        ("icarus", "advance", "u_metrics.cost01", "cost01 has 5 bits, but must have one"),
    ],
)
def test_a_bad_binding_is_refused_in_one_line(cli, sim, old, new, cause):
    Path("core.v").write_text(verilog(SMALL))
    Path("map.toml").write_text(SMALL_NODES.replace(old, new, 1))
    core = f"{SMALL} --dut core.v --top goldcell_viterbi_decoder --words 20"
    cli.refuses(f"cosim {core} --ports map.toml --sim {sim}", "'map.toml', line ", cause)
