"""The distance cell's model."""

from collections.abc import Mapping

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.framing import numbers_of
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Stream, StreamResult
from goldcell.refmodel.mapping.mimo.metric_cell import MetricCellConfig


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


def floating_arrays(config: MetricCellConfig, arrays: Arrays) -> Arrays:
    """The Euclidean distance, which the other metrics stand in for."""
    magnitudes = arrays_to_stream(config, arrays)[0].data["magnitudes"]
    squared = np.square(magnitudes, dtype=np.float64).sum(axis=1)
    return {"distance": squared if config.ranking.is_exact else np.sqrt(squared)}
