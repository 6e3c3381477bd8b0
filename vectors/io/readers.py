"""Read a user's arrays from .npz, .npy, .mat, .csv or .ts."""

import io
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.runtime import processes
from goldcell.vectors.io import mat_to_npz
from goldcell.vectors.io.array_names import (
    check_distinct,
    clean_name,
    merge_parts,
    spellings,
    to_complex,
)
from goldcell.vectors.io.csv_reader import read_csv
from goldcell.vectors.io.input_files import file_size, opened
from goldcell.vectors.io.numpy_files import MAX_ARRAY_BYTES, read_npy, read_npz
from goldcell.vectors.io.ts_stream import TS_SUFFIXES, read_ts

Named = Sequence[tuple[str, NDArray[Any] | None]]
"""Arrays in the order of the file. None stands for one that holds pickled objects."""

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
ARRAY_SUFFIXES = (".npz", ".npy", ".mat", *_TEXT_SUFFIXES)
_REFUSALS = {
    mat_to_npz.TOO_LARGE: f"it takes over {MAX_ARRAY_BYTES >> 20:,} MiB when unpacked",
    mat_to_npz.NO_ARRAYS: "it holds no array of numbers",
}
_UNREADABLE = "it is damaged, or no MAT-file of version 7 or earlier; save it with the option -v7"


def _name_columns(array: NDArray[Any] | None, names: Sequence[str]) -> Named:
    """Say what the one array of an .npy file is."""
    if array is not None and array.dtype.names:
        return [(name, array[name].copy()) for name in array.dtype.names]
    if array is None or len(names) == 1:
        return [(names[0], array)]
    count, kind = len(names), array.dtype.kind
    if array.ndim == 2 and kind == "c" and array.shape[1] == count:
        columns = [column.copy() for column in array.T]
    elif array.ndim == 2 and kind in "iuf" and array.shape[1] == 2 * count - 1:
        columns = [to_complex(array[:, 2 * n], array[:, 2 * n + 1]) for n in range(count - 1)]
        columns.append(array[:, -1].copy())
    else:
        raise InputError(
            f"to hold {', '.join(names)}, one array needs named fields, {count} complex columns "
            f"or {2 * count - 1} real ones, but it is {array.dtype} of shape {array.shape}"
        )
    return list(zip(names, columns, strict=True))


def _read_named(
    file: IO[bytes], suffix: str, names: Sequence[str], other_names: Sequence[str]
) -> Named:
    magic = file.read(6)
    file.seek(0)
    if magic == b"\x93NUMPY":
        return _name_columns(read_npy(file, file_size(file)), names)
    if magic.startswith((b"PK\3\4", b"PK\5\6")) and suffix not in (".xlsx", ".ods"):
        named = read_npz(file)
        is_unnamed = [name for name, _ in named] == ["arr_0"]
        return _name_columns(named[0][1], names) if is_unnamed else named
    if suffix == ".mat":
        return read_mat(file)
    if suffix in _TEXT_SUFFIXES:
        return list(read_csv(file, names, other_names).items())
    if suffix in TS_SUFFIXES:
        return [("ts", read_ts(file))]
    if suffix in (".npz", ".npy"):
        raise InputError("it is not a numpy file; save it with numpy.savez or numpy.save")
    raise InputError("an input file must be .npz, .npy, .mat or .csv, or .ts for packets")


def _read_table(
    path: Path, names: Sequence[str], columns: Mapping[str, Sequence[Any]]
) -> dict[str, NDArray[Any]]:
    arrays = read_arrays(path, [str(x) for n in names for x in np.ravel(columns.get(n, n))])
    for name, nested in columns.items():
        stacked = np.stack([arrays.pop(str(column)) for column in np.ravel(nested)], axis=-1)
        arrays[name] = stacked.reshape(-1, *np.shape(nested))
    return arrays


def read_arrays(
    path: str | os.PathLike[str],
    names: Sequence[str],
    other_names: Sequence[str] = (),
    columns: Mapping[str, Sequence[Any]] | None = None,
) -> dict[str, NDArray[Any]]:
    """Every array in a file, by lower-case name. ``names`` must be among them.

    Where there is one name, any of ``other_names`` may stand in its place. A text table holds
    an array that ``columns`` lists as those columns.
    """
    path, known = Path(path), spellings([*names, *other_names])
    if columns and path.suffix.lower() in _TEXT_SUFFIXES:
        return _read_table(path, names, columns)
    with opened(path) as file:
        named = [
            (clean_name(n, known), a)
            for n, a in _read_named(file, path.suffix.lower(), names, other_names)
        ]
        check_distinct(name for name, _ in named)
        arrays = merge_parts({name: array for name, array in named if array is not None}, names)
        if other_names:
            names = next(([name] for name in (*names, *other_names) if name in dict(named)), names)
        for name in names:
            if name in arrays:
                continue
            if name in dict(named):
                raise InputError(f"{name} holds pickled Python objects; save it as plain numbers")
            found = ", ".join(repr(other[:30]) for other in list(arrays)[:20]) or "nothing usable"
            raise InputError(f"{name} is missing; the file has {found}")
        last = arrays[names[-1]]
        if len(names) > 1 and last.dtype.kind == "c" and not last.imag.any():
            arrays[names[-1]] = last.real.copy()  # a real column of a complex table
        return arrays


def read_recording(path: Path, name: str) -> dict[str, NDArray[Any]]:
    """All its samples under ``name``, with a full scale of 1, and its rate if it states one."""
    from goldcell.vectors.io.iq_reader import IqReader

    with ExitStack() as stack:
        reader, pieces = IqReader(stack, path, None, None), [np.zeros(0, np.complex64)]
        for piece in reader.pieces():
            pieces.append(piece / np.float32(reader.type.full_scale))
            if reader.samples * piece.itemsize > MAX_ARRAY_BYTES:
                raise InputError(f"{reader.name} is too long to hold; use rx front_end=fixed")
    rate = {"sample_rate": np.array(reader.rate)} if reader.rate else {}
    return {name: np.concatenate(pieces), **rate}


def read_mat(file: IO[bytes]) -> list[tuple[str, NDArray[Any] | None]]:
    """In a process of its own, because scipy's reader can crash on a damaged file."""
    command = [sys.executable, "-P", mat_to_npz.__file__, str(MAX_ARRAY_BYTES)]
    pipes = {"stdin": file, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with processes.started(command, **pipes) as process:
        archive, _ = process.communicate()
    if process.returncode:
        raise InputError(_REFUSALS.get(process.returncode, _UNREADABLE))
    return read_npz(io.BytesIO(archive))
