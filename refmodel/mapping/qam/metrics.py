"""Metrics: how the two axis distances of a candidate rank it.

``a`` and ``b`` count half distance steps, and ``drop`` is how many bits a square loses. A metric
must not fall when either grows. Each function serves numpy arrays and numba scalars alike. Its
circuit is in ``rtl/mapping/qam/keys.py``, and a user's own metric in ``mapping/user_metric/``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

Finish = Literal["rank", "square", "exact"]


@dataclass(frozen=True)
class Metric:
    rank: Callable[[Any, Any, int], Any]
    finish: Finish
    """A winner's squared distance is its rank, its rank squared, or computed anew from a and b."""


def shifted(x: Any, bits: int) -> Any:
    """``x >> bits``, which the fast kernel does in 32-bit lanes."""
    return x >> bits


def euclidean(a: Any, b: Any, drop: int) -> Any:
    return shifted(a * a, drop) + shifted(b * b, drop)


def manhattan(a: Any, b: Any, drop: int) -> Any:
    return shifted(a + b, 1)


def two_branch(a: Any, b: Any, drop: int) -> Any:
    """max + (min - max/4) / 2 once min exceeds max/4; within -3.0 % and +0.8 % of the distance."""
    larger, smaller = np.maximum(a, b), np.minimum(a, b)
    excess = np.maximum(np.int32(4 * smaller - larger), np.int32(0))
    return larger + shifted(excess + 4, 3)


METRICS = {
    "euclidean": Metric(euclidean, "rank"),
    "manhattan": Metric(manhattan, "exact"),
    "two-branch": Metric(two_branch, "square"),
}
