"""Other beat widths, orders and codings, several clocks, and cores that need a push."""

import numpy as np
import pytest
from support.odd_sum import copy, judged

from goldcell.cocotb_tests.design import read_design
from goldcell.cocotb_tests.mapped.coding import FieldWires
from goldcell.cocotb_tests.mapped.map_reader import port_map_of
from goldcell.cocotb_tests.mapped.port_map import FieldMap
from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Field, Layout, Stream
from goldcell.refmodel.fixed.format import Format
from goldcell.vectors.sets.vector_set import VectorSet

SLOW = pytest.mark.slow
BYTE, TAG = Field("byte", Format(8, False)), Field("tag", Format(4, False))


def unchanged_bytes(*user):
    lengths = np.array([4, 1, 7, 2])
    data = {"byte": np.random.default_rng(1).integers(0, 256, lengths.sum())}
    made = Stream(data, lengths, {field.name: np.full(4, 9) for field in user})
    layouts = Layout((BYTE,)), Layout((BYTE,), user)
    return VectorSet("copy", {}, 1, *layouts, Stream(data, lengths), made, {})


def gearbox(folder, changes=(), sim="icarus", periods=(10, 3.3), **output):
    tables = {
        "clocks": dict(zip(("clk_in", "clk_out"), periods, strict=True)),
        "control": {"reset": ["resets[0]", "not resets(1)"]},
        "input": {
            **{"valid": "in_valid", "ready": "!in_full", "last": "in_last", "keep": "in_keep"},
            "words_per_beat": 2,
            "fields": {"byte": {"port": "in_data", "lane_order": "reversed"}},
        },
        "output": {
            **{"clock": "clk_out", "valid": "out_valid", "ready": "out_ready", "last": "out_last"},
            "beats_per_word": 8,
            "fields": {"byte": "out_bit", "tag": {"port": "out_tag", "at": "last"}},
            **output,
        },
    }
    core = read_design([copy("gearbox.v", folder, changes)], "gearbox")
    return judged(core, port_map_of(tables, "map"), sim, unchanged_bytes(TAG))


@pytest.mark.parametrize(
    ("sim", "periods"),
    [
        ("icarus", (10, 3.3)),
        pytest.param("icarus", (4, 14), marks=SLOW),
        pytest.param("verilator", (10, 3.3), marks=SLOW),
    ],
)
def test_wide_beats_in_on_one_clock_and_bits_out_on_another(tmp_path, sim, periods):
    result = gearbox(tmp_path, sim=sim, periods=periods)
    assert (result.passed, result.words) == (True, 14), result.failures


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"data[15-place]": "data[15-place] ^ !out_ready"}, "payload-changed"),
        *(
            pytest.param(*case, marks=SLOW)
            for case in [
                ({"data[15-place]": "data[place]"}, "mismatch"),
                ({"4'd9": "4'd8"}, "mismatch"),
                ({"out_valid && out_ready": "out_valid"}, "payload-changed"),
                ({"last && ends": "last"}, "wrong-marker"),
                ({"out_valid = written != read": "out_valid = 1'bz"}, "unknown-valid"),
                ({"out_valid = written != read": "out_valid = 1"}, "valid-after-reset"),
            ]
        ),
    ],
)
def test_faults_behind_a_handshake(tmp_path, changes, fault):
    assert gearbox(tmp_path, changes).fault == fault


@SLOW
def test_a_valid_that_waits_for_ready_passes_only_if_the_map_allows_it(tmp_path):
    changes = {"out_valid = written != read": "out_valid = written != read && out_ready"}
    assert gearbox(tmp_path, changes).fault == "valid-waits-for-ready"
    assert gearbox(tmp_path, changes, holds=False).passed


@SLOW
@pytest.mark.parametrize(("flush", "skip", "passes"), [(2, 2, True), (1, 2, False), (2, 1, False)])
def test_a_pipeline_without_reset_that_only_input_moves(tmp_path, flush, skip, passes):
    (tmp_path / "line.v").write_text(
        "module line(input clk, input v, input [7:0] d, output w, output reg [7:0] q);"
        "reg [7:0] r; assign w = v; always @(posedge clk) if (v) {q, r} <= {r, d}; endmodule"
    )
    tables = {
        "clocks": {"clk": 10},
        "input": {"valid": "v", "flush": flush, "idle": "quiet", "fields": {"byte": "d"}},
        "output": {"valid": "w", "skip": skip, "fields": {"byte": "q"}},
    }
    core = read_design([tmp_path / "line.v"], "line")
    assert judged(core, port_map_of(tables, "map"), "icarus", unchanged_bytes()).passed == passes


@pytest.mark.parametrize(
    ("rule", "width", "codes"),
    [
        ({}, 4, [0b1001, 0b1111, 0b0000, 0b0110]),
        ({}, 6, [0b111001, 0b111111, 0, 0b000110]),
        ({"negate": True}, 4, [0b0111, 0b0001, 0b0000, 0b1010]),
        ({"coding": "offset-binary"}, 4, [1, 7, 8, 14]),
        ({"coding": "offset-binary", "invert": True}, 4, [14, 8, 7, 1]),
        ({"coding": "sign-magnitude"}, 4, [0b1111, 0b1001, 0b0000, 0b0110]),
        ({"bit_order": "reversed"}, 5, [0b10011, 0b11111, 0, 0b01100]),
    ],
)
def test_codings(rule, width, codes):
    wires = FieldWires(Field("llr", Format(4)), FieldMap(**rule), (range(1, 1 + width),), 1, {})
    rows, values = np.zeros((4, 1), np.uint8), np.array([-7, -1, 0, 6])
    wires.put(rows, values)
    assert (rows[:, 0] >> 1).tolist() == codes
    assert wires.get(rows, 0 * rows)[0][:, 0].tolist() == values.tolist()


def test_a_value_is_never_cut_to_fit_a_port():
    wires = FieldWires(Field("llr", Format(5)), FieldMap(), (range(4),), 1, {})
    with pytest.raises(InputError, match="llr=-9, which 4 bits cannot hold"):
        wires.put(np.zeros((2, 1), np.uint8), np.array([7, -9]))
