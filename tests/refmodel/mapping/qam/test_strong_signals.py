"""More signal never makes the LLRs worse, even where the channel estimate is wrong."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import goldcell
from goldcell.refmodel.mapping.etfm.config import EtfmDemapperConfig
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.floating import maxlog_llrs
from goldcell.refmodel.mapping.qam.information import Trial
from goldcell.refmodel.mapping.qam.model import demap_arrays
from goldcell.refmodel.standards.constellations import MODULATIONS

TEN_DEGREES = np.exp(np.radians(10) * 1j)


def received(config, channel, cn_db, error=1):
    """The cells, which are ``error`` times what ``h`` says, and the signs that were sent."""
    (qam,) = config.constellations
    trial = Trial.draw(qam, channel, 0.15 * (channel == "rme"), range(1), 2000, 0)
    cells = trial.received(cn_db)
    cells["y"] = cells["y"] + np.complex64(error - 1) * trial.faded
    return cells, 1 - 2 * (trial.words.reshape(-1, 1) >> np.arange(qam.bits)[::-1] & 1)


@pytest.mark.parametrize("search", ["auto", "sliced", "subquadrant"])
@pytest.mark.parametrize(
    ("modulation", "rotation", "error"),
    [
        ("qpsk", False, 1.26),
        ("qpsk", False, 4),
        ("qpsk", False, TEN_DEGREES),
        ("qpsk", True, 0.3),
        ("16qam", True, 1.26),
        ("16qam", True, TEN_DEGREES),
    ],
)
def test_a_strong_signal_with_a_wrong_estimate_has_full_scale_llrs(
    modulation, rotation, error, search
):
    config = DemapperConfig(modulation=modulation, rotation=rotation, search=search)
    for cn_db in 35, 39, 45, 60:
        cells, signs = received(config, "awgn", cn_db, error)
        assert_array_equal(demap_arrays(config, cells).arrays["llr"], 31 * signs)


DESIGNS = [
    *(DemapperConfig(modulation=name, rotation=on) for name in MODULATIONS for on in (True, False)),
    *(EtfmDemapperConfig(modulation=name) for name in MODULATIONS),
    DemapperConfig(modulation="16qam", search="sliced"),
    DemapperConfig(modulation="64qam", search="quadrant"),
    EtfmDemapperConfig(modulation="64qam", angle=45),
]


@pytest.mark.parametrize("config", DESIGNS, ids=range(len(DESIGNS)))
@pytest.mark.parametrize("channel", ["awgn", "rme"])
def test_what_max_log_is_sure_of_keeps_its_sign(config, channel):
    """All but cells on a boundary, whose two distances differ by under a fifth of either."""
    (qam,) = config.constellations
    for cn_db in 30, 39, 47:
        for error in 1, 0.7, 1.26, 1.7, TEN_DEGREES:
            cells, _ = received(config, channel, cn_db, error)
            ideal = maxlog_llrs(qam, cells["y"], cells["h"], cells["noise_var"]).reshape(2000, -1)
            off_by = abs(error - 1) * abs(cells["h"]).max() * 1.7
            sure = abs(ideal) > max(8, off_by**2 / cells["noise_var"] / 5)
            llrs = demap_arrays(config, cells).arrays["llr"]
            wrong = np.sum(llrs[sure] * np.sign(ideal[sure]) < 8)
            assert wrong <= 1 + 1e-3 * sure.sum(), (cn_db, error)


@pytest.mark.parametrize("config", [DemapperConfig(), DemapperConfig(max_snr_db=30, search="full")])
@pytest.mark.parametrize("cn_db", [39, 40, 43, 46, 48])
def test_llrs_keep_their_scale_above_the_ceiling(config, cn_db):
    cells, _ = received(config, "rme", 30)
    fade = np.float32(10 ** ((30 - cn_db) / 20))
    cells |= {"y": cells["y"] * fade, "h": cells["h"] * fade, "noise_var": 10 ** (-cn_db / 10)}
    ideal = maxlog_llrs(*config.constellations, cells["y"], cells["h"], cells["noise_var"]).ravel()
    result = demap_arrays(config, cells).arrays
    llrs, in_range = (result["llr"] * result["llr_step"]).ravel(), abs(ideal) < 4
    assert np.polyfit(ideal[in_range], llrs[in_range], 1)[0] == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize(
    ("keys", "cn_db"),
    [
        ({"erasures": 0.25}, 44),
        ({"erasures": 0.15, "gain_error_db": -6}, 36),
        ({"erasures": 0.15, "demapper.search": "subquadrant"}, 36),
        ({"erasures": 0.25, "demapper.search": "quadrant"}, 44),
    ],
    ids=str,
)
def test_erased_cells_decode_near_where_floating_point_does(keys, cn_db):
    """Floating point needs 42.4 dB for a BER of 1e-3 with 25 % erasures, and 34.4 with 15 %."""
    result = goldcell.ber(frame="short", rate="5/6", cn=[cn_db], frames=16, workers=1, **keys)
    assert result.points[0]["frame_errors"] <= 1


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"erasures": 0.25}, {"erasures": 0.15, "gain_error_db": -6}])
def test_a_channel_that_needs_a_high_cn_loses_at_most_0_6_db(keys):
    against = {"demapper.kind": "maxlog", "decoder.kind": "float"}
    result = goldcell.ber(frame="short", rate="5/6", target_ber=1e-3, against=against, **keys)
    assert result.loss_db <= 0.6


@pytest.mark.parametrize("angle", ["auto", 0, 20, 45, -70])
@pytest.mark.parametrize("search", ["quadrant", "subquadrant"])
def test_etfms_subsets_hold_the_winners_at_its_own_angle(search, angle):
    full = EtfmDemapperConfig(modulation="64qam", angle=angle, search="full")
    cells, _ = received(full, "rme", 26)
    subset = EtfmDemapperConfig(modulation="64qam", angle=angle, search=search)
    llrs = [demap_arrays(config, cells).arrays["llr"].astype(int) for config in (full, subset)]
    assert np.mean(abs(llrs[0] - llrs[1]) > 6) < 5e-4
    assert subset.derived()["candidates"][0] < 56


@pytest.mark.parametrize("cycles", [1, 8])
def test_the_default_search_follows_the_modulation_alone(cycles):
    def search(name):
        return DemapperConfig(modulation=name, cycles_per_cell=cycles).derived()["search"]

    assert [*map(search, (*MODULATIONS, "any"))] == ["full", "full", "sliced", "sliced", "sliced"]


@pytest.mark.slow
@pytest.mark.parametrize("rotation", [True, False])
@pytest.mark.parametrize("modulation", MODULATIONS[:3])
def test_the_default_search_is_the_smaller(modulation, rotation):
    gates = {
        search: goldcell.area("demapper", modulation=modulation, rotation=rotation, search=search)
        for search in ("sliced", "full")
    }
    chosen = DemapperConfig(modulation=modulation, rotation=rotation).plan.search
    assert chosen == min(gates, key=lambda search: gates[search].gates)
