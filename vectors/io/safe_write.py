"""Write files whole or not at all, and replace only what goldcell itself wrote."""

import fcntl
import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import IO, Any

from goldcell.errors import InputError
from goldcell.results import json_text
from goldcell.runtime.scratch import partial_file
from goldcell.vectors.io.numpy_files import dump_npz, is_signed_npz

RECORD_NAME = ".goldcell-files.json"
_RECORD_FORMAT, _RECORD_VERSION = "goldcell-files", 1
_LARGEST_JSON = 64 << 20

Content = bytes | str | Iterable[bytes]
"""A file, whole or in pieces. Pieces are taken in the order of the files."""
Record = dict[str, list[str]]
"""For each file, the hashes that mark it as ours: two while it is being replaced."""


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    if "\0" in str(path):
        raise InputError(f"cannot write {str(path)!r}: the name holds a null character")
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {str(path)!r}: {error.strerror or error}") from None


@contextmanager
def _staged(path: Path, write: Callable[[IO[bytes]], object]) -> Iterator[Path]:
    """The complete new content in a file beside ``path``, ready to be renamed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with partial_file(path.parent) as staged:
        with staged.open("wb") as file:
            write(file)
        yield staged


def _writer(content: bytes) -> Callable[[IO[bytes]], object]:
    return lambda file: file.write(content)


def _check_creatable(folder: Path) -> None:
    nearest = next(place for place in (folder, *folder.parents) if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"cannot write in {str(nearest)!r}: it is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot write in {str(nearest)!r}: permission denied")


def _refusal(path: Path, why: str) -> InputError:
    return InputError(f"will not overwrite {str(path)!r}: {why}; move it, or write elsewhere")


def _read_json(path: Path) -> dict[str, Any]:
    """The object in a JSON file, or an empty one if the file holds anything else."""
    if path.is_file() and path.stat().st_size <= _LARGEST_JSON:
        with suppress(ValueError, RecursionError):
            if isinstance(found := json.loads(path.read_bytes()), dict):
                return found
    return {}


def _read_record(folder: Path) -> Record:
    path = folder / RECORD_NAME
    if not os.path.lexists(path):
        return {}
    record = _read_json(path)
    files = record.get("files")
    if (
        (record.get("format"), record.get("format_version")) != (_RECORD_FORMAT, _RECORD_VERSION)
        or not isinstance(files, dict)
        or not all(isinstance(hashes, list) for hashes in files.values())
    ):
        raise _refusal(path, "it is damaged, or from a newer goldcell")
    return files


def _write_record(folder: Path, files: Record) -> None:
    record = {"format": _RECORD_FORMAT, "format_version": _RECORD_VERSION}
    content = json_text(record | {"files": dict(sorted(files.items()))}).encode()
    with _staged(folder / RECORD_NAME, _writer(content)) as staged:
        staged.replace(folder / RECORD_NAME)


def _check_places(folder: Path, names: Iterable[str]) -> None:
    _check_creatable(folder)
    for name in names:
        relative = PurePosixPath(name)
        if relative.is_absolute() or ".." in relative.parts or relative.name in ("", RECORD_NAME):
            raise InputError(f"{name!r} is not the name of a file inside {str(folder)!r}")
        _check_creatable((folder / name).parent)


def _check_names(folder: Path, names: Iterable[str], new: Mapping[str, str]) -> Record:
    """Refuse to lose anything. A file that already has its ``new`` hash loses nothing."""
    record = _read_record(folder)
    for name in names:
        path = folder / name
        if not os.path.lexists(path):
            continue
        if path.is_symlink() or not path.is_file():
            raise _refusal(path, "it is not a plain file")
        found = _hash_of(path)
        if found != new.get(name) and found not in record.get(name, ()):
            edited = "it was changed after goldcell wrote it"
            raise _refusal(path, edited if name in record else "goldcell did not write it")
    return record


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Commands that share a folder take turns, so that neither drops the other's record."""
    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems cannot lock a folder
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


def check_folder(folder: str | Path, names: Iterable[str]) -> None:
    """Raise now, before long work, what :func:`write_folder` would raise for these names."""
    with _writing(Path(folder)):
        _check_places(Path(folder), names := list(names))
        _check_names(Path(folder), names, {})


@contextmanager
def growing_files(folder: str | Path, names: Iterable[str]) -> Iterator[dict[str, IO[bytes]]]:
    """Open files that take these names under ``folder`` once the block ends without an error.

    The folder is not locked meanwhile, as that may be hours.
    """
    folder, names = Path(folder), list(names)
    with ExitStack() as stack:
        with _writing(folder):
            _check_places(folder, names)
            folder.mkdir(parents=True, exist_ok=True)
            staged = {
                name: stack.enter_context(_staged(folder / name, _writer(b""))) for name in names
            }
            files: dict[str, IO[bytes]] = {
                n: stack.enter_context(p.open("wb")) for n, p in staged.items()
            }
        yield files
        with _writing(folder):
            for file in files.values():
                file.close()
            _put_in_place(folder, staged)


def _hash_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _put_in_place(folder: Path, staged: Mapping[str, Path]) -> None:
    hashes = {name: _hash_of(path) for name, path in staged.items()}
    with _locked(folder):
        record = _check_names(folder, staged, hashes)
        # If we are killed among the renames, old and new files must both still count as ours.
        _write_record(folder, record | {n: [*record.get(n, ()), h] for n, h in hashes.items()})
        for name, path in staged.items():
            path.replace(folder / name)
        _write_record(folder, record | {name: [digest] for name, digest in hashes.items()})


def write_folder(folder: str | Path, files: Mapping[str, Content]) -> list[Path]:
    """Write ``files`` under ``folder``. Nothing changes if one would replace a user's work."""
    folder = Path(folder)
    with _writing(folder), growing_files(folder, files) as growing:
        for name, content in files.items():
            content = content.encode() if isinstance(content, str) else content
            growing[name].writelines([content] if isinstance(content, bytes) else content)
    return [folder / name for name in files]


def remove_own(folder: str | Path, is_stale: Callable[[str], bool]) -> None:
    """Remove the stale ones among the files that we wrote, unless they have changed since."""
    folder = Path(folder)
    with _writing(folder), _locked(folder):
        record = _read_record(folder)
        for name in [name for name in record if is_stale(name)]:
            with suppress(InputError):
                _check_places(folder, [name])
                _check_names(folder, [name], {})
                (folder / name).unlink(missing_ok=True)
                del record[name]
        _write_record(folder, record)


def check_file(path: str | Path, is_ours: Callable[[Path], bool]) -> None:
    """Refuse a place that cannot be written, or that holds a file which ``is_ours`` disowns."""
    path = Path(path)
    with _writing(path):
        _check_creatable(path.parent)
        if not os.path.lexists(path):
            return
        if path.is_symlink() or not path.is_file():
            raise _refusal(path, "it is not a plain file")
        if not is_ours(path):
            raise _refusal(path, "it is not an earlier output of this kind from goldcell")


def write_file(
    path: str | Path, write: Callable[[IO[bytes]], object], is_ours: Callable[[Path], bool]
) -> Path:
    path = Path(path)
    check_file(path, is_ours)
    with _writing(path), _staged(path, write) as staged:
        staged.replace(path)
    return path


def check_npz(path: str | Path) -> None:
    check_file(path, is_signed_npz)


def write_npz(path: str | Path, arrays: Mapping[str, Any]) -> Path:
    """Write arrays in small pieces, replacing only an unchanged earlier output."""
    return write_file(path, lambda file: dump_npz(file, arrays, signed=True), is_signed_npz)


def _has_format(name: str) -> Callable[[Path], bool]:
    return lambda path: _read_json(path).get("format") == name


def check_json(path: str | Path, format_name: str) -> None:
    check_file(path, _has_format(format_name))


def write_json(path: str | Path, obj: Mapping[str, Any]) -> Path:
    """Write ``obj``, replacing only a JSON file with the same ``format`` field."""
    return write_file(path, _writer(json_text(obj).encode()), _has_format(obj["format"]))
