"""How the continual pilots and TPS turn from one symbol to the next."""

from functools import cache
from types import ModuleType
from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Longs
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.frontend.fft.plan import cosines_and_sines
from goldcell.refmodel.frontend.t_carriers import plan
from goldcell.refmodel.frontend.t_carriers.plan import TICKS, arctangents, carriers_of

Steps = ModuleType
"""``spec`` or ``kernel``, which give the same bits."""

_CARRIER_ARCTANGENTS = np.array(arctangents(plan.CARRIER_STAGES, plan.DELAY_BITS), np.int32)
_ARCTANGENTS = np.array(arctangents(plan.ANGLE_STAGES, plan.ANGLE_BITS), np.int32)
_STEPS = 1 << plan.PHASOR_BITS
_PHASORS = np.array(cosines_and_sines(_STEPS, _STEPS, plan.PHASOR_FRAC_BITS))


class Turns(NamedTuple):
    """Weighted sums of unit phasors, each as I and Q."""

    low: Longs
    """Of the continual pilots in the lower half of the inner carriers."""
    high: Longs
    outer: Longs
    tps: Longs
    inner_weight: int


def wrapped(value: int, bits: int) -> int:
    """As a signed number of that width."""
    return (value + (1 << bits >> 1)) % (1 << bits) - (1 << bits >> 1)


def size_of(parts: Ints) -> Ints:
    """Within 12 % of the length."""
    sizes = np.abs(parts)
    return np.asarray(np.maximum(*sizes) + (np.minimum(*sizes) >> 1))


def polar(steps: Steps, *sums: Ints) -> list[tuple[int, int]]:
    """Each sum's length times 1.647, and its signed angle."""
    points = np.array(sums, np.int32).T.copy()
    lengths, angles, _ = steps.cordic(points, points, _ARCTANGENTS, 1 << plan.ANGLE_BITS >> 1)
    signed = (wrapped(angle, plan.ANGLE_BITS) for angle in angles.tolist())
    return list(zip(lengths.tolist(), signed, strict=True))


def levels_and_angles(steps: Steps, points: Ints, format: Format) -> tuple[Ints, Ints]:
    wide = np.ascontiguousarray(points << plan.CARRIER_GUARD_BITS, np.int32)
    lengths, angles, _ = steps.cordic(wide, wide, _CARRIER_ARCTANGENTS, TICKS // 2)
    return np.minimum(lengths >> format.frac_bits, plan.MOST_LEVEL), angles


@cache
def _watched(fft: int) -> tuple[Longs, Longs]:
    """The continual pilots and TPS carriers, and for each sum of :class:`Turns` which it takes."""
    carriers = carriers_of(fft)
    places = np.array([*carriers.continual, *carriers.tps])
    is_tps, is_inner = np.isin(places, carriers.tps), np.isin(places, carriers.inner)
    sums = np.where(is_tps, 3, np.where(is_inner, places >= carriers.middle, 2))
    return places, (sums == np.arange(4)[:, None]).astype(np.int64)


class PilotPhases:
    def __init__(self, steps: Steps, fft: int, format: Format) -> None:
        self._steps, self._format, self._middle = steps, format, carriers_of(fft).middle
        self._places, self._members = _watched(fft)
        self._angles = self._weights = np.zeros(len(self._places), np.int64)

    def turns(self, carriers: Ints, origin: int) -> Turns:
        """Since the last call. What the window's move has turned each carrier by is taken out."""
        levels, angles = levels_and_angles(self._steps, carriers[:, self._places], self._format)
        angles = angles - (self._places - self._middle) * origin
        weights = np.minimum(levels >> 1, plan.MOST_WEIGHT)
        steps = (angles - self._angles + TICKS // _STEPS // 2) // (TICKS // _STEPS) % _STEPS
        shared = np.minimum(weights, self._weights)
        self._angles, self._weights = angles, weights
        low, high, outer, tps = self._members @ (_PHASORS[steps] * shared[:, None])
        return Turns(low, high, outer, tps, int((self._members[:2] @ shared).sum()))
