"""The search for the four-parameter metric's weights: the thesis's section 5.5.2.1.

The metric only picks winners, so the LLRs depend on little but the two ratios of gamma to lambda.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.loss import MimoConditions, MimoTrial, operating_point
from goldcell.refmodel.mapping.mimo.metrics import WEIGHT_NAMES

Weights = tuple[float, float, float, float]

THESIS = {"thesis optimum": (0.7, 0.3, 0.9, 0.4), "thesis hardware": (0.5, 0.25, 1.0, 0.5)}
_BLOCKS = 4
_FINEST_RATIO = 1 / 64


def fitted_lambda(ratio: float) -> float:
    """The least-squares lambda for lambda (max + ratio min), on vectors of any direction."""
    root = math.sqrt(0.5)
    mean_square = math.pi / 8 * (1 + ratio**2) + (1 - ratio**2) / 4 + ratio / 2
    return (root + ratio * (1 - root)) / mean_square


def _of_ratios(first: float, second: float) -> Weights:
    lambda0, lambda1 = fitted_lambda(first), fitted_lambda(second)
    weights = lambda0, lambda0 * first, lambda1, lambda1 * second
    return tuple(round(weight, 3) for weight in weights)  # type: ignore[return-value]


def _best_ratios(error: Callable[[Weights], float]) -> Weights:
    """A grid over all ratios from 0 to 1, and then ever finer ones round its best point."""
    centre, step, reach = (0.5, 0.5), 1 / 8, 4
    while step >= _FINEST_RATIO:
        offsets = step * np.arange(-reach, reach + 1)
        axes = [[float(x) for x in middle + offsets if 0 <= x <= 1] for middle in centre]
        first, second = min(itertools.product(*axes), key=lambda at: error(_of_ratios(*at)))
        centre, step, reach = (first, second), step / 2, 2
    return _of_ratios(*centre)


def search_weights(
    config: MimoDemapperConfig, where: MimoConditions, seed: int
) -> tuple[float, int, dict[str, tuple[Weights, float]]]:
    """The C/N, the channel uses, and named weights with their LLRs' error against Euclid's."""
    cn_db, trial = operating_point(config, where), MimoTrial(config, where, _BLOCKS, seed)
    unseen = MimoTrial(config, where, _BLOCKS, seed + 1)

    def error_on(cells: MimoTrial) -> Callable[[Weights], float]:
        exact = cells.bit_true(replace(config, metric="euclidean"), cn_db)

        @cache
        def error(weights: Weights) -> float:
            named: dict[str, Any] = dict(zip(WEIGHT_NAMES, weights, strict=True))
            llrs = cells.bit_true(replace(config, metric="four-parameter", **named), cn_db)
            return math.sqrt(np.mean((llrs - exact) ** 2))

        return error

    error, fair_error = error_on(trial), error_on(unseen)
    shifts = [(big, big / 2**n) for big in (1.0, 0.5) for n in range(4)]
    powers_of_two = [(*first, *second) for first, second in itertools.product(shifts, repeat=2)]
    found = {"best": _best_ratios(error), "best in powers of two": min(powers_of_two, key=error)}
    found |= THESIS | {"manhattan": (1.0, 1.0, 1.0, 1.0)}
    return cn_db, trial.words.size, {name: (x, fair_error(x)) for name, x in found.items()}
