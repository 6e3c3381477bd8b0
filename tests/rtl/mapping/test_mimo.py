"""The MIMO demapper's RTL against its model, on real simulators."""

import dataclasses
import itertools
import re

import pytest
from support.lint import lint
from support.mimo_configs import METRICS, SEARCHES, random_config
from support.paths import CHECKOUT

import goldcell
from goldcell.refmodel.mapping.mimo import plan

CORE, TOP = "mimo-demapper", "goldcell_mimo_demapper"
OWN_METRIC = CHECKOUT / "examples" / "own_metric.py"


def assert_matches(keys, sim="icarus", words=60):
    verdict = goldcell.cosim(CORE, config=keys, sim=sim, words=words, stall=0.3)
    assert verdict.passed, (keys, verdict.failures)
    assert verdict.words >= words
    assert verdict.cycles_per_word == keys.get("cycles_per_cell", 1)


def test_the_sliced_search():
    assert_matches({"cycles_per_cell": 16}, "verilator", 6000)


@pytest.mark.slow
def test_the_full_search():
    keys = {"bpcu": 6, "search": "full", "metric": "four-parameter", "cycles_per_cell": 8}
    assert_matches(keys, words=40)


@pytest.mark.slow
@pytest.mark.parametrize(("sim", "words"), [("icarus", 100), ("verilator", 20_000)])
@pytest.mark.parametrize(
    "keys",
    [
        {},
        *({"bpcu": bpcu, "cycles_per_cell": 16} for bpcu in (6, 10)),
        {"bpcu": 10, "search": "full", "metric": "four-parameter", "cycles_per_cell": 16},
        *(
            {"search": search, "metric": metric, "cycles_per_cell": 16}
            for search, metric in itertools.product(SEARCHES, METRICS)
        ),
    ],
    ids=str,
)
def test_the_family_on_both_simulators(keys, sim, words):
    assert_matches(keys, sim, words)


@pytest.mark.slow
@pytest.mark.parametrize("search", SEARCHES)
def test_a_metric_of_the_users(search):
    assert_matches({"bpcu": 6, "search": search, "metric": OWN_METRIC, "cycles_per_cell": 8})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 148))
def test_the_space_of_configs(seed):
    config = random_config(seed)
    if config.search == "full":  # Icarus is too slow for more than 16 candidates a clock
        cycles = max(config.cycles_per_cell, 1 << config.bpcu - 4)
        config = random_config(
            seed, search="full", bpcu=min(config.bpcu, 8), cycles_per_cell=min(cycles, 32)
        )
    assert_matches(config.to_keys())


@pytest.mark.parametrize(
    ("bit", "words", "sim"),
    [(5, 60, "icarus"), pytest.param(0, None, "verilator", marks=pytest.mark.slow)],
)
def test_the_stimulus_finds_one_wrong_bit_in_one_hop(tmp_path, monkeypatch, bit, words, sim):
    keys = {"cycles_per_cell": 16}
    goldcell.write_vectors(CORE, out=tmp_path, words=words, **keys)
    plan_of = plan.plan_of

    def faulty(config):
        first, (*hops, last) = plan_of(config).coefficients
        spoiled = (first, (*hops, last._replace(sin=last.sin ^ 1 << bit)))
        return dataclasses.replace(plan_of(config), coefficients=spoiled)

    with monkeypatch.context() as patch:
        patch.setattr("goldcell.refmodel.mapping.mimo.config.plan_of", faulty)
        files = goldcell.write_verilog(CORE, out=tmp_path, **keys).files
    assert goldcell.cosim(vectors=tmp_path, dut=files, top=TOP, sim=sim).mismatches > 0


@pytest.mark.slow
@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("cycles", [1, 16])
def test_verilog_passes_lint_repeats_and_holds_no_initial_value(tmp_path, search, cycles):
    keys = {"bpcu": 6, "search": search, "metric": "four-parameter", "cycles_per_cell": cycles}
    first, second = (goldcell.write_verilog(CORE, out=tmp_path / n, **keys).files for n in "ab")
    assert lint(first, TOP) == []
    assert first[0].read_text() == second[0].read_text()
    assert not re.search(r"\.py\b|/\w+/|\binitial\b|\breg\b[^;]*=", first[0].read_text())


@pytest.mark.slow
def test_slicing_takes_at_most_four_tenths_of_the_four_parameter_search():
    mode = {"bpcu": 10, "cycles_per_cell": 16}
    sliced = goldcell.area(CORE, **mode)
    full = goldcell.area(CORE, search="full", metric="four-parameter", **mode)
    assert sliced.ram_bits == full.ram_bits == 0
    assert sliced.gates <= 0.4 * full.gates


@pytest.mark.slow
@pytest.mark.parametrize("bpcu", [4, 6])
def test_the_default_search_is_the_smaller(bpcu):
    gates = {search: goldcell.area(CORE, bpcu=bpcu, search=search).gates for search in SEARCHES}
    assert goldcell.area(CORE, bpcu=bpcu).gates == min(gates.values())
