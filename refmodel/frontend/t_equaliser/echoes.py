"""From the echo profile to the filter, the delay that it is centred on, and the window's place."""

from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Longs
from goldcell.refmodel.frontend.t_carriers.phases import wrapped
from goldcell.refmodel.frontend.t_equaliser import plan
from goldcell.refmodel.frontend.t_equaliser.plan import PROFILE_BINS
from goldcell.refmodel.standards.dvbt import GUARDS


class Placement(NamedTuple):
    """Delays are in ticks, from the centre that the profile was measured around."""

    centre: int
    window: int
    filter: int


class _Arc(NamedTuple):
    """The bins outside one gap of the profile, which is a circle."""

    first: int
    span: int
    middle: int
    """In half bins. Of the delays that look alike to the pilots, that nearest to the anchor."""


def _arcs(profile: Longs, anchor: int) -> list[_Arc]:
    """The shortest first."""
    threshold = max(profile.max() >> plan.ECHO_SHIFT, plan.FLOOR_FACTOR * profile.min())
    echoes, near, arcs = np.flatnonzero(profile > threshold).tolist(), 3 * anchor >> 2, []
    for before, first in zip(echoes[-1:] + echoes, echoes, strict=False):
        if (span := (before - first) % PROFILE_BINS + 1) < PROFILE_BINS:
            offset = wrapped(2 * first + span - 1 - near, PROFILE_BINS.bit_length())
            arcs.append(_Arc(first, span, near + offset))
    return sorted(arcs, key=lambda arc: arc.span)


def _ticks(half_bins: int) -> int:
    return half_bins * plan.TICK_FACTOR + (1 << plan.TICK_SHIFT >> 1) >> plan.TICK_SHIFT


def placement(profile: Longs, anchor: int, guard: int, misfits: bool) -> Placement | None:
    """``misfits`` says that the TPS carriers, which lie between pilots, deny the last choice."""
    if not (arcs := _arcs(profile, anchor)):
        return None
    arc = arcs[0]
    if GUARDS[guard] == "1/4" and arcs[1:] and arcs[1].span <= PROFILE_BINS - plan.RIVAL_GAP:
        arc = arcs[(abs(arcs[1].middle) < abs(arc.middle)) != misfits]
    # If the guard cannot hold all echoes, it must hold the strong ones.
    inside = np.roll(profile, -arc.first)[: arc.span]
    strong = np.flatnonzero(inside > profile.max() >> plan.STRONG_SHIFT)
    low, high = 2 * strong[-1] - plan.half_guard(guard), 2 * strong[0] + plan.half_guard(guard)
    held = min(max(arc.span - 1, low), high) if low <= high else strong[0] + strong[-1]
    filter = sum(span < arc.span for span in plan.SPANS[:-1])
    return Placement(_ticks(arc.middle), _ticks(arc.middle + int(held) - (arc.span - 1)), filter)
