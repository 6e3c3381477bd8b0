"""Inputs and outputs that may be pipes, and are too long to hold."""

import os
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from goldcell.errors import InputError
from goldcell.vectors.io.safe_write import check_folder, growing_files

PIPE = Path("-")


def name_of(path: Path) -> str:
    return "standard input" if path == PIPE else repr(str(path))


@contextmanager
def opened_stream(path: Path) -> Iterator[IO[bytes]]:
    if path == PIPE:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("- stands for standard input, but nothing is piped in")
        yield sys.stdin.buffer
        return
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {name_of(path)}: {error.strerror or error}") from None
    with file:
        yield file


def is_pipe(path: Path) -> bool:
    """Whether writing there replaces nothing: standard output, a named pipe or a device."""
    mode = path.stat().st_mode if os.path.exists(path) else 0
    return path == PIPE or stat.S_ISFIFO(mode) or stat.S_ISCHR(mode)


def check_outputs(paths: Sequence[Path]) -> None:
    """They are in one folder."""
    if paths[0] == PIPE and sys.stdout.isatty():
        raise InputError("- stands for standard output, which is a terminal; pipe it somewhere")
    if not is_pipe(paths[0]):
        check_folder(paths[0].parent, [path.name for path in paths])


def refuse_inputs(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """An input may be an earlier output, which goldcell would otherwise be free to replace."""
    for path in (path for path in outputs if path != PIPE and path.is_file()):
        if any(given != PIPE and given.exists() and path.samefile(given) for given in inputs):
            raise InputError(f"{name_of(path)} is an input; write elsewhere")


@contextmanager
def writing_streams(paths: Sequence[Path]) -> Iterator[list[IO[bytes]]]:
    """Files appear whole at the end, or not at all. A pipe, which is alone, gets each piece."""
    if not is_pipe(paths[0]):
        with growing_files(paths[0].parent, [path.name for path in paths]) as files:
            yield list(files.values())
        return
    with open(os.dup(sys.stdout.fileno()) if paths[0] == PIPE else paths[0], "wb") as pipe:
        yield [pipe]
