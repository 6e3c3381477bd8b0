"""The distance cell, and the search for its weights."""

import json
import math
import re

import numpy as np
import pytest
from fxpmath import Fxp

import goldcell
from goldcell.cli import main
from goldcell.refmodel.mapping.mimo.weights import fitted_lambda

CORE = "mimo-metric"


def distances(magnitudes, **keys):
    return goldcell.model(CORE, {"magnitudes": magnitudes}, **keys).arrays["distance"].tolist()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        # f0(100, 40) = 50 + 10 and f0(7, 300) = 150 + 1, so f1 = 151 + 30.
        ({}, [181, 766 + 383, 0]),
        ({"metric": "euclidean"}, [101_649, 4 * 1023**2, 0]),
        ({"metric": "manhattan"}, [447, 4092, 0]),
        ({"lambda0": 1, "gamma0": 0, "gamma1": 0}, [300, 1023, 0]),
    ],
)
def test_known_answers(keys, expected):
    assert distances([[100, 40, 7, 300], [1023] * 4, [0] * 4], **keys) == expected


def test_any_weights_against_fxpmath():
    weights = {"lambda0": 0.7, "gamma0": 0.3, "lambda1": 0.9, "gamma1": 0.4}
    magnitudes = np.random.default_rng(0).integers(1024, size=(500, 4))

    def blend(x, y, level):
        def term(values, name):
            weight = Fxp(weights[f"{name}{level}"], False, 10, 8, rounding="around")
            return Fxp(Fxp(values, False, 12, 0) * weight, False, 12, 0, rounding="floor").get_val()

        return term(np.maximum(x, y), "lambda") + term(np.minimum(x, y), "gamma")

    a, b, c, d = magnitudes.T
    assert distances(magnitudes, **weights) == blend(blend(a, b, 0), blend(c, d, 0), 1).tolist()


@pytest.mark.parametrize(
    ("magnitudes", "cause"),
    [
        (np.ones((4, 3)), "magnitudes must have shape [n, 4], not [4, 3]"),
        ([[0, 0, 0, 0], [1, 1024, 1, 1]], "from 0 to 1023 for input_bits=10, but row 1 has 1024"),
        ([[0, -1, 0, 0]], "row 0 has -1"),
        ([[0, 0.5, 0, 0]], "row 0 has 0.5"),
        ([[0, np.nan, 0, 0]], "row 0 has nan"),
    ],
)
def test_bad_magnitudes_are_refused(magnitudes, cause):
    with pytest.raises(goldcell.InputError, match=re.escape(cause)):
        distances(magnitudes)


CELLS = [
    {},
    {"lambda0": 0.7, "gamma0": 0.3, "lambda1": 0.9, "gamma1": 0.4, "input_bits": 16},
    {"gamma0": 0, "lambda1": 2, "input_bits": 2},
    {"metric": "euclidean"},
    {"metric": "euclidean", "squarer": "multiplier", "pipelined": False},
    {"metric": "manhattan"},
]


@pytest.mark.parametrize("sim", ["icarus", pytest.param("verilator", marks=pytest.mark.slow)])
@pytest.mark.parametrize("keys", CELLS, ids=str)
def test_the_rtl_equals_the_model(keys, sim):
    verdict = goldcell.cosim(CORE, config=keys, sim=sim, words=400, stall=0.3)
    assert verdict.passed, verdict.failures


def test_other_weights_in_the_rtl_are_caught(tmp_path):
    written = goldcell.write_verilog(CORE, out=tmp_path, gamma1=0.504)
    verdict = goldcell.cosim(CORE, dut=written.files, top=written.top, sim="icarus", words=400)
    assert verdict.mismatches > 0


@pytest.mark.slow
def test_the_cell_alone_saves_what_the_thesis_says_only_against_plain_multipliers():
    def gates(**keys):
        report = goldcell.area(CORE, pipelined=False, **keys)
        assert report.flip_flops == 0
        return report.gates

    assert 0.77 < 1 - gates() / gates(metric="euclidean", squarer="multiplier") < 0.86
    assert 0.68 < 1 - gates() / gates(metric="euclidean") < 0.77


@pytest.mark.parametrize("ratio", [0, 0.41, 1])
def test_the_fitted_lambda_is_that_of_least_squares(ratio):
    angles = (np.arange(10_000) + 0.5) * math.pi / 40_000
    blend = np.cos(angles) + ratio * np.sin(angles)
    assert fitted_lambda(ratio) == pytest.approx(blend.sum() / (blend**2).sum())


@pytest.mark.slow
def test_the_search_finds_the_ratios_of_the_thesis(capsys):
    assert main(["weights", "bpcu=6", "--json"]) == 0
    rows = {row["name"]: row for row in json.loads(capsys.readouterr().out)["rows"]}
    best, shifts = rows["best"], rows["best in powers of two"]
    # The thesis has 0.3 / 0.7 and 0.4 / 0.9; the plane's own optimum is tan(pi / 8).
    for level in "01":
        assert 0.33 < best[f"gamma{level}"] / best[f"lambda{level}"] < 0.5
        assert shifts[f"gamma{level}"] / shifts[f"lambda{level}"] == 0.5
    assert best["llr_rms_error"] < rows["thesis hardware"]["llr_rms_error"]
    assert rows["manhattan"]["llr_rms_error"] > 3 * best["llr_rms_error"]


def test_the_search_refuses_its_own_keys(capsys):
    assert main(["weights", "lambda0=1"]) == 2
    assert "lambda0 is what the search sets" in capsys.readouterr().err
