"""The eTFM demapper's RTL against the model, on real simulators."""

import itertools
import re

import pytest
from support.etfm_cases import random_etfm_config
from support.lint import lint
from support.qam_configs import METRICS, SEARCHES

import goldcell

CORE, TOP = "etfm-demapper", "goldcell_etfm_demapper"
HANGS = pytest.mark.slow  # a core that loses a word runs into the bench's long time-out


def assert_matches(keys, sim="icarus", words=150):
    verdict = goldcell.cosim(CORE, config=keys, sim=sim, words=words, stall=0.3)
    assert verdict.passed, (keys, verdict.failures)
    assert verdict.words >= words
    assert verdict.cycles_per_word == keys.get("cycles_per_cell", 1)


@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": "16qam", "angle": 0, "cycles_per_cell": 4},
        {"modulation": "qpsk", "angle": 170, "search": "full", "cycles_per_cell": 2},
    ],
    ids=str,
)
def test_icarus(keys):
    assert_matches(keys)


def test_verilator():
    assert_matches({"modulation": "16qam", "angle": 60}, "verilator", 10_000)


@pytest.mark.slow
@pytest.mark.parametrize(("sim", "words"), [("icarus", 200), ("verilator", 50_000)])
@pytest.mark.parametrize(("angle", "cycles"), [("auto", 1), ("auto", 8), (45, 1), (-110, 16)])
def test_frames_of_mixed_modulations(angle, cycles, sim, words):
    assert_matches({"modulation": "any", "angle": angle, "cycles_per_cell": cycles}, sim, words)


@pytest.mark.slow
@pytest.mark.parametrize(("search", "metric"), list(itertools.product(SEARCHES, METRICS)))
def test_every_search_and_metric(search, metric):
    assert_matches({"modulation": "16qam", "search": search, "metric": metric})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 138))
def test_the_space_of_configs(seed):
    assert_matches(random_etfm_config(seed).to_keys())


@pytest.fixture(scope="module")
def verilog(tmp_path_factory):
    folder = tmp_path_factory.mktemp("etfm")
    goldcell.write_vectors(CORE, out=folder, words=100, modulation="qpsk", search="full")
    (source,) = goldcell.write_verilog(CORE, out=folder, modulation="qpsk", search="full").files
    return source


def passes(source, vectors):
    return goldcell.cosim(vectors=vectors, dut=[source], top=TOP, sim="icarus").passed


def test_the_verilog_passes_lint_and_its_vectors(verilog):
    assert lint([verilog], TOP) == []
    assert passes(verilog, verilog.parent)


@pytest.mark.parametrize(
    ("pattern", "fault"),
    [
        pytest.param(r"( pair_open\w* <= )(?!1'b0).*;", r"\g<1>1'b0;", id="no pairs", marks=HANGS),
        pytest.param(
            r"( point_waiting <= )(?!1'b0).*;", r"\g<1>1'b0;", id="lone cell lost", marks=HANGS
        ),
        pytest.param(r"(wire takes_first = ).*;", r"\1takes_cell;", id="partner's gain"),
    ],
)
def test_a_planted_fault_fails(verilog, tmp_path, pattern, fault):
    faulty, planted = re.subn(pattern, fault, verilog.read_text())
    assert planted
    (tmp_path / "faulty.v").write_text(faulty)
    assert not passes(tmp_path / "faulty.v", verilog.parent)
