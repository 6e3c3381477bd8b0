"""Line up a data PLP and its common PLP by their ISCRs. Times are in samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.streams import Ints

_STAMPS_KEPT = 4096
_MOST_WRAPS = 512
_ROUNDING = 1.5  # between two ISCRs, each of which is a whole number
_WITNESSES = 8
_SURE_SPAN = 32


class Spacing(NamedTuple):
    step: float
    """From one packet to the next."""
    span: int
    """The packets over which that was measured."""
    wrap: int
    """Of the ISCRs that gave it. A stream that is too slow for those has whole wraps more."""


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

    def jumps_to(self, iscr: Ints, spacing: Spacing) -> bool:
        """Whether the first of the next packets' ISCRs is out of step."""
        if not (
            self.wrap and spacing.span >= _SURE_SPAN and len(rows := np.flatnonzero(iscr >= 0))
        ):
            return False
        (step, span, wrap), apart = spacing, self.count + rows[0] - self.stamped[-1]
        wrap = min(wrap, self.wrap)
        late = (iscr[rows[0]] - self.iscr[-1] - apart * step) % wrap
        return bool(min(late, wrap - late) > 0.75 * step + _ROUNDING * (1 + apart / span))

    def extend(self, iscr: Ints, iscr_bits: Ints, ends: float) -> None:
        if len(rows := np.flatnonzero(iscr >= 0)):
            self.wrap = 1 << int(iscr_bits[rows].min())
            self.stamped = np.append(self.stamped, self.count + rows)[-_STAMPS_KEPT:]
            self.iscr = np.append(self.iscr, iscr[rows])[-_STAMPS_KEPT:]
        self.count, self.ends = self.count + len(iscr), ends


def _rough_step(gaps: Ints, times: Ints, wrap: int) -> float:
    """From the closest two ISCRs, with the fewest whole wraps between that the others allow."""
    gaps, firsts = np.unique(gaps, return_index=True)
    times = times[firsts]
    steps = (times[0] + wrap * np.arange(min(gaps[0], _MOST_WRAPS))) / gaps[0]
    misfits = np.abs((steps[:, None] * gaps - times + wrap / 2) % wrap - wrap / 2)
    return float(steps[np.argmax((misfits <= _ROUNDING * (1 + gaps / gaps[0])).all(axis=1))])


def packet_time(runs: Sequence[Run]) -> Spacing | None:
    steps = [
        (np.diff(r.stamped), np.diff(r.iscr) % r.wrap, r.wrap) for r in runs if len(r.iscr) > 1
    ]
    if not steps:
        return None
    closest = min(steps, key=lambda step: step[0].min() / step[2])
    gaps, times, wrap = max(steps, key=lambda step: step[0].sum())
    total = np.sum(times + wrap * np.rint((_rough_step(*closest) * gaps - times) / wrap))
    span = int(gaps.sum())
    return Spacing(float(total / span), span, closest[2]) if total >= span else None


def offset_of(
    data: Run,
    common: Run,
    spacing: Spacing,
    slack: float,
    witnesses: Callable[[int], tuple[int, int]],
) -> tuple[int, bool] | None:
    """What to add to a common packet's number for its place in ``data``, and whether it is sure.

    A short ISCR wraps many times in a frame, so the packets choose among the offsets that it
    allows. ``witnesses`` counts the common packets that meet a null packet, and those that do not.
    """
    if not (data.wrap and common.wrap):
        return None
    (step, span, _), wrap = spacing, min(data.wrap, common.wrap, spacing.wrap)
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
