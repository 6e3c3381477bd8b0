"""The netlist of a core with awkward ports, in SystemVerilog and in VHDL, behind its port map."""

import pytest
from support.odd_sum import HERE, VECTORS, copy

import goldcell

CORE = """
from support.odd_sum import VECTORS, model
from goldcell import own

class Keys(own.CoreConfig):
    input_layout, output_layout = VECTORS.input_layout, VECTORS.output_layout

CORE = own.define_core(
    name="running-sum", summary="sums", config=Keys,
    model=lambda keys, given: model(given, {}), stimulus=lambda keys, seed, words: VECTORS.input,
)
"""
SOURCES = {
    "odd_sum.sv": {
        "defines": {"VERSION": "3'd5"},
        "include": HERE / "headers",
        "parameters": {"NAME": "ab"},
    },
    "odd_sum.vhd": {"libraries": {"kit": [HERE / "headers" / "odd_types.vhd"]}},
}


@pytest.mark.parametrize("source", SOURCES)
def test_gaps_codings_and_a_status_strobe(source, tmp_path):
    (tmp_path / "sums.py").write_text(CORE)
    # Yosys's reader of SystemVerilog takes no space in a parameter.
    dut = copy(source, tmp_path, {'"a b"': '"ab"'} if source.endswith(".sv") else {})
    files = {"dut": dut, "ports": HERE / "odd_sum.toml", **SOURCES[source]}
    power = goldcell.area(tmp_path / "sums.py", power=True, top="odd_sum", **files).power
    words, frames = VECTORS.input.words, len(VECTORS.input.lengths)
    # The map asks for 2 clocks after each word, and 5 after each frame.
    assert (power.words, power.cycles) == (words, 3 * words + 3 * frames)
