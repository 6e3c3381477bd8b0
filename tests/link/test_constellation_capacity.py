"""A constellation's capacities against closed forms and figures that were computed elsewhere."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import exp1

import goldcell
from goldcell.link.capacity_plot import subsets_of
from goldcell.refmodel.mapping.qam.config import DemapperConfig


def binary(snr):
    """Of +1 and -1 in real noise of variance 1 / snr, by Gauss-Hermite quadrature."""
    x, weights = np.polynomial.hermite_e.hermegauss(80)
    llrs = 2 * snr + 2 * np.sqrt(snr) * x
    return 1 - weights @ np.logaddexp(0, -llrs) / weights.sum() / np.log(2)


def assert_near(point, kind, wanted):
    assert abs(point[kind] - wanted) <= 2 * point[f"{kind}_uncertainty"] + 1e-4 < 0.02


@pytest.mark.parametrize(("modulation", "axes"), [("bpsk", 1), ("qpsk", 2)])
def test_binary_axes_carry_what_the_integral_says(modulation, axes):
    for point in goldcell.capacity(modulation=modulation, cn="-9:9:6").points:
        snr = 10 ** (point["cn_db"] / 10)
        assert_near(point, "gaussian", np.log2(1 + snr))
        for kind in ("coded_modulation", "bit_wise"):
            assert_near(point, kind, axes * binary(2 * snr / axes))


def test_rayleigh_fading_has_the_exponential_integral_and_the_mean_over_the_fades():
    (point,) = goldcell.capacity(modulation="qpsk", rotation=False, channel="rayleigh", cn=0).points
    powers, weights = np.polynomial.laguerre.laggauss(40)
    assert_near(point, "gaussian", np.e * exp1(1) / np.log(2))
    assert_near(point, "bit_wise", 2 * weights @ [binary(power) for power in powers])


def test_with_erasures_a_rotated_point_is_lost_only_with_both_its_parts():
    keys = {"modulation": "qpsk", "erasures": 0.3, "cn": 60, "rate": "4/5"}
    plain, rotated = (goldcell.capacity(rotation=x, **keys) for x in (False, True))
    assert_near(plain.points[0], "bit_wise", 2 * (1 - 0.3))
    assert_near(rotated.points[0], "bit_wise", 2 * (1 - 0.3**2))
    assert plain.limits["bit_wise"]["cn_db"] is None
    assert rotated.limits["bit_wise"]["cn_db"] < 20


@pytest.mark.parametrize(
    ("standard", "modulation", "rate", "limit_db"),
    [
        ("dvb-s2", "qpsk", "1/4", -3.8),
        ("dvb-s2", "8psk", "9/10", 10.18),
        ("dvb-s2", "32apsk", "4/5", 13.03),
        ("dvb-s2x", "8apsk", "104/180", 4.34),
        ("dvb-s2x", "256apsk", "22/30", 18.01),
        ("atsc3", "16qam", "2/15", -3.47),
        ("atsc3", "256qam", "10/15", 16.39),
    ],
)
def test_the_bit_wise_limit_is_that_of_an_independent_integration(
    standard, modulation, rate, limit_db
):
    limits = goldcell.capacity(standard=standard, modulation=modulation, rate=rate, cn=0).limits
    gaussian, coded, bit_wise = (limit["cn_db"] for limit in limits.values())
    assert bit_wise == pytest.approx(limit_db, abs=0.03)
    assert gaussian < coded <= bit_wise + 0.005


def test_labels_change_only_the_bit_wise_capacity():
    found = []
    for labels in ([0, 1, 3, 2], [0, 1, 2, 3]):
        rows = [
            f"{n},{x.real},{x.imag}" for n, x in zip(labels, 5 * 1j ** np.arange(4), strict=True)
        ]
        Path("own.csv").write_text("\n".join(["label,i,q", *rows]))
        found += goldcell.capacity(constellation="own.csv", cn=0).points
    assert_near(found[0], "bit_wise", 2 * binary(1))
    assert_near(found[1], "coded_modulation", 2 * binary(1))
    assert found[1]["bit_wise"] < 2 * binary(1) - 0.15


@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": "64qam"},
        {"modulation": "32apsk"},
        {"modulation": "64qam", "standard": "atsc3"},
    ],
)
def test_each_subset_is_drawn_with_the_region_that_it_serves(keys):
    config = DemapperConfig(search="subquadrant", candidates=12, trained_on="awgn", **keys)
    for labels, centre in subsets_of(config):
        assert len(labels) == 12
        assert np.abs(config.points.points - centre).argmin() in labels


def test_the_command_draws_refuses_and_warns(cli):
    line = "capacity modulation=16apsk rate=3/4 search=quadrant candidates=9 --cn 9 --draws 100"
    assert "the least C/N for rate 3/4" in cli(f"{line} --plot a.svg").out
    assert all(text in Path("a.svg").read_text() for text in ("9 points for", ">1011<", "bit-wise"))
    assert "no effect without --plot" in cli(line).err
    Path("mine.svg").write_text("<svg/>")
    cli.refuses(f"{line} --plot mine.svg", "mine.svg")
    cli.refuses("capacity --plot a.svg", "--plot needs a modulation")
    cli.refuses("capacity rate=1/2", "rate needs a modulation")
    cli.refuses("capacity modulation=qpsk channel=mobile", "channel must be")
    cli.refuses("capacity modulation=qpsk xpd_db=3", "unknown key")
    cli.refuses("capacity modulation=qpsk --outage 0.2", "2x2")
