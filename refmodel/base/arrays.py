"""The kinds of array that recur, and their checks. A block lies along the last axis."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError

Bits = NDArray[np.uint8]
"""One bit in each element."""
Bytes = NDArray[np.uint8]
Cells = NDArray[np.complex64]
"""Cells, carriers or samples."""
Mask = NDArray[np.bool_]
Reals = NDArray[np.float64]
Singles = NDArray[np.float32]
Complexes = NDArray[np.complex128]
Longs = NDArray[np.int64]
Order = NDArray[np.intp]
"""Places in another array, such as a permutation's."""
Order32 = NDArray[np.int32]


def as_blocks(name: str, values: ArrayLike, length: int | None = None) -> NDArray[Any]:
    """An array of numbers whose last axis has ``length`` entries (by default, at least one)."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"the rows of {name} must all have one length") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {array.dtype}")
    found = array.shape[-1] if array.ndim else 0
    if found == 0 or length not in (None, found):
        wanted = length or "one or more"
        raise InputError(f"{name} must have {wanted} values in each block, not shape {array.shape}")
    return array


def as_words(name: str, values: ArrayLike, bits: int, length: int | None = None) -> NDArray[Any]:
    """Blocks of whole numbers, contiguous in memory: bytes, unless ``bits`` is over 8."""
    array = as_blocks(name, values, length)
    top = (1 << bits) - 1
    if array.dtype != np.uint8 or array.max(initial=0) > top:
        wrong = array[~np.isin(array, np.arange(top + 1))]
        if wrong.size:
            allowed = "0 and 1" if bits == 1 else f"whole numbers from 0 to {top}"
            raise InputError(f"{name} must hold only {allowed}, not {wrong[0]}")
    return np.ascontiguousarray(array.real, np.min_scalar_type(top))


def as_bits(name: str, values: ArrayLike, length: int | None = None) -> NDArray[np.uint8]:
    return as_words(name, values, 1, length)


def as_rows(blocks: NDArray[Any]) -> NDArray[Any]:
    """The blocks as the rows of a contiguous matrix, which is what the kernels take."""
    return np.ascontiguousarray(blocks).reshape(-1, blocks.shape[-1])
