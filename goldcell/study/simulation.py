"""A design's loss in the link, as ``ber`` measures it, to as much precision as is wanted."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

from goldcell.api.options import MAX_SEED
from goldcell.link.measure import Limits, Measurement, Runner
from goldcell.link.points import Point
from goldcell.link.protocol import LinkConfig
from goldcell.link.search import Status
from goldcell.refmodel.base.losses import Loss
from goldcell.results import Json
from goldcell.study.tasks import Tasks, key_of

HEADROOM_DB = 10.0
# Fixed rungs, so that the reference's frames serve every design.
_PRECISIONS_DB = (0.32, 0.22, 0.16, 0.11, 0.08, 0.056, 0.04, 0.028, 0.02, 0.014, 0.01)
_HEADROOM_FRAMES = 64
_POINT_FIELDS = ("cn_db", "frames", "ber", "ber_low", "ber_high")


class Curve(NamedTuple):
    status: Status | Literal["rises"] | None
    required_cn_db: float | None
    uncertainty_db: float | None
    frames: int
    points: list[Json]

    @classmethod
    def of(cls, found: Measurement) -> "Curve":
        points = [{k: x[k] for k in _POINT_FIELDS} for x in map(Point.to_json, found.points)]
        return cls(found.status, found.required_cn_db, found.uncertainty_db, found.frames, points)


class LinkLoss(NamedTuple):
    own: Curve
    reference: Curve
    loss: Loss
    seed: int
    precision_db: float | None
    cut_short: bool

    def finer(self) -> float | None:
        """The next precision that would add frames, or None if there is none."""
        if self.loss.db == math.inf or self.cut_short:
            return None
        reached = max(curve.uncertainty_db or 0 for curve in (self.own, self.reference))
        return next((rung for rung in _PRECISIONS_DB if rung < reached / 1.1), None)

    def to_json(self) -> Json:
        loss = self.loss.to_json()
        return self.own._asdict() | {
            **{"loss_db": loss["loss_db"], "loss_uncertainty_db": loss["uncertainty_db"]},
            **{"seed": self.seed, "precision_db": self.precision_db},
            "reference": self.reference._asdict(),
        }


class Simulator:
    def __init__(self, runner: Runner, tasks: Tasks, ber: float, limits: Limits) -> None:
        self._runner, self._tasks, self._limits = runner, tasks, limits
        self.seed, self.target_ber = runner.seed, ber
        self._search = cache(lambda link, precision: runner.required(link, ber, precision, limits))

    def with_next_seed(self) -> "Simulator":
        runner = replace(self._runner, seed=(self.seed + 1) % (MAX_SEED + 1))
        return Simulator(runner, self._tasks, self.target_ber, self._limits)

    def _key(self, *what: object) -> str:
        return key_of(__name__, self.seed, self.target_ber, self._limits.frames, *what)

    def curve(self, link: LinkConfig) -> Curve:
        return self._tasks.remembered(self._key(link), lambda: Curve.of(self._search(link, None)))

    def _fails_higher_up(self, config: LinkConfig, cn_db: float) -> bool:
        """Narrow words can saturate as the noise falls, and a search never looks there."""
        level, limits = round(cn_db + HEADROOM_DB), Limits(frames=_HEADROOM_FRAMES)
        (point,) = self._runner.at_levels(config, [level], limits).points
        return point.ber_interval()[0] > self.target_ber

    def loss(
        self,
        link: LinkConfig,
        ideal: LinkConfig,
        precision: float | None,
        announce: Callable[[], None],
    ) -> LinkLoss:
        def compute() -> LinkLoss:
            announce()
            own, least = self._search(link, precision), self._search(ideal, precision)
            curve, loss = Curve.of(own), own.loss_against(least)
            if own.estimate and self._fails_higher_up(link, own.estimate.cn_db):
                curve, loss = curve._replace(status="rises"), Loss(math.inf)
            cut_short = own.cut_short or least.cut_short
            return LinkLoss(curve, Curve.of(least), loss, self.seed, precision, cut_short)

        return self._tasks.remembered(self._key(link, ideal, precision), compute)
