"""The plan of a set for a loss, which sends each trial at several C/N levels, a frame for each.

A trial is its bits, fades and noise. The tap ``sent`` holds what the output should have been, and
each frame's place in the plan.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Stream
from goldcell.vectors.sets.vector_set import VectorSet

SENT = "sent"
NOT_COUNTED = -1
CORNERS = -1
"""The mode of the frames of overdriven and erased cells, which belong to no ladder."""
MICRO = 1_000_000
"""A tap holds integers, so levels are in millionths of a dB."""


def sent_tap(vector_set: VectorSet) -> Stream:
    if SENT not in vector_set.taps:
        raise InputError(
            "--max-loss needs vectors that hold the bits that were sent; "
            "write them with `goldcell vectors CORE --for-loss`"
        )
    return vector_set.taps[SENT]


class Ladder:
    """One mode's frames, as ``[trial, level]``."""

    def __init__(self, sent: Stream, mode: int) -> None:
        frames = np.flatnonzero(sent.user["mode"] == mode)
        self.frames = frames.reshape(len(np.unique(sent.user["trial"][frames])), -1)
        self.levels_db = sent.user["cn"][self.frames] / MICRO
        self.spans_db = sent.user["span"][self.frames] / MICRO
        """The width of the range from which a frame's level was drawn."""
        length = sent.lengths[self.frames[0, 0]]
        self._words = sent.starts[self.frames][..., None] + np.arange(length)
        self.sent = self.words(sent.data["value"])

    def words(self, column: NDArray[Any]) -> NDArray[Any]:
        """``[trial, level, word, lane]``"""
        return column[self._words].reshape(*self._words.shape, -1)


def ladders(vector_set: VectorSet) -> Iterator[Ladder]:
    sent = sent_tap(vector_set)
    return (Ladder(sent, mode) for mode in np.unique(sent.user["mode"]) if mode != CORNERS)
