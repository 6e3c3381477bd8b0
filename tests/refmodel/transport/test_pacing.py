"""Padding to a channel's rate, judged by PCRs that are read and written here a second way."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.timed_streams import WRAP, own, pcrs, steady, with_pcrs

from goldcell import InputError
from goldcell.refmodel.transport.pacing import Padder
from goldcell.refmodel.transport.packets import PacketSupply
from goldcell.refmodel.transport.pcr import measured_rate

CHANNEL = 4_976_470.6
PLACE = 1504 * 27e6 / CHANNEL


def padded(packets, piece=97):
    padder = Padder(np.split(packets, range(piece, len(packets), piece)), CHANNEL, "in.ts")
    return np.concatenate([*padder.pieces()])


def errors(packets, pid, ppm=0):
    """In ticks, against the channel's clock from the first PCR on."""
    rows, values = pcrs(packets, pid)
    return (values - values[0]) % WRAP - (rows - rows[0]) * PLACE * (1 + ppm / 1e6)


def assert_paced(sent, found, rate):
    """Nothing but PCRs is changed, and each packet is within a place of its time."""
    rows = own(found)
    assert_array_equal(np.delete(found[rows], range(6, 12), 1), np.delete(sent, range(6, 12), 1))
    assert np.abs(rows - np.arange(len(sent)) * CHANNEL / rate).max() < 1


@pytest.mark.parametrize("rate", [1e5, 1.5e6, 4.97e6])
@pytest.mark.parametrize("start", [0, WRAP - 10_000_000])
def test_a_slow_stream_keeps_its_pace_and_gets_true_pcrs(rate, start):
    sent = steady(int(rate / 1000), rate, start=start)
    before, found = sent.copy(), padded(sent)
    assert_paced(sent, found, rate)
    assert np.abs(errors(found, 256)).max() < 13.5
    assert abs((pcrs(found, 256)[1][0] - pcrs(sent, 256)[1][0] + PLACE) % WRAP - PLACE) < PLACE
    assert_array_equal(sent, before)
    assert_array_equal(found, padded(sent, 5000))
    assert measured_rate([sent])[0] == pytest.approx(rate)


def test_each_programme_keeps_its_own_clock():
    sent = steady(4000, 1.5e6)
    rows = np.arange(7, 4000, 30)
    with_pcrs(sent, rows, WRAP - 5e7 + rows * 1504 * 27e6 / 1.5e6 * (1 + 60e-6), 300)
    found = padded(sent)
    assert_paced(sent, found, 1.5e6)
    assert max(np.abs(errors(found, 256)).max(), np.abs(errors(found, 300, 60)).max()) < 13.5


def test_a_varying_rate_gives_neither_programme_jitter():
    sent, rng = steady(3000, 1e6, every=3000), np.random.default_rng(0)
    times = np.cumsum(np.repeat(rng.uniform(1.2, 9, 300), 10)) * PLACE
    for pid, rows in ((256, np.arange(3, 3000, 40)), (300, np.arange(17, 3000, 30))):
        with_pcrs(sent, rows, pid * 1e6 + times[rows], pid)
    found = padded(sent)
    assert len(found) == pytest.approx(times[-1] / PLACE, rel=0.02)
    assert np.abs(errors(found, 256)).max() < 13.5
    assert np.sum(np.abs(np.diff(errors(found, 300))) > 13.5) <= 2


@pytest.mark.parametrize(
    ("seconds", "announced"), [(0.5, True), (-0.5, False), (3600, False), (-3600, True)]
)
def test_a_jump_of_the_clock_passes_and_makes_no_pause(seconds, announced):
    sent = steady(3000, 1.5e6, start=1e9)
    rows, values = pcrs(sent, 256)
    with_pcrs(sent, rows[30:], values[30:] + seconds * 27e6, 256)
    sent[rows[30], 5] |= 0x80 * announced
    found = padded(sent)
    assert_paced(sent, found, 1.5e6)
    after = pcrs(found, 256)[0][30]
    assert np.abs(errors(found[after:], 256)).max() < 13.5
    assert errors(found, 256)[30] % WRAP == pytest.approx(seconds * 27e6 % WRAP, abs=13.5)


def test_another_clock_takes_over_when_the_first_stops():
    sent = np.concatenate([steady(1000, 1.5e6), steady(3000, 0.5e6, pid=300, start=7e9)])
    found = padded(sent)
    assert len(found) * 1504 / CHANNEL == pytest.approx(1504 * (1 / 1500 + 3 / 500), abs=0.02)
    assert np.abs(errors(found, 300)).max() < 13.5


def test_a_stream_at_the_channels_rate_or_with_no_clock_is_not_changed():
    noise = np.random.default_rng(0).integers(0, 256, (9000, 188), np.uint8)
    noise[:, :3] = 0x47, 1, 0
    for sent in (steady(9000, CHANNEL), steady(500, 1e6, every=500), noise):
        assert_array_equal(padded(sent), sent)
    assert measured_rate([noise])[0] is None


@pytest.mark.parametrize(("rate", "count"), [(5.0e6, 9000), (5.0e6, 900), (6e7, 9000)])
def test_a_faster_stream_is_refused_before_its_first_packet(rate, count):
    with pytest.raises(InputError, match=f"give {rate / 1e6:.3f} Mbit/s, .* carries 4.976"):
        next(Padder([steady(count, rate)], CHANNEL, "in.ts").pieces())


def test_a_short_burst_is_smoothed_and_a_long_one_refused():
    def burst(count):
        parts = [steady(500, 1e6), steady(count, 2 * CHANNEL, start=1e9), steady(900, 1e6)]
        padder = Padder(parts, CHANNEL, "in.ts")
        return len(own(np.concatenate([*padder.pieces()]))), padder.notes

    assert burst(500) == (1900, [])
    assert "late" in burst(2000)[1][0]
    with pytest.raises(InputError, match="half a second ahead"):
        burst(5000)


@pytest.mark.parametrize("clocked", [1, 99])
def test_an_endless_stream_is_not_held_once_its_pcrs_stop(clocked):
    read, rest = itertools.count(), steady(1000, 1, every=1000)
    first = steady(30 * clocked + 3, 1e6, every=30)
    padder = Padder((rest if next(read) else first for _ in itertools.count()), CHANNEL, "in.ts")
    PacketSupply(padder.pieces()).take(30_000)
    assert padder.own_packets(30_000) == pytest.approx(30_000 if clocked == 1 else 6028, abs=1)
    assert next(read) < 100
