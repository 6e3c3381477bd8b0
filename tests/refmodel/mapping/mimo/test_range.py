"""The MIMO demapper away from its threshold: strong, too large or turned, held to max-log."""

import numpy as np
import pytest
from support.mimo_configs import METRICS, SEARCHES, received

from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.floating import maxlog_llrs
from goldcell.refmodel.mapping.mimo.loss import MimoConditions, MimoTrial
from goldcell.refmodel.mapping.mimo.model import demap_arrays

ERRORS = {"none": 1, "2 dB": 10**0.1, "-2 dB": 10**-0.1, "10 degrees": np.exp(np.radians(10) * 1j)}
LEVELS_DB = [15, 25, 35, 45, 60]
DESIGNS = [
    {},
    {"search": "full", "metric": "four-parameter"},
    *(
        pytest.param({"search": search, "metric": metric, "bpcu": bpcu}, marks=pytest.mark.slow)
        for search in SEARCHES
        for metric in METRICS
        for bpcu in (4, 6, 10)
    ),
]


def against_max_log(config, cn_db, error, h=None):
    """The raw LLRs of the bits that max-log is certain of, positive where the two agree."""
    arrays = received(config, 600, 10 ** (-cn_db / 10), h=h)
    arrays["y"] *= error
    wanted = maxlog_llrs(config, *arrays.values())
    found = demap_arrays(config, arrays).arrays["llr"] * np.sign(wanted)
    return found[np.abs(wanted) > 16]


@pytest.mark.parametrize("keys", DESIGNS, ids=str)
def test_certain_bits_stay_certain_in_fades(keys):
    config = MimoDemapperConfig(**keys)
    # An approximate metric picks another winner wherever two are about as far.
    most = {"euclidean": 0.015, "four-parameter": 0.03, "manhattan": 0.06}[config.metric]
    for cn_db in LEVELS_DB:
        for name, error in ERRORS.items():
            assert np.mean(against_max_log(config, cn_db, error) < 31) < most, (cn_db, name)


@pytest.mark.parametrize("keys", DESIGNS, ids=str)
@pytest.mark.parametrize("error", [10**0.1, ERRORS["10 degrees"]], ids=["size", "phase"])
def test_on_a_clear_channel_each_is_at_full_scale(keys, error):
    config = MimoDemapperConfig(**keys | {"scheme": "sm", "bpcu": min(keys.get("bpcu", 8), 8)})
    for cn_db in (35, 45, 60):
        found = against_max_log(config, cn_db, error, np.eye(2))
        assert len(found) == 600 * config.bpcu
        assert (found == 31).all(), cn_db


@pytest.mark.parametrize("error_db", [6, 12, 18])
@pytest.mark.parametrize("cn_db", [16, 30, 60])
def test_qpsk_survives_cells_that_are_far_too_large(cn_db, error_db):
    config = MimoDemapperConfig(scheme="sm", bpcu=6)
    arrays = received(config, 200, 10 ** (-cn_db / 10) / 16, h=np.eye(2) / 4)
    arrays["y"] *= 10 ** (error_db / 20)
    wanted = maxlog_llrs(config, *arrays.values())[:, :2]
    found = demap_arrays(config, arrays).arrays["llr"][:, :2]
    assert np.array_equal(found, 31 * np.sign(wanted))


@pytest.mark.parametrize(("cn_db", "first"), [(20, 1), (31, 1), (35, 1), (42, 0.2), (47, 0.1)])
def test_no_ceiling_shrinks_an_llr(cn_db, first):
    """The second cell comes through a path near the noise, up to 25 dB below the first's."""
    config = MimoDemapperConfig(scheme="sm", bpcu=6, input_bits=14)
    noise_var = 10 ** (-cn_db / 10)
    arrays = received(config, 600, noise_var, h=np.diag([0.9 * first, 3 * noise_var**0.5]))
    wanted = maxlog_llrs(config, *arrays.values())
    result, in_range = demap_arrays(config, arrays).arrays, np.abs(wanted) < 6
    found, wanted = (result["llr"] * result["llr_step"])[in_range], wanted[in_range]
    assert found @ wanted / (wanted @ wanted) == pytest.approx(1, abs=0.04)


def doubt(trial, llrs):
    """The bits of a bit that LLRs leave open, taken at the scale that they declare."""
    sent = trial.words.reshape(-1, 1) >> np.arange(llrs.shape[1])[::-1] & 1
    return np.logaddexp(0, (2 * sent - 1) * llrs).mean() / np.log(2)


@pytest.mark.parametrize(("gain_db", "most_db"), [(-6, 0.6), (0, 0.3), (6, 0.3)])
def test_a_channel_of_rank_one(gain_db, most_db):
    config, gain = MimoDemapperConfig(bpcu=10, gain_control=False), 10 ** (gain_db / 20)
    trial = MimoTrial(config, MimoConditions(correlation=1), 2, 1)

    def of_core(cn_db):
        y, h, noise_var, lengths = trial.received(cn_db).values()
        arrays = {"y": gain * y, "h": gain * h, "noise_var": gain**2 * noise_var}
        result = demap_arrays(config, arrays | {"lengths": lengths}).arrays
        return doubt(trial, result["llr"] * result["llr_step"])

    doubts = [of_core(cn_db) for cn_db in (32 + most_db, 36, 40, 48, 60)]
    assert doubts[0] < doubt(trial, trial.maxlog(32))  # where rate 11/15 begins to work
    assert doubts == sorted(doubts, reverse=True)


@pytest.mark.parametrize("cycles", [1, 16])
def test_the_default_search_follows_the_bits_alone(cycles):
    configs = [MimoDemapperConfig(bpcu=bpcu, cycles_per_cell=cycles) for bpcu in (4, 6, 8, 10)]
    assert [config.derived()["search"] for config in configs] == ["full", *["sliced"] * 3]
    assert [bool(config.plan.cordic_shifts) for config in configs] == [False, True, True, True]
