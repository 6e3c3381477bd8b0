"""A recording read at any place and rate, and its own FFT, against closed forms and numpy."""

import numpy as np
import pytest

from goldcell.refmodel.channel.resampling import Recording, Tuning


def tones(places):
    return np.exp(2j * np.pi * 0.11 * places) + 0.5j * np.exp(-2j * np.pi * 0.2 * places)


@pytest.mark.parametrize("sharp", [False, True])
@pytest.mark.parametrize("step", [1.00003, 1.37])
def test_rows_across_pieces_of_any_size_follow_the_closed_form(step, sharp):
    pieces = np.split(tones(np.arange(30_000)), [1, 1, 3000, 3007, 11_000])
    rows = Recording(pieces).read(Tuning(step, 0.03, gain=2, sharp=sharp), 400.3, 1500, 9, 2100)
    places = 400.3 + step * (2100 * np.arange(9)[:, None] + np.arange(1500))
    assert np.abs(rows - 2 * tones(places) * np.exp(-2j * np.pi * 0.03 * places)).max() < 5e-3


def test_what_is_released_or_outside_the_stream_is_zeros():
    recording = Recording(np.split(np.arange(1, 10), [2, 5]))
    assert recording.samples(-2, 11).real.tolist() == [0, 0, *range(1, 10), 0, 0]
    recording.release(3)
    assert recording.samples(1, 6).real.tolist() == [0, 0, 4, 5, 6]
    assert not recording.samples(0, 2).any()
    assert not recording.samples(20, 23).any()


@pytest.mark.parametrize("size", 1024 << np.arange(6))
def test_spectra_are_numpys(size):
    samples = np.random.default_rng(0).standard_normal((3 * size, 2)) @ [1, 1j]
    recording, tuning = Recording([samples]), Tuning(1.01, 0.02, inverted=True)
    recording.read_spectra(tuning, 7.5, size + 9, spectra := np.empty((2, size), np.complex64))
    expected = np.fft.fft(recording.read(tuning, 7.5, size, 2, size + 9).astype("D"), norm="ortho")
    assert np.abs(spectra - expected).max() < 1e-5
