"""Name the usual cause of a mismatch.

Each guess here predicts the whole output, and is named only if the prediction holds. A core with
its own arithmetic fits no such guess, and is left to those that look at frames and lanes.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from goldcell.refmodel.base.streams import Field, Ints, Stream
from goldcell.refmodel.fixed.format import ROUNDINGS
from goldcell.vectors.judge.comparison_rules import Comparison, is_soft
from goldcell.vectors.judge.decoder_faults import (
    ANOTHER_CODE,
    corrects_nothing,
    passed_parity,
    termination,
)
from goldcell.vectors.judge.findings import Cause, Rerun
from goldcell.vectors.judge.lane_faults import wiring_faults
from goldcell.vectors.judge.max_log import DEMAPPERS
from goldcell.vectors.judge.near_misses import other_rounding, other_scale, slip
from goldcell.vectors.judge.word_table import Matcher, WordTable
from goldcell.vectors.sets.packing import lanes, select_frames
from goldcell.vectors.sets.vector_set import VectorSet

Columns = Mapping[str, Ints]

_SAMPLE_WORDS, _LAST_WORDS = 50_000, 256
_LEAST_EVIDENCE = 8
"""Wrong values that a guess must explain: fewer could fit it by chance."""


def _signed(bits: Ints, field: Field) -> Ints:
    return bits - (bits >> (field.format.width - 1) << field.format.width) * field.format.signed


def _bits_reversed(values: Ints, field: Field) -> Ints:
    width = field.format.width
    bits = sum((values >> n & 1) << (width - 1 - n) for n in range(width))
    return _signed(np.asarray(bits), field)


def _lanes_in_use_reversed(values: Ints, field: Field) -> Ints:
    used = int(max(np.flatnonzero(values.any(axis=0)), default=0)) + 1
    return np.hstack([values[:, :used][:, ::-1], values[:, used:]])


def _negated(values: Ints, field: Field) -> Ints:
    return np.minimum(-values, field.format.max_raw)


def _negated_with_wrap(values: Ints, field: Field) -> Ints:
    return np.where(values == field.format.min_raw, values, -values)


def _inverted(values: Ints, field: Field) -> Ints:
    return ~values if field.format.signed else field.format.max_raw - values


def _changes(fields: Sequence[Field], columns: Columns) -> Iterator[tuple[str, str, Columns]]:
    """Each usual slip of a port's wiring: its name, its wording, and the columns after it."""
    signed = [item for item in fields if item.format.signed and item.format.width > 1]
    wide = [item for item in fields if item.count > 1]
    each: list[tuple[str, str, Callable[[Ints, Field], Ints], Sequence[Field]]] = [
        ("sign-flipped", "the sign of {} is flipped", _negated, signed),
        ("sign-flipped", "the sign of {} is flipped", _negated_with_wrap, signed),
        ("sign-flipped", "the sign of {} is flipped, by inverting every bit", _inverted, fields),
        ("lanes-reversed", "the lanes of {} are reversed", lambda x, _: x[:, ::-1], wide),
        ("lanes-reversed", "the lanes of {} are reversed", _lanes_in_use_reversed, wide),
        ("bits-reversed", "the bits of {} are reversed", _bits_reversed, fields),
    ]
    for name, text, change, subjects in each:
        groups = [subjects, *([item] for item in subjects if subjects[1:])]
        for group in filter(None, groups):
            changed = {item.name: change(columns[item.name], item) for item in group}
            yield name, text.format(" and ".join(changed)), {**columns, **changed}
    if {"i", "q"} <= columns.keys():
        yield "iq-swapped", "I and Q are swapped", {**columns, "i": columns["q"], "q": columns["i"]}


def _other_keys(config: Mapping[str, Any]) -> Iterator[tuple[Cause, dict[str, Any]]]:
    for name, value in config.items():
        own = name.rpartition(".")[2]
        if own.endswith("rounding"):
            for other in (rounding for rounding in ROUNDINGS if rounding != value):
                text = f"the rounding is another: the core matches {name}={other}"
                yield Cause("rounding", text), {name: other}
        elif own == "llr_sign":
            text = f"the sign of the LLRs is flipped: the core matches {name}={-value}"
            yield Cause("sign-flipped", text), {name: -value}
        elif own == "first_root":
            # The usual ones first: 0, 1, and those of CCSDS.
            for root in dict.fromkeys([0, 1, 112, 120, *range(255)]):
                text = f"the first root is another: the core matches {name}={root}"
                yield Cause("first-root", text), {name: root, "standard": "auto"}


def _first_frames(stream: Stream, frames: int) -> Stream:
    return select_frames(stream, np.arange(len(stream.lengths)) < frames)


class _Case:
    """The first frames from the start of the stream, on which every guess is tried."""

    def __init__(self, vector_set: VectorSet, matcher: Matcher, actual: WordTable) -> None:
        wrong = matcher.wrong_words(actual)
        reach = min(len(wrong), _SAMPLE_WORDS)
        self.frames = int(np.searchsorted(np.cumsum(vector_set.expected.lengths), reach)) + 1
        self.set = replace(vector_set, expected=_first_frames(vector_set.expected, self.frames))
        self.matcher = Matcher(self.set, matcher.comparison)
        self.words = min(actual.words, self.matcher.expected.words)
        self.actual = actual.rows(slice(self.words))
        self.counted = ~self.matcher.skipped[: self.words]
        self.wanted, self.got = (
            {
                item.name: table.columns[item.name][: self.words].astype(np.int64)
                for item in matcher.data
            }
            for table in (self.matcher.expected, actual)
        )

    def wrong_values(self, wanted: Columns) -> int:
        differs = self.matcher.comparison.differs
        return sum(
            int(differs(item, wanted[item.name], self.got[item.name])[self.counted].sum())
            for item in self.matcher.data
        )

    def at_the_output(self) -> Iterator[Cause]:
        for name, text, changed in _changes(self.matcher.data, self.wanted):
            if not self.wrong_values(changed):
                yield Cause(name, f"{text} at the output")

    def _fits(self, output: Stream | None) -> bool:
        if output is None or output.words < self.words:
            return False
        other = Matcher(replace(self.set, expected=output), self.matcher.comparison)
        return not other.skipped.all() and not other.wrong_words(self.actual).any()

    def by_the_model(self, rerun: Rerun) -> Iterator[Cause]:
        given, fields = _first_frames(self.set.input, self.frames), self.set.input_layout.data
        if (ours := rerun(given, {})) is None or ours.words < self.words:
            given = self.set.input  # this core does not answer frame for frame
        other_keys = _other_keys(self.set.config)
        fitting = (cause for cause, keys in other_keys if self._fits(rerun(given, keys)))
        if first := next(fitting, None):
            yield ANOTHER_CODE if first.name == "first-root" and next(fitting, None) else first
        columns = {f.name: lanes(given.data[f.name], f).astype(np.int64) for f in fields}
        for name, text, changed in _changes(fields, columns):
            data = {
                field: changed[field].reshape(values.shape).astype(values.dtype)
                for field, values in given.data.items()
            }
            if self._fits(output := rerun(replace(given, data=data), {})):
                yield Cause(name, f"{text} at the input")
            elif name.endswith("reversed") and output is not None:
                # A core with the other bit order has it on both ports.
                made = {f.name: lanes(output.data[f.name], f) for f in self.matcher.data}
                made = {field: values.astype(np.int64) for field, values in made.items()}
                for also, _, both in _changes(self.matcher.data, made):
                    if also == name and self._fits(replace(output, data={**output.data, **both})):
                        yield Cause(name, f"{text} on both ports")

    def by_arithmetic(self) -> Iterator[Cause]:
        soft = [item for item in self.matcher.data if is_soft(item)]
        rest = {**self.wanted, **{item.name: self.got[item.name] for item in soft}}
        if soft and not self.wrong_values(rest):
            want, got = (
                np.concatenate([side[item.name][self.counted].ravel() for item in soft])
                for side in (self.wanted, self.got)
            )
            if text := other_rounding(want, got):
                yield Cause("rounding", text)
            elif text := other_scale(want, got, soft[0].format):
                yield Cause("scale", text)

    def by_lanes(self) -> Iterator[Cause]:
        if self.set.core in DEMAPPERS:
            (field,) = self.matcher.data
            wanted = self.wanted[field.name]
            used = int(max(np.flatnonzero(wanted.any(axis=0)), default=0)) + 1
            yield from wiring_faults(wanted[:, :used], self.got[field.name], field.format)


def _held_back(vector_set: VectorSet, matcher: Matcher, actual: WordTable) -> Iterator[Cause]:
    missing = vector_set.expected.words - actual.words
    if missing <= 0 or matcher.wrong_words(actual).any():
        return
    # A loss compares no words, so see that the last ones that came are still in their places.
    field, last = matcher.data[0], slice(max(actual.words - _LAST_WORDS, 0), actual.words)
    want, got = (table.columns[field.name][last] for table in (matcher.expected, actual))
    alike = np.sign(want) * np.sign(got) >= 0 if is_soft(field) else want == got
    if matcher.comparison.max_loss is None or alike.mean() > 0.9:
        yield Cause(
            "flush",
            f"only the last {missing:,} words are missing; if the core keeps them until more input "
            "comes, push them out: with flush in a port map, or with zeros in your own bench",
        )


def _guesses(
    vector_set: VectorSet,
    matcher: Matcher,
    actual: WordTable,
    rerun: Rerun | None,
    complete: bool,
    of_loss: Sequence[Cause],
) -> Iterator[Iterable[Cause]]:
    """The causes of each explanation, or none where it does not fit."""
    rules = matcher.comparison
    yield termination(vector_set, actual, rerun, complete)
    yield () if rules.ignore_parity else passed_parity(vector_set, actual, complete)
    yield _held_back(vector_set, matcher, actual) if complete else ()
    if rules.max_loss is not None:
        status = tuple(rules.left_out(vector_set))
        matcher = Matcher(vector_set, Comparison(ignore=status, ignore_parity=rules.ignore_parity))
    if text := slip(matcher, actual):
        yield (Cause("off-by-one", text),)
    case = _Case(vector_set, matcher, actual)
    if case.wrong_values(case.wanted) >= _LEAST_EVIDENCE:
        yield islice(case.at_the_output(), 1)
        yield islice(case.by_the_model(rerun), 1) if rerun else ()
        yield of_loss or case.by_lanes()
        yield case.by_arithmetic()
    yield corrects_nothing(vector_set, actual)


def diagnose(
    vector_set: VectorSet,
    matcher: Matcher,
    actual: WordTable,
    rerun: Rerun | None = None,
    *,
    complete: bool = True,
    of_loss: Sequence[Cause] = (),
) -> tuple[Cause, ...]:
    """The simplest explanation that fits, if any does. A loss may have found some ``of_loss``."""
    if not actual.words or any(actual.unknown.get(f.name, np.False_).any() for f in matcher.data):
        return tuple(Cause("off-by-one", text) for text in [slip(matcher, actual)] if text)
    guesses = _guesses(vector_set, matcher, actual, rerun, complete, of_loss)
    return next(filter(None, map(tuple, guesses)), ())
