"""Idle hardware is still: once its input stops, a core toggles next to nothing but its clock."""

import pytest

import goldcell
from goldcell import cores

WITH_RTL = [name for name in cores.core_names() if cores.find_core(name).component]
QUICK = {
    "demapper": {"modulation": "qpsk", "cycles_per_cell": 8, "words": 40},
    "rs-decoder": {"length": 30, "parity": 4, "words": 200},
    "t-outer-deinterleaver": {"word_bits": 8},
    "t-descrambler": {"words": 1000},
    "bb-descrambler": {"words": 300},
    "ldpc-decoder": {"standard": "nr", "base_graph": 2, "lifting": 6, "layers": 4, "words": 30},
    "mimo-metric": {"words": 100},
}


def assert_still(core, **keys):
    report = goldcell.area(core, power=True, **keys)
    power = report.power
    working = (report.energy_per_word - power.clock_per_word) * power.words / power.cycles
    assert power.idle_per_cycle <= 0.01 * working
    assert power.idle_ram_per_cycle.reads == power.idle_ram_per_cycle.writes == 0


@pytest.mark.parametrize("core", QUICK)
def test_a_small_core_is_still(core):
    assert_still(core, **QUICK[core])


@pytest.mark.slow
@pytest.mark.parametrize("core", WITH_RTL)
def test_every_core_is_still(core):
    assert_still(core)
