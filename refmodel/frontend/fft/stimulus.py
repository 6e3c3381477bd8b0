"""Seeded frames for the FFT.

They are Gaussian, at full scale, silent, too short and too long. Tones and single samples let one
part of one word decide a stage's shift. Sizes and directions change, if the keys allow it.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from goldcell.refmodel.base.arrays import Complexes
from goldcell.refmodel.base.streams import Stream, first_frames
from goldcell.refmodel.channel.cells import complex_noise
from goldcell.refmodel.frontend.fft.config import INVERSE, SIZE, FftConfig
from goldcell.refmodel.frontend.fft.plan import SHIFT_EIGHTHS
from goldcell.refmodel.frontend.samples import clipped_parts, port_data

_KINDS = (
    *("gaussian", "short", "tone", "corners", "long", "single", "tone", "lowest", "single"),
    *("tone", "one word", "single", "silent", "tone", "single", "faint", "tone", "gaussian"),
)
_LEAST_WORDS = 8000


def _samples(kind: str, size: int, rng: np.random.Generator, turn: int) -> Complexes:
    """Full scale is 1. ``turn`` counts the earlier frames of this kind."""
    lengths = {"short": int(rng.integers(2, size)), "long": size + 1 + turn % 3, "one word": 1}
    noise = complex_noise(rng, lengths.get(kind, size), 1.0).astype(np.complex128)
    if kind == "tone":
        phases = rng.integers(size) * np.arange(size) / size + turn / 4
        return np.asarray((0.45 if turn % 3 else 1) * np.exp(2j * np.pi * phases) + noise / 200)
    if kind == "single":
        samples = noise / 50
        place = (size - 1, 0, rng.integers(size))[turn % 3]
        samples[place] = 1j**turn * SHIFT_EIGHTHS[turn // 3 % 2] / 8 * (1.05 if turn & 2 else 1)
        return samples
    if kind == "long":
        return np.append(noise[:size] / 20, 9 * noise[size:])
    if kind == "lowest":
        return np.full(size, -1 - 1j)
    return noise * {"corners": 1000, "silent": 0, "faint": 0.002}.get(kind, 10 ** (-15 / 20))


def _frames(config: FftConfig, rng: np.random.Generator, endless: bool) -> Iterator[Stream]:
    words, turns = 0, dict.fromkeys(_KINDS, 0)
    # Each size comes once, and then one that is unknown. The small ones fill the rest.
    codes = [*range(len(config.sizes)), int(rng.integers(len(config.sizes), 16))]
    for number, kind in enumerate(itertools.cycle(_KINDS)):
        if not endless and number >= len(_KINDS) and words >= _LEAST_WORDS:
            return
        code = codes[number] if number < len(codes) else rng.integers(min(len(config.sizes), 4))
        modes = {SIZE.name: int(code), INVERSE.name: int(rng.integers(2))}
        user = {field.name: modes[field.name] for field in config.input_layout.user}
        samples = _samples(kind, config.size_of(user), rng, turns[kind])
        parts, _ = clipped_parts(samples * -config.input_format.min_raw, config.input_format)
        words, turns[kind] = words + len(samples), turns[kind] + 1
        columns = {name: np.array([value]) for name, value in user.items()}
        yield Stream(port_data(parts), np.array([len(samples)]), columns)


def fft_stimulus(config: FftConfig, seed: int, words: int | None) -> Stream:
    return first_frames(_frames(config, np.random.default_rng(seed), words is not None), words)
