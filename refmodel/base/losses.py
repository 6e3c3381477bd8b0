"""A loss in dB, the search for the C/N that a frame needs, and the 95 % interval of a mean."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from goldcell.results import Json

TAIL = 0.025


@dataclass(frozen=True, order=True)
class Loss:
    db: float
    """Infinite if no C/N is known to make up for it."""
    uncertainty: float = 0.0
    """Half the 95 % interval. Infinite if it is not known."""
    method: str = field(default="", compare=False)
    details: Mapping[str, "str | float | Loss | None"] = field(default_factory=dict, compare=False)
    """The mode, the conditions and whatever else a report gives beside it."""
    cn_db: float = field(default=math.nan, compare=False)
    """At which floating point works."""
    modes: tuple["Loss", ...] = field(default=(), compare=False)
    """Of a core that has several: the loss in each."""

    @classmethod
    def mean_of(cls, extra_db: ArrayLike) -> Self:
        """Of what each frame needs more than floating point."""
        if not np.isfinite(extra_db).all():
            return cls(math.inf)
        return cls(
            round(float(np.mean(np.asarray(extra_db))), 4), round(half_interval(extra_db), 4)
        )

    @classmethod
    def between(
        cls, needed_db: ArrayLike, least_db: ArrayLike, method: str, **details: Any
    ) -> Self:
        """From the C/N that each frame needs, and what it needs in floating point."""
        least, loss = np.asarray(least_db), cls.mean_of(np.subtract(needed_db, least_db))
        cn_db = round(float(least.mean()), 3)
        return replace(loss, method=method, details=details | {"frames": len(least)}, cn_db=cn_db)

    @property
    def most(self) -> float:
        return self.db + self.uncertainty

    def to_json(self) -> Json:
        return {
            "loss_db": self.db if self.db < math.inf else None,
            "uncertainty_db": self.uncertainty if self.most < math.inf else None,
            **{k: v.to_json() if isinstance(v, Loss) else v for k, v in self.details.items()},
            **({} if math.isnan(self.cn_db) else {"cn_db": self.cn_db}),
            "method": self.method,
            **({"modes": [mode.to_json() for mode in self.modes]} if self.modes else {}),
        }


def worst_of(losses: Sequence[Loss]) -> Loss:
    """A core of several modes reports its worst."""
    return replace(max(losses, key=lambda loss: loss.db), modes=tuple(losses) if losses[1:] else ())


def student_t(samples: int) -> float:
    """The standard errors in half a 95 % interval."""
    from scipy.special import stdtrit

    return float(stdtrit(samples - 1, 1 - TAIL))


def half_interval(samples: ArrayLike) -> float:
    """Of their mean."""
    values = np.asarray(samples, np.float64)
    return student_t(len(values)) * float(values.std(ddof=1)) / math.sqrt(len(values))


def bisect(
    passes: Callable[[float], bool], low: float, high: float, resolution: float
) -> tuple[float, float]:
    """Two levels that enclose the least that passes. An end that is returned was never tried."""
    for _ in range(round(math.log2((high - low) / resolution))):
        middle = (low + high) / 2
        low, high = (low, middle) if passes(middle) else (middle, high)
    return low, high


def threshold_db(
    passes: Callable[[float], bool], bottom: float, span: float = 32, steps: int = 2048
) -> float:
    """The least C/N that passes, which is sought above ``bottom`` first. Infinite if none does."""
    low, high = bisect(passes, bottom, bottom + span, span / steps)
    if low == bottom:  # a high-priority stream needs far less than its whole constellation
        return threshold_db(passes, bottom - span / 2, span, steps)
    return math.inf if high == bottom + span else (low + high) / 2
