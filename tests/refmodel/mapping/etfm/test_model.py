"""The bit-true eTFM demapper: against its plain twin, floating point and the full search."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.etfm_cases import ANGLES, random_etfm_config
from support.qam_configs import FINE, SEARCHES, assert_twins_agree

import goldcell
from goldcell.errors import InputError
from goldcell.refmodel.mapping.conditions import LossConditions
from goldcell.refmodel.mapping.etfm.config import EtfmDemapperConfig
from goldcell.refmodel.mapping.qam.floating import plain_maxlog_llrs
from goldcell.refmodel.mapping.qam.information import Trial
from goldcell.refmodel.mapping.qam.loss import measure_core_loss
from goldcell.refmodel.mapping.qam.mapper import map_cells
from goldcell.refmodel.mapping.qam.model import demap_arrays
from goldcell.refmodel.standards.constellations import MODULATIONS, EtfmConstellation


def natural_llrs(arrays, **keys):
    result = demap_arrays(EtfmDemapperConfig(**keys), arrays).arrays
    return result["llr"] * result["llr_step"]


@pytest.mark.parametrize("seed", range(len(ANGLES)))
def test_the_fast_kernel_equals_its_plain_twin(seed):
    assert_twins_agree(random_etfm_config(seed), 100)


@pytest.mark.slow
def test_the_twins_agree_over_the_space_of_configs():
    for seed in range(100, 300):
        assert_twins_agree(random_etfm_config(seed), 300)


def test_the_twins_agree_on_odd_frames_longer_than_a_tile_with_every_level_tried():
    assert_twins_agree(EtfmDemapperConfig(angle=-130), 60_000)


def assert_is_maxlog(modulation, angle, cells_per_frame, **keys):
    qam = EtfmConstellation(modulation, degrees=angle)
    trial = Trial.draw(qam, "rme", 0.15, range(2), cells_per_frame, 0)
    cells = trial.received(10 * np.log10(2**qam.bits))  # which log2_snr holds exactly
    in_range = np.maximum(abs(cells["y"]), abs(cells["h"])) < 4
    cells |= {name: cells[name] * in_range for name in ("y", "h")}
    expected = plain_maxlog_llrs(qam, cells["y"], cells["h"], cells["noise_var"])
    actual = natural_llrs(cells, modulation=modulation, angle=angle, **FINE, **keys)
    limited = [np.clip(x.reshape(actual.shape), -20, 20) for x in (actual, expected)]
    assert_allclose(*limited, atol=0.15, rtol=0.01, err_msg=f"at {angle}")


@pytest.mark.parametrize("search", ["sliced", "full"])
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_wide_words_give_the_floating_point_full_search_at_any_angle(modulation, search):
    for angle in ANGLES:
        assert_is_maxlog(modulation, angle, 201, search=search)


@pytest.mark.slow
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_sliced_search_is_the_full_one_at_every_half_degree(modulation):
    for angle in np.arange(0, 90.1, 0.5):
        assert_is_maxlog(modulation, angle, 1001)


@pytest.mark.parametrize("search", SEARCHES)
def test_an_erased_cell_is_recovered_from_its_partner(search):
    qam = EtfmConstellation("qpsk")
    h = np.array([1j, 0, 0, -1])
    cells = {"y": h * map_cells(qam, [0, 3, 1, 2]), "h": h, "noise_var": 0.125}
    llrs = natural_llrs(cells, modulation="qpsk", search=search, **FINE)
    # The levels are 2 / sqrt(10) apart, and a cell's own bit changes at the middle one.
    step = 0.4 / 0.125
    assert_allclose(llrs / step, [[4, 4], [-1, -1], [1, -1], [-1, 1]], atol=0.05)


def test_each_frame_of_a_mixed_input_has_its_own_modulations_angle():
    words = np.array([3, 0, 2, 1, 1])
    y = np.concatenate([map_cells(EtfmConstellation(name), words) for name in MODULATIONS])
    cells = {"y": y, "h": 1, "noise_var": 1e-3, "lengths": [5] * 4, "modulation": MODULATIONS}
    llrs = goldcell.model("etfm-demapper", cells).arrays["llr"].reshape(4, 5, 8)
    for own, bits in zip(llrs, (2, 4, 6, 8), strict=True):
        assert_array_equal(own[:, :bits], 31 - 62 * (words[:, None] >> np.arange(bits)[::-1] & 1))


@pytest.mark.parametrize(
    ("shape", "keys", "cause"),
    [
        ((6,), {}, None),
        ((5, 2), {}, None),
        ((2, 2025), {"frame": "short"}, None),
        ((2027,), {"frame": "short"}, None),
        ((2, 7), {"block_cells": 7}, None),
        ((7,), {}, "7 cells and ends in half a pair"),
        ((2026,), {"frame": "short"}, "half a pair"),
        ((2, 7), {}, "rows of 7 cells"),
        ((2, 3), {"block_cells": 2}, "transpose it"),
        ((2025, 2), {"frame": "short"}, "transpose it"),
        ((6,), {"rotation": True}, "unknown key 'rotation'"),
        ((6,), {"angle": "nan"}, "angle must be a number from -360 to 360, or auto"),
    ],
)
@pytest.mark.parametrize("core", ["etfm-demapper", "etfm-encoder"])
def test_a_cell_is_alone_only_where_a_frame_is_known_to_end(core, shape, keys, cause):
    arrays = {"y": np.ones(shape, complex), "h": 1, "noise_var": 0.1}
    arrays["cell_words"] = np.ones(shape, int)
    if cause:
        with pytest.raises(InputError, match=cause):
            goldcell.model(core, arrays, **keys)
    else:
        name, out = ("llr", (np.prod(shape), 8)) if core == "etfm-demapper" else ("cells", shape)
        assert goldcell.model(core, arrays, **keys).arrays[name].shape == out


def test_an_angle_stored_with_the_input_is_used():
    cells = {"y": [1 + 0.2j, -0.4j], "h": 1, "noise_var": 0.1, "angle": 30.0}
    assert goldcell.model("etfm-demapper", cells).config["angle"] == 30
    with pytest.raises(InputError, match="the input has angle=30"):
        goldcell.model("etfm-demapper", cells, angle=20)


def test_the_loss_is_measured_at_the_cores_angle():
    def loss(**keys):
        config = EtfmDemapperConfig(modulation="qpsk", angle=120, **keys)
        return measure_core_loss(config, LossConditions(channel="rme"), 0)

    usual = loss()
    assert 0 < usual.db < 0.06 < 0.15 < loss(llr_bits=2).db
    assert "eTFM at 120 degrees" in usual.method
