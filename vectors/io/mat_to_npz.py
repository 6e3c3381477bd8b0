"""A program from a MATLAB file on standard input to an .npz archive on standard output.

A row or a column becomes a flat array, and the fields of a struct count as variables.
"""

import math
import sys
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

TOO_LARGE, NO_ARRAYS = 3, 4


def _arrays(variables: Mapping[str, Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _arrays(value)
        elif isinstance(value, np.ndarray | np.generic | str | complex | float | int):
            array = np.array(value, order="C")
            if array.dtype.kind in "OU" and all(isinstance(text, str) for text in array.flat):
                array = np.char.strip(array.astype(str))  # a cell array, or padded rows
            if array.dtype.kind in "biufcU" and not name.startswith("__"):
                yield name, array


def main(most_bytes: int) -> int:
    from zipfile import ZipFile

    from scipy.io import loadmat, whosmat

    file = sys.stdin.buffer
    file.seek(0)
    with warnings.catch_warnings(action="error"):  # scipy only warns of what it skips
        if 8 * sum(math.prod(shape) for _, shape, _ in whosmat(file)) > most_bytes:
            return TOO_LARGE
        arrays = list(_arrays(loadmat(file, simplify_cells=True)))
    with ZipFile(sys.stdout.buffer, "w") as archive:  # numpy.savez would drop a repeated name
        for name, array in arrays:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array)
    return 0 if arrays else NO_ARRAYS


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
