import itertools
import math

import numpy as np
import pytest

from goldcell.errors import InputError
from goldcell.refmodel.mapping.mimo.linear_code import gray_levels, precode
from goldcell.refmodel.mapping.mimo.precoding import Precoding
from goldcell.refmodel.mapping.mimo.schemes import SCHEMES, MimoScheme
from goldcell.refmodel.standards.constellations import MODULATIONS, Constellation

SIZES = (4, 6, 8, 10)


def code_of(scheme, bpcu, **keys):
    return MimoScheme(scheme=scheme, bpcu=bpcu, **keys).linear_code


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_levels_are_those_of_dvb_t2(modulation):
    qam = Constellation(modulation, False)
    assert gray_levels(qam.bits) == pytest.approx(np.multiply(qam.levels, qam.scale))


def test_neighbours_of_1024_qam_differ_in_one_bit():
    points = precode(code_of("siso", 10), np.arange(1024))[:, 0] * math.sqrt(682)
    a, b = np.nonzero(np.isclose(np.abs(points[:, None] - points), 2))
    assert len(a) == 4 * 32 * 31
    assert (np.bitwise_count(a ^ b) == 1).all()


@pytest.mark.parametrize("bpcu", SIZES)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_antenna_sends_its_share_of_the_power(scheme, bpcu):
    words = np.random.default_rng(1).integers(1 << bpcu, size=36_000)
    alone = scheme in ("siso", "simo")
    for imbalance_db, shares in ((0, [1, 1]), (6, [0.4, 1.6])):
        sent = precode(code_of(scheme, bpcu, imbalance_db=imbalance_db), words)
        assert np.mean(np.abs(sent) ** 2, axis=0) == pytest.approx([1] if alone else shares, 0.02)


# The thesis's eq. 5.9, and NGH's modes as docs/guides/mimo.md lists them: at 0, 3 and 6 dB.
DEGREES = {4: (71.865,) * 3, 6: (45, 0, 0), 8: (57.764, 25, 0), 10: (22, 15, 0)}
CELLS = {4: "qpsk qpsk", 6: "qpsk 16qam", 8: "16qam 16qam", 10: "16qam 64qam"}


@pytest.mark.parametrize("bpcu", SIZES)
@pytest.mark.parametrize("scheme", ["sm", "esm", "esm-ph"])
def test_multiplexing_is_equation_5_8_on_dvb_t2_cells(scheme, bpcu):
    first, second = (Constellation(name, False) for name in CELLS[bpcu].split())
    words = np.arange(1 << bpcu)
    s1, s2 = first.points[words >> second.bits], second.points[words % second.size]
    hops = np.exp(2j * np.pi * words / 9) if scheme == "esm-ph" else 1
    for imbalance_db, beta, degrees in zip(
        (0, 3, 6), (1 / 2, 1 / 3, 1 / 5), DEGREES[bpcu], strict=True
    ):
        alpha = 0.44 if (bpcu, imbalance_db) == (6, 0) else 0.5
        t1, t2 = math.sqrt(2 * alpha) * s1, math.sqrt(2 - 2 * alpha) * s2
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        r1, r2 = (s1, s2) if scheme == "sm" else (cos * t1 + sin * t2, sin * t1 - cos * t2)
        expected = np.stack([math.sqrt(2 * beta) * r1, math.sqrt(2 - 2 * beta) * r2 * hops], axis=1)
        precoding = Precoding(scheme=scheme, bpcu=bpcu, imbalance_db=imbalance_db)
        assert precode(precoding, words) == pytest.approx(expected, abs=3e-5)


def test_alamouti_is_equation_5_1():
    s1, s2 = Constellation("16qam", False).points[[3, 9]]
    by_use = [[s1, s2], [-s2.conjugate(), s1.conjugate()]]
    assert precode(code_of("alamouti", 4), [3, 9]) == pytest.approx(np.array(by_use))


def test_golden_is_equation_5_2_as_printed():
    s1, s2, s3, s4 = Constellation("16qam", False).points[[1, 2, 7, 12]]
    theta, sigma = 1.618033988749895, -0.6180339887498949
    printed = [
        [(1 + sigma * 1j) * s1 + (theta - 1j) * s2, (1 + sigma * 1j) * s3 + (theta - 1j) * s4],
        [(1j - theta) * s3 + (1 + sigma * 1j) * s4, (1 + theta * 1j) * s1 + (sigma - 1j) * s2],
    ]
    sent = precode(code_of("golden", 8), [0x12, 0x7C])
    assert pytest.approx(np.array(printed) / math.sqrt(5)) == sent.T


@pytest.mark.parametrize(("scheme", "square"), [("golden", 5), ("silver", 7)])
def test_the_least_determinant_is_the_published_one(scheme, square):
    steps = np.array([s for s in itertools.product((-1, 0, 1), repeat=8) if any(s)])
    differences = np.einsum("na,aut->nut", steps, code_of(scheme, 4).weights[0])
    assert np.abs(np.linalg.det(differences)).min() == pytest.approx(1 / math.sqrt(square))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([0, 16], "0 to 15"),
        ([-1, 0], "0 to 15"),
        ([0.5, 1], "whole"),
        ([[0, 1]], "a row"),
        ([1], "2"),
    ],
)
def test_bad_words_are_refused(words, cause):
    with pytest.raises(InputError, match=f"words.*{cause}"):
        precode(code_of("golden", 4), words)
