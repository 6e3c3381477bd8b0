"""The RTL of the search over any points, against the model."""

import dataclasses
import itertools

import pytest
from support.lint import lint
from support.point_sets import random_point_config, random_points
from support.qam_configs import METRICS

import goldcell
from goldcell.refmodel.mapping.qam import plan

ATSC = {"standard": "atsc3", "rate": "10/15"}


def assert_matches(keys, sim="icarus", words=150):
    verdict = goldcell.cosim("demapper", config=keys, sim=sim, words=words, stall=0.3)
    assert verdict.passed, (keys, verdict.failures)
    assert verdict.words >= words
    assert verdict.cycles_per_word == keys.get("cycles_per_cell", 1)


@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": "8psk", "search": "subquadrant", "cycles_per_cell": 2},
        {"modulation": "16qam", "search": "quadrant", "rotation": True, **ATSC},
        {"modulation": "256qam", "standard": "wifi"},
        {"modulation": "64qam", "search": "table", "cycles_per_cell": 4, **ATSC},
    ],
)
def test_each_kind_of_datapath(keys):
    assert_matches(keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": "bpsk"},
        {"modulation": "bpsk", "standard": "nr"},
        {"modulation": "32apsk"},
        {"modulation": "1024qam", "standard": "nr", "cycles_per_cell": 4},
        {"modulation": "4096qam", **ATSC},
        {"modulation": "256qam", "search": "quadrant", **ATSC},
        {"modulation": "256apsk", "cycles_per_cell": 16},
    ],
)
def test_each_family(keys):
    assert_matches(keys, words=300)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("search", "metric"), list(itertools.product(("full", "quadrant", "subquadrant"), METRICS))
)
def test_each_search_with_each_metric(search, metric):
    assert_matches({"modulation": "16apsk", "search": search, "metric": metric})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_random_constellations(seed):
    assert_matches({"constellation": random_points(seed, 1 + seed % 6)}, words=300)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_the_space_of_configs(seed):
    assert_matches(random_point_config(seed).to_keys(), words=200)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_space_of_tables(seed):
    config = random_point_config(seed, search="table", rotation=False, zone_bits=1 + seed % 3)
    assert_matches(config.to_keys(), words=200)


def test_the_stimulus_finds_one_wrong_bit_in_a_point(tmp_path, monkeypatch):
    keys, plan_of = {"modulation": "8psk"}, plan.plan_of
    goldcell.write_vectors("demapper", out=tmp_path, words=200, **keys)

    def faulty(config):
        good = plan_of(config)
        first, *others = good.points.groups[0].candidates
        first = first._replace(levels=(first.levels[0] ^ 1, first.levels[1]))
        group = dataclasses.replace(good.points.groups[0], candidates=(first, *others))
        return dataclasses.replace(good, points=dataclasses.replace(good.points, groups=(group,)))

    with monkeypatch.context() as patch:
        patch.setattr("goldcell.refmodel.mapping.qam.config.plan_of", faulty)
        written = goldcell.write_verilog("demapper", out=tmp_path, **keys)
    assert lint(written.files, written.top) == []
    verdict = goldcell.cosim(vectors=tmp_path, dut=written.files, top=written.top, sim="icarus")
    assert verdict.mismatches > 0
