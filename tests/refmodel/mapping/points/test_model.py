"""The bit-true search over any points, against its plain twin and against floating point."""

import json

import numpy as np
import pytest
from support.point_sets import random_point_config, random_points, table_of
from support.qam_configs import FINE, assert_twins_agree

import goldcell
from goldcell.errors import InputError
from goldcell.refmodel.mapping.conditions import DemapperConditions
from goldcell.refmodel.mapping.points.kernel_narrow import NarrowDemapper
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.information import Trial
from goldcell.refmodel.mapping.qam.loss import measure_losses
from goldcell.refmodel.mapping.qam.model import demap_arrays

ATSC = {"standard": "atsc3", "rate": "10/15"}


def natural_llrs(config, trial, cn_db):
    arrays = demap_arrays(config, trial.received(cn_db)).arrays
    return arrays["llr"] * arrays["llr_step"]


@pytest.mark.parametrize("seed", range(12))
def test_the_kernel_equals_its_twin(seed):
    assert_twins_agree(random_point_config(seed, metric="euclidean"), 400)


@pytest.mark.parametrize("seed", range(8))
def test_the_table_kernel_equals_its_twin(seed):
    keys = {"metric": "euclidean", "zone_bits": 1 + seed % 4}
    assert_twins_agree(random_point_config(seed, search="table", rotation=False, **keys), 400)


@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": "32apsk"},
        {"modulation": "8psk", "rotation": True, "llr_sign": -1, "llr_rounding": "toward-zero"},
        {"modulation": "64qam", "search": "quadrant", **ATSC},
        {"modulation": "16apsk", "search": "quadrant", "candidates": 7, "llr_rounding": "half-up"},
        {"modulation": "4096qam", "standard": "wifi", "ones_complement": False},
    ],
)
def test_the_narrow_kernel_takes_a_usual_signal_and_equals_the_wide_one(keys, monkeypatch):
    config, answers = DemapperConfig(**keys), []
    cells = Trial.draw(config.points, "rayleigh", 0, range(2), 300, 0).received(20)
    narrow = NarrowDemapper.demap
    monkeypatch.setattr(
        NarrowDemapper, "demap", lambda *x: answers.append(narrow(*x)) or answers[0]
    )
    found = demap_arrays(config, cells)
    monkeypatch.setattr(NarrowDemapper, "demap", lambda *x: None)
    wanted = demap_arrays(config, cells)
    assert answers == [wanted.saturations["llr"]]
    assert found.saturations == wanted.saturations
    np.testing.assert_array_equal(found.arrays["llr"], wanted.arrays["llr"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 300))
def test_the_kernel_equals_its_twin_over_the_space_of_configs(seed):
    assert_twins_agree(random_point_config(seed), 1200)


@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": "bpsk"},
        {"modulation": "32apsk"},
        {"modulation": "32apsk", "search": "subquadrant", "candidates": 32},
        {"modulation": "16apsk", "search": "quadrant", "candidates": 16},
        {"modulation": "64qam", "standard": "wifi"},
        {"modulation": "16qam", "standard": "nr", "rotation": True},
        {"modulation": "4096qam", **ATSC},
        {"constellation": random_points(1, 4)},
    ],
)
def test_with_long_words_it_is_max_log(keys):
    config = DemapperConfig(
        **keys | FINE | {"llr_bits": 8, "llr_frac_bits": 3, "square_frac_bits": 10},
        point_frac_bits=12,
    )
    trial, cn_db = (
        Trial.draw(config.points, "rayleigh", 0, range(1), 1000, 0),
        2 * config.plan.lanes,
    )
    wanted = trial.maxlog(cn_db)[0].clip(-8, 8)
    np.testing.assert_allclose(natural_llrs(config, trial, cn_db).clip(-8, 8), wanted, atol=0.2)


@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": "8psk", "rate": "3/5"},
        {"modulation": "bpsk", "standard": "nr", "rate": "1/5"},
        {"modulation": "4096qam", "standard": "atsc3", "rate": "13/15"},
        {"modulation": "256qam", "search": "quadrant", **ATSC},
        {"modulation": "32apsk", "search": "subquadrant", "rate": "3/4"},
        {"modulation": "256qam", "search": "table", **ATSC},
        {"modulation": "32apsk", "search": "table", "rate": "3/4"},
    ],
)
def test_the_default_word_lengths_and_subsets_lose_little(keys):
    config, where = DemapperConfig(**keys), DemapperConditions(rate=keys["rate"])
    (loss,) = measure_losses([config], config.points, where, blocks=2)
    assert loss.db < 0.07


@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": "256qam", "standard": "atsc3", "rate": "2/15"},
        {"modulation": "4096qam", "standard": "atsc3", "rate": "2/15"},
        {"modulation": "256apsk", "rate": "20/30"},
        {"modulation": "4096qam", "standard": "wifi"},
        {"constellation": [*random_points(0, 6)[1:], 40]},
    ],
)
@pytest.mark.parametrize("cn_db", [30, 45, 60])
def test_on_a_good_signal_close_points_give_no_confident_errors(keys, cn_db):
    config = DemapperConfig(**keys)
    trial = Trial.draw(config.points, "rayleigh", 0, range(1), 4000, 0)
    # The port's noise level ends at 48 dB.
    wanted = trial.information(trial.maxlog(min(cn_db, 48)), any_scale=False)
    assert trial.information(natural_llrs(config, trial, cn_db), any_scale=False) > wanted - 0.02


def test_points_on_two_axes_are_searched_one_axis_at_a_time():
    groups = DemapperConfig(modulation="4096qam", **ATSC).plan.points.groups
    assert [len(group.candidates) for group in groups] == [32, 1, 32, 1]
    with pytest.raises(InputError, match="search=sliced needs"):
        DemapperConfig(modulation="8psk", search="sliced")


def test_trained_subsets_serve_their_own_points_alone(tmp_path):
    keys, path = {"modulation": "64qam", **ATSC}, tmp_path / "subsets.json"
    goldcell.write_subsets(out=path, cells=20_000, **keys)
    config = DemapperConfig(search="subquadrant", candidates=16, trained_on=path, **keys)
    assert DemapperConfig.from_keys(json.loads(json.dumps(config.to_keys()))) == config
    (loss,) = measure_losses([config], config.points, DemapperConditions(), blocks=2)
    assert loss.db < 0.1
    with pytest.raises(InputError, match="no subsets for these points"):
        DemapperConfig(search="quadrant", trained_on=path, **keys | {"rate": "9/15"})


def test_a_vector_set_stores_the_points(tmp_path):
    path, points = tmp_path / "mine.csv", random_points(2, 3)
    path.write_text(table_of(100 * points))
    goldcell.write_vectors("demapper", out=tmp_path / "set", words=100, constellation=path)
    path.unlink()
    manifest = (tmp_path / "set" / "manifest.json").read_text()
    assert "mine.csv" not in manifest
    stored = DemapperConfig.from_keys(json.loads(manifest)["config"]).points.points
    np.testing.assert_allclose(stored, points / np.sqrt(np.mean(np.abs(points) ** 2)))


def test_an_input_file_may_name_the_rate_of_its_points(tmp_path):
    keys = {"modulation": "16apsk", "rate": "9/10"}
    config = DemapperConfig(**keys)
    cells = Trial.draw(config.points, "awgn", 0, range(1), 100, 0).received(12)
    np.savez(tmp_path / "cells.npz", **cells, **keys)
    found = goldcell.model("demapper", tmp_path / "cells.npz").arrays["llr"]
    np.testing.assert_array_equal(found, demap_arrays(config, cells).arrays["llr"])
