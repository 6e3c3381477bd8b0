"""Read the variables of a MATLAB file as the arrays that numpy would have saved."""

import io
import subprocess
import sys
from typing import IO, Any

from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.runtime import processes
from goldcell.vectors.io import mat_to_npz
from goldcell.vectors.io.numpy_files import MAX_ARRAY_BYTES, read_npz

_REFUSALS = {
    mat_to_npz.TOO_LARGE: f"it takes over {MAX_ARRAY_BYTES >> 20:,} MiB when unpacked",
    mat_to_npz.NO_ARRAYS: "it holds no array of numbers",
}
_UNREADABLE = "it is damaged, or no MAT-file of version 7 or earlier; save it with the option -v7"


def read_mat(file: IO[bytes]) -> list[tuple[str, NDArray[Any] | None]]:
    """In a process of its own, because scipy's reader can crash on a damaged file."""
    command = [sys.executable, "-P", mat_to_npz.__file__, str(MAX_ARRAY_BYTES)]
    pipes = {"stdin": file, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with processes.started(command, **pipes) as process:
        archive, _ = process.communicate()
    if process.returncode:
        raise InputError(_REFUSALS.get(process.returncode, _UNREADABLE))
    return read_npz(io.BytesIO(archive))
