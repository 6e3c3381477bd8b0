"""Read how a user's cells are cut into frames, and what each frame is given."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.config import Kind, parse_value
from goldcell.refmodel.base.streams import Arrays, Ints


def first_named(arrays: Arrays, *names: str) -> str:
    """The first of an array's names that the input has."""
    for name in names:
        if name in arrays:
            return name
    found = ", ".join(arrays) or "nothing"
    raise InputError(f"the input has no array {' or '.join(map(repr, names))}; it holds {found}")


def rows_of(name: str, values: NDArray[Any], length: int, row: str) -> NDArray[Any]:
    """``[row, length]``, from that or from whole rows end to end."""
    if values.shape[1:] in ((), (1,)) and values.size % length == 0:
        return values.reshape(-1, length)
    if values.shape[1:] != (length,):
        raise InputError(
            f"{name} must have a row of {length} for each {row}, or whole {row}s end to end, "
            f"not shape {values.shape}"
        )
    return values


def numbers_of(arrays: Arrays, name: str, kinds: str = "iufc") -> NDArray[Any]:
    array = np.asarray(arrays[first_named(arrays, name)])
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise InputError(f"{name} must hold {wanted}, not {array.dtype}")
    if array.size == 0:
        raise InputError(f"{name} is empty")
    return array


def check_not_transposed(name: str, shape: tuple[int, ...], sizes: Collection[int]) -> None:
    """Refuse a matrix whose columns are blocks of one of these sizes, and whose rows are not."""
    if (
        len(shape) == 2
        and shape[0] in sizes
        and min(shape) > 1
        and all(shape[1] % n for n in sizes)
    ):
        raise InputError(
            f"{name} has shape {shape}, with a column for each block or symbol; "
            "transpose it, so that each is a row"
        )


def stored_names(arrays: Arrays, name: str, kind: Kind) -> tuple[list[Any], Ints]:
    """The distinct values that the input has for a key that is ``any``, and each entry's choice."""
    if name not in arrays:
        raise InputError(f"{name}=any needs an array {name!r}, with each frame's value")
    stored = np.asarray(arrays[name]).reshape(-1)
    if stored.dtype.kind not in "USbiuf" or not stored.size:
        raise InputError(f"{name} must hold {kind.allowed}")
    texts, where = np.unique(
        np.char.decode(stored, "latin-1") if stored.dtype.kind == "S" else stored,
        return_inverse=True,
    )
    # A CSV column of whole numbers arrives in floating point.
    spelled = [f"{text:g}" for text in texts] if stored.dtype.kind == "f" else texts
    return [parse_value(name, kind, text) for text in spelled], where


def stored_lengths(
    arrays: Arrays, name: str, cells: int, longest: int, unit: str = "cells"
) -> Ints:
    """The array ``lengths``, which must add up to the ``cells`` of the array ``name``."""
    lengths = numbers_of(arrays, "lengths", "iuf").reshape(-1)
    if not np.all((lengths >= 1) & (lengths <= longest) & (lengths == np.rint(lengths))):
        raise InputError(f"lengths must be whole numbers from 1 to {longest}")
    lengths = lengths.astype(np.int64)
    if lengths.sum() != cells:
        raise InputError(f"lengths add up to {lengths.sum()}, but {name} has {cells} {unit}")
    return lengths


def per_frame(name: str, values: NDArray[Any], lengths: Ints) -> NDArray[Any]:
    """One value for each frame, from one for all, for each frame or for each cell."""
    frames, starts = len(lengths), np.cumsum(lengths) - lengths
    if len(values) in (1, frames):
        return np.broadcast_to(values, frames)
    if len(values) != lengths.sum():
        raise InputError(
            f"{name} must have 1 value, or 1 for each of {frames} frames, not {len(values)}"
        )
    changes = np.setdiff1d(np.flatnonzero(values[1:] != values[:-1]) + 1, starts)
    if len(changes):
        raise InputError(
            f"{name} must be the same through a frame, but changes at cell {changes[0]}"
        )
    return values[starts]


def check_rows_are_frames(
    name: str,
    shape: tuple[int, ...],
    lengths: Ints,
    frame: str = "frame",
    hint: str = ", or set block_cells",
) -> None:
    """Each row of a matrix must start a frame. One row or one column is a flat array."""
    if len(shape) != 2 or min(shape) == 1:
        return
    if not set(np.cumsum(lengths).tolist()).issuperset(n * shape[1] for n in range(1, shape[0])):
        raise InputError(
            f"{name} has rows of {shape[1]} cells, but a {frame} has {lengths[0]}; "
            f"check modulation and frame{hint}"
        )
