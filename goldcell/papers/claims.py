"""What a paper claims, and the one rule by which a measurement agrees with it.

The tolerance follows from the kind of claim, never from the result. A figure agrees if its
estimate lies within the tolerance: a wide interval does not help it.
"""

import math
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from goldcell.link.search import HIGHEST_DB
from goldcell.link.waterfall import Estimate, paired_difference
from goldcell.refmodel.base.losses import half_interval
from goldcell.results import Json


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


CN_TOLERANCE_DB = 0.3
SHARE, LEAST_DB = 0.2, 0.1
RATE_FACTOR = 2


@dataclass(frozen=True)
class Claim:
    paper: float
    low: float
    high: float
    text: str
    unit: str
    decimals: int | None = 2
    """Of the measured figure. None is an error rate."""
    strict: bool = False
    """The paper's figure is a bound, and itself outside: two equal results are in no order."""

    def _accepts(self, value: float) -> bool:
        return self.low <= value <= self.high and not (self.strict and value == self.paper)

    def holds_for(self, figure: Figure) -> bool:
        return self._accepts(figure.value)

    def is_decided_by(self, figure: Figure) -> bool:
        inside = self._accepts(figure.low) and self._accepts(figure.high)
        return inside or figure.high < self.low or figure.low > self.high


def _with_unit(number: str, unit: str) -> str:
    return f"{number} {unit}".strip()


def _within(paper: float, tolerance: float, unit: str, decimals: int = 2) -> Claim:
    if math.isinf(paper):
        return Claim(paper, paper, paper, "out of reach", unit)
    text = _with_unit(f"{paper:g}", unit)
    return Claim(paper, paper - tolerance, paper + tolerance, text, unit, decimals)


def required_cn(paper_db: float | None, tolerance_db: float = CN_TOLERANCE_DB) -> Claim:
    """None is out of reach."""
    return _within(math.inf if paper_db is None else paper_db, tolerance_db, "dB")


def in_reach() -> Claim:
    """Some C/N is enough."""
    return Claim(HIGHEST_DB, -math.inf, HIGHEST_DB, "in reach", "dB")


def difference(paper_db: float) -> Claim:
    """A gain or a loss."""
    return _within(paper_db, max(SHARE * abs(paper_db), LEAST_DB), "dB")


def amount(paper: float, unit: str = "", decimals: int = 1) -> Claim:
    """Any other figure that the paper measured."""
    return _within(paper, SHARE * abs(paper), unit, decimals)


def error_rate(paper: float) -> Claim:
    """After a decoder, where the rate hangs steeply on everything."""
    return Claim(paper, paper / RATE_FACTOR, paper * RATE_FACTOR, f"{paper:.3g}", "", None)


def worked_out(printed: str, unit: str = "") -> Claim:
    """Arithmetic, which a paper may round or cut short: under one unit of its last digit."""
    paper, decimals = float(printed), -int(Decimal(printed).as_tuple().exponent)
    step = 0.999 * 10**-decimals
    return Claim(paper, paper - step, paper + step, _with_unit(printed, unit), unit, decimals + 1)


def count(paper: int) -> Claim:
    return _within(paper, 0, "", 0)


def under(bound: float, unit: str = "dB", decimals: int | None = 3) -> Claim:
    text = _with_unit(f"under {bound:g}", unit)
    return Claim(bound, -math.inf, bound, text, unit, decimals, strict=True)


def over(bound: float, unit: str = "dB", decimals: int | None = 2) -> Claim:
    text = _with_unit(f"over {bound:g}", unit)
    return Claim(bound, bound, math.inf, text, unit, decimals, strict=True)


@dataclass(frozen=True)
class Row:
    label: str
    claim: Claim
    figure: Figure
    check: bool = False
    """Measured another way than the claim's own row, to test the cause of a disagreement."""

    @property
    def agrees(self) -> bool:
        return self.claim.holds_for(self.figure)

    def _measured_text(self) -> str:
        figure, decimals = self.figure, self.claim.decimals
        if not math.isfinite(figure.value):
            return "unresolved" if math.isnan(figure.value) else "out of reach"
        if decimals is None:
            return f"{figure.value:.2g} ({figure.low:.2g} to {figure.high:.2g})"
        spread = f" ± {figure.uncertainty:.{decimals}f}" if figure.uncertainty else ""
        return _with_unit(f"{figure.value:.{decimals}f}{spread}", self.claim.unit)

    def to_json(self) -> Json:
        claim, figure = self.claim, self.figure

        def rounded(*values: float) -> list[float]:
            return [float(f"{value:.6g}") for value in values]

        measured, uncertainty = rounded(figure.value, figure.uncertainty)
        return {
            "claim": self.label,
            "paper": claim.paper,
            "paper_text": claim.text,
            "accepted": rounded(claim.low, claim.high),
            "unit": claim.unit,
            "measured": measured,
            "measured_text": self._measured_text(),
            "uncertainty": uncertainty,
            "frames": figure.frames,
            "agrees": bool(self.agrees),
            "certain": bool(claim.is_decided_by(figure)),
            "check": self.check,
        }
