"""The encoder against the thesis's equation, and the demappers against a search of whole pairs."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.etfm_cases import ANGLES, mixed

import goldcell
from goldcell.errors import InputError
from goldcell.refmodel.channel.cells import complex_noise, fading_gains, frame_rng
from goldcell.refmodel.mapping.etfm.config import EtfmEncoderConfig
from goldcell.refmodel.mapping.etfm.model import encode_stream
from goldcell.refmodel.mapping.etfm.stimulus import encoder_stimulus
from goldcell.refmodel.mapping.qam import floating
from goldcell.refmodel.mapping.qam.mapper import map_cells
from goldcell.refmodel.standards.constellations import MODULATIONS, Constellation, EtfmConstellation


def encode(words, **keys):
    return goldcell.model("etfm-encoder", {"cell_words": words}, **keys).arrays["cells"]


@pytest.mark.parametrize(
    ("modulation", "degrees"), [("qpsk", 26.56), ("16qam", 14.03), ("64qam", 7.125)]
)
def test_auto_is_table_5_28_and_spaces_the_levels_evenly(modulation, degrees):
    qam = EtfmConstellation(modulation)
    assert math.degrees(qam.angle) == pytest.approx(degrees, abs=0.01)
    pairs = np.array(list(itertools.product(range(qam.size), repeat=2)))
    levels = np.unique(np.round(encode(pairs, modulation=modulation).real, 9))
    assert len(levels) == qam.size
    assert_allclose(np.diff(levels), levels[1] - levels[0], atol=1e-8)


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_encoder_is_equation_5_19(modulation):
    for angle in ANGLES[1:]:
        words = frame_rng(1, 0).integers(Constellation(modulation, False).size, size=(30, 2))
        cells = encode(words.ravel(), modulation=modulation, angle=angle)
        assert_allclose(cells, mixed(modulation, math.radians(angle), words).ravel(), atol=1e-12)


def test_the_last_cell_of_an_odd_frame_is_only_turned():
    words = [[0, 3, 1], [2, 2, 0]]
    cells = encode(words, modulation="qpsk", angle=90, block_cells=3) * math.sqrt(2)
    assert_allclose(cells, [[1 + 1j, 1 + 1j, 1 + 1j], [1 - 1j, -1 + 1j, -1 + 1j]], atol=1e-12)


@pytest.mark.parametrize(
    ("words", "cause"),
    [([0, 1, 2], "half a pair"), ([0, 4], "0 to 3"), ([], "empty"), ([[[0, 1]]], "blocks, cells")],
)
def test_the_encoder_refuses(words, cause):
    with pytest.raises(InputError, match=cause):
        encode(words, modulation="qpsk")


def test_the_encoders_stimulus_has_every_level_and_none_saturates():
    config = EtfmEncoderConfig(modulation="64qam", cell_bits=16)
    result = encode_stream(config, encoder_stimulus(config, 1, 1))
    for part in result.output.data.values():
        assert len(set(part[:128:2])) == len(set(part[1:128:2])) == 64
    widest = EtfmEncoderConfig(angle=45, cell_bits=4)
    assert encode_stream(widest, encoder_stimulus(widest, 1)).saturations == {"cells": 0}


def received(qam, shape):
    rng = frame_rng(2, 0)
    words, h = rng.integers(qam.size, size=shape), fading_gains(rng, shape, "rme", 0.3)
    noise_var = rng.uniform(0.02, 0.2, shape)
    y = h * map_cells(qam, words) + complex_noise(rng, shape, 0.1)
    return words, (y, h, noise_var), rng.normal(0, 3, (*shape, qam.bits))


@pytest.mark.parametrize("angle", [None, 0, 45, 90, -110])
@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
def test_the_demappers_equal_a_search_of_all_pairs_of_cells(modulation, angle):
    """Equation 5.20, which knows nothing of splitting a pair into real and imaginary parts."""
    qam = EtfmConstellation(modulation, degrees=angle)
    words, cells, apriori = received(qam, (40, 2))
    y, h, noise_var = (x[:, None] for x in cells)
    tried = np.array(list(itertools.product(range(qam.size), repeat=2)))
    distance = (abs(y - h * mixed(modulation, qam.angle, tried)) ** 2 / noise_var).sum(axis=2)
    masks = 1 << np.arange(2 * qam.bits)[::-1]
    ones, known = np.arange(len(tried))[:, None] & masks > 0, apriori.reshape(40, -1)

    def llrs(combine, cost):
        sides = [[combine.reduce(-cost[:, own == v], axis=1) for own in ones.T] for v in (0, 1)]
        return np.subtract(*sides).T.reshape(apriori.shape)

    for demap, combine in (floating.maxlog_llrs, np.maximum), (floating.exact_llrs, np.logaddexp):
        assert_allclose(demap(qam, *cells), llrs(combine, distance), atol=1e-7)
        informed = llrs(combine, distance + known @ ones.T) - apriori
        assert_allclose(demap(qam, *cells, apriori), informed, atol=1e-7)
    sent = (words @ [qam.size, 1])[:, None]
    to_one, to_zero = (np.take_along_axis(distance, x, 1) for x in (sent | masks, sent & ~masks))
    genie = floating.genie_llrs(qam, *cells, words)
    assert_allclose(genie.reshape(40, -1), to_one - to_zero, atol=1e-7)


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_at_t2s_angle_a_pair_is_two_rotated_points(modulation):
    """So eTFM can gain over rotation by its angle alone, whatever the thesis's Table 5.30 says."""
    rotated = Constellation(modulation, True)
    qam = EtfmConstellation(modulation, degrees=math.degrees(rotated.angle))
    _, (y, h, _), _ = received(qam, (40, 2))
    y, h = y * np.exp(-1j * np.angle(h)), abs(h)
    llrs = floating.exact_llrs(qam, y, h, 0.1)
    for axis, parts in enumerate((y.real, y.imag)):
        # In a block of two, the first point has its I in the first cell and its Q in the second.
        point = floating.exact_llrs(rotated, parts * [1, 1j], h, 0.1)[:, 0]
        for cell in (0, 1):
            assert_allclose(llrs[:, cell, axis::2], point[:, cell::2], atol=1e-7)


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_fast_demappers_equal_their_twins_at_any_angle_on_odd_frames(modulation):
    for angle in ANGLES:
        qam = EtfmConstellation(modulation, degrees=angle)
        words, cells, apriori = received(qam, (2, 7))
        for name, extra in ("maxlog", None), ("exact", apriori), ("genie", words):
            fast, plain = (getattr(floating, f"{x}{name}_llrs") for x in ("", "plain_"))
            assert_allclose(fast(qam, *cells, extra), plain(qam, *cells, extra), atol=1e-7)
        clean = floating.maxlog_llrs(qam, map_cells(qam, words), np.ones((2, 7)), 0.1)
        assert_array_equal(clean < 0, words[..., None] >> np.arange(qam.bits)[::-1] & 1)
