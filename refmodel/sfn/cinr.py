"""Coverage by the ratio of the wanted power to noise and interference together.

A signal that misses the guard interval by e keeps w = (1 - e / Tu)^2 of its power, and the rest
interferes. A point is covered if sum(w C) >= K sum((1 - w) I) + S, where C and I are a signal's
levels as wanted and as interfering, K is the margin and S the sensitivity. Rearranged, that is
sum((1 - w) harm) <= 1, with harm = (C + K I) / (sum(C) - S).
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.sfn.hata import METRES_PER_US
from goldcell.refmodel.sfn.reception import Int32s, Receiver, nanoseconds, pieces

_MOST_HARM = 1e12


class Window(NamedTuple):
    guard_ns: float
    useful_ns: float
    overrun_ns: float
    """A signal that misses the guard by more is beyond the pilots' reach, and all interference."""

    def lost(self, late_ns: ArrayLike) -> Reals:
        """The share that interferes, of a signal that comes this long after the window opens."""
        late = np.asarray(late_ns, np.float64)
        miss = np.maximum(np.maximum(-late, late - self.guard_ns), 0)
        return np.where(miss > self.overrun_ns, 1, 1 - (1 - miss / self.useful_ns) ** 2)


@dataclass(frozen=True, kw_only=True)
class CinrReception:
    harm: NDArray[np.float32]
    """``[point, transmitter]``"""
    travel_ns: Int32s
    audible: NDArray[np.bool_]
    """The signals at which the window can open. A point that is too weak has none."""
    window: Window
    first_echo: bool

    @classmethod
    def empty(cls, points: int, transmitters: int, receiver: Receiver, window: Window) -> Self:
        return cls(
            harm=np.empty((points, transmitters), np.float32),
            travel_ns=np.empty((points, transmitters), np.int32),
            audible=np.empty((points, transmitters), np.bool_),
            window=window,
            first_echo=receiver.kind == "first-echo",
        )

    def fill(
        self,
        rows: slice,
        receiver: Receiver,
        levels_dbm: NDArray[Any],
        distance_m: NDArray[Any],
        interfering_dbm: NDArray[Any],
    ) -> None:
        """A level of minus infinity is a transmitter that is not heard."""
        wanted, interfering = (
            10 ** ((levels.astype(np.float64) - receiver.sensitivity_dbm) / 10)
            for levels in (levels_dbm, interfering_dbm)
        )
        spare = wanted.sum(axis=1, keepdims=True) - 1
        harm = (wanted + 10 ** (receiver.margin_db / 10) * interfering) / np.maximum(spare, 1e-12)
        self.harm[rows] = np.minimum(harm, _MOST_HARM)
        self.travel_ns[rows] = nanoseconds(distance_m / METRES_PER_US)
        least = wanted.max(axis=1, keepdims=True) * 10 ** (-receiver.threshold_db / 10)
        self.audible[rows] = (wanted >= least) & (spare >= 0)

    def at(self, points: NDArray[Any] | slice) -> Self:
        names = ("harm", "travel_ns", "audible")
        return replace(self, **{name: getattr(self, name)[points] for name in names})

    def in_reach(self) -> NDArray[np.bool_]:
        """The points that would be covered if no signal interfered."""
        return np.count_nonzero(self.audible, axis=1) > 0

    def vital(self) -> NDArray[np.bool_]:
        """The signals that could each break the reception of a point in reach."""
        return (self.harm > 1) & self.in_reach()[:, None]

    def is_safe(self) -> NDArray[np.bool_]:
        """Points that are covered at any delays."""
        opener = np.max(self.harm, axis=1, where=self.audible, initial=0)
        enough = self.harm.sum(axis=1, dtype=np.float64) - opener <= 1
        openers = np.count_nonzero(self.audible, axis=1)
        return enough & (openers == 1 if self.first_echo else openers > 0)

    def covered(self, delays_ns: ArrayLike) -> NDArray[np.bool_]:
        parts = (self.at(rows) for rows in pieces(*self.harm.shape))
        return np.concatenate([part._covered(delays_ns) for part in parts])

    def _covered(self, delays_ns: ArrayLike) -> NDArray[np.bool_]:
        arrivals, opens = self.travel_ns + np.asarray(delays_ns, np.int64), self.audible
        if self.first_echo:
            first = np.where(opens, arrivals, arrivals.max()).min(axis=1, keepdims=True)
            opens = opens & (arrivals == first)
        covered = np.zeros(len(arrivals), np.bool_)
        for opener in range(arrivals.shape[1]):
            rows = np.flatnonzero(opens[:, opener] & ~covered)
            lost = self.window.lost(arrivals[rows] - arrivals[rows, opener, None])
            covered[rows] = (lost * self.harm[rows]).sum(axis=1) <= 1
        return covered
