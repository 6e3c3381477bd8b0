"""What crosses a core's port: the layout of a stream, and its contents."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.fixed.format import Format

F = TypeVar("F")
Ints = NDArray[np.integer[Any]]
Arrays = Mapping[str, NDArray[Any]]
Scale = float | list[float]
"""A gain control's factor on ``y`` and ``h``: one for all, or one for each frame."""
Timing = Callable[[str], AbstractContextManager[Any]]
"""Entered while the named stage works."""
Columns = dict[str, NDArray[Any]]
FAILED = -1
"""A decoder's count of errors in a word that it could not correct."""
Codes = Mapping[str, int]
"""One frame's ``tuser`` fields."""


@dataclass(frozen=True)
class Field:
    """``count`` numbers of one format in each word. Lane 0 takes the lowest bits."""

    name: str
    format: Format
    count: int = 1
    about: str = ""


@dataclass(frozen=True)
class Placed:
    """A field's position in ``tdata`` or ``tuser``: lane n starts at ``offset + n * stride``."""

    field: Field
    offset: int
    stride: int

    @property
    def end(self) -> int:
        return self.offset + self.field.count * self.stride


def _place(fields: Sequence[Field], alignment: int) -> tuple[Placed, ...]:
    placed: list[Placed] = []
    for item in fields:
        stride = -(-item.format.width // alignment) * alignment
        placed.append(Placed(item, placed[-1].end if placed else 0, stride))
    return tuple(placed)


@dataclass(frozen=True)
class Layout:
    """One AXI4-Stream port.

    Each lane of ``data`` starts on a byte of ``tdata``, padded with zeros. ``user`` is packed
    without gaps into ``tuser`` and stays the same through a frame; with no fields there is no
    ``tuser`` port. ``tlast`` marks a frame's last word.
    """

    data: tuple[Field, ...]
    user: tuple[Field, ...] = ()

    @property
    def placed_data(self) -> tuple[Placed, ...]:
        return _place(self.data, 8)

    @property
    def placed_user(self) -> tuple[Placed, ...]:
        return _place(self.user, 1)

    @property
    def tdata_width(self) -> int:
        return self.placed_data[-1].end

    @property
    def tuser_width(self) -> int:
        return self.placed_user[-1].end if self.user else 0


@dataclass(frozen=True)
class Stream:
    """Frames laid end to end, as raw integers.

    ``data[name]`` has a row for each word and ``user[name]`` a row for each frame. A field of one
    lane is 1-D; others have a column for each lane.
    """

    data: Mapping[str, Ints]
    lengths: Ints
    user: Mapping[str, Ints] = field(default_factory=dict)

    @property
    def words(self) -> int:
        return int(self.lengths.sum())

    @property
    def starts(self) -> Ints:
        """Index of each frame's first word."""
        return np.cumsum(self.lengths) - self.lengths

    @staticmethod
    def concatenate(streams: Sequence["Stream"]) -> "Stream":
        first = streams[0]
        return Stream(
            {name: np.concatenate([s.data[name] for s in streams]) for name in first.data},
            np.concatenate([s.lengths for s in streams]),
            {name: np.concatenate([s.user[name] for s in streams]) for name in first.user},
        )


@dataclass(frozen=True)
class StreamResult:
    """A bit-true model's answer at its output port."""

    output: Stream
    saturations: Mapping[str, int] = field(default_factory=dict)
    taps: Mapping[str, Stream] = field(default_factory=dict)


@dataclass(frozen=True)
class ArrayResult:
    """A model's answer as the named arrays that a user sees."""

    arrays: Arrays
    saturations: Mapping[str, int] = field(default_factory=dict)


class Chunked(Protocol):
    """A model with state, on a user's arrays. Its output does not depend on where they are cut."""

    def feed(self, arrays: Arrays) -> Arrays: ...

    def flush(self) -> Arrays:
        """End the stream. The next ``feed`` begins a new one."""


class Saturating:
    """A chunked model whose input may not fit its port."""

    def __init__(self) -> None:
        self.saturations = Counter[str]()
        self.input_scale = 1.0


def failures(errors: Ints) -> dict[str, int]:
    """The count of words that a decoder marked with -1, if there are any."""
    count = int(np.count_nonzero(errors < 0))
    return {"failed": count} if count else {}


def frames_of(lengths: Ints, user: Mapping[str, Ints]) -> Iterator[tuple[slice, Codes]]:
    """Each frame's words and its ``tuser`` fields."""
    start = 0
    for index, length in enumerate(lengths.tolist()):
        codes = {name: int(column[index]) for name, column in user.items()}
        yield slice(start, start := start + length), codes


def passed_on(stream: Stream, fields: Sequence[Field]) -> dict[str, Ints]:
    return {field.name: stream.user[field.name] for field in fields}


def enough(
    frames: Iterable[F], words: int | None, size: Callable[[F], int], least: int = 1
) -> list[F]:
    """A stimulus's first frames, ``least`` or more, until there are ``words``. All, for None."""
    taken, total = [], 0
    for frame in frames:
        taken.append(frame)
        total += size(frame)
        if words is not None and total >= words and len(taken) >= least:
            break
    return taken


def first_frames(frames: Iterable[Stream], words: int | None) -> Stream:
    return Stream.concatenate(enough(frames, words, lambda frame: frame.words))
