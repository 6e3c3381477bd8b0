"""Partial files and scratch folders, which the next run clears if their own run was killed.

Each is locked for as long as it is in use. The kernel frees the lock when its process ends.
"""

import errno
import fcntl
import os
import re
import resource
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from goldcell.errors import ToolError

_PARTIAL, _FOLDER = ".goldcell-{}.tmp", "goldcell-scratch-{}"
_PLAIN_PATH = re.compile(r"[\w./+-]+", re.ASCII)  # what make and the linker can digest
_PROBE_BYTES = 64 << 10
_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def _opened(path: Path, access: int) -> Iterator[int]:
    handle = os.open(path, access | os.O_NOFOLLOW | os.O_NONBLOCK)
    try:
        yield handle
    finally:
        os.close(handle)


def _clear_abandoned(parent: Path, pattern: str, access: int) -> None:
    is_ours = re.compile(re.escape(pattern).replace(r"\{\}", "[0-9a-f]{16}")).fullmatch
    with suppress(OSError):
        for name in filter(is_ours, os.listdir(parent)):
            with suppress(OSError), _opened(parent / name, access) as handle:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                _remove(parent / name)


@contextmanager
def _held(parent: Path, pattern: str, access: int, make: Callable[[Path], None]) -> Iterator[Path]:
    _clear_abandoned(parent, pattern, access)
    while True:
        path, handle = parent / pattern.format(secrets.token_hex(8)), None
        try:
            make(path)
            # Until it is locked, another run may take it for abandoned.
            with suppress(FileNotFoundError):
                handle = os.open(path, access)
                with suppress(OSError):  # where nothing can be locked, nothing is cleared either
                    fcntl.flock(handle, fcntl.LOCK_EX)
            if path.exists():
                yield path
                return
        finally:
            with suppress(OSError):
                _remove(path)
            if handle is not None:
                os.close(handle)


@contextmanager
def partial_file(folder: Path) -> Iterator[Path]:
    """An empty hidden file, to be filled and renamed within the block."""
    with _held(folder, _PARTIAL, os.O_WRONLY, lambda path: path.touch(exist_ok=False)) as path:
        yield path


def check_room(folder: Path) -> None:
    """Raise OSError if a file here may have been cut short. HDL tools seldom say so themselves."""
    with tempfile.TemporaryFile(dir=folder) as probe:
        probe.write(os.urandom(_PROBE_BYTES))
    largest, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
    if largest != resource.RLIM_INFINITY and any(
        path.lstat().st_size >= largest for path in folder.iterdir()
    ):
        raise OSError(errno.EFBIG, os.strerror(errno.EFBIG))


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


@contextmanager
def scratch_folder(files: Mapping[str, bytes] | None = None) -> Iterator[Path]:
    """A folder for tools. If its disk fills, that takes the place of whatever they found."""
    access, parent = os.O_RDONLY | os.O_DIRECTORY, None
    try:
        parent = os.path.realpath(tempfile.gettempdir())
        parent = parent if _PLAIN_PATH.fullmatch(parent) else "/tmp"
        with _held(Path(parent), _FOLDER, access, lambda path: path.mkdir(0o700)) as path:
            try:
                write_files(path, files or {})
                yield path
            except Exception:
                check_room(path)
                raise
            check_room(path)
    except BrokenPipeError:
        raise  # of our own output
    except OSError as error:
        place = f"the temporary folder {parent!r}" if parent else "any temporary folder"
        cause = error.strerror if error.errno in _NO_ROOM else error
        raise ToolError(f"cannot work in {place}: {cause}; TMPDIR names another") from None
