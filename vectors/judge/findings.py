"""What the judge finds, and its wording: a wrong word with the inputs behind it, and a cause."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from goldcell.refmodel.base.streams import Field, Ints, Layout, Placed, Stream
from goldcell.vectors.sets.packing import hex_line_bytes, word_width
from goldcell.vectors.sets.vector_set import VectorSet

_SHOWN_LANES = 8

Value = int | str
"""A raw integer, or its bits as text if some are unknown."""


@dataclass(frozen=True)
class Difference:
    field: str
    """A field's name, ``tlast``, or ``padding`` for the bits between fields."""
    lane: int | None
    expected: Value
    actual: Value

    @property
    def name(self) -> str:
        return self.field if self.lane is None else f"{self.field}[{self.lane}]"


@dataclass(frozen=True)
class Mismatch(Difference):
    """A wrong word, named by its first difference."""

    word: int
    """Words, frames and lanes count from 0."""
    frame: int
    word_in_frame: int
    also: tuple[Difference, ...]
    """The word's other differences."""
    inputs: Mapping[str, Any]
    """The input words or frame behind it, and their ``tuser``."""

    def __str__(self) -> str:
        text = (
            f"word {self.word} (frame {self.frame}, word {self.word_in_frame} of it): "
            f"{self.name} expected {self.expected}, got {self.actual}"
        )
        if self.also:
            text += f" (also wrong: {_listed([other.name for other in self.also])})"
        return f"{text}; {_describe_inputs(self.inputs)}"


Rerun = Callable[[Stream, Mapping[str, Any]], Stream | None]
"""The model's output for an input, with some keys changed; None if it refuses them."""


@dataclass(frozen=True)
class Cause:
    name: str
    """A short name, such as ``sign-flipped``."""
    text: str

    def __str__(self) -> str:
        return self.text


def _listed(items: Sequence[Any]) -> str:
    more = len(items) - _SHOWN_LANES
    return ", ".join(map(str, items[:_SHOWN_LANES])) + (f" and {more} more" if more > 0 else "")


def _describe_values(values: Mapping[str, Any]) -> str:
    return " ".join(
        f"{name}=[{_listed(value)}]" if isinstance(value, list) else f"{name}={value}"
        for name, value in values.items()
    )


def _describe_inputs(inputs: Mapping[str, Any]) -> str:
    if not inputs:
        return "no input frame corresponds to it"
    parts = [f"input word {w['word']}: {_describe_values(w['data'])}" for w in inputs["words"]]
    if not parts:
        first, length = inputs["first_word"], inputs["length"]
        parts = [f"input frame {inputs['frame']} is words {first} to {first + length - 1}"]
    if inputs["user"]:
        parts.append(f"tuser: {_describe_values(inputs['user'])}")
    return "; ".join(parts)


def _row(fields: Sequence[Field], values: Mapping[str, Ints], row: int) -> dict[str, Any]:
    return {f.name: np.squeeze(values[f.name][row]).astype(np.int64).tolist() for f in fields}


def _inputs_behind(vector_set: VectorSet, frame: int, word_in_frame: int) -> dict[str, Any]:
    given, layout = vector_set.input, vector_set.input_layout
    if len(given.lengths) != len(vector_set.expected.lengths):
        return {}
    first, length = int(given.starts[frame]), int(given.lengths[frame])
    words: list[int] = []
    if length == vector_set.expected.lengths[frame]:
        # The next word too, because the Q delay puts half of a cell there.
        words = list(dict.fromkeys(first + (word_in_frame + n) % length for n in (0, 1)))
    return {
        "frame": frame,
        "first_word": first,
        "length": length,
        "user": _row(layout.user, given.user, frame),
        "words": [{"word": word, "data": _row(layout.data, given.data, word)} for word in words],
    }


def _value(bits: str, signed: bool = False) -> Value:
    if bits.strip("01"):
        return bits
    return int(bits, 2) - ((1 << len(bits)) if signed and bits[0] == "1" else 0)


def word_bits(layout: Layout, text: bytes, word: int) -> str:
    """A word of a hex file as goldcell writes it, as bits."""
    size = hex_line_bytes(layout)
    return f"{int(text[word * size : (word + 1) * size], 16):0{word_width(layout)}b}"


def differences(layout: Layout, expected: str, actual: str) -> list[Difference]:
    """Of a word at which a bench stopped. Each is its bits, top bit first, perhaps with x or z."""
    width, found = word_width(layout), []
    padding = set(range(layout.tdata_width))

    def compare(name: str, lane: int | None, low: int, size: int, signed: bool) -> None:
        padding.difference_update(range(low, low + size))
        want, got = (word[width - low - size : width - low] for word in (expected, actual))
        if want != got:
            found.append(Difference(name, lane, _value(want, signed), _value(got, signed)))

    def compare_fields(fields: Sequence[Placed], base: int) -> None:
        for placed in fields:
            field = placed.field
            for lane in range(field.count):
                low, shown = base + placed.offset + lane * placed.stride, field.count > 1
                number = field.format
                compare(field.name, lane if shown else None, low, number.width, number.signed)

    compare_fields(layout.placed_data, 0)
    compare("tlast", None, layout.tdata_width, 1, False)
    compare_fields(layout.placed_user, layout.tdata_width + 1)
    for bit in sorted(padding):
        compare("padding", bit, bit, 1, False)
    return found


def locate(stream: Stream, word: int) -> tuple[int, int]:
    """A word's frame, and its place in that frame."""
    starts = stream.starts
    frame = int(np.searchsorted(starts, word, side="right")) - 1
    return frame, word - int(starts[frame])


def mismatch_at(vector_set: VectorSet, word: int, found: Sequence[Difference]) -> Mismatch:
    first, *also = found
    frame, word_in_frame = locate(vector_set.expected, word)
    return Mismatch(
        **vars(first),
        word=word,
        frame=frame,
        word_in_frame=word_in_frame,
        also=tuple(also),
        inputs=_inputs_behind(vector_set, frame, word_in_frame),
    )
