"""Seeded runs of symbols for the equaliser.

Their echoes choose each filter, lie beyond the guard, and can be read in two ways. The window
moves, the phase wanders, and a spur hits some carriers. Runs are silent, at full scale, without
lock, too short, and ended by frames of several lengths.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.streams import Stream, first_frames
from goldcell.refmodel.channel.cells import complex_noise
from goldcell.refmodel.frontend.samples import clipped_parts
from goldcell.refmodel.frontend.t_carriers.frames import stream_of
from goldcell.refmodel.frontend.t_carriers.plan import TICKS, carriers_of
from goldcell.refmodel.frontend.t_carriers.stimulus import random_carriers
from goldcell.refmodel.frontend.t_equaliser.config import EqualiserConfig
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.standards.dvbt import FFT_SIZES


class _Run(NamedTuple):
    symbols: int
    echoes: dict[int, complex]
    """By their delay in ticks, from the anchor."""
    guard: int = 3
    fft: int = 0
    cn_db: float = 25
    spur: float = 0
    locked_from: int = 0
    end: int = 1
    """The length of the frame that ends it."""


_RUNS = (
    _Run(4, {0: 1, 30: 0.5j}),
    _Run(37, {0: 0.8, 455: -0.7j}, spur=3),
    _Run(3, {0: 1}, end=1704),
    _Run(5, {0: 6, 5: 3}, end=1706),
    _Run(20, {0: 1, -190: 0.05, 12: 0.4}, guard=0, cn_db=40, locked_from=9, end=2),
    _Run(19, {0: 1, 100: 0.6, -20: 0.3j}, guard=1, fft=1, cn_db=12, spur=30),
    _Run(18, {}, cn_db=200),
    _Run(5, {0: 1}, locked_from=5, end=40),
    *(_Run(17, {0: 1, delay: 0.9}, 2, locked_from=16) for delay in (1, -22, 60, 330, 510)),
    _Run(18, {-3: 0.4, 0: 1, 280: 0.2}, cn_db=0, spur=6),
)


def _stream(config: EqualiserConfig, run: _Run, rng: np.random.Generator) -> Stream:
    carriers, first = carriers_of(run.fft), int(rng.integers(4))
    sent = random_carriers(TSignal(fft=FFT_SIZES[run.fft]), first, run.symbols, rng)
    offsets, anchor = np.arange(carriers.count) - carriers.middle, int(rng.integers(TICKS))
    leakage = run.spur / (offsets - rng.integers(-800, 800) + 0.3)
    origin, phase, frames = int(rng.integers(TICKS)), 0.0, []
    for number, row in enumerate(sent):
        origin, phase = (origin + int(rng.integers(-9, 10))) % TICKS, phase + rng.normal(0.2, 0.4)
        channel = sum(
            gain * np.exp(1j * phase - 2j * np.pi * offsets * (anchor + delay - origin) / TICKS)
            for delay, gain in run.echoes.items()
        )
        noise = complex_noise(rng, carriers.count, 1.0) * np.float64(10 ** (-run.cn_db / 20))
        values = row * channel + leakage * np.exp(2j * number) + noise
        parts, _ = clipped_parts(values / config.input_format.step, config.input_format)
        codes = {"fft": run.fft, "guard": run.guard, "pilot_phase": (first + number) % 4}
        codes |= {"origin": origin, "anchor": anchor, "locked": int(number >= run.locked_from)}
        modes = (("modulation", 3), ("hierarchy", 4), ("rate", 5))
        frames.append((parts, codes | {name: int(rng.integers(n)) for name, n in modes}))
    frames.append((np.resize(parts, (2, run.end)), frames[-1][1]))
    return stream_of(config.input_layout, frames)


def _runs(config: EqualiserConfig, seed: int, endless: bool) -> Iterator[Stream]:
    rng = np.random.default_rng(seed)
    return (_stream(config, run, rng) for run in (itertools.cycle(_RUNS) if endless else _RUNS))


def equaliser_stimulus(config: EqualiserConfig, seed: int, words: int | None) -> Stream:
    return first_frames(_runs(config, seed, words is not None), words)
