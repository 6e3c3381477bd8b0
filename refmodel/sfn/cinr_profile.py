"""The weight that is covered at every delay of one transmitter, where echoes count in part.

If another signal opens the window, the delays that serve a point follow in closed form. If the
moved one opens it, they are found by bisection. `CinrReception.covered` is the plain twin.
"""

import math

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Longs, Reals
from goldcell.refmodel.sfn.cinr import CinrReception
from goldcell.refmodel.sfn.reception import Int32s
from goldcell.runtime.jit import cached_njit

_NEVER = 1e12
"""Beyond any arrival, in nanoseconds."""

_Window = tuple[float, float, float]
_Singles = NDArray[np.float32]
_Flags = NDArray[np.bool_]


class CinrProfiler:
    """Between two calls, only the transmitter of the first may have moved."""

    def __init__(self, reception: CinrReception, weights: Longs) -> None:
        self._reception, self._weights = reception, weights
        self._harm = np.ascontiguousarray(reception.harm.T)
        self._audible = np.ascontiguousarray(reception.audible.T)
        self._slack = np.zeros(len(weights))

    def profile(self, delays_ns: Longs, moved: int, choices_ns: range) -> Longs:
        """The covered weight for each choice, less some constant."""
        reception, steps = self._reception, np.zeros(len(choices_ns) + 1, np.int64)
        _add_points(
            (reception.harm, reception.travel_ns, reception.audible),
            (self._harm[moved], self._audible[moved], self._slack, self._weights),
            (reception.first_echo, choices_ns.start, choices_ns.step),
            tuple(map(float, reception.window)),
            delays_ns,
            moved,
            steps,
        )
        return np.cumsum(steps[:-1])


@cached_njit(nogil=True, fastmath=True, error_model="numpy")
def _damage(times: Reals, harm: Reals, early: float, late: float, window: _Window) -> float:
    """With both at the window's opening, the sum that must not pass 1.

    For a span of openings, (first, last) gives a lower bound, and (last, first) an upper one.
    """
    (guard, useful, overrun), total = window, 0.0
    per_useful, closes = 1 / useful, late + guard
    for k in range(len(times)):
        before, after = early - times[k], times[k] - closes
        miss = before if before > after else after
        part = miss * per_useful if miss > 0 else 0.0
        total += harm[k] * (1.0 if miss > overrun else part * (2 - part))
    return total


@cached_njit(nogil=True, error_model="numpy")
def _tolerance(harm: float, room: float, window: _Window) -> float:
    """By how much a signal may miss the guard before its damage passes ``room``."""
    return _NEVER if harm <= room else min(window[1] * (1 - math.sqrt(1 - room / harm)), window[2])


@cached_njit(nogil=True)
def _insert(spans: Longs, count: int, low: int, high: int) -> int:
    """Keep the runs of choices in the order of their starts."""
    if low > high:
        return count
    at = count
    while at and spans[at - 1, 0] > low:
        spans[at, 0], spans[at, 1] = spans[at - 1, 0], spans[at - 1, 1]
        at -= 1
    spans[at, 0], spans[at, 1] = low, high
    return count + 1


@cached_njit(nogil=True, error_model="numpy")
def _as_opener(
    times: Reals,
    harm: Reals,
    choices: tuple[float, int, int],
    latest: float,
    window: _Window,
    spans: Longs,
    count: int,
) -> int:
    """Add the choices, arriving by ``latest``, at which the moved signal opens a good window."""
    (soonest, step, top), first, last = choices, -_NEVER, latest
    for k in range(len(times)):
        if harm[k] > 1:
            miss = _tolerance(harm[k], 1.0, window)
            first, last = max(first, times[k] - window[0] - miss), min(last, times[k] + miss)
    low = max(math.ceil((first - soonest) / step), 0)
    end = min(math.floor((last - soonest) / step), top)
    size = end - low + 1
    while low <= end:
        high = min(low + size - 1, end)
        early, late = soonest + low * step, soonest + high * step
        if _damage(times, harm, early, late, window) <= 1:
            if low < high and _damage(times, harm, late, early, window) > 1:
                size = (high - low + 1) // 2
                continue
            count = _insert(spans, count, low, high)
        low, size = high + 1, size + (size + 1) // 2
    return count


@cached_njit(nogil=True, error_model="numpy")
def _add_points(
    received: tuple[_Singles, Int32s, _Flags],
    kept: tuple[_Singles, _Flags, Reals, Longs],
    settings: tuple[bool, int, int],
    window: _Window,
    delays: Longs,
    moved: int,
    steps: Longs,
) -> None:
    """``slack`` is how much a point's damage can change and leave its state as it is."""
    all_harm, travel, audible = received
    own_harm, own_audible, slack, weights = kept
    first_echo, lowest, step = settings
    size, top = len(delays), len(steps) - 2
    times, harm = np.empty(size), np.empty(size)
    spans = np.empty((size + len(steps), 2), np.int64)
    for point in range(len(weights)):
        own, can_open = float(own_harm[point]), own_audible[point]
        if own < slack[point] and not can_open:
            slack[point] -= own
            continue
        for k in range(size):
            times[k], harm[k] = travel[point, k] + delays[k], all_harm[point, k]
        harm[moved], soonest = 0, float(travel[point, moved] + lowest)
        first = _NEVER
        if first_echo:
            for k in range(size):
                if audible[point, k] and k != moved:
                    first = min(first, times[k])

        count, least = 0, _NEVER
        for k in range(size):
            if not audible[point, k] or k == moved or times[k] > first:
                continue
            opens = times[k]
            damage = _damage(times, harm, opens, opens, window)
            least = min(least, damage)
            if damage <= 1:
                miss = _tolerance(own, 1 - damage, window)
                early = opens if first_echo and can_open else opens - miss
                low = max(math.ceil((early - soonest) / step), 0)
                high = min(math.floor((opens + window[0] + miss - soonest) / step), top)
                count = _insert(spans, count, low, high)
        slack[point] = 0 if can_open else max(1 - least - own, least - 1, 0)
        if can_open:
            count = _as_opener(times, harm, (soonest, step, top), first, window, spans, count)

        done = 0
        for index in range(count):
            low, high = max(spans[index, 0], done), spans[index, 1] + 1
            if low < high:
                steps[low] += weights[point]
                steps[high] -= weights[point]
                done = high
