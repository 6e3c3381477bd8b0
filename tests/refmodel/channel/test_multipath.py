"""The multipath channels against their published figures and closed forms."""

import numpy as np
import pytest
from scipy.special import j0

from goldcell.errors import InputError
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.channel.multipath import Multipath, MultipathChannel
from goldcell.refmodel.channel.rays import delay_phasors, rays_of
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.ofdm.placement import Places, data_places, miso_pairs

MODE = OfdmMode(fft="2k", guard="1/8")
MISO = OfdmMode(fft="2k", guard="1/8", miso=True)
CARRIERS = np.arange(1705)
HZ = (CARRIERS - 852) / 224e-6
PROFILES = [
    {"channel": "f1"},
    {"channel": "p1"},
    {"channel": "echo"},
    {"channel": "echo", "echo_shift_hz": 1, "echo_level_db": -3},
    {"channel": "tu6"},
]


def channel(symbols, carriers, mode=MODE, antennas=1, **keys):
    places = Places(*np.meshgrid(symbols, carriers, indexing="ij"))
    return MultipathChannel(Multipath(**keys), mode, places, antennas)


def response(**keys):
    return channel([0], CARRIERS, **keys).gains(frame_rng(0, 0))[0, 0, 0]


def draws(source, frames):
    rng = frame_rng(1, 0)
    return np.array([source.gains(rng) for _ in range(frames)])


@pytest.mark.parametrize(("name", "band_power"), [("p1", 1.042), ("f1", 0.9629)])
def test_fixed_channels_have_the_published_rays(name, band_power):
    """Scaled by their rays' total power, they have these mean powers over the 2k band."""
    rays = rays_of(Multipath(channel=name), MODE, np.array([0]))
    weights = rays.tabled[0]
    assert 1 / np.sum(abs(weights) ** 2) == pytest.approx(band_power, abs=5e-4)
    # The strongest echo, the last of the table, and the sum of the squared amplitudes.
    echoes = weights[-20:] / np.linalg.norm(weights[-20:]) * np.sqrt(1.153572954)
    assert echoes[2] == pytest.approx(0.407163 * np.exp(-5.86447j))
    assert echoes[19] == pytest.approx(0.25973 * np.exp(-0.393889j))
    assert rays.delays[-20:][[2, 19]] == pytest.approx([0.51865e-6, 1.368671e-6], abs=1e-12)
    expected = np.exp(-2j * np.pi * np.outer(HZ, rays.delays)) @ weights
    np.testing.assert_allclose(response(channel=name), expected, atol=1e-5)


def test_f1_is_p1_and_a_direct_ray_ten_db_above_it():
    basis = np.stack([np.ones(1705), response(channel="p1") * np.sqrt(1.042)], axis=1)
    (direct, scattered), residual, *_ = np.linalg.lstsq(basis, response(channel="f1"))
    assert residual < 1e-8
    assert (direct / scattered) ** 2 == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize(("delay", "level_db"), [(0.9, 0), (0.95, 0), (0.013, -6), (1, 3), (0, 0)])
def test_echo_has_its_closed_form(delay, level_db):
    expected = 1 + 10 ** (level_db / 20) * np.exp(-2j * np.pi * HZ * delay * 28e-6)
    expected /= np.sqrt(np.mean(abs(expected) ** 2))
    keys = {"channel": "echo", "echo_delay": delay, "echo_level_db": level_db}
    np.testing.assert_allclose(response(**keys), expected, atol=1e-6)
    assert channel([0], [0], **keys).interference == pytest.approx(0, abs=1e-12)


def test_shifted_echo_turns_at_its_frequency():
    source = channel([0, 100, 200], [852], channel="echo", echo_shift_hz=3)
    echo = draws(source, 1).ravel() - np.sqrt(0.5)
    assert echo[1:] / echo[:-1] == pytest.approx(np.exp(2j * np.pi * 3 * 100 * 252e-6), abs=1e-4)


@pytest.mark.parametrize("name", ["f1", "p1", "echo"])
def test_every_static_link_has_unit_power_and_only_the_first_is_fixed(name):
    gains = draws(channel([0], CARRIERS, MISO, 2, channel=name), 3).reshape(3, 4, -1)
    assert np.mean(abs(gains) ** 2, axis=-1) == pytest.approx(1, abs=1e-5)
    assert (gains[:, 0] == response(channel=name)).all()
    assert len(np.unique(gains[:, :, 0])) == 1 + 3 * 3


def test_tu6_is_rayleigh_with_the_published_delay_profile_on_independent_links():
    spacings = np.array([0, 10, 40, 100, 400])
    gains = draws(channel([5], spacings, MISO, 2, channel="tu6"), 4000).reshape(4000, 4, -1)
    powers = 10 ** (np.array([-3, 0, -2, -6, -8, -10]) / 10)
    delays = np.array([0, 0.2, 0.5, 1.6, 2.3, 5.0]) / 224
    expected = np.exp(-2j * np.pi * np.outer(spacings, delays)) @ powers / powers.sum()
    assert np.mean(gains * gains[..., :1].conj(), axis=(0, 1)) == pytest.approx(expected, abs=0.03)
    assert np.mean(abs(gains) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.006)
    links = gains[..., 0]
    np.testing.assert_allclose(links.T @ links.conj() / 4000, np.eye(4), atol=0.06)


@pytest.mark.parametrize("doppler_hz", [0, 10, 150])
def test_tu6_has_the_jakes_autocorrelation_over_a_whole_frame(doppler_hz):
    symbols = np.array([0, 3, 10, 16, 40, 150, 400, 700, 990])
    source = channel(symbols, [0], antennas=8, channel="tu6", doppler_hz=doppler_hz)
    gains = draws(source, 2000).reshape(-1, len(symbols))
    expected = j0(2 * np.pi * doppler_hz * 252e-6 * (symbols[:, None] - symbols))
    np.testing.assert_allclose(gains.T @ gains.conj() / len(gains), expected, atol=0.03)


def test_doppler_interference_has_its_closed_form():
    source = channel([0], [0], channel="tu6", doppler_hz=100)
    assert source.interference == pytest.approx((np.pi * 100 * 224e-6) ** 2 / 6, rel=0.001)


@pytest.mark.parametrize(("delay", "shift_hz"), [(1.5, 0), (4, 0), (10, 0), (0.5, 900), (3, 900)])
def test_echo_interference_is_that_of_a_signal_in_time(delay, shift_hz):
    rng, count, bins = np.random.default_rng(2), 200, CARRIERS - 852
    spectra = np.zeros((count, 2048), complex)
    spectra[:, bins] = sent = np.exp(2j * np.pi * rng.random((count, 1705)))
    useful = np.fft.ifft(spectra)
    signal = np.hstack([useful[:, -256:], useful]).ravel()
    echo = np.roll(signal, round(256 * delay)).reshape(count, -1)[:, 256:]
    echo *= 0.5 * np.exp(2j * np.pi * shift_hz * 224e-6 * np.arange(2048) / 2048)
    received = np.fft.fft(useful + echo)[:, bins]
    gains = np.mean(received / sent, axis=0)
    measured = np.mean(abs(received - gains * sent) ** 2) / np.mean(abs(gains) ** 2)

    keys = {"echo_delay": delay, "echo_shift_hz": shift_hz, "echo_level_db": 20 * np.log10(0.5)}
    source = channel([0], CARRIERS, channel="echo", **keys)
    assert source.interference == pytest.approx(measured, rel=0.03)
    ours = draws(source, 1).ravel()
    assert np.mean(abs(ours) ** 2) == pytest.approx(1, abs=0.01)
    if not shift_hz:
        assert np.mean(abs(ours - gains / np.sqrt(np.mean(abs(gains) ** 2))) ** 2) < 0.003


def test_delay_is_a_phase_that_falls_with_frequency():
    quarter_turn = delay_phasors(MODE, np.array([56e-6]), np.array([851, 852, 853]))
    assert quarter_turn[0] == pytest.approx([1j, 1, -1j])


@pytest.mark.parametrize("keys", PROFILES, ids=str)
def test_gains_equal_the_plain_twin_and_follow_the_seed(keys):
    for mode, places, antennas in (
        (MODE, data_places(MODE, 8100, 3000), 1),
        (MISO, miso_pairs(MISO, 8100).places, 2),
    ):
        source = MultipathChannel(Multipath(**keys), mode, places, antennas)
        gains = source.gains(frame_rng(3, 7))
        assert gains.shape == (antennas, mode.transmitters, *places.symbol.shape)
        assert gains.dtype == np.complex64
        np.testing.assert_allclose(gains, source.plain_gains(frame_rng(3, 7)), atol=1e-5)
    assert not np.array_equal(source.gains(frame_rng(3, 8)), gains)
    assert np.array_equal(source.gains(frame_rng(3, 7)), gains)


def test_kept_response_cannot_be_spoilt():
    with pytest.raises(ValueError, match="read-only"):
        response(channel="p1")[0] = 0


@pytest.mark.parametrize(
    ("symbols", "carriers", "keys", "words"),
    [
        ([0], [1705], {}, "carrier must be a whole number from 0 to 1704"),
        ([-1], [0], {}, "symbol must be"),
        ([0.5], [0], {}, "symbol must be"),
        ([], [], {}, "not empty"),
        ([0], [0], {"antennas": 0}, "antennas must be"),
        ([0], [0], {"channel": "awgn"}, "f1, p1, echo or tu6"),
        ([0], [0], {"echo_delay": -1}, "echo_delay must be"),
        ([0], [0], {"doppler_hz": float("nan")}, "doppler_hz must be"),
    ],
)
def test_bad_input_is_refused(symbols, carriers, keys, words):
    with pytest.raises(InputError, match=words):
        channel(symbols, carriers, **keys)
