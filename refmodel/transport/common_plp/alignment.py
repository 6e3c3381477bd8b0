"""Line up a data PLP and its common PLP by their ISCRs. Times are in samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from goldcell.refmodel.base.streams import Ints

_STAMPS_KEPT = 4096
_MOST_WRAPS = 512
_ROUNDING = 1.5  # between two ISCRs, each of which is a whole number
_WITNESSES = 8


@dataclass(eq=False)
class Run:
    """Packets with none missing between them, numbered from 0."""

    count: int = 0
    ends: float = 0.0
    """Roughly when the last of them was due."""
    wrap: int = 0
    stamped: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """The numbers of the latest packets that have an ISCR."""
    iscr: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    def extend(self, iscr: Ints, iscr_bits: Ints, ends: float) -> None:
        if len(rows := np.flatnonzero(iscr >= 0)):
            self.wrap = 1 << int(iscr_bits[rows].min())
            self.stamped = np.append(self.stamped, self.count + rows)[-_STAMPS_KEPT:]
            self.iscr = np.append(self.iscr, iscr[rows])[-_STAMPS_KEPT:]
        self.count, self.ends = self.count + len(iscr), ends


def packet_time(runs: Sequence[Run]) -> tuple[float, int] | None:
    """From one packet to the next, and over how many packets that was measured."""
    steps = [
        (np.diff(r.stamped), np.diff(r.iscr) % r.wrap, r.wrap) for r in runs if len(r.iscr) > 1
    ]
    if not steps:
        return None
    # The closest two ISCRs are the least likely to have a whole wrap between them.
    gaps, times, _ = min(steps, key=lambda step: step[0].min())
    rough = np.median(times[gaps == gaps.min()]) / gaps.min()
    gaps, times, wrap = max(steps, key=lambda step: step[0].sum())
    total = np.sum(times + wrap * np.rint((rough * gaps - times) / wrap))
    return (float(total / gaps.sum()), int(gaps.sum())) if total >= gaps.sum() else None


def offset_of(
    data: Run,
    common: Run,
    spacing: tuple[float, int],
    slack: float,
    witnesses: Callable[[int], tuple[int, int]],
) -> tuple[int, bool] | None:
    """What to add to a common packet's number for its place in ``data``, and whether it is sure.

    A short ISCR wraps many times in a frame, so the packets choose among the offsets that it
    allows. ``witnesses`` counts the common packets that meet a null packet, and those that do not.
    """
    if not (data.wrap and common.wrap):
        return None
    (step, span), wrap = spacing, min(data.wrap, common.wrap)
    rough = common.ends - data.ends
    rough += step * ((data.count - data.stamped[-1]) - (common.count - common.stamped[-1]))
    nearest = rough + (common.iscr[-1] - data.iscr[-1] - rough + wrap / 2) % wrap - wrap / 2
    reach = min(round(slack / wrap), _MOST_WRAPS)
    apart = (nearest + wrap * np.array(sorted(range(-reach, reach + 1), key=abs))) / step
    exact = np.abs(apart - np.rint(apart)) * step <= _ROUNDING * (1 + np.abs(apart) / span)
    for group in (apart[exact], apart[~exact]):
        ranked: list[tuple[bool, float, int, int]] = []
        for offset in np.rint(group + data.stamped[-1] - common.stamped[-1]).astype(int).tolist():
            fits, clashes = witnesses(offset)
            if 4 * clashes <= fits:
                ranked.append((fits < _WITNESSES, clashes / max(fits, 1), len(ranked), offset))
        if ranked:
            return min(ranked)[-1], not min(ranked)[0]
    return None
