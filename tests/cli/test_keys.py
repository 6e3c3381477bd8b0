from pathlib import Path

import numpy as np
import pytest

import goldcell


def test_words_may_stand_anywhere_among_the_options(cli):
    line = "vectors offset=9 --seed 4 add-offset --out a=b Colour=BLUE --words 5 offset=9"
    result = cli.json(line)
    assert result["config"] == {"offset": 9, "colour": "blue", "faulty": False}
    assert (result["seed"], result["words"]) == (4, 5)
    assert Path("a=b/manifest.json").is_file()


@pytest.mark.parametrize(
    ("name", "text"),
    [("c.toml", 'offset = 5\ncolour = "blue"'), ("c.json", '{"Offset": 5, "colour": "blue"}')],
)
def test_words_win_over_the_config_file(cli, name, text):
    Path(name).write_text(text)
    config = cli.json(f"cores add-offset offset=6 --config {name}")["config"]
    assert (config["offset"], config["colour"]) == (6, "blue")


def test_one_config_file_serves_commands_that_measure_no_loss(cli):
    Path("c.toml").write_text("offset = 5\nweight = 2")
    assert cli.json("cores add-offset --config c.toml")["config"]["offset"] == 5
    cli.refuses("cores add-offset weight=2", "weight", "run")


@pytest.mark.parametrize(
    ("stored", "given", "settled"),
    [
        ("blue", {}, "blue"),
        (b"BLUE", {}, "blue"),
        ("blue", {"colour": "Blue"}, "blue"),
        (["blue", "Blue"], {}, "blue"),
        (["blue", "red"], {}, "any"),
        ("blue", {"colour": "any"}, "any"),
        (["blue", "red"], {"colour": "any"}, "any"),
    ],
)
def test_a_mode_in_the_input_fills_the_keys(stored, given, settled):
    np.savez("in.npz", x=[1, 2], colour=stored)
    assert goldcell.model("add-offset", "in.npz", **given).config["colour"] == settled


@pytest.mark.parametrize("stored", ["blue", ["blue", "red"]])
@pytest.mark.parametrize("given", ["colour=red", "--config c.toml"])
def test_a_mode_that_contradicts_a_key_is_refused(cli, stored, given):
    np.savez("in.npz", x=[1, 2], colour=stored)
    Path("c.toml").write_text('colour = "red"')
    cli.refuses(f"model add-offset --in in.npz --out o.npz {given}", "colour=red", "blue")


def test_a_stored_mode_must_be_a_known_one(cli):
    np.savez("in.npz", x=[1, 2], colour="green")
    cli.refuses("model add-offset --in in.npz --out o.npz", "colour in the input", "green")


def test_csv_columns_set_the_demappers_mode(cli):
    rows = "0.5,-0.25,1,0,0.5,QPSK,0\n" * 2
    Path("in.csv").write_text(f"y_re,y_im,h_re,h_im,noise_var,modulation,rotation\n{rows}")
    config = cli.json("model demapper --in in.csv --out o.npz")["config"]
    assert (config["modulation"], config["rotation"]) == ("qpsk", False)
    out = np.load("o.npz")
    assert out["llr"][0] * out["llr_step"] == pytest.approx([2.8284, -1.4142], abs=0.3)


def test_a_key_that_cannot_be_any_must_have_one_value():
    arrays = {"y": [1, 1], "h": 1, "noise_var": 1, "frame": ["short", "normal"]}
    with pytest.raises(goldcell.InputError, match="one frame"):
        goldcell.model("demapper", arrays)
