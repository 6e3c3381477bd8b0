"""Packets and impairments for the tests. The impairments share no code with goldcell's."""

import json
from pathlib import Path

import numpy as np
from scipy import fft, ndimage

RATE = 64e6 / 7
NULL_PID = 0x1FFF


def packets(count, seed=0):
    """Each has its own number, so that a lost or repeated one shows."""
    made = np.random.default_rng(seed).integers(256, size=(count, 188), dtype=np.uint8)
    made[:, :4] = 0x47, 0x01, 0x00, 0x10
    made[:, 4:8] = np.arange(count, dtype=">u4").view(np.uint8).reshape(-1, 4)
    return made


def read_packets(path):
    return np.fromfile(path, np.uint8).reshape(-1, 188)


def sort_out(received, sent):
    """The numbers of the unmarked packets, each of which must be as it was sent; and the marked."""
    assert (received[:, 0] == 0x47).all()
    marked = received[:, 1] >= 0x80
    good = received[~marked]
    good = good[(good[:, 1:3] != (NULL_PID >> 8, NULL_PID & 0xFF)).any(axis=1)]
    numbers = good[:, 4:8].copy().view(">u4").ravel().astype(int)
    assert (numbers < len(sent)).all()
    assert np.array_equal(good, sent[numbers])
    assert (np.diff(numbers) > 0).all()
    return numbers, int(marked.sum())


def read_sigmf(path):
    path = Path(path)
    datatype = json.loads(path.with_suffix(".sigmf-meta").read_text())["global"]["core:datatype"]
    stored = np.fromfile(path.with_suffix(".sigmf-data"), {"ci16_le": "<i2"}.get(datatype, "<f4"))
    return stored.astype(np.float32).view(np.complex64)


def with_echo(samples, delay, gain):
    """A whole number of samples late. The power stays as it was."""
    out = np.pad(samples, (0, delay))
    out[delay:] += np.complex64(gain) * samples
    return out / np.float32(np.hypot(1, abs(gain)))


def resample(samples, ratio):
    """``ratio`` times as many samples: four times by the FFT, and then a cubic spline."""
    size = fft.next_fast_len(len(samples) + 64)
    spectrum, wide = fft.fft(samples, size), np.zeros(4 * size, np.complex64)
    wide[: size // 2], wide[-(size // 2) :] = spectrum[: size // 2], spectrum[-(size // 2) :]
    places = np.arange(int(len(samples) * ratio)) * (4 / ratio)
    return ndimage.map_coordinates(4 * fft.ifft(wide), [places], order=3, mode="grid-wrap")


def shifted(samples, cycles):
    return samples * np.exp(2j * np.pi * cycles * np.arange(len(samples))).astype(np.complex64)


def with_noise(samples, variance, seed=0):
    parts = np.random.default_rng(seed).standard_normal(2 * len(samples), np.float32)
    return samples + parts.view(np.complex64) * np.float32(np.sqrt(variance / 2))


def noise_for(cn_db, keys, carriers):
    """The variance that gives a data cell this C/N, in a signal of GNU Radio's level."""
    size = 1024 * int(keys["fft"][:-1])
    is_t = keys.get("standard") == "dvb-t"
    gain = 1 / (27 * 1512 * size // 2048) if is_t else 25 / (27 * carriers)
    return size * gain * 10 ** (-cn_db / 10)
