"""Channels of any width, in recordings of any rate, beside strong neighbours."""

import numpy as np
import pytest
from scipy import fft
from support import signal_cases as cases
from support import signal_impairments as air

import goldcell
from goldcell.refmodel.ofdm.mode import BANDWIDTH, OfdmMode

both = pytest.mark.parametrize("standard", cases.KINDS)
DENSE = {"standard": "dvb-t", "fft": "2k", "modulation": "64qam", "rate": "2/3", "primed": True}


def two_frames(standard):
    (sent, samples), (_, frame, per_frame) = cases.clean(standard), cases.KINDS[standard]
    return sent, samples[: 2 * frame], int(2 * per_frame) - 12


@both
@pytest.mark.parametrize(
    ("bandwidth", "megahertz", "rate", "centre_hz"),
    [(2, 2, 2.4e6, 0), (None, 0.333, 1e6, 0), (None, 3, 8e6, 0), ("150k", 0.15, 2.4e6, -7e5)],
)
def test_a_narrow_channel_is_named_or_seen(standard, bandwidth, megahertz, rate, centre_hz):
    sent, samples, count = two_frames(standard)
    samples = air.resample(cases.noisy(standard, samples, 20), rate / (megahertz * 8e6 / 7))
    samples = air.shifted(samples, (centre_hz + 8000) / rate)
    keys = {"sample_rate": rate, "bandwidth": bandwidth, "centre_hz": centre_hz}
    result, numbers = cases.receive(samples, sent, **keys)
    assert (float(result.mode["bandwidth"]), len(numbers) >= count) == (megahertz, True)
    assert result.carrier_offset_hz == pytest.approx(centre_hz + 8000, abs=1)
    assert result.signal_seconds == pytest.approx(len(samples) / rate)
    assert (result.cn_db, result.warnings) == (pytest.approx(20, abs=0.3), [])


@both
@pytest.mark.parametrize("megahertz", [0.1, 0.777, 12])
def test_tx_only_changes_its_clock_and_rx_needs_no_key_at_that_rate(standard, megahertz):
    sent, keys = air.packets(130), cases.KINDS[standard][0]
    sent.tofile("in.ts")
    made = goldcell.tx("in.ts", "a.sigmf-data", format="cf32", bandwidth=megahertz, **keys)
    assert made.sample_rate == pytest.approx(megahertz * 8e6 / 7)
    assert np.array_equal(air.read_sigmf("a.sigmf-data"), cases.transmit(sent, **keys))
    assert goldcell.channel("a", "b", cn_db=15).config["bandwidth"] == str(megahertz)
    found = goldcell.rx("b", "out.ts")
    assert found.mode["bandwidth"] == str(megahertz)
    assert found.cn_db == pytest.approx(14.6, abs=0.4)
    assert len(air.sort_out(air.read_packets("out.ts"), sent)[0]) == 130


def test_a_width_as_people_type_it():
    assert {BANDWIDTH.parse(x) for x in (0.333, "333k", "333 kHz", 333e3, "0.333MHz")} == {"0.333"}
    assert {BANDWIDTH.parse(x) for x in (8, 8.0, "8", "8M", "8e6")} == {"8"}
    assert not any(map(BANDWIDTH.accepts, (0.09, "99k", 333, "8Hz", "wide", "", True, "nan")))


def test_frames_last_250_ms_where_that_is_a_sensible_number_of_symbols():
    assert OfdmMode(bandwidth=2).frame_seconds == pytest.approx(0.248, abs=0.002)
    assert OfdmMode(bandwidth=0.1).symbols == OfdmMode(bandwidth=1.7).symbols
    assert OfdmMode(bandwidth=40).symbols == OfdmMode(bandwidth=10).symbols
    assert OfdmMode(bandwidth=2, data_symbols=200).symbols == 202


def test_a_width_that_does_not_show_is_asked_for(cli):
    air.with_noise(np.zeros(99_999, "F"), 1).tofile("a.cf32")
    cli.refuses("rx a.cf32 out.ts --sample-rate 20M", "give bandwidth")


def neighbour(count, rate, hertz):
    """Noise of unit power, as wide as a signal with extended carriers."""
    spectrum = air.with_noise(np.zeros(count, "F"), 1, seed=round(abs(hertz)))
    samples = fft.ifft(spectrum * (np.abs(fft.fftfreq(count, 1 / rate) - hertz) < 3.89e6))
    return samples / samples.std()


@pytest.mark.parametrize(
    ("standard", "rate", "offset_hz", "sides", "level_db"),
    [
        ("dvb-t", 30e6, 0, (-1, 1), 40),
        ("dvb-t", 10e6, -4e5, (1,), 30),
        ("dvb-t", air.RATE, 2e4, (-1, 1), 30),
        ("dvb-t2", 20e6, 3e5, (-1,), 30),
        ("dvb-t2", 56e6, -5e4, (-1, 1), 30),
    ],
)
def test_strong_neighbours_cost_nothing(standard, rate, offset_hz, sides, level_db):
    keys = DENSE if standard == "dvb-t" else cases.T2 | {"modulation": "256qam"}
    sent = air.packets(300 if standard == "dvb-t" else 100)
    samples = cases.transmit(sent, **keys)
    level, samples = samples.std() * 10 ** (level_db / 20), cases.noisy(standard, samples, 24)
    samples = air.shifted(air.resample(samples, rate / air.RATE), offset_hz / rate)
    for side in sides:
        samples += level * neighbour(len(samples), rate, offset_hz + side * 8e6)
    result, numbers = cases.receive(samples, sent, sample_rate=rate)
    assert (len(numbers), result.packet_errors) == (len(sent), 0)
    assert result.mer_db > 23.3


def test_a_neighbour_whose_own_side_lobes_reach_into_the_channel():
    sent, keys = air.packets(300), DENSE | {"sample_rate": 30e6}
    other = np.roll(cases.transmit(air.packets(300, seed=1), **keys), 12345)
    samples = cases.transmit(sent, **keys, cn_db=25) + 10**1.5 * air.shifted(other, 8 / 30)
    result, numbers = cases.receive(samples, sent, sample_rate=30e6)
    assert (len(numbers), result.packet_errors) == (300, 0)


def test_a_neighbour_that_comes_on_later():
    sent = air.packets(2400)
    samples = air.resample(cases.transmit(sent, **DENSE, cn_db=24), 10e6 / air.RATE)
    samples[700_000:] += 30 * samples.std() * neighbour(len(samples) - 700_000, 10e6, 8e6)
    assert len(cases.receive(samples, sent, sample_rate=10e6)[1]) >= 2400 - 8
