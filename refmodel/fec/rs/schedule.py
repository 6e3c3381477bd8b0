"""How much hardware a Reed-Solomon code needs to keep up with one byte in every clock."""

from typing import NamedTuple

_PIPELINE_CLOCKS = 10


class Schedule(NamedTuple):
    lanes: int
    """Coefficients that Berlekamp-Massey updates in one clock."""
    steps: int
    """Clocks in each of its iterations."""
    banks: int
    """Packets that can be inside at once."""


def schedule_of(length: int, parity: int) -> Schedule:
    coefficients = parity + parity // 2 + 1
    lanes = -(-coefficients // ((length - 1) // parity))
    steps = -(-coefficients // lanes)
    # A packet keeps its bank while it is received, solved, searched and sent.
    stay = length + parity * steps + length + (length - parity) + _PIPELINE_CLOCKS
    return Schedule(lanes, steps, 1 << ((stay - 1) // length).bit_length())
