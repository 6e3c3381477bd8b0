import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.paths import DATA

from goldcell.errors import InputError
from goldcell.refmodel.channel.cells import complex_noise, fading_gains, frame_rng, noise_var_of
from goldcell.refmodel.mapping.qam.floating import (
    exact_llrs,
    genie_llrs,
    maxlog_llrs,
    plain_exact_llrs,
    plain_genie_llrs,
    plain_maxlog_llrs,
)
from goldcell.refmodel.mapping.qam.mapper import map_cells
from goldcell.refmodel.standards.constellations import MODULATIONS, Constellation

CELLS = DATA / "cells"
QPSK = Constellation("qpsk", False)

every_constellation = pytest.mark.parametrize(
    "constellation",
    [Constellation(name, rotation) for name in MODULATIONS for rotation in (True, False)],
    ids=lambda c: f"{c.modulation}-{'rotated' if c.rotation else 'plain'}",
)
maxlog_twins = pytest.mark.parametrize("maxlog", [maxlog_llrs, plain_maxlog_llrs])


def received(constellation, cn_db):
    """Words and (y, h, noise_var), with enough erasures that some points lose both parts."""
    rng, shape, noise_var = frame_rng(7, 0), (2, 75), noise_var_of(cn_db)
    words = rng.integers(0, constellation.size, shape)
    h = fading_gains(rng, shape, "rme", 0.3)
    y = h * map_cells(constellation, words) + complex_noise(rng, shape, noise_var)
    return words, (y, h, noise_var)


def bits_of(constellation, words):
    return words[..., None].astype(int) >> np.arange(constellation.bits)[::-1] & 1


@every_constellation
@pytest.mark.parametrize("cn_db", [-10, 15, 35, 100])
def test_fast_demappers_equal_the_full_search(constellation, cn_db):
    words, cells = received(constellation, cn_db)
    apriori = frame_rng(8, 0).normal(0, 6, (*words.shape, constellation.bits))
    for fast, plain, extra in [
        (maxlog_llrs, plain_maxlog_llrs, None),
        (maxlog_llrs, plain_maxlog_llrs, apriori),
        (exact_llrs, plain_exact_llrs, None),
        (exact_llrs, plain_exact_llrs, apriori),
        (genie_llrs, plain_genie_llrs, words),
    ]:
        expected = plain(constellation, *cells, extra)
        assert np.isfinite(expected).all()
        assert_allclose(fast(constellation, *cells, extra), expected, rtol=1e-9, atol=1e-8)


@every_constellation
@pytest.mark.parametrize("demap", [maxlog_llrs, exact_llrs])
def test_certain_apriori_llrs_give_the_genie(constellation, demap):
    words, cells = received(constellation, 15)
    certain = np.where(bits_of(constellation, words), -np.inf, np.inf)
    expected = genie_llrs(constellation, *cells, words)
    assert_allclose(demap(constellation, *cells, certain), expected, atol=1e-9)


def test_exact_llrs_are_true_probabilities():
    constellation, rng, shape = Constellation("64qam", True), frame_rng(9, 0), (1, 40_000)
    words = rng.integers(0, 64, shape)
    h = fading_gains(rng, shape, "rme", 0.15)
    y = h * map_cells(constellation, words) + complex_noise(rng, shape, 0.2)
    llrs, ones = exact_llrs(constellation, y, h, 0.2), bits_of(constellation, words)
    for centre in -2, -1, 1, 2:
        near = np.abs(llrs - centre) < 0.5
        assert ones[near].mean() == pytest.approx(np.mean(1 / (1 + np.exp(llrs[near]))), abs=0.01)


@maxlog_twins
@pytest.mark.parametrize(
    ("noise_var", "expected"), [(0.5, [2.8284, -1.4142]), (0.25, [5.6569, -2.8284])]
)
def test_sign_and_noise_scale(maxlog, noise_var, expected):
    assert_allclose(maxlog(QPSK, [0.5 - 0.25j], [1], noise_var), [expected], atol=1e-4)


@pytest.mark.parametrize(
    ("demappers", "expected"),
    [
        ((maxlog_llrs, plain_maxlog_llrs), [16, 4, 4, -4]),
        ((exact_llrs, plain_exact_llrs), [16.0181, 4.0181, 4.0000, -4.0181]),
    ],
)
def test_distances_are_squared(demappers, expected):
    for demap in demappers:
        llrs = demap(Constellation("16qam", False), [(3 + 1j) / np.sqrt(10)], [1], 0.1)
        assert_allclose(llrs, [expected], atol=1e-4)


@maxlog_twins
def test_each_axis_has_its_own_fade(maxlog):
    rotated = Constellation("qpsk", True)
    cells = map_cells(rotated, [0, 0])
    assert_allclose(maxlog(rotated, cells, [1, 1], 0.1)[0], [20, 20], atol=1e-3)
    # The second cell carries the first point's Q.
    assert_allclose(maxlog(rotated, cells * [1, 0], [1, 0], 0.1)[0], [3.039, 3.039], atol=1e-3)
    assert_allclose(maxlog(QPSK, map_cells(QPSK, [0]).real, [1], 0.1), [[20, 0]], atol=1e-3)


def test_a_noise_level_for_each_cell_stays_with_its_cell():
    constellation = Constellation("16qam", True)
    _, (y, h, _) = received(constellation, 15)
    sigma = frame_rng(10, 0).uniform(0.1, 1, y.shape)
    expected = maxlog_llrs(constellation, y / sigma, h / sigma, 1)
    assert_allclose(maxlog_llrs(constellation, y, h, sigma**2), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "raw_ber"),
    [
        ("256qam-23-normal-rayleigh", 0.0728),
        ("16qam-34-normal-erasures", 0.0629),
        ("64qam-35-short-rayleigh", 0.0796),
    ],
)
def test_gnu_radio_cells_demap_at_their_recorded_error_rate(name, raw_ber):
    with np.load(CELLS / f"{name}.npz") as case:
        constellation = Constellation(str(case["modulation"]), bool(case["rotation"]))
        llrs = maxlog_llrs(constellation, case["y"], case["h"], case["noise_var"])
        errors = (llrs < 0) != bits_of(constellation, case["cell_words"])
    # The recorded rates are over more blocks than are kept here.
    assert errors.mean() == pytest.approx(raw_ber, abs=0.003)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: maxlog_llrs(QPSK, [1, 1], [1], 1), "one shape"),
        (lambda: maxlog_llrs(QPSK, [], [], 1), "one or more"),
        (lambda: maxlog_llrs(QPSK, [np.nan], [1], 1), "y must be finite"),
        (lambda: maxlog_llrs(QPSK, [1], [1], 0), "noise_var"),
        (lambda: maxlog_llrs(QPSK, [1], [1], [1, 1]), "noise_var"),
        (lambda: exact_llrs(QPSK, [1], [1], 1, [0, 0]), r"apriori must have shape \(1, 2\)"),
        (lambda: exact_llrs(QPSK, [1], [1], 1, [[0, np.nan]]), "NaN"),
        (lambda: genie_llrs(QPSK, [1], [1], 1, [4]), "0 to 3, not 4"),
        (lambda: genie_llrs(QPSK, [1], [1], 1, [0, 0]), "y's shape"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
