"""What a study has learnt of one design, and what it asks of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from goldcell.link.keys import as_words
from goldcell.refmodel.base.losses import Loss
from goldcell.results import Json
from goldcell.study.hardware import Verified
from goldcell.study.simulation import LinkLoss
from goldcell.study.subject import Design


@dataclass(eq=False)
class Trial:
    keys: dict[str, Any]
    design: Design | None = None
    family: str = ""
    name: str | None = None
    error: str | None = None
    model_only: bool = False

    estimate: Loss | None = None
    rough: tuple[float, float] | None = None
    """The sketch's cost: what synthesis will correct, and what is known."""
    mbps: float | None = None
    """Estimated until ``verdicts`` are there."""

    areas: list[Json] = field(default_factory=list)
    cost: float | None = None
    late: bool = False
    """It misses the clock of a timed Liberty file."""
    links: list[LinkLoss] = field(default_factory=list)
    losses: list[Loss] = field(default_factory=list)
    """Measured, in each condition."""
    confirmation: list[LinkLoss] = field(default_factory=list)
    """The winner's ``links`` once more, on other noise."""
    verdicts: list[Verified] = field(default_factory=list)

    @property
    def label(self) -> str:
        return self.name or as_words(self.keys) or "the default"

    @property
    def loss(self) -> Loss | None:
        return max(self.losses, default=None)

    @property
    def has_rtl(self) -> bool:
        return self.error is None and not self.model_only


@dataclass(frozen=True, kw_only=True)
class Goal:
    max_loss: float | None = None
    max_area: float | None = None
    """The most cost, of the kind that ``measure`` names."""
    measure: str = "area"
    min_mbps: float | None = None
    precision_db: float = 0.035
    """A loss that is known this well is not measured further."""

    @property
    def has_limit(self) -> bool:
        return bool(self.max_loss or self.max_area or self.min_mbps)

    def is_fast_enough(self, trial: Trial) -> bool:
        return not self.min_mbps or (trial.mbps or 0) >= self.min_mbps

    def decides(self, loss: Loss) -> bool:
        """Whether more frames would not change the verdict on the budget."""
        if self.max_loss is None or loss.uncertainty <= self.precision_db:
            return True
        least_bound = loss.db - loss.uncertainty + self.precision_db
        return loss.most <= self.max_loss or least_bound > self.max_loss

    def excesses(self, trial: Trial, loss: float, cost: float) -> Iterator[tuple[str, float]]:
        """The limits that a design misses, each with the share by which it does."""
        if self.max_loss is not None and loss > self.max_loss:
            yield "loss", loss / self.max_loss - 1
        if self.max_area is not None and cost > self.max_area:
            yield self.measure, cost / self.max_area - 1
        if self.min_mbps and not self.is_fast_enough(trial):
            yield "throughput", self.min_mbps / (trial.mbps or math.nan) - 1
        if trial.late:
            yield (
                "clock",
                max(_path_ns(area) for area in trial.areas) / _period_ns(trial.areas[0]) - 1,
            )

    def misses(self, trial: Trial) -> list[str] | None:
        """By measured figures, with each loss at the top of its interval. None without them."""
        if trial.cost is None or not trial.has_rtl or (self.max_loss and not trial.losses):
            return None
        most = max((loss.most for loss in trial.losses), default=0)
        return [name for name, _ in self.excesses(trial, most, trial.cost)]


def _path_ns(area: Json) -> float:
    return float(area["library"]["timing"]["path_ns"])


def _period_ns(area: Json) -> float:
    return float(1e3 / area["library"]["timing"]["clock_mhz"])
