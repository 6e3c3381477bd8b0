"""The models of DVB-T's symbol and bit de-interleavers: on a stream, on arrays, or in pieces."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.framing import numbers_of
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
from goldcell.refmodel.interleave.t_inner.config import BitDeinterleaverConfig, DeinterleaverConfig
from goldcell.refmodel.interleave.t_inner.interleaver import (
    block_order,
    by_parity,
    symbol_positions,
)
from goldcell.refmodel.mapping.dvbt.port_frames import (
    check_fixed_modes,
    cut_into_frames,
    stored_codes,
)
from goldcell.refmodel.mapping.dvbt.port_mode import CHOICES
from goldcell.refmodel.standards.dvbt import MODULATIONS

MAX_ADDED_CELLS = 1 << 26
CAUTIONS = {
    "cut_frames": "a frame is cut short, and was filled up with zeros; check fft and lengths"
}

CellLlrs = NDArray[Any]
"""``[cell, lane]`` of int8, or of floats in a back end's reference."""


def cell_llrs(stream: Stream) -> CellLlrs:
    llrs: CellLlrs = stream.data["llr"]
    return llrs if llrs.dtype.kind == "f" else llrs.astype(np.int8, copy=False)


def _reordered(
    config: DeinterleaverConfig, cells: CellLlrs, codes: Codes, done: int = 0
) -> CellLlrs:
    """The output words for cells that follow ``done`` blocks of their frame."""
    size, lanes = config.block_cells(codes), config.lanes
    if missing := -len(cells) % size:
        cells = np.concatenate([cells, np.zeros((missing, lanes), np.int8)])
    if isinstance(config, BitDeinterleaverConfig):
        qam, priority = config.stream_of(codes)
        cell, lane = np.divmod(block_order(qam, priority), qam.bits)
        return cells.reshape(-1, size * lanes).take(cell * lanes + lane, axis=1).reshape(-1, 2)
    even, odd = (symbol_positions(config.chosen("fft", codes), x) for x in (False, True))
    first = done + (config.chosen("first_symbol", codes) == "odd")
    whole = np.ascontiguousarray(cells).view(f"V{lanes * cells.itemsize}").reshape(-1, size)
    return by_parity(whole, even, odd, first).view(cells.dtype).reshape(-1, lanes)


def check_added_cells(count: int) -> None:
    if count > MAX_ADDED_CELLS:
        raise InputError(
            f"frames that are cut short lack {count:,} cells, and the limit is "
            f"{MAX_ADDED_CELLS:,}; check fft and lengths"
        )


def deinterleave_stream(config: DeinterleaverConfig, stream: Stream) -> StreamResult:
    cells = cell_llrs(stream)
    frames = [(cells[words], codes) for words, codes in frames_of(stream.lengths, stream.user)]
    missing = [-len(frame) % config.block_cells(codes) for frame, codes in frames]
    check_added_cells(sum(missing))
    words = [_reordered(config, *frame) for frame in frames]
    user = passed_on(stream, config.output_layout.user)
    output = Stream({"llr": np.concatenate(words)}, np.array([len(x) for x in words]), user)
    return StreamResult(output, {"cut_frames": int(np.count_nonzero(missing))})


def _raw_llrs(config: DeinterleaverConfig, llr: NDArray[Any]) -> CellLlrs:
    low, high = config.llr_format.min_raw, config.llr_format.max_raw
    if llr.dtype.kind == "f" or llr.min() < low or llr.max() > high:
        wrong = np.flatnonzero(~((llr >= low) & (llr <= high) & (llr == np.rint(llr))))
        if len(wrong):
            raise InputError(
                f"llr must hold whole numbers from {low} to {high} for llr_bits={config.llr_bits}, "
                f"not {llr.flat[wrong[0]]} (value {wrong[0]})"
            )
    return llr.astype(np.int8, copy=False)


def _cells(config: DeinterleaverConfig, arrays: Arrays, modulations: Ints | None) -> CellLlrs:
    """``llr`` with a last axis of the port's lanes."""
    llr, lanes = numbers_of(arrays, "llr", "iuf"), config.lanes
    needed = lanes if modulations is None else 2 + 2 * int(modulations.max())
    if (llr.ndim == 1 or llr.shape[1:] == (1,)) and llr.size % needed == 0:
        llr = llr.reshape(-1, needed)
    if llr.ndim not in (2, 3) or not needed <= llr.shape[-1] <= lanes:
        raise InputError(
            f"llr must be [cell, {needed}] or [symbol, cell, {needed}] for "
            f"{MODULATIONS[needed // 2 - 1]}, not of shape {llr.shape}; check modulation"
        )
    raw, spare = _raw_llrs(config, llr), lanes - llr.shape[-1]
    return np.pad(raw, [(0, 0)] * (raw.ndim - 1) + [(0, spare)]) if spare else raw


def _check_rows(config: DeinterleaverConfig, cells: CellLlrs, codes: Codes) -> None:
    if cells.ndim == 3 and cells.shape[1] % (size := config.block_cells(codes)):
        raise InputError(f"llr has symbols of {cells.shape[1]} cells, not a multiple of {size}")


def arrays_to_stream(
    config: DeinterleaverConfig, arrays: Arrays
) -> tuple[Stream, Mapping[str, int]]:
    columns = stored_codes(config, arrays)
    cells = _cells(config, arrays, columns.get("modulation"))
    lengths, user = cut_into_frames(config, arrays, "llr", cells.shape[:-1], columns)
    for _, codes in frames_of(lengths, user):
        _check_rows(config, cells, codes)
    return Stream({"llr": cells.reshape(-1, config.lanes)}, lengths, user), {}


def _as_array(config: DeinterleaverConfig, words: Ints) -> Ints:
    return words.ravel() if isinstance(config, BitDeinterleaverConfig) else words


def deinterleave_arrays(config: DeinterleaverConfig, arrays: Arrays) -> ArrayResult:
    result = deinterleave_stream(config, arrays_to_stream(config, arrays)[0])
    llr = _as_array(config, result.output.data["llr"])
    lengths = result.output.lengths * (len(llr) // result.output.words)
    modes = {
        name: np.array(CHOICES[name], str)[codes] for name, codes in result.output.user.items()
    }
    return ArrayResult({"llr": llr, "lengths": lengths, **modes}, result.saturations)


class ChunkedDeinterleaver:
    """One frame, a piece at a time. A mode that is ``any`` comes with the first piece."""

    def __init__(self, config: DeinterleaverConfig) -> None:
        self._config = config
        self._nothing = np.zeros((0, config.output_layout.data[0].count), np.int8)
        self._begin()

    def _begin(self) -> None:
        self._held = np.zeros((0, self._config.lanes), np.int8)
        self._blocks = 0
        self._mode: Arrays | None = None
        self._codes: Codes = {}

    def _take(self, arrays: Arrays) -> CellLlrs:
        check_fixed_modes(self._config, arrays)
        stream, _ = arrays_to_stream(self._config, {**(self._mode or {}), **arrays})
        frames = [codes for _, codes in frames_of(stream.lengths, stream.user)]
        if len(frames) > 1 or (self._mode is not None and frames[0] != self._codes):
            raise InputError("a stream is one frame of one mode; flush before the next begins")
        if self._mode is None:
            self._mode = {name: np.ravel(arrays[name])[:1].copy() for name in frames[0]}
            self._codes = frames[0]
        return stream.data["llr"].astype(np.int8, copy=False)

    def _give(self, count: int) -> Arrays:
        cells, self._held = self._held[:count], self._held[count:].copy()
        words = self._nothing
        if count:
            words = _reordered(self._config, cells, self._codes, self._blocks)
            self._blocks += count // self._config.block_cells(self._codes)
        return {"llr": _as_array(self._config, words)}

    def feed(self, arrays: Arrays) -> Arrays:
        if "llr" in arrays and not np.size(arrays["llr"]):
            return self._give(0)
        self._held = np.concatenate([self._held, self._take(arrays)])
        held = len(self._held)
        return self._give(held - held % self._config.block_cells(self._codes))

    def flush(self) -> Arrays:
        rest = self._give(len(self._held))
        self._begin()
        return rest
