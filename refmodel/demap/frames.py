"""From a user's ``y``, ``h`` and ``noise_var`` to frames of raw values at the demapper's port."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from goldcell.refmodel.config import Kind, flag, one_of, parse_value
from goldcell.refmodel.demap.config import MAX_FRAME_CELLS, DemapperConfig
from goldcell.refmodel.demap.plan import LOG2_SNR
from goldcell.refmodel.errors import InputError
from goldcell.refmodel.standards.constellations import MODULATIONS, Constellation
from goldcell.refmodel.streams import Arrays, Ints, Stream

_LARGEST_INPUT = 1e100  # squares of anything smaller stay finite
_WEAK_GAIN = 1 / 16  # of full scale: a frame that stays below leaves four bits unused
_MODE_KINDS: dict[str, Kind] = {"modulation": one_of(*MODULATIONS), "rotation": flag()}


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


@njit(cache=True, error_model="numpy")
def _equalise(y: Any, h: Any, scale: float, limit: float, i: Ints, q: Ints, gain: Ints) -> Any:
    """``y`` and ``h`` are interleaved real and imaginary parts. Counts saturations, then faults."""
    cells = gains = faults = 0
    for k in range(len(i)):
        yr, yi = np.float64(y[2 * k]), np.float64(y[2 * k + 1])
        hr, hi = np.float64(h[2 * k]), np.float64(h[2 * k + 1])
        faults += not abs(yr) + abs(yi) + abs(hr) + abs(hi) < _LARGEST_INPUT
        rho = math.sqrt(hr * hr + hi * hi)
        unit = scale / rho if rho > 0 else 0.0
        re, im = np.rint((yr * hr + yi * hi) * unit), np.rint((yi * hr - yr * hi) * unit)
        rho = np.rint(rho * scale)
        cells += ((re < -limit) | (re >= limit)) + ((im < -limit) | (im >= limit))
        gains += rho >= limit
        i[k] = np.int32(min(max(re, -limit), limit - 1))
        q[k] = np.int32(min(max(im, -limit), limit - 1))
        gain[k] = np.int32(min(rho, limit - 1))
    return cells, gains, faults


def _numbers(arrays: Arrays, name: str, kinds: str = "iufc") -> NDArray[Any]:
    if name not in arrays:
        found = ", ".join(arrays) or "nothing"
        raise InputError(f"the input has no array {name!r}; it holds {found}")
    array = np.asarray(arrays[name])
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise InputError(f"{name} must hold {wanted}, not {array.dtype}")
    if array.size == 0:
        raise InputError(f"{name} is empty")
    return array


def _interleaved(cells: NDArray[Any]) -> NDArray[Any]:
    single = cells.dtype == np.complex64
    values = np.require(cells, np.complex64 if single else np.complex128, ["C", "W", "A"])
    return values.view(np.float32 if single else np.float64)


class ReceivedCells:
    """A user's arrays, checked and cut into frames. Quantises one frame at a time."""

    def __init__(self, config: DemapperConfig, arrays: Arrays) -> None:
        self._config = config
        y, h = _numbers(arrays, "y"), _numbers(arrays, "h")
        if y.ndim > 2:
            raise InputError(f"y must be [cells] or [blocks, cells], not of shape {y.shape}")
        if y.ndim == 2 and y.shape[1] == 2 and y.dtype.kind != "c":
            raise InputError(
                f"y is real and of shape {y.shape}; for I and Q columns give y[:, 0] + 1j * y[:, 1]"
            )
        if h.size > 1 and h.shape != y.shape:
            raise InputError(f"h must be one number or have y's shape {y.shape}, not {h.shape}")
        self.cells = y.size
        self._y, self._h = y.reshape(-1), np.broadcast_to(h.reshape(-1), y.size)
        self._modes = self._read_modes(arrays)
        self.lengths = self._read_lengths(arrays)
        self._starts = np.cumsum(self.lengths) - self.lengths
        rows_are_frames = (
            y.ndim == 2 and min(y.shape) > 1 and any(map(self._is_rotated, self._modes))
        )
        if rows_are_frames and not np.isin(np.arange(0, y.size, y.shape[1]), self._starts).all():
            raise InputError(
                f"y has rows of {y.shape[1]} cells, but a frame has {self.lengths[0]}; "
                "check modulation and frame, or set block_cells"
            )
        self._modes = self._per_frame("modulation and rotation", self._modes)
        noise_var = self._per_frame("noise_var", self._read_noise(arrays))
        codes = np.rint(-np.log2(noise_var) / LOG2_SNR.step)
        self._log2_snr = np.clip(codes, LOG2_SNR.min_raw, LOG2_SNR.max_raw)
        self.saturations = Counter(
            input_cell=0,
            input_gain=0,
            input_noise=int(np.sum(codes < LOG2_SNR.min_raw)),
            weak_gain=0,
        )

    def _is_rotated(self, mode: int) -> bool:
        return self._config.constellations[mode].rotation

    def _read_modes(self, arrays: Arrays) -> Ints:
        """One mode for all cells, or one for each frame or cell."""
        config = self._config
        columns = {}
        for name, kind in _MODE_KINDS.items():
            columns[name] = np.array([getattr(config, name)])
            if getattr(config, name) == "any":
                if name not in arrays:
                    raise InputError(f"{name}=any needs an array {name!r}, with each frame's value")
                stored = np.asarray(arrays[name]).reshape(-1)
                if stored.dtype.kind not in "USbiu" or not stored.size:
                    raise InputError(f"{name} must hold {kind.allowed}")
                texts, where = np.unique(
                    np.char.decode(stored, "latin-1") if stored.dtype.kind == "S" else stored,
                    return_inverse=True,
                )
                columns[name] = np.array([parse_value(name, kind, text) for text in texts])[where]
        sizes = {len(column) for column in columns.values()} - {1}
        if len(sizes) > 1:
            raise InputError(f"modulation and rotation must be of one length, not {sorted(sizes)}")
        index = {qam: mode for mode, qam in enumerate(config.constellations)}
        pairs = np.broadcast(columns["modulation"], columns["rotation"])
        modes = np.array([index[Constellation(str(name), bool(turned))] for name, turned in pairs])
        return modes[:1] if np.all(modes == modes[0]) else modes

    def _read_lengths(self, arrays: Arrays) -> Ints:
        if "lengths" not in arrays:
            return self._cut_into_blocks()
        lengths = _numbers(arrays, "lengths", "iuf").reshape(-1)
        if not np.all(
            (lengths >= 1) & (lengths <= MAX_FRAME_CELLS) & (lengths == np.rint(lengths))
        ):
            raise InputError(f"lengths must be whole numbers from 1 to {MAX_FRAME_CELLS}")
        lengths = lengths.astype(np.int64)
        if lengths.sum() != self.cells:
            raise InputError(f"lengths add up to {lengths.sum()}, but y has {self.cells} cells")
        return lengths

    def _cut_into_blocks(self) -> Ints:
        config, modes = self._config, self._modes
        lengths: list[int] = []
        start = 0
        while start < self.cells:
            place = start if len(modes) == self.cells else len(lengths)
            qam = config.constellations[modes[min(place, len(modes) - 1)]]
            length = config.block_cells or qam.cells_per_block(config.frame)
            if start + length > self.cells and qam.rotation:
                raise InputError(
                    f"y has {self.cells} cells, not a whole number of blocks of {length} "
                    f"({qam.modulation}, frame={config.frame}), over which the Q delay is cyclic; "
                    "check modulation and frame, or set block_cells"
                )
            lengths.append(min(length, self.cells - start))
            start += length
        return np.array(lengths)

    def _read_noise(self, arrays: Arrays) -> NDArray[np.float64]:
        noise_var = _numbers(arrays, "noise_var", "iuf").reshape(-1)
        valid = np.isfinite(noise_var) & (noise_var > 0)
        if not valid.all():
            raise InputError(f"noise_var must be finite and above 0, not {noise_var[~valid][0]}")
        return noise_var.astype(np.float64, copy=False)

    def _per_frame(self, name: str, values: NDArray[Any]) -> NDArray[Any]:
        frames = len(self.lengths)
        if len(values) in (1, frames):
            return np.broadcast_to(values, frames)
        if len(values) != self.cells:
            raise InputError(
                f"{name} must have 1 value, or 1 for each of {frames} frames, not {len(values)}"
            )
        changes = np.setdiff1d(np.flatnonzero(values[1:] != values[:-1]) + 1, self._starts)
        if len(changes):
            raise InputError(
                f"{name} must be the same through a frame, but changes at cell {changes[0]}"
            )
        return values[self._starts]

    def __iter__(self) -> Iterator[Frame]:
        cell = self._config.plan.cell_format
        for index, (start, length) in enumerate(zip(self._starts, self.lengths, strict=True)):
            y, h = self._y[start : start + length], self._h[start : start + length]
            i, q, gain = np.empty((3, length), np.int16)
            cells, gains, faults = _equalise(
                _interleaved(y), _interleaved(h), 1 / cell.step, float(-cell.min_raw), i, q, gain
            )
            if faults:
                raise _fault(y, h, int(start))
            weak = int(gain.max() < _WEAK_GAIN * -cell.min_raw and h.any())
            self.saturations.update(input_cell=cells, input_gain=gains, weak_gain=weak)
            yield Frame(i, q, gain, int(self._log2_snr[index]), int(self._modes[index]))


def _fault(y: NDArray[Any], h: NDArray[Any], start: int) -> InputError:
    sizes = np.nan_to_num(np.abs([y, h]).astype(np.float64), nan=np.inf)
    which, cell = np.unravel_index(np.argmax(sizes), sizes.shape)
    value = (y, h)[which][cell]
    cause = "NaN" if np.isnan(value) else "infinite" if np.isinf(value) else f"too large ({value})"
    return InputError(f"{'yh'[which]} is {cause} at cell {start + cell}")
