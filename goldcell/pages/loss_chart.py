"""The scales of a chart of loss against C/N. Importing matplotlib would slow every ``run``."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from goldcell.results import Json

_LEAST_SPAN_DB = 0.05


@dataclass(frozen=True)
class Axis:
    ticks: list[float]
    start: int
    end: int
    """The pixels of the first tick and of the last."""

    @classmethod
    def spanning(cls, low: float, high: float, start: int, end: int) -> "Axis":
        rough = (high - low) / 6
        decade = 10.0 ** math.floor(math.log10(rough))
        step = next(decade * n for n in (1, 2, 5, 10) if decade * n >= rough)
        numbers = range(math.floor(low / step), math.ceil(high / step) + 1)
        return cls([round(n * step, 9) for n in numbers], start, end)

    def at(self, value: float | None) -> float:
        """A value beyond the axis, or an unbounded one, lies at its end."""
        low, high = self.ticks[0], self.ticks[-1]
        share = 1 if value is None else min(max((value - low) / (high - low), 0), 1)
        return round(self.start + share * (self.end - self.start), 1)


def axes_for(losses: Sequence[Json]) -> tuple[Axis, Axis]:
    """One wide interval must not flatten the curve, so it may run off the chart."""
    places = [loss["cn_db"] for loss in losses]
    found = [(x["loss_db"], x["uncertainty_db"] or 0) for x in losses if x["loss_db"] is not None]
    reach = max([_LEAST_SPAN_DB, *(abs(db) for db, _ in found)])
    ends = [db + side * min(spread, reach) for db, spread in found for side in (-1, 1)]
    return (
        Axis.spanning(min(places) - 0.5, max(places) + 0.5, 60, 620),
        Axis.spanning(min([0, *ends]), max([_LEAST_SPAN_DB, *ends]), 230, 14),
    )
