"""The bit-true MIMO demapper, on a port's stream or on a user's arrays."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np

from goldcell.refmodel.base.streams import ArrayResult, Arrays, Ints, Stream, StreamResult
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.kernel import FastMimoDemapper
from goldcell.refmodel.mapping.mimo.ports import ReceivedUses

_demapper = lru_cache(maxsize=64)(FastMimoDemapper)


def _demap(
    config: MimoDemapperConfig,
    lengths: Ints,
    log2_snr: Ints,
    pieces: Iterable[tuple[int, Ints, Ints]],
) -> tuple[Ints, Counter[str]]:
    demapper = _demapper(config)
    frames = demapper.frame_table(lengths, log2_snr)
    llr = np.empty((int(lengths.sum()), config.bpcu), np.int8 if config.llr_bits <= 8 else np.int16)
    saturations = Counter(distance=0, llr=0)
    for start, y, h in pieces:
        llrs, distant = demapper.demap(frames, start, y, h, llr[start : start + len(y) // 4])
        saturations.update(distance=distant, llr=llrs)
    return llr, saturations


def demap_stream(config: MimoDemapperConfig, stream: Stream) -> StreamResult:
    y, h = (
        np.stack([stream.data[f"{name}_i"], stream.data[f"{name}_q"]], axis=2).astype(np.int16)
        for name in "yh"
    )
    pieces = [(0, y.reshape(-1), h.reshape(-1))]
    llr, saturations = _demap(config, stream.lengths, stream.user["log2_snr"], pieces)
    return StreamResult(Stream({"llr": llr}, stream.lengths), dict(saturations))


def llr_step(config: MimoDemapperConfig) -> float:
    """The natural-log LLR that one raw step stands for."""
    return config.plan.llr_format.step / config.llr_scale


def demap_arrays(config: MimoDemapperConfig, arrays: Arrays) -> ArrayResult:
    received = ReceivedUses(config, arrays)
    llr, saturations = _demap(config, received.lengths, received.log2_snr, received.pieces())
    outputs = {"llr": llr, "llr_step": np.array(llr_step(config))}
    return ArrayResult(outputs, {**received.saturations, **saturations})


def arrays_to_stream(
    config: MimoDemapperConfig, arrays: Arrays
) -> tuple[Stream, Mapping[str, int]]:
    received = ReceivedUses(config, arrays)
    return received.stream(), dict(received.saturations)
