"""Impairments on samples, against closed forms and the tests' own."""

import numpy as np
import pytest
from scipy import special
from support import signal_cases as cases
from support import signal_impairments as air

import goldcell
from goldcell.refmodel.channel.impairments import through_links
from goldcell.refmodel.channel.multipath import Multipath, MultipathChannel
from goldcell.refmodel.channel.resampling import Recording, Tuning
from goldcell.refmodel.channel.signal_rays import draw_rays
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.ofdm.placement import Places
from goldcell.refmodel.ofdm.symbols import Shape

SHAPE = Shape(2048, 256, 1705)


def error_db(found, wanted):
    return 10 * np.log10(np.sum(np.abs(found - wanted) ** 2) / np.sum(np.abs(wanted) ** 2))


@pytest.mark.parametrize(
    ("step", "most_db"),
    [(1 + 30e-6, -62), (1 - 119e-6, -54), (1 + 2e-4, -62), (0.875, -60), (2.3, -62)],
)
@pytest.mark.parametrize("inverted", [False, True])
def test_reading_tones_at_another_rate(step, most_db, inverted):
    tones = np.linspace(-0.416, 0.416, 9)[:, None] / step

    def signal(times):
        return np.exp(2j * np.pi * tones * times).sum(axis=0)

    stored = air.shifted(signal(np.arange(30_000)), 0.011)
    stored = (stored.conj() if inverted else stored).astype("F")
    recording = Recording(np.array_split(stored, 7))
    found = recording.read(Tuning(step, 0.011, inverted, 3), 500.37, 2500, 3, 3000)
    places = 500.37 + step * np.add.outer(3000 * np.arange(3), np.arange(2500))
    assert error_db(found.ravel(), 3 * signal(places.ravel())) < most_db


@pytest.mark.parametrize("channel", ["p1", "f1", "echo"])
def test_a_static_channel_on_samples_is_the_one_on_cells(channel):
    mode, carriers = OfdmMode(fft="2k", guard="1/8"), np.arange(1705, dtype=np.int32)
    on_cells = MultipathChannel(Multipath(channel=channel), mode, Places(0 * carriers, carriers))
    rays = draw_rays(Multipath(channel=channel), SHAPE, air.RATE, np.random.default_rng(0), True)
    pulse = np.eye(1, 1000, 100, "F")[0]
    heard = np.concatenate(list(through_links(zip(np.array_split(pulse, 90)), [rays])))
    response = np.fft.fft(np.roll(np.pad(heard, (0, 2048 - len(heard))), -100))[SHAPE.offsets]
    assert error_db(response, on_cells.gains(np.random.default_rng(0)).ravel()) < -65


def test_tu6_on_samples_has_unit_power_and_jakess_spectrum():
    config = Multipath(channel="tu6", doppler_hz=1000)
    rays = draw_rays(config, SHAPE, 1e6, np.random.default_rng(3), True)
    gains = np.concatenate(list(through_links([[np.ones(500_000, "F")]] * 2, [rays])))
    for lag in (0, 200, 380, 600):
        found = np.mean(gains[lag:] * gains[: len(gains) - lag].conj())
        assert found == pytest.approx(special.j0(2 * np.pi * 0.001 * lag), abs=0.06)


def test_the_offsets_of_tx_are_the_tests_own():
    sent, clean = cases.clean("dvb-t2")
    keys = {"clock_offset_ppm": 50, "carrier_offset_hz": 12345, "invert": True}
    ours = cases.transmit(
        sent, **cases.T2, frames=6, **keys, channel="echo", echo_us=7, echo_level_db=-6
    )
    wanted = air.resample(air.with_echo(clean, 64, 10**-0.3), 1 + 50e-6).conj()
    assert error_db(ours[: len(wanted)], air.shifted(wanted, 12345 / air.RATE)) < -30


@pytest.mark.parametrize("standard", cases.KINDS)
def test_the_noise_is_as_asked_at_any_rate_and_repeats_with_its_seed(standard):
    sent, keys = cases.clean(standard)[0][:100], cases.KINDS[standard][0] | {"cn_db": 14}
    samples = cases.transmit(sent, **keys, sample_rate=12e6)
    assert cases.receive(samples, sent, sample_rate=12e6)[0].cn_db == pytest.approx(14, abs=0.25)
    assert np.array_equal(samples, cases.transmit(sent, **keys, sample_rate=12e6))
    assert not np.array_equal(samples, cases.transmit(sent, **keys, sample_rate=12e6, seed=2))


def test_the_channel_command(cli):
    sent, samples = cases.clean("dvb-t")
    (1e-3 * samples).tofile("in.cf32")
    words = "channel=tu6 doppler_hz=80 cn_db=25 carrier_offset_hz=-9000 clock_offset_ppm=20"
    assert cli.json(f"channel in.cf32 out.sigmf-data {words} --out-format cs16 --out-rate 1e7")
    found = goldcell.rx("out", "out.ts")
    assert len(air.sort_out(air.read_packets("out.ts"), sent)[0]) == 745
    assert found.carrier_offset_hz == pytest.approx(-9000, abs=60)
    cli("channel in.cf32 plain.cf32 cn_db=15")
    # The whole signal's power is 0.33 dB above that of the data cells.
    assert goldcell.rx("plain.cf32", "out.ts").cn_db == pytest.approx(15 - 0.33, abs=0.15)
    assert "without channel=tu6" in cli("channel in.cf32 b.cf32 doppler_hz=5").err
    cli.refuses("channel in.cf32 b.cf32 channel=echo", "echo_us")
    cli.refuses("channel in.cf32 b.cf32 channel=rme", "goldcell tx")


@pytest.mark.parametrize(
    ("bandwidth", "rate"), [("7", 8e6), ("8", 8e6), ("7", 12e6), ("6", 9e6), ("1.7", 2.4e6)]
)
def test_the_channel_command_sees_the_bandwidth_that_its_noise_depends_on(bandwidth, rate):
    keys = cases.T2 | {"bandwidth": bandwidth, "frames": 2, "channel": "p1"}
    cases.transmit(air.packets(100), **keys, sample_rate=rate).tofile("in.cf32")
    made = goldcell.channel("in.cf32", "out.cf32", sample_rate=rate, cn_db=15)
    assert made.config["bandwidth"] == bandwidth
    found = goldcell.rx("out.cf32", "out.ts", sample_rate=rate, bandwidth=bandwidth)
    assert found.cn_db == pytest.approx(15 - 0.35, abs=0.25)


def test_tx_fades_cells_and_dumps_their_gains():
    air.packets(5).tofile("in.ts")
    goldcell.tx("in.ts", "a.cf32", **cases.T, channel="rme", dump=".")
    stages, symbols = np.load("stages.npz"), np.fromfile("a.cf32", "F").reshape(68, -1)
    heard = np.fft.fft(symbols[:, 256:])[:, SHAPE.offsets] * np.sqrt(27 * 1512) / 2048
    assert error_db(heard, stages["gains"] * stages["carriers"]) < -100
    assert np.mean(stages["gains"] == 0) == pytest.approx(0.15, abs=0.01)
