"""Write .npz archives whose bytes depend on nothing but the arrays."""

import hashlib
import io
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from goldcell.errors import InputError

_UNIX = 3


def _signature(archive: zipfile.ZipFile) -> bytes:
    """Covers the members, because zip tools keep the comment when they change an archive."""
    members = "".join(f"{item.filename} {item.CRC}\n" for item in archive.infolist())
    return b"goldcell-npz 1 " + hashlib.sha256(members.encode()).hexdigest()[:16].encode()


def dump_npz(file: IO[bytes], arrays: Mapping[str, Any], *, signed: bool) -> None:
    # Stored, not deflated: compressed bytes differ between zlib builds.
    with zipfile.ZipFile(file, "w") as archive:
        for name, value in arrays.items():
            array = np.asarray(value)
            if array.dtype.hasobject:
                raise InputError(f"array {name!r} holds Python objects, which .npz cannot store")
            member = zipfile.ZipInfo(f"{name}.npy")
            member.create_system = _UNIX
            member.external_attr = 0o644 << 16
            member.file_size = array.nbytes  # tells zipfile whether it needs 64-bit sizes
            with archive.open(member, "w") as stream:
                np.lib.format.write_array(stream, array, allow_pickle=False)
        if signed:
            archive.comment = _signature(archive)


def npz_bytes(arrays: Mapping[str, Any]) -> bytes:
    """An archive for a folder of results. Unsigned, so that no single-file output replaces it."""
    buffer = io.BytesIO()
    dump_npz(buffer, arrays, signed=False)
    return buffer.getvalue()


def is_signed_npz(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == _signature(archive)
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False
