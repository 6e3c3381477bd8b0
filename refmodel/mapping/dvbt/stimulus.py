"""Default input for the DVB-T demapper's vectors: cells through channels, and the corners."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from goldcell.refmodel.base.streams import Codes, Ints, Stream, first_frames
from goldcell.refmodel.channel.cells import complex_noise, fading_gains
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.dvbt.model import CELL_FIELDS
from goldcell.refmodel.mapping.dvbt.port_mode import CHOICES, QAM_KEYS, PortMode
from goldcell.refmodel.mapping.port_cells import PortCells
from goldcell.refmodel.mapping.scaling import LOG2_SNR
from goldcell.refmodel.standards.dvbt_mode import TConstellation

DEFAULT_WORDS = 12_000
_OCTAVE = 1 << LOG2_SNR.frac_bits
_CHANNELS = ("awgn", "rayleigh", "rayleigh", "rme")

Drawn = tuple[Ints, int]
"""Rows of I, Q and gain, and raw ``log2_snr``."""


def shuffled_modes(
    config: PortMode, names: Sequence[str], rng: np.random.Generator
) -> Iterator[Codes]:
    """Every code of those fields, unknown ones too, again and again in new orders."""
    modes = config.all_codes(names)
    while True:
        yield from (modes[index] for index in rng.permutation(len(modes)))


def one_frame(
    config: PortMode, data: Mapping[str, Ints], codes: Codes, rng: np.random.Generator
) -> Stream:
    """Mode fields that ``codes`` leaves out only pass through the core, and are random."""
    user = {
        field.name: int(rng.integers(field.format.max_raw + 1))
        for field in config.input_layout.user
        if field.name in CHOICES
    }
    length = len(next(iter(data.values())))
    return Stream(
        data, np.array([length]), {k: np.array([v]) for k, v in {**user, **codes}.items()}
    )


class _Maker:
    def __init__(self, config: TDemapperConfig, seed: int) -> None:
        self.config, self.cell = config, config.cell_format
        self.rng = np.random.default_rng(seed)
        octaves = range(LOG2_SNR.min_raw, LOG2_SNR.max_raw, _OCTAVE)
        self.octaves = itertools.cycle(self.rng.permutation(octaves).tolist())
        self.extremes = itertools.cycle([LOG2_SNR.max_raw, LOG2_SNR.min_raw, 0])

    def next_octave(self) -> int:
        return int(next(self.octaves) + self.rng.integers(_OCTAVE))

    def any_size(self, cells: int) -> Ints:
        """Small values are as likely as large ones, octave for octave."""
        return (2 ** self.rng.uniform(0, self.cell.width - 1, cells)).astype(np.int64)

    def through_channel(self, qam: TConstellation, cells: int) -> Drawn:
        """From too noisy to decode, up to where most LLRs saturate."""
        rng = self.rng
        log2_snr = round(_OCTAVE * (math.log2(qam.scale**-2) + rng.uniform(-2, 3)))
        h = fading_gains(rng, cells, _CHANNELS[rng.integers(len(_CHANNELS))], 0.15)
        noise = complex_noise(rng, cells, 2 ** (-log2_snr / _OCTAVE))
        port = PortCells(self.cell, {"y": h * rng.choice(qam.points, cells) + noise, "h": h})
        (raw,) = port.frame(0, cells, cells)
        return raw, log2_snr

    def full_scale(self, qam: TConstellation, cells: int) -> Drawn:
        low, high = self.cell.min_raw, self.cell.max_raw
        parts = self.rng.choice([low, low, low + 1, -1, 0, 1, high, high], (2, cells))
        gain = self.rng.choice([0, 1, high // 2, high, high], cells)
        return np.vstack([parts, gain]), next(self.extremes)

    def uniform(self, qam: TConstellation, cells: int) -> Drawn:
        """With so much noise that even the largest LLRs are in range."""
        parts = self.rng.integers(self.cell.min_raw, self.cell.max_raw + 1, (2, cells))
        gain = self.rng.integers(0, self.cell.max_raw + 1, cells)
        return np.vstack([parts, gain]), int(self.rng.integers(-3 * _OCTAVE, 4 * _OCTAVE))

    def near_thresholds(self, qam: TConstellation, cells: int) -> Drawn:
        """Where an LLR changes its sign or its slope, and stays in range at any weight."""
        gain = self.any_size(cells)
        levels = self.rng.choice([0, *range(qam.alpha + 1, max(qam.levels), 2)], (2, cells))
        parts = np.rint(levels * qam.scale * gain) + self.rng.integers(-2, 3, (2, cells))
        parts *= self.rng.choice([-1, 1], (2, cells))
        return np.vstack([parts.clip(self.cell.min_raw, self.cell.max_raw), gain]), self.strong()

    def strong(self) -> int:
        return abs(self.next_octave() + 1) % (LOG2_SNR.max_raw + 1)

    def every_shift(self, qam: TConstellation, cells: int) -> Drawn:
        parts = [self.any_size(cells) * self.rng.choice([-1, 1], cells) for _ in "iq"]
        return np.vstack([*parts, self.any_size(cells)]), self.next_octave()

    def frames(self, longest: int) -> Iterator[Stream]:
        config, rng = self.config, self.rng
        kinds = [self.through_channel, self.full_scale, self.near_thresholds, self.through_channel]
        kinds += [self.every_shift, self.uniform, self.through_channel]
        modes = shuffled_modes(config, QAM_KEYS, rng)
        for number, (kind, codes) in enumerate(zip(itertools.cycle(kinds), modes)):
            known = config.constellation_of(codes)
            is_short = known is None or number % 5 == 4
            cells = int(rng.integers(1, 3) if is_short else rng.integers(longest // 2, longest))
            raw, log2_snr = kind(known or TConstellation("64qam"), cells)
            data = dict(zip(CELL_FIELDS, raw.astype(np.int16), strict=True))
            yield one_frame(config, data, {**codes, "log2_snr": log2_snr}, rng)


def demapper_stimulus(config: TDemapperConfig, seed: int, words: int | None = None) -> Stream:
    words = words or DEFAULT_WORDS
    # Short frames meet more noise levels and mode changes; long ones are quicker to make.
    longest = min(max(words // 250, 8), 6048)
    return first_frames(_Maker(config, seed).frames(longest), words)
