"""Fit a waterfall to the errors of single frames, and read off the C/N for a target BER.

A frame fails when the C/N is below a threshold of its own. A frame's wrong bits are cut into
layers (the 1st, the 2nd, the 3rd and 4th, ...), and each layer's mean fill is fitted as the tail
of the thresholds' distribution, with one slope for all. The BER is the sum of the layers, so it
rests on every failed frame and not only on the few near the target.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from goldcell.link.statistics import Z_95
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.losses import bisect

# The tail's shape is a guess beyond the last failures, so this share of the way counts as error.
EXTRAPOLATION_ALLOWANCE = 0.2
_SUPPORTING_FAILURES = 3
_FEWEST_FAILURES = 8
_RESOLUTION_DB = 0.005
_EDGES = np.concatenate([[0], 2.0 ** np.arange(17)])
_WIDTHS = np.diff(_EDGES)
_REACH = 12.0  # in units of the thresholds' spread
_TINY = 1e-12


@dataclass(frozen=True)
class Sample:
    """The wrong bits of numbered frames at one C/N."""

    cn_db: float
    frames: NDArray[np.int64]
    errors: NDArray[np.int64]


@dataclass(frozen=True)
class Tail:
    """A distribution of thresholds, of unit spread."""

    share: Callable[[Reals], Reals]
    density: Callable[[Reals], Reals]
    quantile: Callable[[Reals], Reals]
    bend_db: float
    """The axis is ``exp(-C/N / bend_db)``: each further dB helps less, as it does near a floor."""


_LOGISTIC = math.pi / math.sqrt(3)
GAUSSIAN = Tail(
    special.ndtr, lambda x: np.exp(-x * x / 2) / math.sqrt(2 * math.pi), special.ndtri, bend_db=8.0
)
"""For a frame that averages over many fades."""
EXPONENTIAL = Tail(
    lambda x: special.expit(_LOGISTIC * x),
    lambda x: _LOGISTIC * special.expit(_LOGISTIC * x) * special.expit(-_LOGISTIC * x),
    lambda p: special.logit(p) / _LOGISTIC,
    bend_db=1e6,
)
"""For a frame that can fade as a whole: its error rate falls only as a power of the C/N."""


@dataclass(frozen=True)
class Estimate:
    cn_db: float
    variance: float
    extrapolated_db: float
    """How far beyond the last few failed frames it lies."""
    measured_ber: float
    """The fitted BER at those frames."""
    frames: NDArray[np.int64]
    influences: Reals
    """How far each frame moved the estimate."""

    @property
    def uncertainty_db(self) -> float:
        return _half_width(self.variance, self.extrapolated_db)


def _half_width(variance: float, extrapolated_db: float) -> float:
    allowance = EXTRAPOLATION_ALLOWANCE * extrapolated_db
    return math.hypot(Z_95 * math.sqrt(variance), allowance, _RESOLUTION_DB)


def paired_difference(a: Estimate, b: Estimate) -> tuple[float, float]:
    """``a - b`` in dB and half its 95 % interval. Luck that the two shared cancels."""
    _, in_a, in_b = np.intersect1d(a.frames, b.frames, return_indices=True)
    norms = float(np.linalg.norm(a.influences) * np.linalg.norm(b.influences))
    correlation = float(a.influences[in_a] @ b.influences[in_b]) / norms
    variance = a.variance + b.variance - 2 * correlation * math.sqrt(a.variance * b.variance)
    farther = max(a.extrapolated_db, b.extrapolated_db)
    return a.cn_db - b.cn_db, _half_width(max(variance, 0), farther)


def _fills(errors: NDArray[np.int64]) -> Reals:
    return np.clip((errors[:, None] - _EDGES[:-1]) / _WIDTHS, 0, 1)


class Waterfall:
    """The fit to ``samples``, in rising C/N. Nothing else holds unless ``has_slope``.

    The first ``floor_bits`` wrong bits of a frame are taken for a floor: they count as often as
    at the highest C/N, and have no say in the slope.
    """

    def __init__(
        self, samples: Sequence[Sample], bits: int, tail: Tail, floor_bits: int = 0
    ) -> None:
        self.samples, self._bits, self._tail = samples, bits, tail
        self._cn = np.array([sample.cn_db for sample in samples])
        self._frames = np.array([len(sample.errors) for sample in samples], float)[:, None]
        self._failures = np.array([np.count_nonzero(s.errors > floor_bits) for s in samples])
        fills = np.array([_fills(s.errors[s.errors > 0]).sum(axis=0) for s in samples])
        mean_fill = fills.sum(axis=0) / self._frames.sum()
        above_floor = floor_bits < _EDGES[1:]
        self._layers = above_floor & (mean_fill > 0) & (mean_fill < 1)
        errors = np.concatenate([sample.errors for sample in samples])
        top = errors[-len(errors) // 4 :]
        floor = np.minimum(top, floor_bits).mean()
        self._floor_bits, self._failure_rate_at_top = floor_bits, float(np.mean(top > floor_bits))
        self.floor_ber = float(floor) / bits
        self._always = float(floor + _WIDTHS[above_floor & (mean_fill >= 1)].sum())
        self._observed = fills[:, self._layers] / self._frames
        self._centre = float(np.average(self._cn, weights=self._failures + _TINY))
        self._levels, self._slope = tail.quantile(mean_fill[self._layers]), 0.0
        enough = len(samples) > 1 and self._failures.sum() >= _FEWEST_FAILURES
        self.has_slope = bool(enough and self._layers.any() and self._solve())

    @property
    def spread_db(self) -> float:
        """The standard deviation of the frames' thresholds."""
        return 1 / self._slope

    def _axis(self, cn_db: float | Reals) -> Reals:
        bend = self._tail.bend_db
        return -bend * np.expm1((self._centre - np.asarray(cn_db)) / bend)

    def _position(self, cn_db: float | Reals) -> Reals:
        return self._levels - self._slope * self._axis(cn_db)[..., None]

    def _fitted(self) -> Reals:
        return np.clip(self._tail.share(self._position(self._cn)), _TINY, 1 - _TINY)

    def _deviances(self) -> Reals:
        seen, fitted = self._observed, self._fitted()
        terms = special.rel_entr(seen, fitted) + special.rel_entr(1 - seen, 1 - fitted)
        return 2 * (self._frames * terms).sum(axis=0)

    def _scoring(self) -> tuple[Reals, Reals]:
        """``[point, layer, parameter]``: the score of a unit residual; and the information."""
        fitted, density = self._fitted(), self._tail.density(self._position(self._cn))
        points, layers = fitted.shape
        design = np.zeros((points, layers, layers + 1))
        design[:, :, :-1] = np.eye(layers)
        design[:, :, -1] = -self._axis(self._cn)[:, None]
        scores = design * (density / (fitted * (1 - fitted)))[..., None]
        information = np.einsum("pk,pka,pkb->ab", self._frames * density, scores, design)
        return scores, information + _TINY * np.eye(layers + 1)

    def _solve(self) -> bool:
        """Fisher scoring. False if the slope is not clearly downwards, or has no finite value."""
        for _ in range(60):
            scores, information = self._scoring()
            residuals = self._frames * (self._observed - self._fitted())
            step = np.linalg.solve(information, np.einsum("pk,pka->a", residuals, scores))
            levels, slope, before = self._levels, self._slope, self._deviances().sum()
            for halvings in range(30):
                self._levels = levels + step[:-1] / 2**halvings
                self._slope = slope + float(step[-1]) / 2**halvings
                if self._deviances().sum() <= before:
                    break
            if abs(self._slope - slope) <= 1e-7 * abs(slope):
                only_slope = np.eye(len(step))[-1]
                return self._slope > 3 * math.sqrt(self._variance(self._weights(only_slope)))
        return False

    def _weights(self, gradient: Reals) -> Reals:
        """``[point, layer]``: how one frame's residual moves a function of the parameters."""
        scores, information = self._scoring()
        return scores @ np.linalg.solve(information, gradient)

    def _variance(self, weights: Reals) -> float:
        """By the model, as a run that was lucky in its few failures would understate it."""
        p = self._fitted()
        covariance = np.minimum(p[:, :, None], p[:, None]) - p[:, :, None] * p[:, None]
        return float(np.einsum("pk,pkl,pl->", self._frames * weights, covariance, weights))

    def fits(self) -> bool:
        """False if some layer departs from the fit, as it does where a floor sets in."""
        freedom = max(np.count_nonzero(self._frames * self._fitted()[:, :1] > 0.1) - 1, 1)
        # The deviance is slow to see a few failures where none should be, so count those too.
        expected = np.cumsum((self._frames * self._fitted())[::-1], axis=0)
        seen = np.cumsum((self._frames * self._observed)[::-1], axis=0)
        excess = special.gammainc(seen[seen > 1], expected[seen > 1]).min(initial=1)
        return bool(special.chdtrc(freedom, self._deviances().max()) > 1e-3 and excess > 5e-3)

    def floor_hides_failures(self, estimate: Estimate) -> bool:
        """Whether the floor's bits are so much of each failed frame that the estimate is too low.

        Failures are more common at the estimate than where the floor was counted. That matters in
        a short code, whose failed frames have few wrong bits.
        """
        cn_db = estimate.cn_db + estimate.uncertainty_db / 2
        more_failures = self._tail.share(self._position(cn_db))[0] - self._failure_rate_at_top
        uncounted = self._floor_bits * float(more_failures) / self._bits
        return self.ber(cn_db) + uncounted > self.ber(estimate.cn_db)

    def ber(self, cn_db: float) -> float:
        fills = self._tail.share(self._position(cn_db))
        return (self._always + float(_WIDTHS[self._layers] @ fills)) / self._bits

    def failure_rate(self, cn_db: float) -> float:
        """The FER that would give this BER and its variance, were all failures of one size."""
        fills = self._tail.share(self._position(cn_db))
        mean_square = self._always**2 + float(np.diff(_EDGES**2)[self._layers] @ fills)
        return (self.ber(cn_db) * self._bits) ** 2 / max(mean_square, _TINY)

    def where(self, falling: Callable[[float], float], value: float) -> float:
        """The C/N at which ``falling`` has this value, or the end of the fit's reach."""
        low, high = self._centre - _REACH * self.spread_db, self._centre + _REACH * self.spread_db
        return bisect(lambda at: not falling(at) > value, low, high, (high - low) / 2**40)[1]

    def estimate(self, target_ber: float) -> Estimate | None:
        """None if the fit does not cross the target."""
        cn_db = self.where(self.ber, target_ber)
        if not math.isclose(self.ber(cn_db), target_ber, rel_tol=1e-3):
            return None
        pull = _WIDTHS[self._layers] * self._tail.density(self._position(cn_db))
        slope_here = self._slope * math.exp((self._centre - cn_db) / self._tail.bend_db)
        weights = self._weights(np.append(pull / pull.sum(), -self._axis(cn_db)) / slope_here)
        influences = np.concatenate(
            [
                _influences(sample.errors, self._layers, fitted, weight)
                for sample, fitted, weight in zip(
                    self.samples, self._fitted(), weights, strict=True
                )
            ]
        )
        failures_above = np.cumsum(self._failures[::-1])[::-1]
        supported = min(float(self._cn[failures_above >= _SUPPORTING_FAILURES][-1]), cn_db)
        return Estimate(
            cn_db=cn_db,
            variance=max(self._variance(weights), float(influences @ influences)),
            extrapolated_db=cn_db - supported,
            measured_ber=self.ber(supported),
            frames=np.concatenate([sample.frames for sample in self.samples]),
            influences=influences,
        )


def _influences(
    errors: NDArray[np.int64], layers: NDArray[np.bool_], fitted: Reals, weights: Reals
) -> Reals:
    influences = np.full(len(errors), -float(fitted @ weights))
    influences[errors > 0] += _fills(errors[errors > 0])[:, layers] @ weights
    return influences
