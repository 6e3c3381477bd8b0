"""Read .npy and .npz files without unpickling, and without believing their sizes.

Write .npz archives whose bytes depend on nothing but the arrays.
"""

import hashlib
import io
import lzma
import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.vectors.io.input_files import check_size

MAX_ARRAY_BYTES = 2 << 30
MAX_ARRAYS = 4096
_MAX_HEADER_BYTES = 10_000  # numpy's own limit, which it applies only after reading the header
_UNIX = 3

_DAMAGE = (
    ValueError,
    TypeError,
    EOFError,
    OverflowError,
    RuntimeError,
    SyntaxError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)


@contextmanager
def _parsing(what: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{what} does not fit in memory") from None
    except _DAMAGE:
        raise InputError(f"{what} is damaged or cut short; save it again with numpy") from None


def read_npy(file: IO[bytes], size: int, what: str = "the array") -> NDArray[Any] | None:
    """The array in a stream of ``size`` bytes, or None if it holds pickled objects."""
    with _parsing(what):
        major, _ = np.lib.format.read_magic(file)
        start = file.tell()
        if int.from_bytes(file.read(2 if major == 1 else 4), "little") > _MAX_HEADER_BYTES:
            raise ValueError
        file.seek(start)
        if major == 1:
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
        if dtype.hasobject:
            return None
        check_size(math.prod(shape) * max(dtype.itemsize, 1), MAX_ARRAY_BYTES, what)
        stated, present = math.prod(shape) * dtype.itemsize, size - file.tell()
        if stated != present:
            raise InputError(f"{what} should take {stated:,} bytes, but {present:,} are there")
        file.seek(0)
        array = np.lib.format.read_array(file, allow_pickle=False)
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def read_npz(file: IO[bytes]) -> list[tuple[str, NDArray[Any] | None]]:
    with _parsing("the archive"), zipfile.ZipFile(file) as archive:
        members = [
            member
            for member in archive.infolist()
            if member.filename.endswith(".npy") and not member.filename.startswith("__MACOSX/")
        ]
        if not 1 <= len(members) <= MAX_ARRAYS:
            raise InputError(f"the archive must hold 1 to {MAX_ARRAYS} arrays, not {len(members)}")
        check_size(sum(m.file_size for m in members), MAX_ARRAY_BYTES, "the unpacked archive")
        arrays = []
        for member in members:
            name = member.filename.removesuffix(".npy")
            # zipfile bounds its memory only for the two methods that numpy writes.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"array {name!r} is not compressed as numpy does it")
            with archive.open(member) as stream:
                arrays.append((name, read_npy(stream, member.file_size, f"array {name!r}")))
        return arrays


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
