"""The FFT's RTL against its model, on real simulators."""

import numpy as np
import pytest
from amaranth.sim import Simulator
from support.faults import stuck
from support.lint import lint
from support.rs_words import assert_matches, design, with_fault

import goldcell
from goldcell.refmodel.frontend.fft.config import FftConfig
from goldcell.rtl.frontend.fft.fft import Fft

ANY = {"size": "any", "max_size": 128, "inverse": "any", "cycles_per_sample": 4}


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return design("fft", tmp_path_factory.mktemp("fft"), **ANY)


def test_sizes_and_directions_change_on_icarus(small):
    assert lint(small["dut"], small["top"]) == []
    assert_matches("fft", sim="icarus", words=400, **small)


def test_rounding_ties_upwards_is_caught(small, tmp_path):
    faulty = with_fault(small, tmp_path, *stuck("sticky_i", "1'b1"))
    assert goldcell.cosim("fft", sim="icarus", words=400, **faulty).fault == "mismatch"


@pytest.mark.parametrize(
    ("size", "cycles"),
    [(64, 5), *(pytest.param(*x, marks=pytest.mark.slow) for x in [(128, 1), (64, 2), (512, 3)])],
)
def test_a_steady_source_is_never_held_up(size, cycles):
    core = Fft(FftConfig(size=size, cycles_per_sample=cycles))

    async def source(context):
        context.set(core.m_axis_tready, 1)
        for n in range(6 * size):
            context.set(core.s_axis_tvalid, 1)
            context.set(core.s_axis_tlast, n % size == size - 1)
            assert context.get(core.s_axis_tready), n
            for _ in range(cycles):
                await context.tick()
                context.set(core.s_axis_tvalid, 0)

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(source)
    simulator.run()


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"size": "any", "inverse": "any"},
        {"size": "any", "max_size": 1024, "cycles_per_sample": 1},
        {"size": 64, "input_bits": 4, "twiddle_bits": 6, "inverse": True},
        {"size": 2048, "input_bits": 20, "cycles_per_sample": 2},
        {"size": 256, "data_bits": 12, "twiddle_bits": 18, "cycles_per_sample": 4},
    ],
    ids=str,
)
def test_the_whole_stimulus(keys):
    assert_matches("fft", **keys)


@pytest.mark.slow
def test_8k_at_8_clocks_a_sample_fits_its_budget():
    verdict = assert_matches("fft", {"samples": np.ones((6, 8192))}, stall=0)
    assert verdict.cycles_per_word < 8
    report = goldcell.area("fft", route=True)
    assert report.dsp <= 8
    assert report.bram <= 40
    assert report.fmax_mhz > 8 * 64 / 7
