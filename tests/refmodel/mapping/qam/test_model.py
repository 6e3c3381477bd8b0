"""The bit-true model: against its plain twin, floating point, and GNU Radio's cells."""

import dataclasses
import itertools
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.paths import CHECKOUT, DATA
from support.qam_configs import FINE, METRICS, SEARCHES, assert_twins_agree, random_config

from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.floating import plain_maxlog_llrs
from goldcell.refmodel.mapping.qam.frames import stream_to_frames
from goldcell.refmodel.mapping.qam.information import Trial
from goldcell.refmodel.mapping.qam.kernel import FastDemapper
from goldcell.refmodel.mapping.qam.mapper import map_cells
from goldcell.refmodel.mapping.qam.metrics import two_branch
from goldcell.refmodel.mapping.qam.model import demap_arrays
from goldcell.refmodel.mapping.qam.stimulus import demapper_stimulus
from goldcell.refmodel.mapping.qam.zones import zones
from goldcell.refmodel.standards.constellations import MODULATIONS, Constellation

CELLS = DATA / "cells"


def natural_llrs(arrays, **keys):
    result = demap_arrays(DemapperConfig(**keys), arrays).arrays
    return result["llr"] * result["llr_step"]


def one_frame(y, h, noise_var):
    return {"y": np.atleast_1d(y), "h": h, "noise_var": noise_var, "lengths": np.size(y)}


@pytest.mark.parametrize("seed", range(24))
def test_the_fast_kernel_equals_its_plain_twin(seed):
    assert_twins_agree(random_config(seed), 120)


@pytest.mark.slow
def test_the_twins_agree_over_the_space_of_configs():
    for seed in range(100, 500):
        assert_twins_agree(random_config(seed), 400)


def test_the_twins_agree_on_frames_longer_than_a_tile():
    assert_twins_agree(DemapperConfig(), 80_000)


@pytest.mark.parametrize("rotation", [True, False])
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_zones_hold_every_winner_of_the_full_search(modulation, rotation):
    """In floating point, over any fades, with points far outside the constellation too."""
    qam, rng, n = Constellation(modulation, rotation), np.random.default_rng(1), 4000
    levels = np.array(qam.levels)
    weaker = rng.choice([0, 1e-3, 0.1, 0.5, 0.9, 1], n) * rng.choice([1, 0.77], n)
    i, q = rng.uniform(-1.5, 1.5, (2, n)) * levels.max()
    cos, sin = np.cos(qam.angle), np.sin(qam.angle)
    x = (i * cos + q * weaker * sin) / (cos**2 + (weaker * sin) ** 2)
    i, q, x = (values * np.sign(x) for values in (i, q, x))
    a, b = levels[:, None, None], levels[:, None]
    distance = (i - a * cos + b * sin) ** 2 + (q - weaker * (a * sin + b * cos)) ** 2

    own = [zones(qam)[index] for index in np.minimum(x.astype(int), len(levels) - 1)]
    near = np.array([[level in zone.near for zone in own] for level in levels])
    tried = near | [[level in zone.far for zone in own] for level in levels]
    assert tried.sum(axis=0).max() <= 8
    for bit, value in itertools.product(range(qam.axis_bits), (0, 1)):
        side = [qam.level_bit(level, bit) == value for level in levels]
        for_a, for_b = (np.where(mask[:, None], distance, np.inf) for mask in (tried, near))
        assert_allclose(for_a[side].min(axis=(0, 1)), distance[side].min(axis=(0, 1)))
        assert_allclose(for_b[:, side].min(axis=(0, 1)), distance[:, side].min(axis=(0, 1)))


@pytest.mark.parametrize(
    "keys", [{}, {"search": "full"}, {"modulation": "any", "rotation": "any"}], ids=str
)
@pytest.mark.parametrize("rotation", [True, False])
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_wide_words_give_floating_point_maxlog(modulation, rotation, keys):
    qam = Constellation(modulation, rotation)
    # The noise level is one that log2_snr holds exactly.
    cells = Trial.draw(qam, "rme", 0.15, range(2), 1000, 0).received(10 * np.log10(2**qam.bits))
    expected = plain_maxlog_llrs(qam, cells["y"], cells["h"], cells["noise_var"])
    keys = {"modulation": modulation, "rotation": rotation, **FINE, **keys}
    actual = natural_llrs(cells, **keys)[:, : qam.bits]
    in_range = np.maximum(abs(cells["y"]), abs(cells["h"])) < 4
    in_range = (in_range & np.roll(in_range, -1, axis=1)).ravel()
    limited = [np.clip(x.reshape(actual.shape)[in_range], -20, 20) for x in (actual, expected)]
    assert_allclose(*limited, atol=0.15, rtol=0.01)  # the noise scale has 9 bits
    assert np.median(abs(limited[0] - limited[1])) < 0.05


@pytest.mark.parametrize("rotation", [True, False])
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_rough_zone_is_as_good_as_a_fine_one(modulation, rotation):
    qam = Constellation(modulation, rotation)
    cells = Trial.draw(qam, "rme", 0.15, range(4), 8100, 0).received(3 * qam.bits)
    for own in ({"modulation": modulation}, {"modulation": "any"}):
        rough, fine = (natural_llrs(cells, rotation="any", zone_stages=n, **own) for n in (2, 8))
        assert abs(rough - fine).max() <= 0.75
        assert np.mean(rough != fine) < 2e-4


@pytest.mark.parametrize("name", sorted(path.name for path in CELLS.iterdir()))
@pytest.mark.parametrize(("search", "metric"), list(itertools.product(SEARCHES, METRICS)))
def test_gnu_radios_cells_come_back_as_the_bits_sent(name, search, metric):
    with np.load(CELLS / name) as stored:
        cells = dict(stored)
    mode = {key: cells[key].item() for key in ("modulation", "rotation", "frame")}
    qam = Constellation(mode["modulation"], mode["rotation"])
    sent = cells["cell_words"].reshape(-1, 1) >> np.arange(qam.bits)[::-1] & 1
    ideal = plain_maxlog_llrs(qam, cells["y"], cells["h"], cells["noise_var"]).reshape(sent.shape)
    llrs = natural_llrs(cells, search=search, metric=metric, trained_on="rme", **mode)

    def wrong_share(x):
        return np.mean(np.where(x == 0, 0.5, (x < 0) != sent))

    assert wrong_share(ideal) < 0.12
    assert wrong_share(llrs) < 1.03 * wrong_share(ideal)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(
    ("modulation", "y", "noise_var", "expected"),
    [
        ("qpsk", 0.5 - 0.25j, 0.5, [2.8284, -1.4142]),
        ("qpsk", 0.5 - 0.25j, 0.25, [5.6569, -2.8284]),
        ("16qam", (3 + 1j) / np.sqrt(10), 0.1, [16, 4, 4, -4]),
    ],
)
def test_sign_noise_and_square_of_known_cells(search, modulation, y, noise_var, expected):
    keys = {"modulation": modulation, "rotation": False, "search": search}
    assert_allclose(
        natural_llrs(one_frame(y, 1, noise_var), **keys, **FINE), [expected], rtol=0.015
    )
    by_default = natural_llrs(one_frame(y, 1, noise_var), **keys)
    assert_allclose(by_default, [np.clip(expected, -7.75, 7.75)], atol=0.3)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(
    ("rotation", "h", "expected"),
    [(True, [1, 1], [20, 20]), (True, [1j, 0], [3.039, 3.039]), (False, [1, 0], [20, 20])],
)
def test_each_axis_of_a_rotated_cell_has_its_own_fade(search, rotation, h, expected):
    y = np.array(h) * map_cells(Constellation("qpsk", rotation), np.zeros((1, 2), np.uint8))[0]
    keys = {"modulation": "qpsk", "rotation": rotation, "search": search}
    llrs = natural_llrs(one_frame(y, np.array(h), 0.1), **keys, **FINE)
    assert_allclose(llrs[0], expected, rtol=0.02)


def test_the_q_delay_is_undone_cyclically_and_in_the_right_direction():
    y = np.array([0.2756 - 0.9613j, 0.9613 + 0.9613j, -0.2756 - 0.2756j])
    llrs = natural_llrs(one_frame(y, 1, 0.5), modulation="qpsk", **FINE)
    assert_allclose(llrs, [[4, 4], [4, -4], [-4, -4]], atol=0.06)


@pytest.mark.parametrize("rotation", [True, False])
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_every_noiseless_point_fits_the_port_and_decides_rightly(modulation, rotation):
    qam = Constellation(modulation, rotation)
    words = np.arange(qam.size)
    cells = one_frame(map_cells(qam, words[None])[0], 1, 1e-3)
    result = demap_arrays(DemapperConfig(modulation=modulation, rotation=rotation), cells)
    assert result.saturations["input_cell"] == result.saturations["distance"] == 0
    sent = words[:, None] >> np.arange(qam.bits)[::-1] & 1
    assert_array_equal(result.arrays["llr"], 31 - 62 * sent)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_a_cell_erased_on_both_axes_says_nothing(search, modulation):
    keys = {"modulation": modulation, "search": search}
    assert not natural_llrs(one_frame(np.full(3, 0.1 - 0.2j), 0, 0.01), **keys).any()


def test_a_subset_that_lacks_a_value_of_a_bit_takes_it_as_farthest():
    cells = one_frame(np.array([0.1 + 0.1j]), 1, 1.0)
    keys = {"modulation": "qpsk", "rotation": False, "search": "quadrant", "llr_bits": 10}
    assert_allclose(natural_llrs(cells, candidates=4, **keys), 0.283, atol=0.2)
    farthest, nearest = 2 * (63.5 / 8) ** 2, 2 * (np.sqrt(0.5) - 0.1) ** 2
    llrs = natural_llrs(cells, candidates=1, llr_frac_bits=1, **keys)
    assert_allclose(llrs, farthest - nearest, atol=0.5)


def test_two_branch_stays_within_its_stated_error():
    a, b = np.meshgrid(np.arange(0, 4096, 7), [4096])
    error = two_branch(a, b, 0) / np.hypot(a, b) - 1
    assert (error.min(), error.max()) == pytest.approx((-0.030, 0.008), abs=0.001)


def test_output_keys_change_the_llrs_as_they_say():
    cells = Trial.draw(Constellation("16qam", True), "rayleigh", 0, range(1), 500, 0).received(12)

    def raw(**keys):
        return demap_arrays(DemapperConfig(modulation="16qam", **keys), cells).arrays["llr"]

    assert_array_equal(raw(llr_sign=-1), -raw())
    assert (raw().min(), raw().max(), raw(llr_overflow="saturate").min()) == (-31, 31, -32)
    assert_array_equal(raw(cycles_per_cell=8), raw())
    unsaturated = abs(raw()) < 31
    slope, _ = np.polyfit(raw()[unsaturated], raw(llr_scale=0.5)[unsaturated], 1)
    assert slope == pytest.approx(0.5, abs=0.02)


def test_saturations_are_counted():
    cells = one_frame(np.array([9 + 9j, 1, 0.3]), np.array([1, 5, 1]), 1e-6)
    counts = demap_arrays(DemapperConfig(modulation="qpsk", rotation=False), cells).saturations
    assert counts["input_cell"] == 2
    assert counts["input_gain"] == counts["snr_ceiling"] == 1
    assert counts["distance"] == 3


@pytest.mark.parametrize(("modulation", "flipped"), [("256qam", 1), ("any", 8), ("qpsk", 8)])
@pytest.mark.parametrize("seed", [1, 2])
def test_the_stimulus_shows_a_fault_in_any_entry_of_the_noise_scale(modulation, flipped, seed):
    config = DemapperConfig(modulation=modulation)
    plan, caught, octaves = config.plan, set(), set()
    mantissas = tuple(m ^ flipped for m in plan.noise.mantissas)
    faulty = dataclasses.replace(plan, noise=dataclasses.replace(plan.noise, mantissas=mantissas))
    for frame in stream_to_frames(config, demapper_stimulus(config, seed)):
        demapper = FastDemapper(config, plan.modes[frame.mode])
        good, bad = np.zeros((2, len(frame.i), 8), np.int8)
        demapper.demap(frame.i, frame.q, frame.gain, frame.log2_snr, good)
        demapper._plan = faulty
        demapper.demap(frame.i, frame.q, frame.gain, frame.log2_snr, bad)
        octave, code = divmod(max(plan.noise.snr_ceiling - frame.log2_snr, 0), 64)
        octaves.add(octave)
        if (good != bad).any():
            caught.add(code)
    assert caught == set(range(64))
    assert octaves == set(range(15))


def test_the_manuals_table_of_zones_is_the_codes():
    page = (CHECKOUT / "docs/cores/demapper-arithmetic.md").read_text()
    listed = {}
    for row in re.findall(r"^\| ([\d, ]+) \| ([-\d, ]+) \| ([-\d, ]+) \|$", page, re.MULTILINE):
        own, near, far = (tuple(map(int, cell.split(","))) for cell in row)
        listed |= dict.fromkeys(own, (near, far))
    actual = zones(Constellation("256qam", True))
    assert listed == dict(enumerate(map(dataclasses.astuple, actual)))
