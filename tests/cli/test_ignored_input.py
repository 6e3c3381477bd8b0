"""What a command cannot use as it is given must work, or be refused by name."""

import numpy as np
import pytest

import goldcell


def test_vectors_hold_the_posteriors_that_the_model_gives():
    keys = {"frame": "short", "rate": "1/2", "iterations": 3, "dump_posteriors": True}
    arrays = {"llr": np.random.default_rng(0).integers(-3, 12, (2, 16200))}
    goldcell.write_vectors("ldpc-decoder", arrays, out="set", **keys)
    posteriors = goldcell.model("ldpc-decoder", arrays, **keys).arrays["posteriors"]
    assert np.array_equal(
        np.load("set/vectors.npz")["tap.posteriors.data.value"], posteriors.ravel()
    )

    goldcell.write_vectors("ldpc-decoder", out="corners", **keys)
    stored = np.load("corners/vectors.npz")
    good = stored["expected.user.bad_frame"] == 0
    assert np.array_equal(stored["tap.posteriors.lengths"], good * 3 * 16200)
    assert goldcell.check("corners", "corners/expected.hex").passed


@pytest.mark.parametrize(
    ("command", "top", "named"),
    [
        ("vectors --format vhdl", "entity", "VHDL"),
        ("vectors --format sv,vhdl", "Signal", "VHDL"),
        ("vectors --format vhdl", "my__core", "underscore"),
        ("vectors --format vhdl", "core_", "underscore"),
        ("vectors --format sv", "logic", "SystemVerilog"),
        ("verilog", "module", "SystemVerilog"),
    ],
)
def test_a_top_that_the_language_does_not_allow(cli, command, top, named):
    name, _, options = command.partition(" ")
    cli.refuses(f"{name} t-descrambler {options} --top {top} --out made", top, named)


def test_a_word_of_the_other_language_is_a_name(cli):
    assert cli.json("vectors t-descrambler --words 1 --format sv --top entity --out made")["files"]


@pytest.mark.parametrize(
    ("core", "keys", "cells"),
    [
        ("t-demapper", {}, 1512),
        ("t-demapper", {"fft": "8k"}, 6048),
        ("t-backend", {"fft": "2k"}, 1512),
        ("demapper", {"rotation": False}, 8100),
        ("demapper", {"rotation": False, "block_cells": 100}, 100),
        ("etfm-demapper", {"modulation": "64qam", "frame": "short"}, 2700),
        ("etfm-encoder", {}, 8100),
    ],
)
def test_a_transposed_matrix_is_refused(core, keys, cells):
    values = np.ones((cells, 4), int)
    arrays = {"y": values + 0j, "h": 1, "noise_var": 0.1, "cell_words": values}
    with pytest.raises(goldcell.InputError, match="transpose"):
        goldcell.model(core, arrays, **keys)
