"""The bit-true demapper, on a port's stream or on a user's arrays."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Ints, Stream, StreamResult
from goldcell.refmodel.mapping.points.kernel import FastPointDemapper
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.floating import maxlog_llrs
from goldcell.refmodel.mapping.qam.frames import (
    Frame,
    ReceivedCells,
    frames_to_stream,
    stream_to_frames,
)
from goldcell.refmodel.mapping.qam.kernel import FastDemapper


@lru_cache(maxsize=64)
def _demapper(config: DemapperConfig, mode: int) -> FastDemapper | FastPointDemapper:
    if config.plan.points:
        return FastPointDemapper(config)
    return FastDemapper(config, config.plan.modes[mode])


def _demap(
    config: DemapperConfig, frames: Iterable[Frame], cells: int
) -> tuple[Ints, Counter[str]]:
    plan = config.plan
    llr = np.empty((cells, plan.lanes), np.int8 if config.llr_bits <= 8 else np.int16)
    saturations = Counter(snr_ceiling=0, distance=0, llr=0)
    start = 0
    for frame in frames:
        end = start + frame.i.size
        demapper = _demapper(config, frame.mode)
        llrs, distant = demapper.demap(frame.i, frame.q, frame.gain, frame.log2_snr, llr[start:end])
        capped = len(np.atleast_2d(frame.i)) * (frame.log2_snr > plan.noise.snr_ceiling)
        saturations.update(snr_ceiling=capped, distance=distant, llr=llrs)
        start = end
    return llr, saturations


def demap_stream(config: DemapperConfig, stream: Stream) -> StreamResult:
    llr, saturations = _demap(config, stream_to_frames(config, stream), stream.words)
    mode = {field.name: stream.user[field.name] for field in config.mode_fields}
    return StreamResult(Stream({"llr": llr}, stream.lengths, mode), dict(saturations))


def demap_arrays(config: DemapperConfig, arrays: Arrays) -> ArrayResult:
    received = ReceivedCells(config, arrays)
    llr, saturations = _demap(config, received.runs(), received.cells)
    outputs = {"llr": llr, "llr_step": np.array(config.llr_step)}
    return ArrayResult(outputs, {**received.saturations, **saturations})


def floating_frame(config: DemapperConfig, user: Mapping[str, int], *cells: ArrayLike) -> Reals:
    """Max-log on one frame's ``y``, ``h`` and ``noise_var``, in the mode that ``user`` names."""
    mode = 0
    for field in reversed(config.mode_fields):
        mode = mode << field.format.width | user[field.name]
    y, h, noise_var = cells
    return maxlog_llrs(config.constellations[mode], y, h, noise_var)


def arrays_to_stream(config: DemapperConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    received = ReceivedCells(config, arrays)
    return frames_to_stream(config, list(received)), dict(received.saturations)
