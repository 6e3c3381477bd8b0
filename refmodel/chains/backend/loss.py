"""What a back end loses from cells to packets, against a receiver in floating point.

Each trial keeps its fades and its noise while the C/N is bisected to the least at which every
packet arrives. That says nothing of a floor, for which there is the link simulation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.config import Config, key, one_of
from goldcell.refmodel.base.losses import Loss, threshold_db
from goldcell.refmodel.base.streams import Arrays
from goldcell.refmodel.channel.cells import (
    at_cn,
    complex_noise,
    fading_gains,
    frame_rng,
)

_BELOW_LIMIT_DB = 1.0

Receive = Callable[[Arrays], Arrays]
Judge = Callable[[Arrays], bool]
"""Whether a receiver gets every packet from ``y``, ``h`` and ``noise_var``."""
Trial = Callable[[np.random.Generator], tuple[NDArray[Any], Judge, Judge]]
"""The cells that are sent, the back end and the floating-point receiver."""


@dataclass(frozen=True, kw_only=True)
class BackendConditions(Config):
    channel: str = key("rayleigh", one_of("awgn", "rayleigh"), "where the loss is measured")


def mean_loss(
    trial: Trial, trials: int, seed: int, channel: str, limit_db: float, method: str, **mode: Any
) -> Loss:
    def thresholds_db(rng: np.random.Generator) -> list[float]:
        cells, *judges = trial(rng)
        h, noise = fading_gains(rng, cells.shape, channel), complex_noise(rng, cells.shape, 1.0)

        def passes(judge: Judge, cn_db: float) -> bool:
            return judge(at_cn(cn_db, h * cells, h, noise))

        return [threshold_db(partial(passes, x), limit_db - _BELOW_LIMIT_DB) for x in judges]

    needed, least = np.transpose([thresholds_db(frame_rng(seed, n)) for n in range(trials)])
    return Loss.between(needed, least, method, channel=channel, **mode)
