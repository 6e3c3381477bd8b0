"""The distance cell's model and stimulus."""

from collections.abc import Mapping

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.framing import numbers_of
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Stream, StreamResult
from goldcell.refmodel.mapping.mimo.metric_cell import MetricCellConfig

DEFAULT_WORDS = 6000


def arrays_to_stream(config: MetricCellConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    given, largest = numbers_of(arrays, "magnitudes", "iuf"), (1 << config.input_bits) - 1
    if given.ndim != 2 or given.shape[1] != 4:
        raise InputError(f"magnitudes must have shape [n, 4], not {list(given.shape)}")
    unfit = np.argwhere(~((given >= 0) & (given <= largest) & (given == np.rint(given))))
    if len(unfit):
        row, lane = unfit[0]
        raise InputError(
            f"magnitudes must be whole numbers from 0 to {largest} for "
            f"input_bits={config.input_bits}, but row {row} has {given[row, lane]:g}"
        )
    return Stream({"magnitudes": given.astype(np.int64)}, np.array([len(given)])), {}


def distances_of_stream(config: MetricCellConfig, stream: Stream) -> StreamResult:
    a, b, c, d = stream.data["magnitudes"].astype(np.int64).T
    distance = config.ranking.rank(a, b, c, d)
    return StreamResult(Stream({"distance": distance}, stream.lengths))


def distances_of_arrays(config: MetricCellConfig, arrays: Arrays) -> ArrayResult:
    return ArrayResult(distances_of_stream(config, arrays_to_stream(config, arrays)[0]).output.data)


def metric_stimulus(config: MetricCellConfig, seed: int, words: int | None = None) -> Stream:
    """Equal shares of even draws, small ones, the range's ends, and near ties."""
    words, rng, top = words or DEFAULT_WORDS, np.random.default_rng(seed), 1 << config.input_bits
    shape = words, 4
    kinds = [
        rng.integers(top, size=shape),
        rng.integers(top, size=shape) >> rng.integers(config.input_bits, size=shape),
        rng.choice([0, 1, top // 2 - 1, top // 2, top - 2, top - 1, top - 1], shape),
        rng.integers(top, size=(words, 1))
        ^ rng.integers(top, size=shape) >> rng.integers(config.input_bits + 1, size=(words, 1)),
    ]
    magnitudes = np.array(kinds)[np.arange(words) % len(kinds), np.arange(words)]
    ends = np.flatnonzero(rng.random(words - 1) < 0.1) + 1
    return Stream({"magnitudes": magnitudes}, np.diff([0, *ends, words]))
