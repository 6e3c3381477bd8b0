"""Noise and fading for the back ends' stimuli."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.streams import Arrays, Stream
from goldcell.refmodel.channel.cells import complex_noise, noise_var_of

CLEAR_DB, HOPELESS_DB = 9.0, -2.0
"""Above Shannon's limit: where every mode decodes, and where none does."""


def limit_db(bits_per_cell: float) -> float:
    return 10 * math.log10(2**bits_per_cell - 1)


def received(rng: np.random.Generator, cells: NDArray[Any], cn_db: float) -> dict[str, Any]:
    """Through a mild fade."""
    h = rng.uniform(0.6, 1.3, cells.shape) * np.exp(2j * np.pi * rng.random(cells.shape))
    noise_var = noise_var_of(cn_db)
    y = h * cells + complex_noise(rng, cells.shape, noise_var)
    return {"y": y, "h": h, "noise_var": np.array(noise_var)}


def resized(frame: Stream, words: int) -> Stream:
    data = {name: np.resize(values, words) for name, values in frame.data.items()}
    return Stream(data, np.array([words]), frame.user)


def named(mode: dict[str, Any]) -> Arrays:
    return {name: np.array(value) for name, value in mode.items()}
