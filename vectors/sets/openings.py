"""Pieces of a vector set that open at later frames, each with the model's answer to it alone.

A register that has lost its reset often does no harm if the stream always begins the same way:
the first frames overwrite it before it is read.
"""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.interleave.t_parity.config import CONTINUES
from goldcell.vectors.judge.comparison_rules import Comparison, frame_lengths
from goldcell.vectors.judge.findings import Rerun
from goldcell.vectors.judge.word_table import WordTable
from goldcell.vectors.sets.packing import select_frames
from goldcell.vectors.sets.vector_set import VectorSet

_MOST_OPENINGS = 12
_MOST_PLAYS = 8
_SHORTEST, _LONGEST = 1000, 20_000  # input words that a pass over an opening aims at
_LEAST_BUDGET, _MOST_BUDGET = 8000, 300_000  # for all of them


@dataclass(frozen=True)
class Opening:
    frame: int
    """Where it begins in the whole set's input."""
    vectors: VectorSet
    reach: int
    """The output words that a pass should see. More follow, so that a reset finds work to do."""
    kind: int = 0
    """Of its first frame: 0 for the commonest, and more for one that is flagged or cut, say."""

    @property
    def played_words(self) -> int:
        """The input that it takes to get that far, roughly."""
        return self.vectors.input.words * self.reach // self.vectors.expected.words

    @property
    def first_frame_words(self) -> int:
        return int(self.vectors.input.lengths[0])

    def reach_of(self, input_words: int) -> int:
        """The output words that so much input gives, roughly, and at least the first frame's."""
        words = self.reach * input_words // max(self.played_words, 1)
        return min(max(words, int(self.vectors.expected.lengths[0])), self.reach)

    def cut(self, draw: random.Random) -> int:
        """The output words after which to reset: over half the reach, and in mid-frame."""
        words = self.reach - int(draw.random() * (self.reach // 2 + 1))
        return max(words - (words in np.cumsum(self.vectors.expected.lengths)), 1)

    @property
    def about(self) -> str:
        return f"that opens at input frame {self.frame} and counts from there"


def _stands_alone(vector_set: VectorSet, opening: Opening) -> bool:
    """Whether the model answers it as it does within the whole set."""
    whole, piece = vector_set.expected, opening.vectors.expected
    if len(whole.lengths) != len(vector_set.input.lengths):
        return False
    frames = np.arange(len(whole.lengths)) - opening.frame
    within = select_frames(whole, (frames >= 0) & (frames < len(opening.vectors.input.lengths)))
    return all(np.array_equal(column, within.data[name]) for name, column in piece.data.items())


def fair_under(rules: Comparison, vector_set: VectorSet, openings: list[Opening]) -> list[Opening]:
    """Another arithmetic need not find its lock where the model does."""
    return [
        x for x in openings if not rules.allows_other_arithmetic or _stands_alone(vector_set, x)
    ]


def own_answer(
    vector_set: VectorSet, opening: Opening, rules: Comparison, whole: WordTable
) -> WordTable | None:
    """What a core with another arithmetic must give, from what it gave to the whole set.

    A Viterbi decoder may carry its path metrics from frame to frame.
    """
    if opening.frame and vector_set.core == "viterbi-decoder":
        return None
    return whole.rows(slice(int(frame_lengths(vector_set, rules)[: opening.frame].sum()), None))


def _aim(vector_set: VectorSet) -> int:
    return min(max(vector_set.input.words // _MOST_OPENINGS, _SHORTEST), _LONGEST)


def _reaching(frame: int, vectors: VectorSet, input_words: int) -> Opening:
    share = min(input_words / vectors.input.words, 1)
    return Opening(frame, vectors, max(round(share * vectors.expected.words), 1))


def from_the_start(vector_set: VectorSet) -> Opening:
    return _reaching(0, vector_set, _aim(vector_set))


def _ended(piece: Stream) -> Stream:
    """The model gives all of a piece's output, which a core does only if no frame is to follow."""
    if (flags := piece.user.get(CONTINUES.name)) is None:
        return piece
    return replace(piece, user={**piece.user, CONTINUES.name: np.append(flags[:-1], 0)})


def opening_at(vector_set: VectorSet, frame: int, model: Rerun) -> Opening | None:
    """It grows until the model answers, as a core may first have to find its lock."""
    ends, aim = np.cumsum(vector_set.input.lengths[frame:]), _aim(vector_set)
    frames = np.arange(len(vector_set.input.lengths))
    while aim <= _MOST_BUDGET:
        played = min(int(np.searchsorted(ends, aim)) + 1, len(ends))
        given = select_frames(vector_set.input, (frame <= frames) & (frames <= frame + played))
        given = _ended(given)
        if given.words > _MOST_BUDGET:
            return None
        if (expected := model(given, {})) is not None and expected.words:
            piece = replace(vector_set, input=given, expected=expected, taps={})
            return _reaching(frame, piece, int(ends[played - 1]))
        if played == len(ends):
            break
        aim = 2 * int(ends[played - 1])
    return None


def _frames_by_kind(vector_set: VectorSet) -> list[list[int]]:
    """The frames after the first, by their flags and by whether they have the usual length.

    The commonest kind comes first.
    """
    given = vector_set.input
    flags = [f.name for f in vector_set.input_layout.user if f.format.width * f.count == 1]
    traits = [np.ravel(given.user[name]) for name in flags]
    usual = given.lengths == np.median(given.lengths)
    traits.append(usual if usual.mean() > 0.5 else np.ones_like(usual))
    kinds = np.unique(np.column_stack(traits)[1:], axis=0, return_inverse=True)[1].ravel()
    groups = [(1 + np.flatnonzero(kinds == kind)).tolist() for kind in range(kinds.max() + 1)]
    return sorted(groups, key=len, reverse=True)


def _spread(frames: list[int], draw: random.Random) -> list[int]:
    count = min(len(frames), _MOST_OPENINGS)
    # Python promises the same sequence in every release only for random() itself.
    chosen = [frames[int((n + draw.random()) * len(frames) / count)] for n in range(count)]
    # A stream that lacks just its first frame is out of step with every period in it.
    return frames[:1] + sorted(chosen, key=lambda _: draw.random())


def find_openings(vector_set: VectorSet, model: Rerun | None, seed: int) -> list[Opening]:
    """At frames of each kind in turn. Together they are about as long as the set itself."""
    if model is None or len(vector_set.input.lengths) < 2:
        return []
    draw = random.Random(seed)
    turns = zip_longest(*(_spread(frames, draw) for frames in _frames_by_kind(vector_set)))
    kinds = {frame: kind for turn in turns for kind, frame in enumerate(turn) if frame}
    budget = min(max(vector_set.input.words, _LEAST_BUDGET), _MOST_BUDGET)
    found = []
    for frame, kind in list(kinds.items())[:_MOST_OPENINGS]:
        if budget > 0 and (opening := opening_at(vector_set, frame, model)):
            found.append(replace(opening, kind=kind))
            budget -= opening.played_words
    return found


def order_of_play(openings: Sequence[Opening], draw: random.Random, words: int) -> list[int]:
    """Their numbers, from 1: the first of each kind, and the others while input ``words`` last.

    What a pass shows depends on the state that the last one left. So an opening of a rare kind
    comes twice, and more often if there are words to spare.
    """
    rare_words = sum(opening.played_words for opening in openings if opening.kind)
    plays = min(max(words // max(rare_words, 1), 2), _MOST_PLAYS)
    numbers, kinds = [], set()
    for number, opening in enumerate(openings, 1):
        if words > 0 or opening.kind not in kinds:
            numbers += [number] * (plays if opening.kind else 1)
            kinds.add(opening.kind)
            words -= opening.played_words
    return sorted(numbers, key=lambda _: draw.random())


def short_passes(
    vector_set: VectorSet, model: Rerun | None, seed: int, rules: Comparison | None = None
) -> list[Opening]:
    """For a bench that cuts each off at its ``reach`` with a reset."""
    draw, openings = random.Random(seed), find_openings(vector_set, model, seed)
    openings = fair_under(rules or Comparison(), vector_set, openings)
    start, passes = from_the_start(vector_set), []
    later = order_of_play(openings, draw, vector_set.input.words)
    for opening in (start, start, *(openings[n - 1] for n in later), start):
        passes.append(replace(opening, reach=opening.cut(draw)))
    return passes
