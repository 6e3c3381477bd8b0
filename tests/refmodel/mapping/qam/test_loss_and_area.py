"""The figures that the default demapper is held to."""

import math

import numpy as np
import pytest

import goldcell
from goldcell.errors import InputError
from goldcell.refmodel.mapping.conditions import Conditions, LossConditions
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.information import Trial
from goldcell.refmodel.mapping.qam.loss import measure_core_loss, measure_losses
from goldcell.refmodel.standards.constellations import MODULATIONS, Constellation

QPSK = Constellation("qpsk", False)


def loss_of(channel, rate, blocks=8, **keys):
    config = DemapperConfig(**keys)
    conditions = Conditions(channel=channel, rate=rate)
    return measure_losses([config], config.constellations[0], conditions, blocks=blocks)[0]


def test_information_reaches_half_a_bit_at_the_binary_input_limit():
    """Rate 1/2 needs an Eb/N0 of 0.187 dB, which for QPSK is also the C/N."""
    trial = Trial.draw(QPSK, "awgn", 0, range(16), 8100, 0)
    llrs = trial.maxlog(0.187)
    assert trial.information(llrs).mean() == pytest.approx(0.5, abs=0.004)
    assert trial.information(3 * llrs) == pytest.approx(trial.information(llrs), abs=1e-4)


def test_hard_decisions_carry_what_the_binary_symmetric_channel_does():
    trial = Trial.draw(QPSK, "awgn", 0, range(16), 8100, 0)
    p = math.erfc(math.sqrt(10**0.4 / 2)) / 2
    capacity = 1 + p * math.log2(p) + (1 - p) * math.log2(1 - p)
    assert trial.information(np.sign(trial.maxlog(4))).mean() == pytest.approx(capacity, abs=0.005)


def test_the_measure_sees_short_words_and_poor_subsets():
    assert loss_of("awgn", "1/2", modulation="qpsk", llr_bits=2).db > 0.5
    assert loss_of("rayleigh", "5/6", search="subquadrant", candidates=20).db > 0.3


def test_a_loss_that_no_cn_makes_up_is_not_given_a_number():
    assert loss_of("rme", "5/6", search="subquadrant", candidates=20).db == float("inf")


def test_a_rate_that_erasures_put_out_of_reach_is_refused():
    with pytest.raises(InputError, match="cannot carry rate"):
        measure_losses([DemapperConfig()], QPSK, Conditions(erasures=0.3, rate="5/6"))


def test_a_core_of_several_modes_reports_the_worst_that_can_carry_the_rate():
    config = DemapperConfig(modulation="qpsk", rotation="any", llr_bits=4)
    loss = measure_core_loss(config, LossConditions(), 0)
    assert [mode.details["rotation"] for mode in loss.modes] == [False, True]
    assert loss.db == max(mode.db for mode in loss.modes)
    higher = measure_core_loss(config, LossConditions(margin_db=2), 0)
    assert higher.modes[1].cn_db == pytest.approx(loss.modes[1].cn_db + 2)
    assert measure_core_loss(config, LossConditions(channel="rme", rate="5/6"), 0).details[
        "rotation"
    ]


def test_the_default_loses_little_at_its_hardest_point():
    assert 0 < loss_of("rayleigh", "1/2").db < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("rate", ["1/2", "5/6"])
@pytest.mark.parametrize("channel", ["awgn", "rayleigh", "rme"])
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_default_loses_at_most_a_tenth_of_a_db(modulation, channel, rate):
    loss = loss_of(channel, rate, 32, modulation=modulation)
    assert loss.db + loss.uncertainty <= 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("candidates", "trained_on", "ratio"), [(56, "rayleigh", 0.7), (152, "rme", 0.35)]
)
def test_sliced_is_smaller_than_the_subsets(candidates, trained_on, ratio):
    keys = {"search": "subquadrant", "metric": "manhattan", "trained_on": trained_on}
    subsets = goldcell.area("demapper", candidates=candidates, **keys)
    assert goldcell.area("demapper").gates <= ratio * subsets.gates


@pytest.mark.slow
@pytest.mark.parametrize("search", ["sliced", "full"])
def test_more_cycles_share_hardware(search):
    fast, slow = (goldcell.area("demapper", search=search, cycles_per_cell=n) for n in (1, 8))
    assert slow.gates < 0.5 * fast.gates


@pytest.mark.slow
def test_eight_cycles_a_cell_route_at_real_time():
    assert goldcell.area("demapper", cycles_per_cell=8, route=True).fmax_mhz >= 80
