"""The conditioner's RTL against its model, on real simulators."""

import numpy as np
import pytest
from support.faults import stuck
from support.lint import lint
from support.rs_words import assert_matches, design, with_fault

import goldcell

CORE = "conditioner"


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    keys = {"sample_rate": 12e6, "filter_span": 16, "phase_bits": 4}
    return design(CORE, tmp_path_factory.mktemp(CORE), **keys)


def test_the_start_of_the_stimulus_on_icarus(small):
    assert lint(small["dut"], small["top"]) == []
    assert_matches(CORE, sim="icarus", words=503, **small)


def test_a_resampler_that_ignores_its_phase_is_caught(small, tmp_path):
    faulty = with_fault(small, tmp_path, *stuck("fraction", 0))
    assert goldcell.cosim(CORE, sim="icarus", words=300, **faulty).fault == "mismatch"


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"sample_rate": 256e6 / 7},
        {"sample_rate": 20e6, "input_bits": 16, "guard_bits": 4, "coefficient_bits": 16},
        {"input_bits": 4, "guard_bits": 0, "filter_span": 8, "output_bits": 16},
    ],
    ids=str,
)
def test_the_whole_stimulus(keys):
    assert_matches(CORE, **keys)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [64e6 / 7, 256e6 / 7])
def test_an_output_takes_eight_clocks(rate):
    given = {"samples": np.ones((20, 256))}
    assert assert_matches(CORE, given, sample_rate=rate, stall=0).cycles_per_word < 8.01


@pytest.mark.slow
def test_it_routes_above_eight_times_the_signals_rate():
    assert goldcell.area(CORE, route=True).fmax_mhz > 8 * 64 / 7
