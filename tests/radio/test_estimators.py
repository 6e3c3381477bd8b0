"""The estimators against a channel that is known, and ``ber`` through the OFDM chain."""

import numpy as np
import pytest
from scipy import special
from support import signal_impairments as air

import goldcell
from goldcell.link.links import link_config
from goldcell.refmodel.frontend.estimation.delay_profile import Profile
from goldcell.refmodel.frontend.estimation.estimator import estimate
from goldcell.refmodel.frontend.estimation.time_statistics import TimeStatistics
from goldcell.refmodel.frontend.estimation.wiener import (
    FrequencyModes,
    TimeFiltered,
    TimeModes,
    joint_filter,
)
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.ofdm.pilot_grid import Lattice
from goldcell.refmodel.ofdm.symbols import Shape
from goldcell.refmodel.ofdm.t2_frame import layout_of

NOISE = 0.01
SHORT = {"fft": "2k", "guard": "1/4", "frame": "short", "modulation": "qpsk", "rotation": False}


def test_the_2d_filter_is_the_textbooks():
    shape, statistics = Shape(64, 16, 49), TimeStatistics(NOISE, np.eye(19)[8])
    symbol, carrier = np.indices((12, 49)).reshape(2, -1)
    values = (4 / 3 * (carrier % 12 == symbol % 4 * 3)).reshape(12, 49).astype("f")
    delays, powers = np.array([1, 5, 14]), np.array([0.5, 0.3, 0.2])
    received = air.with_noise(np.zeros(values.size, "F"), 1).reshape(values.shape)

    lattice = Lattice(0, 3, values, False)
    filtered = TimeFiltered(
        TimeModes(statistics, 12, 4), lattice, received[:, ::3].copy(), np.ones(12)
    )
    found = joint_filter(filtered, FrequencyModes(Profile(shape, delays, powers, 64), lattice))

    pilots = np.flatnonzero(values)
    lags, distances = (np.subtract.outer(x, x[pilots]) for x in (symbol, carrier))
    across = np.exp(-2j * np.pi * distances[..., None] * delays / 64) @ powers
    between = statistics.correlation(lags.ravel()).reshape(lags.shape) * across
    system = between[pilots] + NOISE * 9 / 16 * np.eye(len(pilots))
    wanted = between @ np.linalg.solve(system, received.ravel()[pilots] * 3 / 4)
    assert np.abs(found.ravel() - wanted).max() < 0.02 * np.abs(wanted).max()


def error_of(method, delays, gains, shifts=0, heard_symbols=108):
    """Over the noise; and the estimate."""
    mode = OfdmMode(fft="2k", guard="1/4", data_symbols=100)
    layout = layout_of(mode, mode.symbols)
    moving = gains * np.exp(2j * np.pi * np.outer(np.arange(mode.symbols), shifts))
    true = moving @ np.exp(-2j * np.pi * np.outer(delays, layout.shape.offsets) / mode.fft_size)
    heard = air.with_noise((true * layout.pilots.values).astype("F").ravel(), NOISE)
    trust = 1.0 * (np.arange(mode.symbols) < heard_symbols)
    found = estimate(layout.grid, heard.reshape(true.shape), method, trust)
    return np.mean(np.abs(found.responses[0] - true)[:heard_symbols] ** 2) / NOISE, found


@pytest.mark.parametrize("weak", [1, 0.1, 0.02])
@pytest.mark.parametrize("delays", [[20, 490], [490, 20]])
def test_an_echo_near_the_guards_end_is_not_taken_for_its_alias(delays, weak):
    error, found = error_of("wiener", delays, np.array([1, weak]))
    assert error < 0.02
    assert found.noise_var == pytest.approx(NOISE, rel=0.08)
    assert np.allclose(
        found.profile.delays[found.profile.powers > 1e-5][[0, -1]], [20, 490], atol=6
    )


@pytest.mark.parametrize(("doppler", "symbols"), [(0, 108), (0.01, 108), (0.02, 60), (0.05, 108)])
def test_the_ranking_and_the_error_that_each_owns_up_to(doppler, symbols):
    rng = np.random.default_rng(5)
    delays, shifts = rng.choice([200, 203, 215, 260], 60), doppler * np.cos(rng.uniform(0, 7, 60))
    gains = np.exp(7j * rng.random(60)) / 60**0.5
    errors = {}
    for method in ("linear", "wiener", "wiener-2d"):
        errors[method], found = error_of(method, delays, gains, shifts, symbols)
        owned = (found.noise_var + found.error_var) / NOISE
        assert owned == pytest.approx(1 + errors[method], rel=0.35)
    assert errors["wiener-2d"] < 1.02 * errors["wiener"] < min(0.15, errors["linear"] / 3)


def raw_ber(keys, cn_db, frames):
    config = link_config(keys | {"demapper.kind": "maxlog"})
    link = config.open(1)
    pairs = [link.send(frame, cn_db) for frame in range(frames)]
    return np.mean([np.mean((link.demap(cells).values < 0) != sent) for sent, cells in pairs])


@pytest.mark.parametrize(
    "keys",
    [
        SHORT | {"data_symbols": 40},
        SHORT | {"data_symbols": 40, "miso": True, "guard": "1/8"},
        {"standard": "dvb-t", "fft": "2k", "modulation": "qpsk"},
    ],
)
@pytest.mark.parametrize("antennas", [1, 2])
def test_the_chain_has_qpsks_closed_form(keys, antennas):
    wanted = special.erfc((antennas * 10**0.3 / 2) ** 0.5) / 2
    keys = keys | {"antennas": antennas}
    frames = 1 if "standard" in keys else 6
    assert raw_ber(keys | {"estimator": "ideal"}, 3, frames) == pytest.approx(wanted, rel=0.05)
    assert raw_ber(keys | {"estimator": "wiener"}, 3, frames) == pytest.approx(wanted, rel=0.12)


@pytest.mark.parametrize(
    ("keys", "low", "high"),
    [
        ({"channel": "p1"}, 0, 1e-5),
        ({"channel": "echo", "echo_delay": 0.95}, 0, 3e-5),
        # 64 of 2048 samples too late: the weak echo's other 6.2 % are interference, boosted.
        ({"channel": "echo", "echo_delay": 1.125, "echo_level_db": -10}, 0.0058, 0.0063),
        ({"channel": "tu6", "doppler_hz": 200}, 0.002, 0.005),
    ],
)
def test_the_ideal_estimator_is_left_only_the_interference(keys, low, high):
    link = link_config(SHORT | keys | {"estimator": "ideal", "data_symbols": 200}).open(1)
    assert low < link.send(0, 100)[1].noise_var < high


def test_the_command(cli):
    words = "fft=2k guard=1/8 frame=short modulation=16qam data_symbols=20 channel=p1 --cn 13"
    result = cli.json(
        f"ber {words} estimator=wiener --against estimator=linear --frames 20 --workers 1"
    )
    assert (result["config"]["estimator"], result["warnings"]) == ("wiener", [])
    ours, linear = (curve["points"][0] for curve in (result, result["against"]))
    assert ours["iterations"] < linear["iterations"]
    assert goldcell.ber(config=result["config"], cn=13, frames=20, workers=1).points == [ours]
    cli.refuses("ber estimator=wiener channel=rayleigh --cn 10", "fades each cell")
    cli.refuses("ber estimator=wiener estimate_error_db=-10 --cn 10", "one of the two")
