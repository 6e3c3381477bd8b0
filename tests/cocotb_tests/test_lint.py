import pytest
from support.lint import lint
from support.running_sum import SOURCE, TOP, planted

import goldcell

MORE = "// more logic"
SLOW_KEYS = [
    "modulation=any rotation=any cycles_per_cell=8",
    "modulation=256qam",
    "modulation=16qam search=full metric=two-branch",
    "modulation=16qam search=quadrant",
    "modulation=16qam search=subquadrant metric=manhattan cycles_per_cell=4",
]


def demapper(folder, keys):
    written = goldcell.write_verilog(
        "demapper", out=folder, **dict(word.split("=") for word in keys.split())
    )
    return written.files, written.top


def test_bits_that_nothing_reads_are_reported():
    (line,) = lint([SOURCE], TOP)
    assert "UNUSEDSIGNAL" in line


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"assign m_axis_tlast  = last;": ""}, "UNDRIVEN"),
        ({MORE: "reg held; always @* if (take) held = full;", "= last;": "= held;"}, "LATCH"),
        ({"full && busy == 0": "full && !s_axis_tready"}, "UNOPTFLAT"),
        ({"endmodule": "end"}, "syntax error"),
    ],
)
def test_real_faults_are_reported(tmp_path, changes, named):
    (source,) = planted(tmp_path, changes, f"{TOP}.v")
    assert any(named in line and str(source) in line for line in lint([source], TOP))


def test_the_demapper_passes(tmp_path):
    assert lint(*demapper(tmp_path, "modulation=qpsk")) == []


@pytest.mark.slow
@pytest.mark.parametrize("keys", SLOW_KEYS)
def test_other_demappers_pass(tmp_path, keys):
    assert lint(*demapper(tmp_path, keys)) == []
