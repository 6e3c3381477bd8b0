"""The weight that is covered at every delay of one transmitter, while the others stand still.

A point is covered over a few stretches of that delay, so one pass gives the whole curve.
`Reception.covered` is the plain twin.
"""

import numpy as np

from goldcell.refmodel.base.arrays import Longs
from goldcell.refmodel.sfn.reception import Int32s, Reception
from goldcell.runtime.jit import cached_njit

_NEVER = 1 << 31
"""Beyond any arrival, in nanoseconds."""
_HALF = 1 << 31
_LOW_WORD = (1 << 32) - 1


class Profiler:
    """Between two calls, only the transmitter of the first may have moved."""

    def __init__(self, reception: Reception, weights: Longs) -> None:
        self._reception, self._weights = reception, weights
        self._by_transmitter = np.ascontiguousarray(reception.shares.T)
        self._spare = reception.shares.sum(axis=1) - reception.needed
        self._slack = np.zeros(len(weights), np.int64)

    def profile(self, delays_ns: Longs, moved: int, choices_ns: range) -> Longs:
        """The covered weight for each choice, less some constant."""
        reception, steps = self._reception, np.zeros(len(choices_ns) + 1, np.int64)
        _add_points(
            (reception.shares, reception.travel_ns, reception.needed, reception.audible),
            (self._by_transmitter[moved], self._spare, self._slack, self._weights),
            (reception.first_echo, reception.guard_ns, choices_ns.start, choices_ns.step),
            delays_ns,
            moved,
            steps,
        )
        return np.cumsum(steps[:-1])


@cached_njit(nogil=True, inline="always")
def _mark(steps: Longs, weight: int, first: int, last: int, step: int) -> None:
    """Cover the choices from ``first`` to ``last`` nanoseconds after the lowest."""
    low, high = max(-(-first // step), 0), min(last // step + 1, len(steps) - 1)
    if low < high:
        steps[low] += weight
        steps[high] -= weight


@cached_njit(nogil=True, inline="always")
def _insert(events: Longs, count: int, time: int, change: int) -> None:
    event = (time << 32) + change + _HALF
    while count and events[count - 1] > event:
        events[count] = events[count - 1]
        count -= 1
    events[count] = event


@cached_njit(nogil=True)
def _openings(
    times: Longs,
    shares: Longs,
    span: tuple[int, int],
    guard: int,
    wanted: int,
    events: Longs,
    found: Longs,
) -> tuple[int, int]:
    """The stretches of ``span`` in which a window that opens holds ``wanted``.

    Returns how many of their ends are in ``found``, and the most that any window holds.
    """
    (first, last), held, count = span, 0, 0
    for k in range(len(times)):
        enters, leaves = times[k] - guard, times[k] + 1
        if shares[k] and enters <= last and leaves > first:
            if enters <= first:
                held += shares[k]
            else:
                _insert(events, count, enters, shares[k])
                count += 1
            if leaves <= last:
                _insert(events, count, leaves, -shares[k])
                count += 1
    ends, most, since = 0, 0, first
    for index in range(count + 1):
        until = events[index] >> 32 if index < count else last + 1
        if until > since:
            most = max(most, held)
            if held >= wanted:
                if not ends or found[ends - 1] + 1 < since:
                    found[ends] = since
                    ends += 2
                found[ends - 1] = until - 1
            since = until
        if index < count:
            held += (events[index] & _LOW_WORD) - _HALF
    return ends, most


@cached_njit(nogil=True)
def _add_points(
    received: tuple[Int32s, Int32s, Int32s, Int32s],
    kept: tuple[Int32s, Longs, Longs, Longs],
    settings: tuple[bool, int, int, int],
    delays: Longs,
    moved: int,
    steps: Longs,
) -> None:
    """``slack`` is how much power can enter or leave a point's window and not change its state."""
    all_shares, travel, needed, audible = received
    own_shares, spare, slack, weights = kept
    first_echo, guard, lowest, step = settings
    size = len(delays)
    times, shares = np.empty(size, np.int64), np.empty(size, np.int64)
    events, found = np.empty(2 * size, np.int64), np.empty(4 * size + 2, np.int64)
    for point in range(len(needed)):
        own, need = own_shares[point], needed[point]
        can_open = first_echo and own >= audible[point]
        if own <= slack[point] and not can_open:
            slack[point] -= own
            continue
        slack[point] = 0
        for k in range(size):
            times[k], shares[k] = travel[point, k] + delays[k], all_shares[point, k]
        shares[moved] = 0
        soonest, weight, allowed = travel[point, moved] + lowest, weights[point], spare[point]

        # A vital signal is one that the window cannot do without.
        opens, first_vital, last_vital, least_vital = _NEVER, _NEVER, -_NEVER, _NEVER
        for k in range(size):
            vital = shares[k] > allowed
            opens = min(opens, times[k] if shares[k] >= audible[point] else _NEVER)
            first_vital = min(first_vital, times[k] if vital else _NEVER)
            last_vital = max(last_vital, times[k] if vital else -_NEVER)
            least_vital = min(least_vital, shares[k] if vital else _NEVER)

        if first_echo:
            held = 0
            for k in range(size):
                held += shares[k] if opens <= times[k] <= opens + guard else 0
            if not can_open:
                slack[point] = max(held - need, need - held - own - 1, 0)
            if held >= need and not can_open:
                continue
            if held + own >= need:
                closes = _NEVER if held >= need else opens + guard
                _mark(steps, weight, opens - soonest, closes - soonest, step)
            span = max(last_vital - guard, soonest), min(first_vital, opens - 1)
            if can_open and span[0] <= span[1]:
                ends, _ = _openings(times, shares, span, guard, need - own, events, found)
                for end in range(0, ends, 2):
                    _mark(steps, weight, found[end] - soonest, found[end + 1] - soonest, step)
        elif own < need:
            ends, held, span = 0, 0, (last_vital - guard, first_vital)
            if span[0] <= span[1]:
                span = max(span[0], -_NEVER), min(span[1], _NEVER - 2)
                ends, held = _openings(times, shares, span, guard, need - own, events, found)
            slack[point] = max(held - need, min(need - held - own, least_vital - allowed) - 1, 0)
            done = -2 * _NEVER
            for end in range(0, ends if held < need else 0, 2):
                first, done = max(found[end], done + 1), found[end + 1] + guard
                _mark(steps, weight, first - soonest, done - soonest, step)
