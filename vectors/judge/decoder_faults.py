"""Causes that show in what a decoder does with its frames, whatever its arithmetic."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Ints, Stream
from goldcell.vectors.judge.comparison_rules import TLAST, Comparison, failed_frames, frame_lengths
from goldcell.vectors.judge.findings import Cause, Rerun
from goldcell.vectors.judge.word_table import WordTable
from goldcell.vectors.sets.vector_set import VectorSet

ANOTHER_CODE = Cause(
    "first-root",
    "the core corrects nothing, as it would with another first root (1 for 0 is the usual slip); "
    "on this input, another field polynomial or bit order could look the same",
)
_NEARLY_ALL = 0.85
_LEAST_ERRORS = 4
_END_BITS = 96
"""How far back the state at a frame's end can change a decision."""


def _first_length(actual: WordTable) -> int | None:
    ends = np.flatnonzero(actual.columns.get(TLAST, ()))
    return int(ends[0]) + 1 if ends.size else None


def _agreement(expected: Stream, actual: WordTable) -> float:
    ((name, values),) = expected.data.items()
    words = min(len(values), actual.words)
    return float((np.ravel(values[:words]) == actual.columns[name][:words, 0]).mean())


def _fits_lengths(lengths: Ints, ours: Ints, actual: WordTable, complete: bool) -> bool:
    """Whether the core's frames have these lengths, and not ours."""
    in_all = complete and actual.words == lengths.sum() != ours.sum()
    return bool(in_all or _first_length(actual) == lengths[0] != ours[0])


def _far_better(agreement: float, before: float) -> bool:
    return agreement > max(before + 0.1, _NEARLY_ALL)


def _ends_in_zeros(expected: Stream, got: Ints, tail: int) -> bool:
    """Whether each frame's tail is 0 where ours is not, and the first differs only near it."""
    ends = np.cumsum(expected.lengths)
    ends = ends[(ends <= len(got)) & (np.asarray(expected.lengths) > _END_BITS)]
    if not ends.size:
        return False
    ours, tails = np.ravel(expected.data["bit"]), ends[:, None] - 1 - np.arange(tail)
    body = slice(ends[0] - _END_BITS)
    alike = (ours[body] == got[body]).mean() > 0.98
    return bool(alike and not got[tails].any() and ours[tails].sum() > 1)


def termination(
    vector_set: VectorSet, actual: WordTable, rerun: Rerun | None, complete: bool
) -> Iterator[Cause]:
    """A Viterbi decoder that treats the end of a frame the other way."""
    if vector_set.core != "viterbi-decoder" or rerun is None:
        return
    ours, terminated = vector_set.expected, vector_set.config["terminated"]
    other = rerun(vector_set.input, {"terminated": not terminated})
    if other is None or not other.words or not ours.words:
        return
    tail = abs(int(np.max(ours.lengths)) - int(np.max(other.lengths)))
    shifted = _far_better(_agreement(other, actual), _agreement(ours, actual))
    if shifted or _fits_lengths(other.lengths, ours.lengths, actual, complete):
        does = "gives" if terminated else "leaves out"
        advice = f"give terminated={'false' if terminated else 'true'}"
        yield Cause("terminated", f"the core {does} the last {tail} bits of each frame; {advice}")
    elif not terminated and _ends_in_zeros(ours, actual.columns["bit"][:, 0], tail):
        yield Cause(
            "terminated",
            f"the core takes each frame to end in {tail} zeros; give terminated=true, "
            "and leave those bits out of its output",
        )


def passed_parity(vector_set: VectorSet, actual: WordTable, complete: bool) -> Iterator[Cause]:
    with suppress(InputError):  # no decoder of a block code
        whole = frame_lengths(vector_set, Comparison(ignore_parity=True))
        ours, kept = vector_set.expected, np.asarray(vector_set.expected.lengths, np.int64)
        messages = WordTable({x: actual.columns[x] for x in ours.data}).without_parity(whole, kept)
        shifted = _far_better(_agreement(ours, messages), _agreement(ours, actual))
        if shifted or _fits_lengths(whole, kept, actual, complete):
            yield Cause("parity", "the core passes the parity on; give --ignore-parity")


def corrects_nothing(vector_set: VectorSet, actual: WordTable) -> Iterator[Cause]:
    """A Reed-Solomon decoder of another code, whatever it does with a frame that it gives up."""
    if vector_set.core != "rs-decoder":
        return
    given, ours = vector_set.input, vector_set.expected
    decoded = np.repeat(~failed_frames(vector_set), ours.lengths)[: actual.words]
    words = np.flatnonzero(decoded)
    source = words + np.repeat(given.starts - ours.starts, ours.lengths)[words]
    want, got = np.ravel(ours.data["byte"])[words], actual.columns["byte"][words, 0]
    corrected = np.ravel(given.data["byte"])[source] != want
    if corrected.sum() < _LEAST_ERRORS or corrected.all():
        return
    # To such a decoder even a word without errors is no codeword, unless it is 0.
    clean = (np.repeat(np.ravel(ours.user["errors"]), ours.lengths)[words] == 0) & (want != 0)
    status = [actual.columns[x][words[clean]] for x in ("errors", "failed") if x in actual.columns]
    if clean.any() and status and not np.any(status):
        return
    if min((got != want)[corrected].mean(), (got == want)[~corrected].mean()) > _NEARLY_ALL:
        yield ANOTHER_CODE
