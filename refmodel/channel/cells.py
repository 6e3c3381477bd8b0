"""Memoryless channels that act on cells: ``y = h * cells + noise``."""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.base.config import parse_value, real, unknown_name
from goldcell.refmodel.base.streams import Arrays

CHANNELS = ("awgn", "rayleigh", "rme")
MAX_ERASURES = 0.99

Shape = int | tuple[int, ...]
USUAL_ERASURES = 0.15


def frame_rng(seed: int, frame: int, purpose: int = 0) -> np.random.Generator:
    """One frame's own generator, so that no result depends on batch sizes or workers.

    Each ``purpose`` (data, fading, noise) is an independent sequence: drawing more from one
    leaves the others as they were.
    """
    for name, value in (("seed", seed), ("frame", frame), ("purpose", purpose)):
        if not isinstance(value, numbers.Integral) or value < 0:
            raise InputError(f"{name} must be a whole number from 0 up, not {value!r}")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(frame, purpose)))


def noise_var_of(cn_db: float) -> float:
    """The complex noise variance at which cells of unit power have this C/N."""
    return float(10 ** (-parse_value("C/N in dB", real(-300, 300), cn_db) / 10))


def complex_noise(
    rng: np.random.Generator, shape: Shape, noise_var: float
) -> NDArray[np.complex64]:
    """Circular Gaussian noise, with half of ``noise_var`` in I and half in Q."""
    if not 0 <= noise_var < math.inf:
        raise InputError(f"noise_var must be finite and not negative, not {noise_var}")
    noise = np.empty(shape, np.complex64)
    parts = noise.reshape(-1).view(np.float32)
    rng.standard_normal(dtype=np.float32, out=parts)
    parts *= np.float32(math.sqrt(noise_var / 2))
    return noise


def fading_gains(
    rng: np.random.Generator, shape: Shape, channel: str, erasures: float = 0.0
) -> NDArray[np.complex64]:
    """An independent gain for each cell, of unit mean power with the erased cells counted.

    ``erasures`` is the share of cells that ``rme`` sets to 0. The other channels erase none.
    """
    if channel not in CHANNELS:
        raise unknown_name("channel", str(channel), CHANNELS)
    erasures = parse_value("erasures", real(0, MAX_ERASURES), erasures)
    if channel == "awgn":
        return np.ones(shape, np.complex64)
    if channel == "rayleigh":
        return complex_noise(rng, shape, 1.0)
    gains = complex_noise(rng, shape, 1 / (1 - erasures))
    gains[rng.random(shape, dtype=np.float32) < erasures] = 0
    return gains


def at_cn(cn_db: float, faded: Any, h: Any, unit_noise: Any, **more: Any) -> Arrays:
    """A demapper's input. A trial keeps its fades and its noise from one C/N to the next."""
    noise_var = noise_var_of(cn_db)
    given = {"y": faded + math.sqrt(noise_var) * unit_noise, "h": h, "noise_var": noise_var, **more}
    return {name: np.asarray(value) for name, value in given.items()}


class Received(NamedTuple):
    """One frame at the demapper's input, with what the receiver believes of the channel."""

    y: Cells
    h: Cells
    noise_var: float
    words: NDArray[np.uint8]
    """What was sent. Only the genie reads it."""
