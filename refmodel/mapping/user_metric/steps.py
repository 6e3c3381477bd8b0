"""A user's metric as a table of integer operations, which model and RTL each carry out."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

LIMIT = 1 << 31  # of any value's magnitude: the fast kernels work in 32 bits

Bounds = tuple[int, int]

OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<": lambda x, y: (x < y) * 1,
    "==": lambda x, y: (x == y) * 1,
    "abs": abs,
    "min": np.minimum,
    "max": np.maximum,
    "if": np.where,
}


class Step(NamedTuple):
    operation: str
    """One of ``OPERATIONS``, ``input`` or ``number``. A shift is always by a number."""
    operands: tuple[int, ...] = ()
    """Places of earlier steps."""
    value: int = 0
    """The number, or which input."""


def bounds_of(operation: str, operands: Sequence[Bounds]) -> Bounds:
    """No result lies outside these, though it may not reach them."""
    if operation in ("<", "=="):
        return 0, 1
    lows, highs = zip(*operands, strict=True)
    if operation == "if":
        return min(lows[1:]), max(highs[1:])
    if operation == "abs":
        return 0, max(-lows[0], highs[0])
    if operation in ("&", "|", "^"):
        span = 1 << max(*highs, ~min(lows)).bit_length()
        return -span * (min(lows) < 0), span - 1
    corners = [int(OPERATIONS[operation](*corner)) for corner in product(*operands)]
    return min(corners), max(corners)


def evaluate(steps: Sequence[Step], distances: Sequence[Any]) -> Any:
    """The last step's result, for numbers or arrays."""
    results: list[Any] = []
    for operation, operands, value in steps:
        if operation == "input":
            results.append(np.asarray(distances[value], np.int64))
        elif operation == "number":
            results.append(value)
        else:
            results.append(OPERATIONS[operation](*(results[place] for place in operands)))
    return results[-1]


@dataclass(frozen=True)
class Program:
    """A metric for distances of a known number and range."""

    steps: tuple[Step, ...]
    bounds: tuple[Bounds, ...]
    """Of each step's result. The last are 0 and the rank of the largest distances."""

    @property
    def largest_rank(self) -> int:
        return self.bounds[-1][1]

    def rank(self, *distances: Any) -> Any:
        return evaluate(self.steps, distances)
