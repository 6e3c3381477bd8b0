"""Partial files and scratch folders, which the next run clears if their own run was killed.

Each is locked for as long as it is in use. The kernel frees the lock when its process ends.
"""

import fcntl
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PARTIAL, _FOLDER = ".goldcell-{}.tmp", "goldcell-scratch-{}"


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


@contextmanager
def scratch_folder(parent: str | None = None) -> Iterator[Path]:
    place, access = Path(parent or tempfile.gettempdir()), os.O_RDONLY | os.O_DIRECTORY
    with _held(place, _FOLDER, access, lambda path: path.mkdir(0o700)) as path:
        yield path
