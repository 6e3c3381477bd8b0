"""From a user's ``y``, ``h`` and ``noise_var`` to frames of raw values at the demapper's port."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.config import ANY, Kind, flag, one_of
from goldcell.refmodel.base.framing import (
    check_not_transposed,
    check_rows_are_frames,
    per_frame,
    stored_lengths,
    stored_names,
)
from goldcell.refmodel.base.streams import Arrays, Ints, Stream
from goldcell.refmodel.mapping.port_cells import PortCells, noise_variances
from goldcell.refmodel.mapping.qam.config import MAX_FRAME_CELLS, DemapperConfig
from goldcell.refmodel.standards.constellations import MODULATIONS
from goldcell.refmodel.standards.point_sets import AnyConstellation

_MODE_KINDS: dict[str, Kind] = {"modulation": one_of(*MODULATIONS), "rotation": flag()}
_RUN_CELLS = 1 << 17  # their port values stay in the cache


@dataclass(frozen=True)
class Frame:
    i: Ints
    q: Ints
    gain: Ints
    log2_snr: int
    mode: int
    """Index into the config's constellations."""


def frames_to_stream(config: DemapperConfig, frames: list[Frame]) -> Stream:
    modes = np.array([frame.mode for frame in frames])
    user = {"log2_snr": np.array([frame.log2_snr for frame in frames])}
    for field in config.mode_fields:
        modes, user[field.name] = np.divmod(modes, 1 << field.format.width)
    data = {name: np.concatenate([getattr(f, name) for f in frames]) for name in ("i", "q", "gain")}
    return Stream(data, np.array([len(frame.i) for frame in frames]), user)


def stream_to_frames(config: DemapperConfig, stream: Stream) -> Iterator[Frame]:
    modes = np.zeros(len(stream.lengths), int)
    for field in reversed(config.mode_fields):
        modes = modes << field.format.width | stream.user[field.name]
    for index, (start, length) in enumerate(zip(stream.starts, stream.lengths, strict=True)):
        cells = slice(start, start + length)
        i, q, gain = (stream.data[name][cells].astype(np.int16) for name in ("i", "q", "gain"))
        yield Frame(i, q, gain, int(stream.user["log2_snr"][index]), int(modes[index]))


def check_whole_pairs(name: str, cells: int, left_over: int) -> None:
    """What is left after the whole blocks may have been cut anywhere, so it has no lone cell."""
    if left_over % 2:
        raise InputError(
            f"{name} has {cells} cells and ends in half a pair; drop the last cell, "
            "or set block_cells if a frame really ends there"
        )


def pairs_depend_on_rows(row: int, lengths: Ints) -> bool:
    return bool(row % 2 or np.any(lengths % 2))


def check_rows_are_not_columns(
    name: str, shape: tuple[int, ...], modes: Sequence[AnyConstellation], block_cells: int | None
) -> None:
    sizes = [qam.cells_per_block(frame) for qam in modes for frame in ("normal", "short")]
    check_not_transposed(name, shape, [block_cells] if block_cells else sizes)


class ReceivedCells:
    """A user's arrays, checked and cut into frames. Quantises a few frames at a time."""

    def __init__(self, config: DemapperConfig, arrays: Arrays) -> None:
        self._config = config
        self._port = PortCells(config.plan.cell_format, arrays, halves=config.gain_control)
        self.cells, self.saturations = self._port.cells, self._port.saturations
        self._modes = self._read_modes(arrays)
        check_rows_are_not_columns("y", self._port.shape, config.constellations, config.block_cells)
        self.lengths = self._read_lengths(arrays)
        shape = self._port.shape
        if len(shape) == 2 and self._ends_matter(shape[1]):
            check_rows_are_frames("y", shape, self.lengths)
        self._modes = per_frame("modulation and rotation", self._modes, self.lengths)
        noise_var = per_frame("noise_var", noise_variances(arrays), self.lengths)
        self._log2_snr = self._port.log2_snr(noise_var)

    def _ends_matter(self, row: int) -> bool:
        """Whether the LLRs would differ if each row of so many cells ended a frame."""
        if self._config.plan.pairing:
            return pairs_depend_on_rows(row, self.lengths)
        return any(self._config.constellations[mode].rotation for mode in self._modes)

    def _read_modes(self, arrays: Arrays) -> Ints:
        """One mode for all cells, or one for each frame or cell."""
        config = self._config
        if not config.mode_fields:
            return np.zeros(1, int)
        columns = {}
        for name, kind in _MODE_KINDS.items():
            columns[name] = np.array([getattr(config, name)])
            if getattr(config, name) == ANY:
                values, where = stored_names(arrays, name, kind)
                columns[name] = np.array(values)[where]
        sizes = {len(column) for column in columns.values()} - {1}
        if len(sizes) > 1:
            raise InputError(f"modulation and rotation must be of one length, not {sorted(sizes)}")
        index = {(q.modulation, q.rotation): mode for mode, q in enumerate(config.constellations)}
        pairs = np.broadcast(columns["modulation"], columns["rotation"])
        modes = np.array([index[str(name), bool(rotated)] for name, rotated in pairs])
        return modes[:1] if np.all(modes == modes[0]) else modes

    def _read_lengths(self, arrays: Arrays) -> Ints:
        if "lengths" not in arrays:
            return self._cut_into_blocks()
        return stored_lengths(arrays, "y", self.cells, MAX_FRAME_CELLS)

    def _cut_into_blocks(self) -> Ints:
        config, modes, qams = self._config, self._modes, self._config.constellations
        sizes = [config.block_cells or qam.cells_per_block(config.frame) for qam in qams]
        lengths = [sizes[modes[0]]] * (self.cells // sizes[modes[0]] if len(modes) == 1 else 0)
        start = sum(lengths)
        while start < self.cells:
            place = start if len(modes) == self.cells else len(lengths)
            mode = modes[min(place, len(modes) - 1)]
            qam, length = qams[mode], sizes[mode]
            if start + length > self.cells and qam.q_delay:
                raise InputError(
                    f"y has {self.cells} cells, not a whole number of blocks of {length} "
                    f"({qam.modulation}, frame={config.frame}), over which the Q delay is cyclic; "
                    "check modulation and frame, or set block_cells"
                )
            if start + length > self.cells and qam.paired:
                check_whole_pairs("y", self.cells, self.cells - start)
            lengths.append(min(length, self.cells - start))
            start += length
        return np.array(lengths)

    def runs(self) -> Iterator[Frame]:
        """Neighbours that differ only in their cells come as one, in arrays ``[frame, cell]``."""
        start, kinds = 0, (self.lengths.tolist(), self._log2_snr.tolist(), self._modes.tolist())
        for (length, log2_snr, mode), alike in groupby(zip(*kinds, strict=True)):
            left = sum(1 for _ in alike)
            while count := min(left, max(_RUN_CELLS // length, 1)):
                i, q, gain = self._port.frames(start, length, count)
                yield Frame(i, q, gain, log2_snr, mode)
                start, left = start + count * length, left - count

    def __iter__(self) -> Iterator[Frame]:
        for run in self.runs():
            for i, q, gain in zip(run.i, run.q, run.gain, strict=True):
                yield Frame(i, q, gain, run.log2_snr, run.mode)
