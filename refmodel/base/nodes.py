"""A core's inner nodes, and the trace of their values that its plain twin gives."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Ints, Stream
from goldcell.refmodel.fixed.format import Format

C = TypeVar("C")

MAX_TRACE_VALUES = 1 << 25
MAX_TRACE_WORDS = 1 << 22
_SAMPLED_FRAMES = 24

Watch = Callable[..., None]
"""A twin calls it with nodes' names and values: for one word, or with a row for each of a frame."""


def unwatched(**values: Any) -> None:
    """Keeps nothing."""


def holding(limit: float, *, signed: bool = False, frac_bits: int = 0) -> Format:
    """The narrowest format for magnitudes up to ``limit``."""
    return Format(max(int(limit).bit_length(), 1) + signed, signed, frac_bits)


@dataclass(frozen=True)
class Node:
    name: str
    format: Format
    block: str
    """The step of the arithmetic that gives it."""
    lanes: int = 1
    ceiling: int | None = None
    """The value at which it saturates, if it can."""
    up_to: Literal["offset", "factor"] | None = None
    """What all its lanes may share without changing an output: a sum, or a Galois product."""


@dataclass(frozen=True, eq=False)
class Traced:
    """A node's raw values: a row for each word, and a column for each lane if it has several."""

    node: Node
    values: NDArray[np.int64]
    known: NDArray[np.bool_] = field(repr=False)
    """False where the arithmetic gives no value. ``values`` holds 0 there."""
    lengths: Ints = field(repr=False)
    """The rows of each frame."""
    field_polynomials: Ints = field(repr=False)
    """Of each frame, for a node in a Galois field."""

    @property
    def format(self) -> Format:
        return self.node.format

    def __repr__(self) -> str:
        return f"<{self.node.name}: {self.format} {list(self.values.shape)}>"


Trace = Mapping[str, Traced]
"""In the order of the datapath."""


@dataclass(frozen=True)
class Frame:
    """What a tracer says of a frame, once its twin has run on it."""

    rows: int
    present: NDArray[np.bool_] | None = None
    """The rows that the twin ran on, if not all."""
    field_polynomial: int = 0


def _block(node: Node, seen: list[Any], frame: Frame) -> tuple[Ints, NDArray[np.bool_]]:
    """Lanes that the frame's mode lacks have no value, and nor has an infinite path metric."""
    values, given = np.zeros((frame.rows, node.lanes), np.int64), np.array(seen)
    known = np.zeros(values.shape, bool)
    if given.size:
        rows = slice(None) if frame.present is None else frame.present
        given = given.reshape(len(values[rows]), -1)
        known[rows, : given.shape[1]] = finite = np.isfinite(given)
        values[rows, : given.shape[1]] = np.where(finite, given, 0)
    return (values & node.format.max_raw if node.up_to == "offset" else values), known


@dataclass(frozen=True)
class Tracer(Generic[C]):
    nodes: Callable[[C], Sequence[Node]]
    frames: Callable[[C, Stream, Watch], Iterator[Frame]]
    """Runs the twin on each frame of a port's stream."""
    last_block: str
    """The step from the last node to the output port."""
    rows_per_word: Callable[[C], float] = lambda config: 1
    """At most, for a word of input."""
    sample_words: int | None = None
    """So many take the twin a moment. None if a frame cannot be cut."""
    sample_frames: int = _SAMPLED_FRAMES

    def most_words(self, config: C) -> int:
        each = sum(node.lanes for node in self.nodes(config)) * self.rows_per_word(config)
        return min(int(MAX_TRACE_VALUES / each), MAX_TRACE_WORDS)

    def check_size(self, config: C, words: int) -> None:
        if words > (most := self.most_words(config)):
            raise InputError(
                f"a trace with these keys may take up to {most:,} input words, not {words:,}; "
                "trace a part of the input"
            )

    def sample(self, stream: Stream) -> Stream:
        """The starts of a few frames from all over the stream."""
        places = np.linspace(0, stream.words - 1, self.sample_frames)
        chosen = np.unique(np.searchsorted(stream.starts, places, side="right") - 1)
        lengths = stream.lengths[chosen]
        if self.sample_words:
            lengths = np.minimum(lengths, self.sample_words // len(chosen) & ~1)  # whole pairs
        words = np.concatenate(
            [start + np.arange(n) for start, n in zip(stream.starts[chosen], lengths, strict=True)]
        )
        data = {name: values[words] for name, values in stream.data.items()}
        return Stream(data, lengths, {name: x[chosen] for name, x in stream.user.items()})

    def __call__(self, config: C, stream: Stream) -> Trace:
        self.check_size(config, stream.words)
        nodes, seen = self.nodes(config), defaultdict[str, list[Any]](list)

        def see(**values: Any) -> None:
            for name, value in values.items():
                seen[name].append(value.copy() if isinstance(value, np.ndarray) else value)

        frames, blocks = [], [[_block(node, [], Frame(0))] for node in nodes]
        for frame in self.frames(config, stream, see):
            if frame.rows:
                frames.append(frame)
                for node, own in zip(nodes, blocks, strict=True):
                    own.append(_block(node, seen[node.name], frame))
            seen.clear()
        lengths = np.array([frame.rows for frame in frames], np.int64)
        polynomials = np.array([frame.field_polynomial for frame in frames], np.int64)
        trace = {}
        for node, own in zip(nodes, blocks, strict=True):
            shape = (-1,) if node.lanes == 1 else (-1, node.lanes)
            values, known = (np.concatenate(x).reshape(shape) for x in zip(*own, strict=True))
            trace[node.name] = Traced(node, values, known, lengths, polynomials)
        return trace
