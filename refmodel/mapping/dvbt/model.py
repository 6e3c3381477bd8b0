"""The bit-true DVB-T demapper, on a port's stream or on a user's arrays."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from goldcell.refmodel.base.framing import check_not_transposed
from goldcell.refmodel.base.streams import (
    ArrayResult,
    Arrays,
    Codes,
    Ints,
    Stream,
    StreamResult,
    frames_of,
    passed_on,
)
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.dvbt.kernel import FastDemapper
from goldcell.refmodel.mapping.dvbt.port_frames import cut_into_frames, stored_codes
from goldcell.refmodel.mapping.port_cells import PortCells, noise_variances, snr_codes
from goldcell.refmodel.mapping.scaling import LOG2_SNR

CELL_FIELDS = ("i", "q", "gain")
_PIECE_CELLS = 1 << 15
_SYMBOL_CELLS = (1512, 6048, 1705, 6817)  # in 2K and 8K, without and with the pilots

_demapper = lru_cache(maxsize=64)(FastDemapper)


def _demap(config: TDemapperConfig, cells: Ints, codes: Codes, llr: Ints) -> int:
    """The lanes that the frame lacks are 0, as ``llr`` must be to begin with."""
    if not (qam := config.constellation_of(codes)):
        return 0
    return _demapper(config, qam, config.step_of(codes)).demap(cells, codes["log2_snr"], llr)


def _received(config: TDemapperConfig, arrays: Arrays) -> tuple[PortCells, Ints, dict[str, Ints]]:
    """The cells, and each frame's length and ``tuser`` fields."""
    port = PortCells(config.cell_format, arrays, halves=config.gain_control)
    check_not_transposed("y", port.shape, _SYMBOL_CELLS)
    columns = {"noise_var": noise_variances(arrays), **stored_codes(config, arrays)}
    lengths, user = cut_into_frames(config, arrays, "y", port.shape, columns)
    noise_var = user.pop("noise_var")
    port.saturations.update(snr_ceiling=int(np.sum(snr_codes(noise_var) > LOG2_SNR.max_raw)))
    return port, lengths, {"log2_snr": port.log2_snr(noise_var), **user}


def demap_stream(config: TDemapperConfig, stream: Stream) -> StreamResult:
    llr, saturated = np.zeros((stream.words, config.lanes), np.int8), 0
    for words, codes in frames_of(stream.lengths, stream.user):
        cells = np.array([stream.data[name][words] for name in CELL_FIELDS], np.int16)
        saturated += _demap(config, cells, codes, llr[words])
    output = Stream({"llr": llr}, stream.lengths, passed_on(stream, config.mode_fields()))
    return StreamResult(output, {"llr": saturated})


def demap_arrays(config: TDemapperConfig, arrays: Arrays) -> ArrayResult:
    port, lengths, user = _received(config, arrays)
    llr, saturated = np.zeros((port.cells, config.lanes), np.int8), 0
    for words, codes in frames_of(lengths, user):
        start = words.start
        for cells in port.frame(start, words.stop - start, _PIECE_CELLS):
            saturated += _demap(config, cells, codes, llr[start : (start := start + len(cells[0]))])
    steps = np.array([config.step_of(codes) for _, codes in frames_of(lengths, user)])
    step = np.array(steps[0]) if np.ptp(steps) == 0 else np.repeat(steps, lengths)[:, None]
    outputs = {"llr": llr, "llr_step": step}
    return ArrayResult(outputs, {**port.saturations, "llr": saturated})


def arrays_to_stream(config: TDemapperConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    port, lengths, user = _received(config, arrays)
    pieces = [
        cells
        for words, _ in frames_of(lengths, {})
        for cells in port.frame(words.start, words.stop - words.start, _PIECE_CELLS)
    ]
    data = dict(zip(CELL_FIELDS, np.concatenate(pieces, axis=1), strict=True))
    return Stream(data, lengths, user), dict(port.saturations)
