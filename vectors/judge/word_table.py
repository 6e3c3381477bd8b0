"""A core's output as columns with a row for each word, and where they differ from the model's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Mask
from goldcell.refmodel.base.streams import Field, Ints, Layout, Stream
from goldcell.refmodel.fixed.format import Format
from goldcell.vectors.judge.comparison_rules import (
    FAILURE_FLAGS,
    PADDING,
    TLAST,
    Comparison,
    failed_frames,
)
from goldcell.vectors.judge.findings import Difference
from goldcell.vectors.sets.packing import lanes
from goldcell.vectors.sets.vector_set import VectorSet

Rows = slice | Ints

TLAST_FIELD, _PADDING_FIELD = (Field(name, Format(1, False)) for name in (TLAST, PADDING))
_PIECE_VALUES = 1 << 19


def word_fields(layout: Layout) -> tuple[Field, ...]:
    return *layout.data, TLAST_FIELD, *layout.user, _PADDING_FIELD


def last_words(lengths: Ints) -> NDArray[np.uint8]:
    marks = np.zeros(int(np.sum(lengths)), np.uint8)
    marks[np.cumsum(lengths)[np.asarray(lengths) > 0] - 1] = 1
    return marks


@dataclass(frozen=True)
class WordTable:
    """Each column is ``[word, lane]``. Unlike a stream, it can hold what breaks the rules."""

    columns: Mapping[str, Ints]
    unknown: Mapping[str, Mask] = field(default_factory=dict)
    """Where a column holds X or Z."""

    @classmethod
    def of(cls, layout: Layout, stream: Stream) -> "WordTable":
        """``stream.data`` may also have ``tlast``, ``padding`` or ``tuser`` fields, by word."""
        columns: dict[str, Ints] = {TLAST: last_words(stream.lengths)[:, None]}
        columns[PADDING] = np.broadcast_to(np.uint8(0), (stream.words, 1))
        for item in word_fields(layout):
            if item.name in stream.data:
                columns[item.name] = lanes(stream.data[item.name], item)
            elif item.name in stream.user:
                per_frame = lanes(stream.user[item.name], item)
                columns[item.name] = np.repeat(per_frame, stream.lengths, axis=0)
        return cls(columns)

    @property
    def words(self) -> int:
        return min(map(len, self.columns.values()))

    def rows(self, rows: Rows) -> "WordTable":
        return WordTable(
            {name: column[rows] for name, column in self.columns.items()},
            {name: column[rows] for name, column in self.unknown.items()},
        )

    def without_parity(self, whole: Ints, kept: Ints) -> "WordTable":
        """The first words of each frame. The last of them answers for ``tlast`` in the rest."""
        starts = np.cumsum(whole) - whole
        source = np.repeat(starts - (np.cumsum(kept) - kept), kept) + np.arange(kept.sum())
        source = source[source < self.words]
        table = self.rows(source)
        if TLAST not in self.columns:
            return table
        due = last_words(whole)[: self.words]
        wrong = np.flatnonzero(self.columns[TLAST][: len(due), 0] != due)
        marks = last_words(kept)[: len(source)]
        marks[np.unique(np.searchsorted(source, wrong, side="right") - 1)] ^= 1
        return WordTable({**table.columns, TLAST: marks[:, None]}, table.unknown)


class Matcher:
    """Holds a table against the model's output, under the rules of a comparison."""

    def __init__(self, vector_set: VectorSet, comparison: Comparison) -> None:
        layout, left_out = vector_set.output_layout, comparison.left_out(vector_set)
        self.comparison = comparison
        self.fields = [item for item in word_fields(layout) if item.name not in left_out]
        self.data = [item for item in self.fields if item in layout.data]
        self.expected = WordTable.of(layout, vector_set.expected)
        failed = failed_frames(vector_set) & comparison.ignore_failed
        self.skipped: Mask = np.repeat(failed, vector_set.expected.lengths)
        """The words whose content does not count."""

    def require(self, actual: WordTable) -> None:
        for item in self.fields:
            if item.name not in actual.columns and item.name != PADDING:
                raise InputError(f"the output has no {item.name}; leave it out with --ignore")

    def _wrong(self, actual: WordTable, rows: slice) -> Iterator[tuple[Field, Mask]]:
        for item in self.fields:
            if item.name not in actual.columns:
                continue
            want, got = self.expected.columns[item.name][rows], actual.columns[item.name][rows]
            if item not in self.data:
                wrong = want != got
            elif self.comparison.max_loss is None:
                wrong = self.comparison.differs(item, want, got)
            else:
                wrong = np.zeros(want.shape, bool)
            if item.name in actual.unknown:
                wrong |= actual.unknown[item.name][rows]
            if item.name not in (*FAILURE_FLAGS, TLAST):
                wrong[self.skipped[rows]] = False
            yield item, wrong

    def wrong_words(self, actual: WordTable) -> Mask:
        """As far as both go."""
        wrong = np.zeros(min(actual.words, self.expected.words), bool)
        step = max(_PIECE_VALUES // max(item.count for item in self.fields), 1)
        for start in range(0, len(wrong), step):
            rows = slice(start, min(start + step, len(wrong)))
            for _, values in self._wrong(actual, rows):
                if values.any():
                    wrong[rows] |= values.any(axis=1)
        return wrong

    def differences(self, actual: WordTable, word: int) -> list[Difference]:
        found = []
        for item, wrong in self._wrong(actual, slice(word, word + 1)):
            name = item.name
            for lane in map(int, np.flatnonzero(wrong)):
                unknown = name in actual.unknown and actual.unknown[name][word, lane]
                got = "x" if unknown else int(actual.columns[name][word, lane])
                want = int(self.expected.columns[name][word, lane])
                found.append(Difference(name, lane if item.count > 1 else None, want, got))
        return found
