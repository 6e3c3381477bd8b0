"""DC, tones, gain steps and bursts cost only the cells that they hit."""

from functools import cache

import numpy as np
import pytest
from support import signal_cases as cases
from support import signal_impairments as air

from goldcell.refmodel.frontend.tones import without_tones

T = {"standard": "dvb-t", "modulation": "64qam", "primed": True}
T2 = {"guard": "1/32", "pilot_pattern": "pp4", "l1_modulation": "64qam", "frames": 2}
SIGNALS = {
    "t-2k": (T | {"fft": "2k", "rate": "7/8", "guard": "1/8", "symbols": 100}, 22.9),
    "t-8k": (T | {"fft": "8k", "rate": "2/3", "guard": "1/32", "symbols": 72}, 19.4),
    "t2-2k": (T2 | {"fft": "2k", "frame": "short", "data_symbols": 20}, 21.4),
    "t2-32k": (T2 | {"fft": "32k", "data_symbols": 5}, 21.0),
}
"""The keys, and the C/N that is 3 dB above their threshold."""
SENT = air.packets(1500)

quick = pytest.mark.parametrize("name", ["t-2k", "t2-2k"])
each_estimator = pytest.mark.parametrize("estimator", ["wiener", "linear", "wiener-2d"])


@cache
def signal(name):
    """At unit power; the noise that goes with it; and the packets that it holds."""
    keys, cn_db = SIGNALS[name]
    samples = cases.transmit(SENT, **keys)
    noise_var = air.noise_for(cn_db, keys, {"2k": 1705, "8k": 6817, "32k": 27265}[keys["fft"]])
    return samples / samples.std(), noise_var / samples.var(), cases.receive(samples, SENT)[1]


def noisy(name, carriers_off=0.0):
    samples, noise_var, _ = signal(name)
    return air.with_noise(air.shifted(samples, carriers_off / 2048), noise_var)


def lost(name, samples, **options):
    return len(np.setdiff1d(signal(name)[2], cases.receive(samples, SENT, **options)[1]))


def with_tone(samples, level_db, cycles):
    return samples + air.shifted(np.full(len(samples), 10 ** (level_db / 20), "F"), cycles)


def stepped(samples, at, size_db, phase=0.0):
    return np.append(samples[:at], samples[at:] * 10 ** (size_db / 20) * np.exp(1j * phase))


@quick
@pytest.mark.parametrize("carriers_off", [0, 4.4])
@pytest.mark.parametrize("level_db", [-46, -34, -28, -22, -10])
def test_dc(name, level_db, carriers_off):
    assert lost(name, with_tone(noisy(name, carriers_off), level_db, 0)) == 0


@pytest.mark.parametrize("name", SIGNALS)
@each_estimator
def test_a_tone_at_a_random_frequency(name, estimator):
    cycles = np.random.default_rng(list((name + estimator).encode())).uniform(-0.41, 0.41)
    assert lost(name, with_tone(noisy(name), -25, cycles), estimator=estimator) == 0


def test_a_weak_tone_does_not_pass_for_echoes():
    assert lost("t-8k", with_tone(noisy("t-8k"), -30, 2257022 / air.RATE)) == 0


@quick
@pytest.mark.parametrize("carrier", [0, 34, 48, 116, 301, 1704])
def test_a_tone_on_an_edge_tps_pilot_or_data_carrier(name, carrier):
    assert lost(name, with_tone(noisy(name), -27, (carrier - 852) / 2048)) == 0


@quick
def test_many_strong_tones_and_one_that_wobbles(name):
    samples = noisy(name)
    for cycles in np.random.default_rng(2).uniform(-0.5, 0.5, 15):
        samples = with_tone(samples, -15, cycles)
    wobble = 0.1 * np.exp(3j * np.sin(np.arange(len(samples)) / 1500))
    assert lost(name, samples + air.shifted(wobble, 0.123)) == 0


@quick
def test_a_tone_does_not_hide_an_echo(name):
    samples = air.with_noise(air.with_echo(signal(name)[0], 50, 0.3), signal(name)[1] / 1.5)
    assert lost(name, with_tone(samples, -27, 0.2003)) == 0


@pytest.mark.parametrize("count", [1, 5000, 300_000, (1 << 20) + 40_000])
def test_the_canceller_takes_the_tones_and_leaves_the_rest(count):
    noise = air.with_noise(np.zeros(count, "F"), 1)
    assert np.array_equal(np.concatenate(list(without_tones([noise], 1))), noise)
    spoilt = with_tone(with_tone(noise, 10, 0.31234567), -15, 0)
    cleaned = np.concatenate(
        list(without_tones(np.split(spoilt, range(1 << 18, count, 1 << 18)), 1))
    )
    assert len(cleaned) == count
    assert count < 1 << 14 or np.mean(np.abs(cleaned - noise) ** 2) < 2e-4


def test_the_canceller_leaves_dvb_ts_pilots():
    samples = air.with_echo(signal("t-2k")[0], 200, 1)
    assert np.array_equal(np.concatenate(list(without_tones([samples], 1))), samples)


@quick
@each_estimator
@pytest.mark.parametrize("size_db", [6, -1.5, -40])
def test_a_gain_step_within_a_symbol(name, estimator, size_db):
    assert lost(name, stepped(noisy(name), 91_234, size_db), estimator=estimator) == 0


@pytest.mark.parametrize("name", ["t2-2k", "t2-32k"])
@pytest.mark.parametrize(("at", "size_db"), [(1000, -30), (9000, 30), (-3000, 12), (110_000, 30)])
def test_a_gain_step_in_t2s_preambles_or_last_symbol(name, at, size_db):
    assert lost(name, stepped(noisy(name), at, size_db)) == 0


@quick
def test_several_gain_steps_that_also_turn_the_phase(name):
    samples = noisy(name)
    for at, size_db, phase in [(20_000, 9, 1), (47_000, -15, -2), (47_500, 6, 0), (99_000, 20, 3)]:
        samples = stepped(samples, at, size_db, phase)
    assert lost(name, samples) == 0


@quick
@each_estimator
@pytest.mark.parametrize("at", [45_000, 80_000])
def test_a_gain_step_ahead_of_the_noise(name, at, estimator):
    samples, noise_var, _ = signal(name)
    assert lost(name, air.with_noise(stepped(samples, at, 25), noise_var), estimator=estimator) == 0


def test_symbols_that_a_step_leaves_in_the_noise_do_not_take_the_rest_with_them():
    samples, noise_var, numbers = signal("t-2k")
    received = cases.receive(air.with_noise(stepped(samples, 30 * 2304, -14), noise_var), SENT)[1]
    assert np.isin(numbers[: len(numbers) * 26 // 100], received).all()


@quick
def test_short_bursts_are_blanked(name):
    samples = noisy(name)
    for at in range(10_000, len(samples), 9000):
        samples[at : at + 4] += 30
    assert lost(name, samples) == 0


def test_a_t2_frame_whose_p2_is_lost_takes_the_l1_before_it():
    keys = SIGNALS["t2-2k"][0] | {"data_symbols": 80, "rate": "1/2", "ti_blocks": 1}
    samples = cases.transmit(SENT, **keys)
    whole = cases.receive(samples, SENT)[1]
    samples[len(samples) // 2 :][: 2048 + 8 * 2112] = 0
    result, numbers = cases.receive(air.with_noise(samples, 0.005), SENT)
    assert np.array_equal(numbers, whole)
    assert result.counts["l1_failures"] == 1
