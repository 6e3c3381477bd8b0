"""Complex samples on a port, and in a user's arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Complexes
from goldcell.refmodel.base.framing import first_named, numbers_of
from goldcell.refmodel.base.streams import Arrays, Ints, Stream
from goldcell.refmodel.fixed.format import Format

Parts = NDArray[np.int32]
"""``[2, ...]``: the real parts, and then the imaginary ones."""
RECORDING = "recording"


def clipped_parts(values: NDArray[Any], format: Format) -> tuple[Parts, int]:
    """Rounded to the nearest raw integer, and the count of samples that did not fit."""
    parts = np.stack([values.real, values.imag])
    np.rint(parts, out=parts)
    if not parts.size or format.min_raw <= parts.min() <= parts.max() <= format.max_raw:
        return parts.astype(np.int32), 0
    fitted = np.clip(parts, format.min_raw, format.max_raw)
    return fitted.astype(np.int32), int((fitted != parts).any(axis=0).sum())


def raw_parts(samples: NDArray[Any], format: Format, name: str = "samples") -> tuple[Parts, int]:
    """A user's samples. Fractions are refused, as samples of unit power would round to nothing."""
    if not np.isfinite(samples).all():
        raise InputError(f"{name} must be finite")
    if samples.dtype.kind in "fc" and (wrong := samples[samples != np.rint(samples)]).size:
        raise InputError(
            f"{name} must be raw integers from {format.min_raw} to {format.max_raw}, "
            f"not {wrong[0]:.4g}; scale and round them"
        )
    return clipped_parts(samples.astype(np.complex128), format)


def parts_of(stream: Stream) -> Parts:
    return np.stack([stream.data["i"], stream.data["q"]]).astype(np.int32, copy=False)


def port_data(parts: Ints) -> dict[str, Ints]:
    return {"i": parts[0], "q": parts[1]}


def complex_of(parts: Ints) -> Complexes:
    return np.asarray(parts[0] + 1j * parts[1])


def recorded_parts(
    samples: NDArray[Any], format: Format, full_scale: float = 1.0
) -> tuple[Parts, int]:
    """A recording's samples. Its full scale is the port's."""
    return clipped_parts(samples * (-format.min_raw / full_scale), format)


def adc_stream(arrays: Arrays, format: Format) -> tuple[Stream, Mapping[str, int]]:
    """One frame, from raw ``samples`` or from a ``recording``."""
    name = first_named(arrays, "samples", RECORDING)
    samples = numbers_of(arrays, name)
    if samples.ndim == 0 or samples.size != max(samples.shape):
        raise InputError(f"{name} must be one row of complex numbers, not shape {samples.shape}")
    if not np.isfinite(samples).all():
        raise InputError(f"{name} must be finite")
    parts, clipped = (recorded_parts if name == RECORDING else raw_parts)(samples.ravel(), format)
    return Stream(port_data(parts), np.array([samples.size])), {"input": clipped}
