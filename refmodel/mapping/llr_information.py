"""Bit-wise mutual information of LLRs, and the C/N at which it reaches a target."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.losses import Loss, half_interval

# LLRs are binned: finely enough to cost under 1e-5 bit, and exactly for steps that divide 1/64.
_BINS_PER_NAT = 64
_LARGEST_LLR = 128
_BIN_LLRS = (
    np.arange(-_LARGEST_LLR * _BINS_PER_NAT, _LARGEST_LLR * _BINS_PER_NAT + 1) / _BINS_PER_NAT
)
CN_RANGE_DB = (-15.0, 60.0)
_SLOPE_STEP_DB = 0.25
CURVE_BLOCKS = 8
_CURVE_OFFSETS_DB = (-6, -3, 0, 3, 6)


def block_information(
    words: NDArray[Any], bits: int, llrs: NDArray[Any], any_scale: bool = True
) -> Reals:
    """Per coded bit, for each row of ``words``.

    With ``any_scale`` the LLRs get the one scale that suits all rows best. That flatters LLRs which
    stop early, so a core's loss uses it only for those that declare no scale.
    """
    counts = np.empty((len(words), len(_BIN_LLRS)))
    shifts = np.arange(bits, dtype=words.dtype)[::-1]
    for block, row in enumerate(llrs.reshape(len(words), -1, bits)):
        signs = 1 - 2 * (words[block, :, None] >> shifts & 1).astype(np.int8)
        towards_sent = np.clip(row * signs, -_LARGEST_LLR, _LARGEST_LLR)
        bins = np.rint((towards_sent + _LARGEST_LLR) * _BINS_PER_NAT).astype(np.intp)
        counts[block] = np.bincount(bins.ravel(), minlength=len(_BIN_LLRS)) / bins.size
    scale = best_scale(_BIN_LLRS, counts.mean(axis=0)) if any_scale else 1
    return 1 - counts @ np.logaddexp(0, -scale * _BIN_LLRS) / math.log(2)


def best_scale(towards_sent: Reals, shares: Reals) -> float:
    """Of LLRs that occur in these shares. The cost is convex in it, so bisect on its slope."""
    llrs, shares = towards_sent[shares > 0], shares[shares > 0]
    low, high = 2.0**-10, 2.0**10
    for _ in range(24):
        scale = math.sqrt(low * high)
        too_small = shares @ (llrs * (1 - np.tanh(scale * llrs / 2))) > 0
        low, high = (scale, high) if too_small else (low, scale)
    return scale


def required_cn(
    information: Callable[[float], float], target: float, start_db: float
) -> float | None:
    """The C/N at which ``information`` reaches ``target``; None if it does not within range."""
    from scipy.optimize import brentq

    shortfalls: dict[float, float] = {}

    def shortfall(cn_db: float) -> float:
        if cn_db not in shortfalls:
            shortfalls[cn_db] = target - information(cn_db)
        return shortfalls[cn_db]

    near, step = start_db, math.copysign(0.25, shortfall(start_db))
    while near not in CN_RANGE_DB:
        far = min(max(near + step, CN_RANGE_DB[0]), CN_RANGE_DB[1])
        if shortfall(near) * shortfall(far) <= 0:
            return float(brentq(shortfall, min(near, far), max(near, far), xtol=0.002))
        near, step = far, 3 * step
    return None


def information_loss(
    information: Callable[[float], Reals],
    reference: Reals,
    cn_db: float,
    place: str,
    size: str,
    **details: Any,
) -> Loss:
    """The dB more that it takes to carry ``reference``, which max-log carries at ``cn_db``."""
    method = (
        "against floating-point max-log, by bit-wise mutual information: "
        f"{place} at {cn_db:.1f} dB, {size}, 95 % interval"
    )
    needed_db = required_cn(lambda at: information(at).mean(), reference.mean(), cn_db)
    if needed_db is None:
        return Loss(math.inf, 0.0, method, details, cn_db)
    reached = information(needed_db)
    slope = (reached.mean() - information(needed_db - _SLOPE_STEP_DB).mean()) / _SLOPE_STEP_DB
    uncertainty = half_interval(reached - reference) / float(slope) if slope > 0 else math.inf
    return Loss(round(needed_db - cn_db, 4), round(uncertainty, 4), method, details, cn_db)


def information_curve(
    information: Callable[[float], Reals], maxlog: Callable[[float], Reals], cn_db: float, size: str
) -> list[Loss]:
    """The loss around ``cn_db``, wherever max-log leaves enough bits in doubt to measure it."""
    method = (
        f"against floating-point max-log, by bit-wise mutual information: {size}, 95 % interval"
    )
    references = {round(cn_db + x, 1): maxlog(round(cn_db + x, 1)) for x in _CURVE_OFFSETS_DB}
    return [
        replace(information_loss(information, reference, at_db, "", ""), method=method)
        for at_db, reference in references.items()
        if 0.05 < reference.mean() < 0.995
    ]
