"""Cheap estimates of a design's loss, on the same frames and noise as floating point."""

import math
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from goldcell.link.protocol import LinkConfig
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.losses import Loss, bisect

_INFORMATION_FRAMES, _INFORMATION_BITS = 32, 1_000_000
_BACK_OFFS_DB = (0, 0.25, 1, 2, 4, 8)
_THRESHOLD_FRAMES = 16
_REFERENCE_REACH_DB, _BELOW_DB, _ABOVE_DB = 32.0, 1.0, 7.0
_RESOLUTION_DB = 1 / 128


def _information(config: LinkConfig, seed: int, cn_db: float) -> Reals:
    link, size = config.open(seed), config.stage_bits["demapper"]
    frames = max(_INFORMATION_FRAMES, _INFORMATION_BITS // size)
    sent, cells = zip(*(link.send(frame, cn_db) for frame in range(frames)), strict=True)
    natural = np.array([link.demap(each).natural() for each in cells], np.float32)
    return config.information(np.array(sent), natural)


_ideal_information = lru_cache(maxsize=256)(_information)


def by_information(config: LinkConfig, ideal: LinkConfig, seed: int, cn_db: float) -> Loss:
    """For a demapper: how far below ``cn_db`` the ideal's LLRs carry as little as its own."""
    own = _information(config, seed, cn_db)
    for near, far in pairwise(_BACK_OFFS_DB):
        more, less = (_ideal_information(ideal, seed, cn_db - db) for db in (near, far))
        if less.mean() < min(own.mean(), more.mean()):
            return Loss.mean_of(near + (far - near) * (more - own) / (more - less).mean())
    return Loss(math.inf)


def _thresholds(config: LinkConfig, seed: int, ber: float, low: Reals, span: float) -> Reals:
    """The C/N from which each frame meets the BER. Infinite where it fails at the top."""
    link, found = config.open(seed), np.full(len(low), math.inf)
    allowed = ber * config.stage_bits[config.inner]

    def passes(frame: int, cn_db: float) -> bool:
        return link.count(frame, cn_db)[config.inner] <= allowed

    for frame, bottom in enumerate(low):
        if not passes(frame, bottom + span):
            break
        found[frame] = bisect(partial(passes, frame), bottom, bottom + span, _RESOLUTION_DB)[0]
    return found


@lru_cache(maxsize=64)
def _ideal_thresholds(ideal: LinkConfig, seed: int, cn_db: float, ber: float) -> Reals:
    low = np.full(_THRESHOLD_FRAMES, cn_db - _REFERENCE_REACH_DB)
    return _thresholds(ideal, seed, ber, low, 2 * _REFERENCE_REACH_DB)


def by_thresholds(
    config: LinkConfig, ideal: LinkConfig, seed: int, cn_db: float, ber: float
) -> Loss:
    """For a decoder, which has no LLRs to judge: the mean dB more that each frame needs."""
    least = _ideal_thresholds(ideal, seed, cn_db, ber)
    least = least[np.isfinite(least)]
    extra = _thresholds(config, seed, ber, least - _BELOW_DB, _BELOW_DB + _ABOVE_DB) - least
    return Loss.mean_of(extra) if len(extra) > 1 else Loss(math.inf)
