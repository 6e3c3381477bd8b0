"""How near a demapper's LLRs come to floating point's, on cells whose bits nobody knows."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.demap.llr_information import Floats, best_scale

_CERTAIN = 4.0  # a natural-log LLR: wrong once in 56 times at the worst
_SPOILT_SHARE, _INFORMATION_LOST = 0.001, 0.02


def _information(llrs: NDArray[Any], zero: NDArray[Any]) -> float:
    """Per bit, where ``zero`` is the chance that the bit is 0."""
    doubt = np.logaddexp(0, -llrs) + (1 - zero) * llrs
    return round(1 - float(doubt.mean(dtype=np.float64)) / math.log(2), 4) + 0


def _fitted(ours: NDArray[Any], zero: NDArray[Any]) -> NDArray[Any]:
    values, places = np.unique(ours, return_inverse=True)
    shares = np.concatenate([np.bincount(places, zero), np.bincount(places, 1 - zero)])
    fitted: NDArray[Any] = ours * best_scale(np.concatenate([values, -values]), shares)
    return fitted


def agreement(
    frames: Iterable[tuple[Floats, Floats]], step: float, limit: float, any_scale: bool
) -> dict[str, Any]:
    """``frames`` has the core's natural-log LLRs and floating point's, which stand for the truth.

    The core's reach ``limit`` in steps of ``step``. ``any_scale`` says that they declare no
    scale, and so get the best.
    """
    pairs = [np.clip(pair, -1e3, 1e3).astype(np.float32).reshape(2, -1) for pair in frames]
    ours, floating = np.concatenate(pairs, axis=1)
    zero, certain = (1 + np.tanh(floating / 2)) / 2, np.abs(floating) >= max(_CERTAIN, step)
    wrong = int(np.count_nonzero(certain & (ours * floating < 0)))
    erased = int(np.count_nonzero(certain & (ours == 0)))
    error = ours - np.clip(floating, -limit, limit)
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
            wrong + erased <= _SPOILT_SHARE * certain.sum() and possible - held <= _INFORMATION_LOST
        ),
    }
