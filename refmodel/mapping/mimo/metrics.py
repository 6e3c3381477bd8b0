"""Metrics: how the four axis distances of a candidate rank it.

``a`` and ``b`` are the first antenna's, ``c`` and ``d`` the second's. Each function serves numpy
arrays and numba scalars alike.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.config import Config, integer, key, real
from goldcell.refmodel.mapping.qam.metrics import shifted
from goldcell.refmodel.mapping.user_metric.metric import UserMetric, metric_kind
from goldcell.refmodel.mapping.user_metric.steps import Program

WEIGHT_NAMES = ("lambda0", "gamma0", "lambda1", "gamma1")


class Constants(NamedTuple):
    """The four parameters as raw integers, and how many bits a square loses."""

    lambda0: int
    gamma0: int
    lambda1: int
    gamma1: int
    frac_bits: int
    square_drop: int


def euclidean(a: Any, b: Any, c: Any, d: Any, k: Constants) -> Any:
    first = shifted(a * a, k.square_drop) + shifted(b * b, k.square_drop)
    return first + shifted(c * c, k.square_drop) + shifted(d * d, k.square_drop)


def manhattan(a: Any, b: Any, c: Any, d: Any, k: Constants) -> Any:
    return a + b + c + d


def four_parameter(a: Any, b: Any, c: Any, d: Any, k: Constants) -> Any:
    """lambda max + gamma min for each antenna, and again for the two results. Products truncate."""

    def blend(x: Any, y: Any, of_larger: int, of_smaller: int) -> Any:
        larger, smaller = np.maximum(x, y) * of_larger, np.minimum(x, y) * of_smaller
        return shifted(shifted(larger, k.frac_bits) + shifted(smaller, k.frac_bits), 0)

    first, second = blend(a, b, k.lambda0, k.gamma0), blend(c, d, k.lambda0, k.gamma0)
    return blend(first, second, k.lambda1, k.gamma1)


Rank = Callable[[Any, Any, Any, Any, Constants], Any]
METRICS: dict[str, Rank] = {
    "euclidean": euclidean,
    "four-parameter": four_parameter,
    "manhattan": manhattan,
}
METRIC = metric_kind(*METRICS)
_WEIGHT = real(0, 2)


@dataclass(frozen=True)
class Ranking:
    """A chosen metric, for distances up to ``largest``."""

    metric: str | Program
    constants: Constants
    largest: int

    @property
    def is_exact(self) -> bool:
        return self.metric == "euclidean"

    def rank(self, a: Any, b: Any, c: Any, d: Any) -> Any:
        if isinstance(self.metric, Program):
            return self.metric.rank(a, b, c, d)
        return METRICS[self.metric](a, b, c, d, self.constants)

    @property
    def largest_rank(self) -> int:
        return int(self.rank(*np.full(4, self.largest)))

    @property
    def largest_distance(self) -> int:
        return 4 * (self.largest**2 >> self.constants.square_drop)


@dataclass(frozen=True, kw_only=True)
class MetricChoice(Config):
    metric: str | UserMetric = key("euclidean", METRIC, "how four axis distances make one")
    lambda0: float = key(0.5, _WEIGHT, "four-parameter: weight of an antenna's larger distance")
    gamma0: float = key(0.25, _WEIGHT, "four-parameter: weight of its smaller distance")
    lambda1: float = key(1.0, _WEIGHT, "four-parameter: weight of the larger antenna's result")
    gamma1: float = key(0.5, _WEIGHT, "four-parameter: weight of the other antenna's result")
    weight_frac_bits: int = key(8, integer(1, 12), "fraction bits to which the weights are rounded")

    def validate(self) -> None:
        for name in ("lambda0", "lambda1"):
            if self.metric == "four-parameter" and not self._raw(name):
                raise InputError(
                    f"{name}={getattr(self, name):g} is 0 at {self.weight_frac_bits} fraction "
                    "bits, so the larger distance would not count; raise it or weight_frac_bits"
                )

    def idle_keys(self) -> dict[str, str]:
        if self.metric == "four-parameter":
            return {}
        return dict.fromkeys((*WEIGHT_NAMES, "weight_frac_bits"), "metric=four-parameter")

    def _raw(self, weight: str) -> int:
        return round(float(getattr(self, weight)) * (1 << self.weight_frac_bits))

    def ranking_of(self, distances: range, square_drop: int = 0, rank_bits: int = 31) -> Ranking:
        metric = self.metric
        chosen = metric if isinstance(metric, str) else metric.program(4, distances, rank_bits)
        weights = map(self._raw, WEIGHT_NAMES)
        constants = Constants._make((*weights, self.weight_frac_bits, square_drop))
        return Ranking(chosen, constants, distances[-1])
