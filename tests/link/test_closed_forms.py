"""The BER before decoding, against the textbook (Proakis, Digital Communications, ch. 4 and 13)."""

import math

import numpy as np
import pytest
from scipy.stats import norm
from support.closed_forms import gray_qam_ber, snr

import goldcell

UNCODED = {"frame": "short", "rate": "1/2", "rotation": False, "decoder.iterations": 1}


def check_raw_ber(expected, cn_db, frames=40, within=0.03, **keys):
    keys = UNCODED | {"modulation": "qpsk", "demapper.kind": "maxlog"} | keys
    raw = goldcell.ber(cn=cn_db, frames=frames, **keys).points[0]["stages"]["demapper"]
    assert raw["ber"] == pytest.approx(expected, rel=within)


def diversity_ber(eb_n0, branches):
    """Each branch has a mean Eb/N0 of ``eb_n0``."""
    return diversity_ber_at(math.sqrt(eb_n0 / (1 + eb_n0)), branches)


def diversity_ber_at(mu, branches):
    terms = (math.comb(branches - 1 + k, k) * ((1 + mu) / 2) ** k for k in range(branches))
    return ((1 - mu) / 2) ** branches * sum(terms)


@pytest.mark.parametrize("rotation", [False, True])
@pytest.mark.parametrize(
    ("modulation", "size", "cn_db"),
    [("qpsk", 4, 4), ("16qam", 16, 11), ("64qam", 64, 16), ("256qam", 256, 22)],
)
def test_awgn(modulation, size, cn_db, rotation):
    check_raw_ber(gray_qam_ber(size, snr(cn_db)), cn_db, modulation=modulation, rotation=rotation)


@pytest.mark.parametrize("antennas", [1, 2, 4])
def test_rayleigh_with_maximal_ratio_combining(antennas):
    check_raw_ber(diversity_ber(snr(1) / 2, antennas), 1, channel="rayleigh", antennas=antennas)


@pytest.mark.parametrize("antennas", [1, 2])
def test_alamouti_doubles_the_branches_at_half_the_power(antennas):
    expected = diversity_ber(snr(4) / 4, 2 * antennas)
    check_raw_ber(expected, 4, channel="rayleigh", miso=True, antennas=antennas)


def test_erasures_keep_the_mean_power():
    check_raw_ber(0.2 / 2 + 0.8 * diversity_ber(snr(0) / 2 / 0.8, 1), 0, within=0.01, erasures=0.2)


def test_a_noisy_channel_estimate():
    noise = 1 / snr(10)
    correlation = 1 / math.sqrt((1 + noise) * (1 + noise * snr(-3)))
    expected = diversity_ber_at(correlation / math.sqrt(2 - correlation**2), 1)
    check_raw_ber(expected, 10, channel="rayleigh", estimate_error_db=-3)


def test_the_echo_averages_over_its_notches():
    power = 1 + np.cos(np.linspace(0, 2 * np.pi, 10_000, endpoint=False))
    check_raw_ber(norm.sf(np.sqrt(power * snr(8))).mean(), 8, channel="echo", fft="2k", guard="1/8")


@pytest.mark.parametrize(("miso", "branches"), [(False, 1), (True, 2)])
def test_tu6_is_rayleigh_on_average(miso, branches):
    keys = {"channel": "tu6", "fft": "2k", "guard": "1/8", "doppler_hz": 100, "miso": miso}
    expected = diversity_ber(snr(5) / 2 / branches, branches)
    check_raw_ber(expected, 5, frames=64, within=0.08, **keys)


def test_doppler_leaves_a_floor_of_interference():
    interference = (math.pi * 60 * 3584e-6) ** 2 / 6
    expected = diversity_ber(1 / interference / 2, 1)
    check_raw_ber(expected, 60, frames=48, within=0.15, channel="tu6", fft="32k", doppler_hz=60)


def test_eb_n0_counts_payload_bits():
    (point,) = goldcell.ber(cn=3, frames=1, modulation="16qam", **UNCODED).points
    assert point["es_n0_db"] == 3
    assert point["eb_n0_db"] == pytest.approx(3 - 10 * math.log10(4 * 7032 / 16200), abs=1e-4)
