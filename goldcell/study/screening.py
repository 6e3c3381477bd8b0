"""Cheap estimates of a design's loss, on the same frames and noise as floating point."""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.special import stdtrit

from goldcell.link.curves import Json
from goldcell.link.dvbt.config import TLinkConfig
from goldcell.link.links import INNER, AnyLinkConfig, link_of
from goldcell.refmodel.fec.llrs import round_llrs
from goldcell.refmodel.mapping.llr_information import Floats, block_information

_INFORMATION_FRAMES, _INFORMATION_BITS = 32, 1_000_000
_BACK_OFFS_DB = (0, 0.25, 1, 2, 4, 8)
_THRESHOLD_FRAMES = 16
_REFERENCE_REACH_DB, _BELOW_DB, _ABOVE_DB = 32.0, 1.0, 7.0
_RESOLUTION_DB = 1 / 128


_FLOOR: Json = {"loss_db": None, "uncertainty_db": None}


def _information(config: AnyLinkConfig, seed: int, cn_db: float) -> Floats:
    link, size = link_of(config, seed), config.stage_bits["demapper"]
    frames = max(_INFORMATION_FRAMES, _INFORMATION_BITS // size)
    sent, llrs = zip(*(link.demapped(frame, cn_db) for frame in range(frames)), strict=True)
    natural = np.array([each.natural() for each in llrs], np.float32)
    if isinstance(config, TLinkConfig):
        return block_information(np.array(sent), 1, natural, not config.demapper.is_calibrated)
    if config.ldpc:  # its port rounds the ideal's LLRs too
        port, scale = config.ldpc.llr_format, config.demapper.llr_scale if config.demapper else 1
        natural = round_llrs(natural * scale, port) * np.float32(port.step)
    # An LDPC decoder takes them at face value, so LLRs that are too small must count as a loss.
    doubt = np.logaddexp(0, np.where(np.array(sent), natural, -natural))
    return np.asarray(1 - doubt.mean(axis=1, dtype=np.float64) / math.log(2))


_ideal_information = lru_cache(maxsize=256)(_information)


def _mean_and_doubt(values: Floats) -> Json:
    doubt = stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / math.sqrt(len(values))
    return {"loss_db": round(float(values.mean()), 4), "uncertainty_db": round(float(doubt), 4)}


def by_information(config: AnyLinkConfig, ideal: AnyLinkConfig, seed: int, cn_db: float) -> Json:
    """For a demapper: how far below ``cn_db`` the ideal's LLRs carry as little as its own."""
    own = _information(config, seed, cn_db)
    for near, far in pairwise(_BACK_OFFS_DB):
        more, less = (_ideal_information(ideal, seed, cn_db - db) for db in (near, far))
        if less.mean() < min(own.mean(), more.mean()):
            return _mean_and_doubt(near + (far - near) * (more - own) / (more - less).mean())
    return _FLOOR


def _thresholds(config: AnyLinkConfig, seed: int, ber: float, low: Floats, span: float) -> Floats:
    """The C/N from which each frame meets the BER. Infinite where it fails at the top."""
    link, found = link_of(config, seed), np.full(len(low), math.inf)
    allowed = ber * list(config.stage_bits.values())[INNER]
    for frame, bottom in enumerate(low):
        step = span
        if link.count(frame, bottom + step)[INNER] > allowed:
            break
        while (step := step / 2) >= _RESOLUTION_DB:
            bottom += step * (link.count(frame, bottom + step)[INNER] > allowed)
        found[frame] = bottom
    return found


@lru_cache(maxsize=64)
def _ideal_thresholds(ideal: AnyLinkConfig, seed: int, cn_db: float, ber: float) -> Floats:
    low = np.full(_THRESHOLD_FRAMES, cn_db - _REFERENCE_REACH_DB)
    return _thresholds(ideal, seed, ber, low, 2 * _REFERENCE_REACH_DB)


def by_thresholds(
    config: AnyLinkConfig, ideal: AnyLinkConfig, seed: int, cn_db: float, ber: float
) -> Json:
    """For a decoder, which has no LLRs to judge: the mean dB more that each frame needs."""
    least = _ideal_thresholds(ideal, seed, cn_db, ber)
    least = least[np.isfinite(least)]
    extra = _thresholds(config, seed, ber, least - _BELOW_DB, _BELOW_DB + _ABOVE_DB) - least
    return _mean_and_doubt(extra) if len(extra) > 1 and np.isfinite(extra).all() else _FLOOR
