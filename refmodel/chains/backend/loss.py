"""What a back end loses from cells to packets, against a receiver in floating point.

Each trial keeps its fades and its noise while the C/N is bisected to the least at which every
packet arrives. That says nothing of a floor, for which there is the link simulation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from goldcell.refmodel.base.config import Config, key, one_of
from goldcell.refmodel.base.streams import Arrays
from goldcell.refmodel.channel.cells import complex_noise, fading_gains, frame_rng, noise_var_of

_BELOW_LIMIT_DB, _SPAN_DB, _HALVINGS = 1.0, 32.0, 11

Receive = Callable[[Arrays], Arrays]
Judge = Callable[[Arrays], bool]
"""Whether a receiver gets every packet from ``y``, ``h`` and ``noise_var``."""
Trial = Callable[[np.random.Generator], tuple[NDArray[Any], Judge, Judge]]
"""The cells that are sent, the back end and the floating-point receiver."""


@dataclass(frozen=True, kw_only=True)
class BackendConditions(Config):
    channel: str = key("rayleigh", one_of("awgn", "rayleigh"), "where the loss is measured")


def threshold_db(passes: Callable[[float], bool], bottom: float) -> float:
    """The least C/N that passes, which is sought above ``bottom`` first. Infinite if none does."""
    low, high = bottom, bottom + _SPAN_DB
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if passes(middle) else (middle, high)
    if low == bottom:  # a high-priority stream needs far less than its whole constellation
        return threshold_db(passes, bottom - _SPAN_DB / 2)
    return math.inf if high == bottom + _SPAN_DB else (low + high) / 2


def _thresholds_db(
    trial: Trial, rng: np.random.Generator, channel: str, limit_db: float
) -> list[float]:
    cells, *judges = trial(rng)
    h, noise = fading_gains(rng, cells.shape, channel), complex_noise(rng, cells.shape, 1.0)

    def passes(judge: Judge, cn_db: float) -> bool:
        noise_var = noise_var_of(cn_db)
        y = h * cells + math.sqrt(noise_var) * noise
        return judge({"y": y, "h": h, "noise_var": np.array(noise_var)})

    return [threshold_db(partial(passes, x), limit_db - _BELOW_LIMIT_DB) for x in judges]


def mean_loss(
    trial: Trial, trials: int, seed: int, channel: str, limit_db: float
) -> dict[str, Any]:
    needed, least = np.transpose(
        [_thresholds_db(trial, frame_rng(seed, n), channel, limit_db) for n in range(trials)]
    )
    loss = uncertainty = None
    if np.isfinite(needed).all():
        spread = stdtrit(trials - 1, 0.975) * (needed - least).std(ddof=1) / math.sqrt(trials)
        loss, uncertainty = round(float((needed - least).mean()), 4), round(float(spread), 4)
    return {
        "loss_db": loss,
        "uncertainty_db": uncertainty,
        "channel": channel,
        "cn_db": round(float(least.mean()), 3),
        "frames": trials,
    }
