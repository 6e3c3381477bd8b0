"""Check a user's ``y``, ``h`` and ``noise_var``, and quantise them for a demapper's port."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.framing import numbers_of
from goldcell.refmodel.base.simd import use_widest_vectors
from goldcell.refmodel.base.streams import Arrays, Ints
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.scaling import LOG2_SNR
from goldcell.runtime.jit import cached_njit

_BATCH = 512  # cells: few batches hold one that overflows
_LARGEST_INPUT = 1e100  # squares of anything smaller stay finite
WEAK_GAIN = 1 / 16  # of full scale: a frame that stays below leaves four bits unused


@cached_njit(nogil=True, error_model="numpy")
def _equalise(y: Any, h: Any, scale: float, limit: float, i: Ints, q: Ints, gain: Ints) -> Any:
    """``y`` and ``h`` are interleaved real and imaginary parts. Counts saturations, then faults."""
    use_widest_vectors()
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


@cached_njit(nogil=True, error_model="numpy")
def _equalise_or_halve(
    y: Any, h: Any, scale: float, limit: float, i: Ints, q: Ints, gain: Ints
) -> Any:
    """Clipping moves a cell to another point. Halved with its gain, it is only trusted less."""
    cells = gains = faults = 0
    half = np.empty((3, _BATCH), i.dtype)
    for a in range(0, len(i), _BATCH):
        b = min(a + _BATCH, len(i))
        own_y, own_h = y[2 * a : 2 * b], h[2 * a : 2 * b]
        counts = _equalise(own_y, own_h, scale, limit, i[a:b], q[a:b], gain[a:b])
        cells, gains, faults = cells + counts[0], gains + counts[1], faults + counts[2]
        if counts[0] + counts[1]:
            _equalise(own_y, own_h, scale / 2, limit, half[0, : b - a], half[1], half[2])
            for k in range(a, b):  # at a limit of the port, where its half is not
                re, im, rho = half[0, k - a], half[1, k - a], half[2, k - a]
                if max(i[k], ~i[k], q[k], ~q[k], gain[k]) >= limit - 1 > max(re, ~re, im, ~im, rho):
                    i[k], q[k], gain[k] = re, im, rho
    return cells, gains, faults


def parts_of(cells: NDArray[Any]) -> NDArray[Any]:
    single = cells.dtype == np.complex64
    values = np.require(cells, np.complex64 if single else np.complex128, ["C", "W", "A"])
    return values.view(np.float32 if single else np.float64)


def _fault(y: NDArray[Any], h: NDArray[Any], start: int) -> InputError:
    """Names the first cell that ``_equalise`` refuses."""
    parts = np.array([y, h], np.complex128)
    with np.errstate(over="ignore"):
        sizes = np.nan_to_num(np.abs(parts.real) + np.abs(parts.imag), nan=np.inf, posinf=np.inf)
        cell = int(np.argmax(sizes.sum(axis=0) >= _LARGEST_INPUT))
    which = int(np.argmax(sizes[:, cell]))
    value = (y, h)[which][cell]
    cause = "NaN" if np.isnan(value) else "infinite" if np.isinf(value) else f"too large ({value})"
    return InputError(f"{'yh'[which]} is {cause} at cell {start + cell}")


def noise_variances(arrays: Arrays) -> NDArray[np.float64]:
    noise_var = numbers_of(arrays, "noise_var", "iuf").reshape(-1)
    valid = np.isfinite(noise_var) & (noise_var > 0)
    if not valid.all():
        raise InputError(f"noise_var must be finite and above 0, not {noise_var[~valid][0]}")
    return noise_var.astype(np.float64, copy=False)


def noise_by_cell(arrays: Arrays, lengths: Ints) -> NDArray[np.float64]:
    """From one value, or one for each frame of ``lengths``, each row of ``y`` or each cell."""
    noise_var, cells = noise_variances(arrays), int(lengths.sum())
    return np.repeat(
        noise_var, lengths if len(noise_var) == len(lengths) else cells // len(noise_var)
    )


def snr_codes(noise_var: NDArray[np.float64]) -> NDArray[np.float64]:
    """Raw ``log2_snr``, not yet limited to the port's range."""
    return np.rint(-np.log2(noise_var) / LOG2_SNR.step)


def check_cell_shapes(y: NDArray[Any], h: NDArray[Any]) -> None:
    if y.ndim > 2:
        raise InputError(f"y must be [cells] or [blocks, cells], not of shape {y.shape}")
    if y.ndim == 2 and y.shape[1] == 2 and y.dtype.kind != "c":
        raise InputError(
            f"y is real and of shape {y.shape}; for I and Q columns give y[:, 0] + 1j * y[:, 1]"
        )
    if h.size > 1 and h.shape != y.shape:
        raise InputError(f"h must be one number or have y's shape {y.shape}, not {h.shape}")


class PortCells:
    """Cells with the channel's phase removed, and the channel's magnitude."""

    def __init__(self, cell_format: Format, arrays: Arrays, *, halves: bool = False) -> None:
        """With ``halves``, a cell that fits the port only at half its size is halved."""
        y, h = numbers_of(arrays, "y"), numbers_of(arrays, "h")
        check_cell_shapes(y, h)
        self.shape, self.cells = y.shape, y.size
        self._y, self._h = y.reshape(-1), h.reshape(-1)
        if h.size != y.size:  # only then, as a read-only view is copied for the kernel
            self._h = np.broadcast_to(self._h, y.size)
        self._format, self._equalise = cell_format, _equalise_or_halve if halves else _equalise
        self.saturations = Counter(input_cell=0, input_gain=0, input_noise=0, weak_gain=0)

    def log2_snr(self, noise_var: NDArray[np.float64]) -> Ints:
        codes = snr_codes(noise_var)
        self.saturations.update(input_noise=int(np.sum(codes < LOG2_SNR.min_raw)))
        return np.clip(codes, LOG2_SNR.min_raw, LOG2_SNR.max_raw).astype(np.int64)

    def _quantised(self, start: int, stop: int) -> NDArray[np.int16]:
        scale, limit = 1 / self._format.step, float(-self._format.min_raw)
        y, h = self._y[start:stop], self._h[start:stop]
        raw = np.empty((3, len(y)), np.int16)
        clipped, gains, faults = self._equalise(parts_of(y), parts_of(h), scale, limit, *raw)
        if faults:
            raise _fault(y, h, start)
        self.saturations.update(input_cell=clipped, input_gain=gains)
        return raw

    def _note_weakness(self, start: int, length: int, strongest: int) -> None:
        if strongest < WEAK_GAIN * -self._format.min_raw:
            self.saturations["weak_gain"] += bool(self._h[start : start + length].any())

    def frame(self, start: int, length: int, piece: int) -> Iterator[NDArray[np.int16]]:
        """Rows ``i``, ``q`` and ``gain`` of one frame, at most ``piece`` cells at a time."""
        strongest = 0
        for first in range(start, start + length, piece):
            raw = self._quantised(first, min(first + piece, start + length))
            strongest = max(strongest, int(raw[2].max()))
            yield raw
        self._note_weakness(start, length, strongest)

    def frames(self, start: int, length: int, count: int) -> NDArray[np.int16]:
        """The same of several whole frames, each as ``[frame, cell]``."""
        raw = self._quantised(start, start + count * length).reshape(3, count, length)
        for index, strongest in enumerate(raw[2].max(axis=1).tolist()):
            self._note_weakness(start + index * length, length, strongest)
        return raw
