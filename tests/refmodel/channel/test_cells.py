import numpy as np
import pytest
from scipy import stats

from goldcell.errors import InputError
from goldcell.refmodel.channel.cells import complex_noise, fading_gains, frame_rng, noise_var_of
from goldcell.refmodel.mapping.qam.floating import maxlog_llrs
from goldcell.refmodel.mapping.qam.mapper import map_cells
from goldcell.refmodel.standards.constellations import Constellation

SHAPE = (4, 50_000)


def test_noise_is_circular_gaussian_of_the_stated_power():
    noise = complex_noise(frame_rng(1, 0), SHAPE, 0.5)
    assert (noise.shape, noise.dtype) == (SHAPE, np.complex64)
    for part in noise.real, noise.imag:
        assert stats.kstest(part.ravel(), stats.norm(scale=0.5).cdf).pvalue > 1e-3
    assert abs(np.mean(noise**2)) < 0.01


@pytest.mark.parametrize(("channel", "erased"), [("awgn", 0), ("rayleigh", 0), ("rme", 0.15)])
def test_gains_have_unit_mean_power_with_erasures_counted(channel, erased):
    gains = fading_gains(frame_rng(2, 0), SHAPE, channel, 0.15)
    assert (gains.shape, gains.dtype) == (SHAPE, np.complex64)
    assert np.mean(np.abs(gains) ** 2) == pytest.approx(1, abs=0.01)
    assert np.mean(gains == 0) == pytest.approx(erased, rel=0.02)


def rayleigh_ber(snr_per_bit):
    return (1 - np.sqrt(snr_per_bit / (1 + snr_per_bit))) / 2


@pytest.mark.parametrize(
    ("channel", "closed_form"),
    [
        ("awgn", stats.norm.sf(np.sqrt(10**0.5))),
        ("rayleigh", rayleigh_ber(10**0.5 / 2)),
        ("rme", 0.2 / 2 + 0.8 * rayleigh_ber(10**0.5 / 2 / 0.8)),
    ],
)
def test_uncoded_qpsk_at_5_db_meets_the_closed_form(channel, closed_form):
    rng, qpsk, noise_var = frame_rng(3, 0), Constellation("qpsk", False), noise_var_of(5)
    words = rng.integers(0, 4, SHAPE)
    h = fading_gains(rng, SHAPE, channel, 0.2)
    y = h * map_cells(qpsk, words) + complex_noise(rng, SHAPE, noise_var)
    decided = maxlog_llrs(qpsk, y, h, noise_var) < 0
    assert np.mean(decided != words[..., None] >> [1, 0] & 1) == pytest.approx(closed_form, 0.03)


def test_each_seed_frame_and_purpose_has_its_own_repeatable_sequence():
    cases = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (2**32, 0, 0)]
    draws = [frame_rng(*case).random() for case in cases]
    assert len(set(draws)) == len(cases)
    assert draws == [frame_rng(*case).random() for case in cases]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rng: fading_gains(rng, 4, "rice"), "awgn, rayleigh, rme"),
        (lambda rng: fading_gains(rng, 4, "rme", 1.0), "erasures must be a number from 0 to 0.99"),
        (lambda rng: complex_noise(rng, 4, -1.0), "noise_var"),
        (lambda rng: noise_var_of(np.nan), "C/N"),
        (lambda rng: frame_rng(-1, 0), "seed"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(frame_rng(0, 0))
