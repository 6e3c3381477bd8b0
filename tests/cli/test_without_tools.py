"""The commands that need no HDL tool, run with none on PATH."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from fxpmath import Fxp

import goldcell
from goldcell.refmodel.mapping.qam.training import TrainingConfig
from goldcell.results import plain
from goldcell.vectors.sets.vector_set import load_vector_set

pytestmark = pytest.mark.usefixtures("no_tools")


def test_every_listed_core_has_a_data_sheet(cli):
    listed = {core["name"]: core["has_rtl"] for core in cli.json("cores")["cores"]}
    assert (listed["demapper"], listed["t2-encoder"]) == (True, False)
    for name in listed:
        assert name in cli("cores").out
        sheet, text = cli.json(f"cores {name}"), cli(f"cores {name}").out
        defaults = {key: info["default"] for key, info in sheet["keys"].items()}
        settled = {key for key, default in defaults.items() if default == "auto"}
        assert sheet["config"] == defaults | {key: sheet["config"][key] for key in settled}
        if "frame" in settled:  # a code's name
            assert "auto" not in (sheet["config"]["frame"], sheet["config"]["rate"])
        assert all(f"{key}=" in text for key in sheet["keys"])


def test_a_data_sheet_gives_bit_positions_for_the_keys(cli):
    line = "cores demapper modulation=16qam input_bits=10 llr_bits=5"
    sheet, text = cli.json(line), cli(line).out
    places = [
        (field["name"], field["offset"], field["width"]) for field in sheet["inputs"]["tdata"]
    ]
    assert places == [("i", 0, 10), ("q", 16, 10), ("gain", 32, 9)]
    (llr,) = sheet["outputs"]["tdata"]
    assert (llr["lanes"], llr["stride"], sheet["outputs"]["tdata_width"]) == (4, 8, 32)
    assert "tdata[25:16]" in text
    assert "tdata[8n+4:8n+0]" in text


def test_the_model_recovers_the_bits_that_gnu_radio_sent(cli, cells):
    outcome = cli(f"model demapper --in '{cells}' --out o.npz --json")
    assert outcome.json["config"]["modulation"] == "64qam"
    assert outcome.json["seconds"] > 0
    sent = np.unpackbits(np.load(cells)["cell_words"].reshape(-1, 1), axis=1)[:, 2:]
    assert np.mean((np.load("o.npz")["llr"] < 0) != sent) < 0.15


def test_the_encoder_takes_its_input_under_either_name(cli, cells):
    stages = cells.parents[1] / "t2-bicm" / "short-16qam-35-rot.npz"
    cli(f"model t2-encoder frame=short rate=3/5 modulation=16qam --in '{stages}' --out o.npz")
    assert np.array_equal(np.load("o.npz")["ldpc"], np.load(stages)["ldpc"])


@pytest.mark.parametrize("command", ["model --out o.npz", "vectors --out v"])
def test_saturated_input_gives_a_warning(cli, command):
    np.save("in.npy", [1, 300, -1])
    outcome = cli(f"{command} add-offset --in in.npy --json")
    assert outcome.json["saturations"] == {"input_x": 2}
    assert "warning" in outcome.err
    np.save("in.npy", [1, 255, 0])
    assert cli(f"{command} add-offset --in in.npy").err == ""


def test_warming_the_model_does_not_raise_the_peak_memory():
    arrays = {"x": np.zeros(200_000, np.int64)}

    def peak():
        tracemalloc.start()
        try:
            goldcell.model("add-offset", arrays, offset=77)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    goldcell.model("add-offset", arrays)  # imports
    assert peak() < peak() + arrays["x"].nbytes / 2


def test_fxp_arrays_give_the_llrs_of_their_values():
    y = np.array([0.5 - 0.25j, -0.75 + 0.125j])
    keys = {"modulation": "qpsk", "rotation": False}
    floats = goldcell.model("demapper", {"y": y, "h": 1, "noise_var": 0.5}, **keys)
    fixed = {"y": Fxp(y, True, 12, 9), "h": Fxp(1, False, 11, 9), "noise_var": Fxp(0.5)}
    llr = goldcell.model("demapper", fixed, **keys).arrays["llr"]
    assert np.array_equal(llr, floats.arrays["llr"])
    assert np.sign(llr).tolist() == [[1, -1], [-1, 1]]


def test_vectors_follow_the_seed_and_rebuild_from_their_manifest(cli):
    line = "vectors demapper modulation=qpsk rotation=false --words 200"
    files = cli.json(f"{line} --seed 5 --out a")["files"]
    assert {"a/input.hex", "a/expected.hex", "a/manifest.json"} <= set(files)
    cli("vectors demapper --config a/manifest.json --words 200 --seed 5 --out b")
    cli(f"{line} --seed 6 --out c")
    a, b, c = (Path(name, "manifest.json").read_text() for name in "abc")
    assert a == b
    assert json.loads(a)["files"] != json.loads(c)["files"]


def test_vectors_from_a_file_hold_the_models_answer(cells):
    result = goldcell.write_vectors("demapper", cells, out="v")
    assert (result.seed, result.words) == (None, np.load(cells)["y"].size)
    expected = load_vector_set("v").expected.data["llr"]
    assert np.array_equal(expected, goldcell.model("demapper", cells).arrays["llr"])


def test_trained_subsets_can_be_used_and_travel_in_the_manifest(cli):
    cli("subsets modulation=16qam cn_db=12 cells=10000 --seed 2 --out s.json")
    keys = "modulation=16qam search=subquadrant trained_on=s.json"
    assert "trained_on=(goldcell-subsets)" in cli(f"cores demapper {keys}").out
    cli(f"vectors demapper {keys} --words 100 --out v")
    trained = json.loads(Path("s.json").read_text())
    Path("s.json").unlink()
    assert cli.json("cores demapper --config v/manifest.json")["config"]["trained_on"] == trained


def test_the_help_of_subsets_names_every_key(cli):
    listed = cli("subsets --help").out.partition("keys:")[2].replace(",", " ").split()
    assert sorted(listed) == sorted(TrainingConfig.key_info())


def test_doctor_says_how_to_get_what_is_missing(cli):
    result = cli.json("doctor")
    assert {"yosys", "verilator", "iverilog"} <= set(result["missing"])
    assert "conda install -c conda-forge yosys" in cli("doctor").out


def test_json_has_no_nan():
    assert plain({"a": [np.float32("nan"), float("inf"), np.int8(1)]}) == {"a": [None, None, 1]}
