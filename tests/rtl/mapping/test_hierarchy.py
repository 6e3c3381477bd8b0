"""The demappers' Verilog follows their arithmetic pages, in its modules, names and comments."""

import re
from functools import cache

import pytest
from support.paths import CHECKOUT
from verilog_names import component_of, declared_names, poor_names

from goldcell.rtl.verilog import to_verilog

SLICED = "quarter_turn lift zone slicing probe errors keys winners llrs"
MIMO = "precoder noise_scaling"
# Each design's modules, in the order of the data.
DESIGNS = {
    "demapper": f"noise_scaling q_delay {SLICED}",
    "demapper modulation=any metric=two-branch cycles_per_cell=8": (
        f"noise_scaling q_delay {SLICED}".replace("llrs", "distances llrs")
    ),
    "demapper modulation=qpsk search=full metric=manhattan cycles_per_cell=2": (
        "noise_scaling q_delay lift probe errors keys winners distances llrs"
    ),
    "demapper modulation=16qam rotation=false": (
        "noise_scaling lift axis_probe axis_errors keys winners llrs"
    ),
    "etfm-demapper modulation=16qam search=sliced": f"noise_scaling pairing {SLICED} regrouping",
    "t-demapper": "log_weight weight thresholds i_metrics q_metrics llrs",
    "mimo-demapper cycles_per_cell=16": (
        f"{MIMO} phase_rotation antenna_rotation probe errors keys winners llrs"
    ),
    "mimo-demapper bpcu=4 metric=four-parameter cycles_per_cell=8": (
        f"{MIMO} probe errors ranks winners distances llrs"
    ),
    "mimo-metric": "metric",
}


@cache
def verilog(design):
    core, *keys = design.split()
    return to_verilog(component_of(core, dict(key.split("=") for key in keys)), "core")


def module(text, name):
    """With its comment."""
    return re.search(rf"(//.*\n)+module core_{name} \((?s:.*?)endmodule", text)[0]


@pytest.mark.parametrize("design", DESIGNS)
def test_the_top_is_the_steps_in_order_and_every_name_says_something(design):
    text = verilog(design)
    top = text[: text.index("endmodule")]
    steps = [name for name in re.findall(r" u_(\w+) \(", top) if name != "sequencer"]
    assert steps == ["input_stage", *DESIGNS[design].split(), "output_stage"]
    assert "always" not in top
    assert all(module(text, step).startswith("// ") for step in steps)
    assert poor_names(text) == []


@pytest.mark.parametrize(
    ("page", "design"),
    [("demapper-arithmetic.md", "demapper"), ("mimo-arithmetic.md", "mimo-demapper bpcu=6")],
)
def test_each_signal_that_a_page_lists_is_in_its_module(page, design):
    section = (CHECKOUT / "docs/cores" / page).read_text().partition("## In the RTL")[2]
    rows = re.findall(r"^\| [^|]+ \| `(\w+)` \| (.*) \|$", section, re.MULTILINE)
    assert len(rows) > 5
    for name, signals in rows:
        listed = set(re.findall(r"`(\w+)`", signals))
        assert listed
        assert listed <= set(declared_names(module(verilog(design), name)))


def test_a_wire_is_registered_into_the_stage_after_the_one_that_its_note_gives():
    text = verilog("demapper")
    stages = dict(re.findall(r"(\w+); +// stage (\d+)", text))
    loads = [x for x in re.findall(r"\w+_s(\d+) <= (\w+);", text) if x[1] in stages]
    assert len(loads) > 50
    assert all(int(stage) == int(stages[wire]) + 1 for stage, wire in loads)


def test_the_comment_on_the_slots_has_the_levels_of_the_page():
    page = (CHECKOUT / "docs/cores/demapper-arithmetic.md").read_text()
    zones = re.findall(r"^\| [\d, ]+ \| ([-\d, ]+) \| ([-\d, ]+) \|$", page, re.MULTILINE)
    rows = re.findall(r"^// +\d+ ([-\d*. ]+)$", module(verilog("demapper"), "errors"), re.MULTILINE)
    assert len(zones) == 9
    for (near, far), row in zip(zones, rows, strict=True):
        assert set(row.split()) - {"."} == {f"{x}*" for x in near.split(", ")} | {*far.split(", ")}
