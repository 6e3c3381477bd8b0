"""The fast kernel's 16-bit lanes against its 32-bit ones, where they are nearest to overflow."""

import itertools

import numpy as np
import pytest
from support.qam_configs import random_config

from goldcell.refmodel.mapping.qam import kernel
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.kernel import FastDemapper
from goldcell.refmodel.mapping.scaling import CODES_PER_OCTAVE, LOG2_SNR


class Forced(FastDemapper):
    """Notes the lanes that it would take, and takes 32 bits if told to."""

    wide, chosen = False, None

    def lane_bits(self, cells, scale):
        self.chosen = super().lane_bits(cells, scale)
        return 32 if self.wide else self.chosen

    def result(self, cells, log2_snr, wide):
        self.wide = wide
        llrs = np.empty((cells.shape[1], 2 * self._plan.axis_bits), np.int16)
        return self.demap(*cells, log2_snr, llrs), llrs.tobytes()


def corners(rng, size, gain, count):
    """Cells that reach these values, on their corners and between."""
    tops = np.array([[size], [size], [gain]])
    shares = rng.choice([1, 1, 1, 0, 0.5], (3, count))
    shares[:, count // 2 :] = rng.random((3, count - count // 2))
    shares[:, 0] = 1
    shares[:2] *= rng.choice([-1, 1], (2, count))
    return np.rint(tops * shares).astype(np.int16)


def largest_narrow(demapper, log2_snr, row, most):
    """The largest value in this row of a cell for which the kernel takes 16 bits, or -1."""
    low, high = -1, most + 1
    while high - low > 1:
        cell = np.zeros((3, 1), np.int16)
        cell[row] = middle = (low + high) // 2
        demapper.result(cell, log2_snr, wide=True)
        low, high = (middle, high) if demapper.chosen == 16 else (low, middle)
    return low


def agreements(config, count=700):
    """For each frame at the limit of the narrow lanes, whether both kinds give the same."""
    plan, rng = config.plan, np.random.default_rng(0)
    below = (0, *rng.integers(4 * CODES_PER_OCTAVE, size=2))
    for mode, codes in itertools.product(plan.modes, below):
        demapper = Forced(config, mode)
        log2_snr = max(plan.noise.snr_ceiling - int(codes), LOG2_SNR.min_raw)
        tops = [largest_narrow(demapper, log2_snr, row, plan.cell_format.max_raw) for row in (0, 2)]
        if min(tops) >= 0:
            cells = corners(rng, *tops, count)
            narrow = demapper.result(cells, log2_snr, wide=False)
            assert demapper.chosen == 16
            yield narrow == demapper.result(cells, log2_snr, wide=True)


def check_random_configs(seeds):
    frames = 0
    for seed in seeds:
        config = random_config(seed, search="sliced", metric="euclidean")
        same = list(agreements(config))
        assert all(same), config
        frames += len(same)
    assert frames > len(seeds)


def test_narrow_lanes_give_the_wide_ones_llrs_and_counts():
    check_random_configs(range(30))


@pytest.mark.slow
def test_the_lanes_agree_over_the_space_of_configs():
    check_random_configs(range(100, 3000))


def test_a_limit_that_is_too_high_is_caught(monkeypatch):
    config = DemapperConfig(max_snr_db=48, guard_bits=6)
    assert set(agreements(config)) == {True}
    monkeypatch.setattr(kernel, "MOST_IN_16_BITS", 4 * kernel.MOST_IN_16_BITS)
    assert False in agreements(config)
