"""Inputs and outputs that may be pipes, which cannot be sought in, and are too long to hold."""

import math
import os
import stat
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from goldcell.errors import InputError
from goldcell.vectors.io.safe_write import check_folder, growing_files

PIPE = Path("-")
PIECE_BYTES = 1 << 20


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


class ByteStream:
    def __init__(self, runs: Iterable[bytes]) -> None:
        self._runs, self._held, self._used = iter(runs), b"", 0
        self.taken = 0

    @staticmethod
    def of_file(file: IO[bytes]) -> "ByteStream":
        return ByteStream(iter(partial(file.read, PIECE_BYTES), b""))

    def peek(self, count: int) -> bytes:
        """Fewer only at the end, as with :meth:`take`."""
        if (have := len(self._held) - self._used) < count:
            runs = [self._held[self._used :]] if have else []
            while have < count and (run := next(self._runs, None)) is not None:
                runs.append(run)
                have += len(run)
            self._held, self._used = b"".join(runs), 0
        return self._held[self._used : self._used + count]

    def take(self, count: int) -> bytes:
        taken = self.peek(count)
        self._used, self.taken = self._used + len(taken), self.taken + len(taken)
        return taken

    def runs(self, count: float = math.inf) -> Iterator[bytes]:
        """The next ``count`` bytes, in pieces."""
        while run := self.take(int(min(count, PIECE_BYTES))):
            count -= len(run)
            yield run

    def skip(self, count: int) -> None:
        deque(self.runs(count), 0)


def but_last(runs: Iterable[bytes], count: int, tail: bytearray) -> Iterator[bytes]:
    """All but the last ``count`` bytes, which are in ``tail`` at the end."""
    for run in runs:
        tail += run
        if (spare := len(tail) - count) > 0:
            yield bytes(memoryview(tail)[:spare])
            del tail[:spare]
