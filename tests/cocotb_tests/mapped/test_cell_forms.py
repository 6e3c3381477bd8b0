"""Demappers as modems have them: equalised cells, no gain, and lanes that differ in their sign."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from support.odd_sum import HERE, copy

from goldcell.api.job import make_job
from goldcell.cocotb_tests.mapped.cells import Equaliser
from goldcell.cocotb_tests.mapped.drafting import Draft
from goldcell.cocotb_tests.mapped.map_reader import port_map_of
from goldcell.cocotb_tests.mapped.ports import Port, Ports, Shape
from goldcell.cocotb_tests.mapped.wiring import Wiring
from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Stream

SLOW = pytest.mark.slow
CORE = "demapper modulation=16qam rotation=false"
SOURCE = "qam16/qam16_llr.v"
CONFIG = make_job("demapper", {"modulation": "16qam", "rotation": False}).config
LAYOUTS = CONFIG.input_layout, CONFIG.output_layout
WEIGHT = 'weight = { port = "sym_csi", frac_bits = 4 }'
LLR = 'lane_order = "reversed"'
NO_WEIGHT = {"  input  wire        [11:0] sym_csi,": "//", "{1'b0,sym_csi}": "13'd64"}


def judged(cli, rule, core=(), ports=(), status=0):
    source, port_map = copy(SOURCE, Path(), core), copy("equalised.toml", Path(), ports)
    line = f"cosim {CORE} --dut {source} --top qam16_llr --ports {port_map} --sim icarus"
    return cli.json(f"{line} {rule}", status)


def ports_of(inputs, outputs):
    def vector(width):
        return Shape.array(range(width - 1, -1, -1), Shape("logic"), True)

    widths = inputs | outputs
    return Ports("core", [Port(name, name in inputs, vector(n)) for name, n in widths.items()])


PORTS = ports_of(
    dict.fromkeys(["aclk", "aresetn", "sym_vld", "sym_eof", "llr_rdy"], 1)
    | {"sym_re": 10, "sym_im": 10, "sym_csi": 12},
    {"sym_rdy": 1, "llr_vld": 1, "llr_eof": 1, "llr_dat": 24},
)


def wired(changes=()):
    tables = tomllib.loads(copy("equalised.toml", Path(), changes).read_text())
    del tables["format_version"]
    return Wiring(port_map_of(tables, "the map"), PORTS, LAYOUTS, ())


def test_an_equalised_core_is_max_log_of_what_it_gets(cli):
    result = judged(cli, "--tolerance 1 --words 600")
    assert any("saturate there" in note for note in result["notes"])


@pytest.mark.parametrize(
    "ports",
    [
        {"frac_bits = 4": "frac_bits = 5"},
        pytest.param({'"sym_re", frac_bits = 7': '"sym_re", frac_bits = 6'}, marks=SLOW),
        pytest.param({"weight = {": "log2_snr = false\npower = {"}, marks=SLOW),
    ],
)
def test_a_wrong_scale_fails(cli, ports):
    assert judged(cli, "--tolerance 1 --words 600", ports=ports, status=1)["fault"] == "mismatch"


@SLOW
def test_a_loss_counts_what_the_ports_lose(cli):
    judged(cli, "--max-loss 0.1 --words 16000")
    coarse = {"frac_bits = 4": "frac_bits = -4"}
    assert judged(cli, "--max-loss 0.1 --words 16000", ports=coarse, status=1)["fault"] == "loss"


@pytest.mark.parametrize(
    ("entry", "weights"),
    [
        ("weight = {", [32, 8, 0, 4095]),
        ("log2_snr = false\npower = {", [16, 4, 0, 64]),
        ("log2_snr = false\ngain = {", [16, 8, 0, 32]),
    ],
)
def test_the_ports_carry_y_over_h_and_a_linear_weight(entry, weights):
    data = {"i": [256, 256, 99, -1024], "q": [-512, 2047, 5, 0], "gain": [512, 256, 0, 1024]}
    columns = {name: np.array(values) for name, values in data.items()}
    cells = Stream(columns, np.array([3, 1]), {"log2_snr": np.array([32, 320])})
    equaliser = Equaliser(LAYOUTS[0], wired({"weight = {": entry}).input.data)
    found = [values.tolist() for values in equaliser.on_port(cells).data.values()]
    assert found == [[64, 128, 0, -128], [-128, 511, 0, 0], weights]
    assert equaliser.saturated(equaliser.as_carried(cells)) == 0 < equaliser.saturated(cells)


def test_a_core_with_no_gain_is_sent_no_faded_cell(cli):
    """It takes our own cells, and its thresholds are right only at a gain of 1."""
    ours = {'cells = "equalised"': "", WEIGHT: "gain = false\nlog2_snr = false"}
    ours |= {f'{{ port = "sym_{part}", frac_bits = 7 }}': f'"sym_{part}"' for part in ("re", "im")}
    wider = {f"[9:0]  sym_{part}": f"[11:0] sym_{part}" for part in ("re", "im")}
    wider |= {"T = 81": "T = 324", "x > T ? 2*x-T : x < -T ? 2*x+T : x": "x", "13'd64": "13'd4000"}
    result = judged(cli, "--decisions --words 600", NO_WEIGHT | wider, ours)
    assert "with a gain of 1" in result["notes"][0]


@SLOW
def test_the_loss_of_a_core_with_no_weight_is_that_in_awgn(cli):
    result = judged(cli, "--max-loss 0.3 --words 16000", NO_WEIGHT, {WEIGHT: "weight = false"})
    assert any("in AWGN" in note for note in result["notes"])


def test_two_of_four_lanes_may_be_inverted(cli):
    core = {"sc(lsb(sym_re)), sc(lsb(sym_im))": "-sc(lsb(sym_re)), -sc(lsb(sym_im))"}
    ports = {LLR: f"{LLR}, negate = [false, false, true, true]"}
    assert judged(cli, "--tolerance 1 --words 300", core, ports)["passed"]


def test_each_lane_has_its_own_coding():
    codings = '["twos-complement", "offset-binary", "sign-magnitude", "twos-complement"]'
    more = f"coding = {codings}, invert = [false, false, false, true]"
    (wires,) = wired({LLR: f"{LLR}, {more}"}).output.data
    rows, values = np.zeros((1, 8), np.uint8), np.full((1, 4), -3)
    wires.put(rows, values)
    word = int.from_bytes(rows.tobytes(), "little") >> PORTS.by_name["llr_dat"].offset
    assert f"{word:024b}" == "111101 011101 100011 000010".replace(" ", "")
    assert (wires.get(rows, 0 * rows)[0] == values).all()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({LLR: "negate = [true, false]"}, "negate lists 2 lanes, but llr has 4"),
        ({LLR: "negate = []"}, "negate must be"),
        ({LLR: "frac_bits = 2"}, "frac_bits and scale are for"),
        ({WEIGHT: 'weight = "sym_csi"'}, "weight needs frac_bits"),
        ({WEIGHT: ""}, "one of weight, power and gain"),
        ({WEIGHT: f"{WEIGHT}\ngain = false"}, "one of weight, power and gain"),
        ({"weight = {": "power = {"}, "lacks log2_snr"),
        ({'cells = "equalised"': ""}, 'cells = "equalised"'),
    ],
)
def test_a_wrong_entry_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        wired(changes)


def test_the_draft_finds_the_cell_and_its_weight(cli):
    result = cli.json(f"ports {CORE} --dut {HERE / SOURCE} --top qam16_llr --out map.toml")
    tables = tomllib.loads(Path("map.toml").read_text())
    found = {name: entry["port"] for name, entry in tables["input"]["fields"].items()}
    assert found == {"i": "sym_re", "q": "sym_im", "weight": "sym_csi"}
    assert result["open"] == [f"input.fields.{name}" for name in found]
    assert "tie" not in tables


@pytest.mark.parametrize(
    ("names", "i", "q"),
    [
        (["i_mode", "i_real", "i_imag"], "i_real", "i_imag"),
        (["i_mode", "i_y_i", "i_y_q"], "i_y_i", "i_y_q"),
        (["iq_pair", "x", "y"], "?", "?"),
    ],
)
def test_the_draft_ties_nothing_that_may_be_data(names, i, q):
    inputs = dict.fromkeys(names, 9) | {"clk": 1, "erased": 1, "scan_mode": 1}
    tables = Draft(ports_of(inputs, {"llr": 24}), *LAYOUTS).tables
    assert (tables["input.fields"]["i"], tables["input.fields"]["q"]) == (i, q)
    loose = dict.fromkeys({*names, "erased"} - {i, q}, "?")
    assert tables["tie"] == loose | {"scan_mode": 0}


@SLOW
def test_a_loss_in_awgn_is_not_added_to_ours_in_fading(cli):
    source = copy(SOURCE, Path(), NO_WEIGHT)
    port_map = copy("equalised.toml", Path(), {WEIGHT: "weight = false"})
    line = f"run {CORE} --dut {source} --top qam16_llr --ports {port_map} --sim icarus --out out"
    result = cli.json(f"{line} --max-loss 0.3 --words 16000")
    assert result["loss_db"] is None
    assert "no gain input" in " ".join(result["warnings"])
