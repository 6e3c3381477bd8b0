"""A design's loss in the link, as ``ber`` measures it, to as much precision as is wanted."""

from collections.abc import Callable
from functools import cache
from typing import Any

from goldcell.api.options import MAX_SEED
from goldcell.link.measure import Limits, Measurement, Runner
from goldcell.link.protocol import LinkConfig
from goldcell.link.store import Store
from goldcell.link.waterfall import paired_difference
from goldcell.results import Json
from goldcell.runtime.workers import Workers
from goldcell.study.tasks import Tasks, key_of

HEADROOM_DB = 10.0
# Fixed rungs, so that the reference's frames serve every design.
_PRECISIONS_DB = (0.32, 0.22, 0.16, 0.11, 0.08, 0.056, 0.04, 0.028, 0.02, 0.014, 0.01)
_HEADROOM_FRAMES = 64
_POINT_FIELDS = ("cn_db", "frames", "ber", "ber_low", "ber_high")


def _curve(measured: Measurement) -> Json:
    estimate, points = measured.estimate, [point.to_json() for point in measured.points]
    return {
        "status": measured.status,
        "required_cn_db": round(estimate.cn_db, 4) if estimate else None,
        "uncertainty_db": round(estimate.uncertainty_db, 4) if estimate else None,
        "frames": sum(point["frames"] for point in points),
        "cut_short": measured.cut_short,
        "points": [{name: point[name] for name in _POINT_FIELDS} for point in points],
    }


def finer(result: Json) -> float | None:
    """The next precision that would add frames, or None if there is none."""
    curves = result, result["reference"]
    if result["loss_db"] is None or any(curve["cut_short"] for curve in curves):
        return None
    reached = max(curve["uncertainty_db"] for curve in curves)
    return next((rung for rung in _PRECISIONS_DB if rung < reached / 1.1), None)


class Simulator:
    def __init__(
        self,
        pool: Workers,
        store: Store | None,
        tasks: Tasks,
        seed: int,
        ber: float,
        limits: Limits,
    ) -> None:
        self._pool, self._store, self._tasks, self._limits = pool, store, tasks, limits
        self._runner, self.seed, self.target_ber = Runner(pool, store, seed), seed, ber
        self._search = cache(self._new_search)

    def with_next_seed(self) -> "Simulator":
        seed = (self.seed + 1) % (MAX_SEED + 1)
        return Simulator(self._pool, self._store, self._tasks, seed, self.target_ber, self._limits)

    def _new_search(self, config: LinkConfig, precision: float | None) -> Measurement:
        return self._runner.required(config, self.target_ber, precision, self._limits)

    def _remembered(self, compute: Callable[[], Json], *what: Any) -> Json:
        key = key_of(__name__, self.seed, self.target_ber, self._limits.frames, *what)
        return self._tasks.remembered(key, compute)

    def curve(self, config: LinkConfig) -> Json:
        return self._remembered(lambda: _curve(self._search(config, None)), config)

    def _fails_higher_up(self, config: LinkConfig, cn_db: float) -> bool:
        """Narrow words can saturate as the noise falls, and a search never looks there."""
        level, limits = round(cn_db + HEADROOM_DB), Limits(frames=_HEADROOM_FRAMES)
        (point,) = self._runner.at_levels(config, [level], limits).points
        return point.ber_interval()[0] > self.target_ber

    def loss(
        self,
        config: LinkConfig,
        reference: LinkConfig,
        precision: float | None,
        announce: Callable[[], None],
    ) -> Json:
        def compute() -> Json:
            announce()
            own, ideal = self._search(config, precision), self._search(reference, precision)
            result = _curve(own) | {"loss_db": None, "loss_uncertainty_db": None}
            if own.estimate and self._fails_higher_up(config, own.estimate.cn_db):
                result["status"] = "rises"
            elif own.estimate and ideal.estimate:
                loss, doubt = paired_difference(own.estimate, ideal.estimate)
                result |= {"loss_db": round(loss, 4), "loss_uncertainty_db": round(doubt, 4)}
            return result | {
                "seed": self.seed,
                "precision_db": precision,
                "reference": _curve(ideal),
            }

        return self._remembered(compute, config, reference, precision)
