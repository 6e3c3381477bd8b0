"""A measured figure with its 95 % interval."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from goldcell.link.waterfall import Estimate, paired_difference
from goldcell.refmodel.base.losses import half_interval


@dataclass(frozen=True)
class Figure:
    value: float
    """Infinite for a C/N that is out of reach, and NaN where the measurement gave no answer."""
    low: float
    high: float
    frames: int = 0
    estimate: Estimate | None = field(default=None, compare=False)

    @classmethod
    def of(cls, value: float, uncertainty: float = 0.0, frames: int = 0) -> Self:
        return cls(value, value - uncertainty, value + uncertainty, frames)

    @classmethod
    def mean_of(cls, samples: ArrayLike) -> Self:
        return cls.of(float(np.mean(np.asarray(samples))), half_interval(samples))

    @property
    def uncertainty(self) -> float:
        if not math.isfinite(self.value):
            return 0.0
        return max(self.high - self.value, self.value - self.low)

    def __add__(self, other: "Figure | float") -> "Figure":
        other = other if isinstance(other, Figure) else Figure.of(other)
        spread = math.hypot(self.uncertainty, other.uncertainty)
        return Figure.of(self.value + other.value, spread, self.frames + other.frames)

    def __mul__(self, factor: float) -> "Figure":
        return Figure.of(self.value * factor, self.uncertainty * abs(factor), self.frames)

    def __sub__(self, other: "Figure") -> "Figure":
        """Of two searches on the same frames, luck that they share is taken out."""
        if self.estimate and other.estimate:
            difference = paired_difference(self.estimate, other.estimate)
            return Figure.of(*difference, self.frames + other.frames)
        return self + other * -1

    def alone(self) -> "Figure":
        """For a difference from a search that sent other frames."""
        return replace(self, estimate=None)
