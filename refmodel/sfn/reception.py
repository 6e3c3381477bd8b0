"""What each test point hears of each transmitter, and which are covered by the thesis's rule.

Equation 6.2 of the SFN thesis asks for wanted >= K * interfering. The two add up to the total, so
a point is covered if one guard interval holds K / (1 + K) of its power, and the sensitivity too.
Times and powers are whole numbers, so that the annealer and this module agree on every point.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.sfn.hata import METRES_PER_US

RECEIVERS = ("first-echo", "best-echo")
WHOLE = 1 << 30
"""About the sum of a point's shares."""

_PAIRS_AT_ONCE = 1 << 19

Int32s = NDArray[np.int32]


def nanoseconds(microseconds: ArrayLike) -> NDArray[np.int64]:
    return np.rint(np.multiply(microseconds, 1000)).astype(np.int64)


def pieces(points: int, transmitters: int) -> Iterator[slice]:
    """Runs of points whose working arrays are small."""
    size = max(_PAIRS_AT_ONCE // transmitters, 1)
    return (slice(first, first + size) for first in range(0, points, size))


@dataclass(frozen=True, kw_only=True)
class Receiver:
    kind: str
    guard_us: float
    sensitivity_dbm: float
    margin_db: float
    threshold_db: float
    """A first-echo receiver locks to no signal that is more than this below the strongest."""


@dataclass(frozen=True, kw_only=True)
class Reception:
    shares: Int32s
    """``[point, transmitter]``: of the point's power."""
    travel_ns: Int32s
    needed: Int32s
    """The shares that the window must hold. More than there are, if the point is too weak."""
    audible: Int32s
    """The least share at which the window can open."""
    guard_ns: int
    first_echo: bool

    @classmethod
    def empty(cls, points: int, transmitters: int, receiver: Receiver) -> Self:
        return cls(
            shares=np.empty((points, transmitters), np.int32),
            travel_ns=np.empty((points, transmitters), np.int32),
            needed=np.empty(points, np.int32),
            audible=np.empty(points, np.int32),
            guard_ns=int(nanoseconds(receiver.guard_us)),
            first_echo=receiver.kind == "first-echo",
        )

    def fill(
        self, rows: slice, receiver: Receiver, levels_dbm: NDArray[Any], distance_m: NDArray[Any]
    ) -> None:
        """A level of minus infinity is a transmitter that is not heard."""
        power = 10 ** ((levels_dbm.astype(np.float64) - receiver.sensitivity_dbm) / 10)
        total = np.maximum(power.sum(axis=1), 1e-30)
        shares = np.rint(power * (WHOLE / total)[:, None])
        ratio = 10 ** (receiver.margin_db / 10)
        part = np.clip(1 / total, ratio / (1 + ratio), 1.5)
        self.shares[rows] = shares
        self.travel_ns[rows] = nanoseconds(distance_m / METRES_PER_US)
        self.needed[rows] = np.maximum(np.ceil(part * shares.sum(axis=1)), 1)
        audible = shares.max(axis=1) * 10 ** (-receiver.threshold_db / 10)
        self.audible[rows] = np.maximum(np.ceil(audible), 1)

    def at(self, points: NDArray[Any] | slice) -> Self:
        names = ("shares", "travel_ns", "needed", "audible")
        return replace(self, **{name: getattr(self, name)[points] for name in names})

    def in_reach(self) -> NDArray[np.bool_]:
        """The points that would be covered if no signal interfered."""
        return self.shares.sum(axis=1) >= self.needed

    def vital(self) -> NDArray[np.bool_]:
        """The signals that could each break the reception of a point in reach."""
        spare = (self.shares.sum(axis=1) - self.needed)[:, None]
        return (self.shares > spare) & (spare >= 0)

    def is_safe(self) -> NDArray[np.bool_]:
        """Points whose strongest signal is enough and is sure to be in the window."""
        enough = self.shares.max(axis=1) >= self.needed
        if not self.first_echo:
            return enough
        return enough & (np.count_nonzero(self.shares >= self.audible[:, None], axis=1) == 1)

    def covered(self, delays_ns: ArrayLike) -> NDArray[np.bool_]:
        parts = (self.at(rows) for rows in pieces(*self.shares.shape))
        return np.concatenate([part._wanted(delays_ns) >= part.needed for part in parts])

    def _wanted(self, delays_ns: ArrayLike) -> NDArray[np.int64]:
        arrivals = self.travel_ns + np.asarray(delays_ns, np.int64)
        if self.first_echo:
            audible = self.shares >= self.audible[:, None]
            late = arrivals - np.where(audible, arrivals, arrivals.max()).min(axis=1)[:, None]
            return np.sum(self.shares, axis=1, where=(late >= 0) & (late <= self.guard_ns))
        # With the points laid end to end in time, one search finds the end of every window.
        times = (arrivals + (np.arange(len(arrivals)) << 33)[:, None]).ravel()
        order = np.argsort(times, kind="stable")
        times, sums = times[order], np.append(0, np.cumsum(self.shares.ravel()[order]))
        held = sums[np.searchsorted(times, times + self.guard_ns, side="right")] - sums[:-1]
        return held.reshape(arrivals.shape).max(axis=1)
