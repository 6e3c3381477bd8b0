"""Several streams that are made together, and read each at its own pace."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import TypeVar

Piece = TypeVar("Piece")


def apart(rows: Iterator[Sequence[Piece]], count: int) -> list[Iterator[Piece]]:
    """Each column by itself. ``itertools.tee`` would hold on to dozens of rows."""
    queues: list[deque[Piece]] = [deque() for _ in range(count)]

    def one(own: deque[Piece]) -> Iterator[Piece]:
        while True:
            if not own:
                if (row := next(rows, None)) is None:
                    return
                for queue, part in zip(queues, row, strict=True):
                    queue.append(part)
            yield own.popleft()

    return [one(queue) for queue in queues]
