"""Bytes from a file or a pipe, which cannot be sought in."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from typing import IO

PIECE_BYTES = 1 << 20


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
