"""Where a bench holds a stream up until any time-out or counter in a core has expired."""

import random

import numpy as np

from goldcell.refmodel.base.streams import Ints

LONG_PAUSE_CYCLES = 4200
"""More than a counter of 12 bits holds."""
WAIT_EVERY = 32
"""A sink waits for valid ahead of each frame, and of one word in this many."""
PATIENCE_CYCLES = 64
NEVER = 2**31 - 1


def _one_of(words: Ints, draw: random.Random) -> int:
    """From the first half, so that enough words follow to show what the pause did."""
    return int(words[int(draw.random() * len(words) / 2)]) if len(words) else NEVER


def long_pauses(lengths: Ints, draw: random.Random, *, sink: bool) -> tuple[int, int]:
    """The words that are kept waiting: one within a frame, and one at a frame's edge.

    There the source holds back a frame's first word, and the sink refuses its last.
    """
    lengths = np.asarray(lengths, np.int64)
    ends = np.cumsum(lengths)
    middles = (ends - 1 - (lengths - 1) // 2)[lengths > 2]
    return _one_of(middles, draw), _one_of(ends - 1 if sink else ends[:-1], draw)
