"""The inner code's checks on each symbol, read as if it had the other parity."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Bytes, Mask
from goldcell.refmodel.interleave.t_parity.config import ALARM, PENALTY, REWARD
from goldcell.runtime.jit import cached_njit

STATE = np.dtype([(name, np.int64) for name in ("odd", "score", "alarms")])


@njit(inline="always")
def _is_odd(word: np.uint64) -> bool:
    for shift in (32, 16, 8, 4, 2, 1):
        word ^= word >> np.uint64(shift)
    return bool(word & np.uint64(1))


@cached_njit(nogil=True)
def blanks_before(
    states: NDArray[np.void],
    symbols: Bytes,
    orders: NDArray[np.uint32],
    readings: Bytes,
    period: int,
    taps: np.uint64,
    twins: np.uint64,
) -> Mask:
    """``readings`` has each LLR's bit, and above it whether that is sure.

    ``alarms`` has the last symbol's verdict in bit 0, and that of the one before in bit 1.
    """
    state, blanks, one = states[0], np.zeros(len(symbols), np.bool_), np.uint64(1)
    for n in range(len(symbols)):
        if state.alarms & 2:
            blanks[n], state.odd, state.alarms = True, 1 - state.odd, 0
        llrs, order, score = symbols[n], orders[1 - state.odd], state.score
        bits = sure = np.uint64(0)
        for start in range(0, 0 if state.alarms else len(order), 2 * period):
            for place in range(start, start + 2 * period):
                reading = np.uint64(readings[llrs[order[np.uint64(place)]]])
                bits, sure = bits << one | reading & one, sure << one | reading >> one
            counts = (~sure & (taps | twins) == 0) & _is_odd(bits & twins)
            score = max(score + counts * (REWARD - (REWARD + PENALTY) * _is_odd(bits & taps)), 0)
            if score >= ALARM:
                break
        state.odd, state.alarms = 1 - state.odd, state.alarms << 1 | (score >= ALARM)
        state.score = 0 if score >= ALARM else score
    return blanks
