"""The FFT's constants: its table of twiddles, its scaling rule, and how much hardware it needs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

SHIFT_EIGHTHS = (3, 6)
"""A stage shifts by one for each of these eighths of full scale that its input's peak reaches.

A butterfly makes a part at most 1 + sqrt(2) times as large, and 3/8 of that is 0.91.
"""
STAGE_GAP = 9
"""Clocks for which a stage waits until the last results of the one before are in RAM."""
_HANDOVER = 8
_BUTTERFLIES = (1, 2, 4, 8)


class Schedule(NamedTuple):
    butterflies: int
    buffers: int
    transform_clocks: int
    """For the largest size, without loading and unloading."""


def transform_clocks(size: int, butterflies: int) -> int:
    return (size.bit_length() - 1) * (size // (2 * butterflies) + STAGE_GAP)


def schedule_of(sizes: Sequence[int], cycles_per_sample: int) -> Schedule:
    """The least hardware that never holds up a steady source.

    With two buffers, a frame is transformed and unloaded while the next one is loaded.
    """
    for buffers in (2, 3):
        spare = cycles_per_sample - (buffers == 2)
        for count in _BUTTERFLIES:
            if all(transform_clocks(n, count) + _HANDOVER <= spare * n for n in sizes):
                return Schedule(count, buffers, transform_clocks(sizes[-1], count))
    return Schedule(_BUTTERFLIES[-1], 3, transform_clocks(sizes[-1], _BUTTERFLIES[-1]))


def cosines_and_sines(steps: int, count: int, frac_bits: int) -> list[tuple[int, int]]:
    """At the first ``count`` of a circle's ``steps``, rounded to nearest."""
    angles = (2 * math.pi * (step / steps) for step in range(count))
    return [(round(math.cos(x) * 2**frac_bits), round(math.sin(x) * 2**frac_bits)) for x in angles]
