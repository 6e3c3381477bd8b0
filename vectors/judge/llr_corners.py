"""Cells that no noise would bring, in a set for a demapper's loss: far too large, or erased.

An impulse or an error of gain sends the first kind, and an echo of 0 dB the second. A core may
clip them as it likes, so only what holds for every clipping is asked of it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from goldcell.refmodel.base.streams import Ints
from goldcell.vectors.judge.lane_faults import lane_names
from goldcell.vectors.judge.max_log import MaxLog
from goldcell.vectors.sets.loss_ladder import CORNERS, sent_tap
from goldcell.vectors.sets.packing import select_frames
from goldcell.vectors.sets.vector_set import VectorSet

_CLIPS = (1.0, 1.4, 2.0, 4.0, np.inf)  # of each part of y / h
_CERTAIN = 4.0  # a natural-log LLR
_WRONG_SHARE = 0.08  # distances that saturate early give up to half of that


def _certain_signs(corners: VectorSet) -> Ints:
    """At the port, where max-log is certain however the cells are clipped. Elsewhere 0."""
    given, found = corners.input, []
    for clip in _CLIPS:
        most = clip * np.maximum(given.data["gain"], 1)
        parts = {name: np.clip(given.data[name], -most, most) for name in ("i", "q")}
        max_log = MaxLog(replace(corners, input=replace(given, data={**given.data, **parts})))
        found.append(max_log.llrs() * np.sign(max_log.step))
    return np.asarray(1 * (np.min(found, 0) >= _CERTAIN) - (np.max(found, 0) <= -_CERTAIN))


def corner_faults(vector_set: VectorSet, ours: Ints, theirs: Ints) -> Iterator[str]:
    """``ours`` and ``theirs`` are ``[word, lane]``, of the whole set."""
    frames = sent_tap(vector_set).user["mode"] == CORNERS
    if not frames.any():
        return
    words, number = np.repeat(frames, vector_set.input.lengths), vector_set.output_layout.data[0]
    corners = replace(vector_set, input=select_frames(vector_set.input, frames))
    ours, theirs = (x[words] + (number.format.width == 1) / 2 for x in (ours, theirs))
    signs = _certain_signs(corners)
    certain = ours * signs > 0
    wrong = certain & (theirs * signs < 0)
    if wrong.sum() > max(_WRONG_SHARE * certain.sum(), 2):
        yield (
            f"on cells far outside the constellation, of {certain.sum():,} LLRs that are certain, "
            f"{wrong.sum():,} have the wrong sign, in {lane_names(np.flatnonzero(wrong.any(0)))}"
        )
    erased = np.ravel(corners.input.data["gain"]) == 0
    excess = np.abs(theirs[erased]) - np.abs(ours[erased])
    if (trusted := excess > max(number.format.max_raw / 16, 2)).any():
        yield (
            f"on cells with a gain of 0, which say nothing, LLRs reach "
            f"{np.abs(theirs[erased]).max():g}, in {lane_names(np.flatnonzero(trusted.any(0)))}"
        )
