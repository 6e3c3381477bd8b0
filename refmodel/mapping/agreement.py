"""How near a demapper's LLRs come to floating point's, on cells whose bits nobody knows."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.mapping.llr_information import best_scale

_CERTAIN = 4.0  # a natural-log LLR: wrong once in 56 times at the worst
_WRONG_SHARE, _INFORMATION_LOST = 0.001, 0.02


class Frame(NamedTuple):
    """Natural-log LLRs."""

    ours: Reals
    floating: Reals
    """These stand for the truth."""
    step: float
    """Of ours."""


class Agreement(TypedDict):
    bits: int
    """The LLRs that were compared."""
    certain_bits: int
    """Those whose size in floating point is 4 or more, and at least one step."""
    wrong_signs: int
    """Certain bits to which the core gives the other sign."""
    erased: int
    """Certain bits to which the core gives 0."""
    rms_error: float
    """Of the natural-log LLRs, with floating point limited to the core's range."""
    information: float
    """What the LLRs hold for each bit, if floating point's probabilities are right."""
    floating_information: float
    """The same for the floating-point LLRs."""
    agrees: bool
    """At most 0.1 % of the certain bits are wrong or erased, and at most 0.02 of information is
    lost."""


def _information(llrs: NDArray[Any], zero: NDArray[Any]) -> float:
    """Per bit, where ``zero`` is the chance that the bit is 0."""
    cross_entropy = np.logaddexp(0, -llrs) + (1 - zero) * llrs
    return round(1 - float(cross_entropy.mean(dtype=np.float64)) / math.log(2), 4) + 0


def _fitted(ours: NDArray[Any], zero: NDArray[Any]) -> NDArray[Any]:
    values, places = np.unique(ours, return_inverse=True)
    shares = np.concatenate([np.bincount(places, zero), np.bincount(places, 1 - zero)])
    fitted: NDArray[Any] = ours * best_scale(np.concatenate([values, -values]), shares)
    return fitted


def agreement(frames: Iterable[Frame], largest_raw: float, any_scale: bool) -> Agreement:
    """With ``any_scale`` the core's LLRs declare no scale, and so get the best."""
    parts = [
        np.clip(np.broadcast_arrays(*frame), -1e3, 1e3).astype(np.float32).reshape(3, -1)
        for frame in frames
    ]
    ours, floating, step = np.concatenate(parts, axis=1)
    zero, certain = (1 + np.tanh(floating / 2)) / 2, np.abs(floating) >= np.maximum(_CERTAIN, step)
    wrong = int(np.count_nonzero(certain & (ours * floating < 0)))
    erased = int(np.count_nonzero(certain & (ours == 0)))
    error = ours - np.clip(floating, -largest_raw * step, largest_raw * step)
    held = _information(_fitted(ours, zero) if any_scale else ours, zero)
    possible = _information(floating, zero)
    return {
        "bits": len(ours),
        "certain_bits": int(certain.sum()),
        "wrong_signs": wrong,
        "erased": erased,
        "rms_error": round(math.sqrt(np.mean(error**2, dtype=np.float64)), 4),
        "information": held,
        "floating_information": possible,
        "agrees": bool(
            wrong + erased <= _WRONG_SHARE * certain.sum() and possible - held <= _INFORMATION_LOST
        ),
    }
