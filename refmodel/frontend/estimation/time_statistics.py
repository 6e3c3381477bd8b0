"""The noise, and how fast the channel changes, from the continual pilots.

The mean squared change of a pilot over some symbols is twice the noise, plus a part that grows
with the lag. That is fitted as a sum of flat Doppler spectra, each of its own width and power.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from goldcell.refmodel.base.arrays import Cells, Reals
from goldcell.refmodel.frontend.lagged import lagged

FEWEST_SYMBOLS = 4
LOWEST_NOISE = 1e-5
"""Over the channel's power. Filters for less would be ill-conditioned, and gain nothing."""

_LAGS = (1, 2, 3, 5, 8, 14, 24, 40, 64)
_WIDTHS = np.append(0, 0.25 / 1.5 ** np.arange(18))  # the largest shift, in cycles a symbol
_WIDENING = 1.25  # a filter that is too narrow loses much more than one that is too wide
_SIGNIFICANT = 3.0


class TimeStatistics(NamedTuple):
    noise_var: float
    powers: Reals
    """Of each of the widths."""

    @staticmethod
    def of_still_channel(noise_var: float, power: float) -> "TimeStatistics":
        return TimeStatistics(noise_var, np.where(_WIDTHS == 0, power, 0))

    @property
    def power(self) -> float:
        return float(self.powers.sum())

    def of_change(self, symbols: int) -> "TimeStatistics":
        """Of the channel over so many symbols, less an estimate from the first."""
        change = 2 * (self.power - self.correlation(np.arange(symbols)).min()) + self.noise_var / 4
        return self._replace(powers=self.powers - max(self.power - change, 0) * (_WIDTHS == 0))

    def correlation(self, lags: NDArray[np.int64]) -> Reals:
        return np.sinc(2 * _WIDENING * np.outer(lags, _WIDTHS)) @ self.powers


def measure_time(responses: Cells, values: NDArray[np.float32]) -> TimeStatistics | None:
    """Both are ``[symbol, carrier]``. None if too few symbols have these pilots."""
    present = values != 0
    if np.count_nonzero(present.any(axis=1)) < FEWEST_SYMBOLS:
        return None
    noise_gain = np.divide(1, values**2, np.zeros_like(values), where=present)
    count, mean_gain = np.count_nonzero(present), float(noise_gain[present].mean())
    total = float(np.mean(np.abs(responses[present]) ** 2))
    if not total:
        return None
    rows, targets = [np.append(mean_gain, np.ones(len(_WIDTHS))) * np.sqrt(count)], [np.sqrt(count)]
    for lag in (lag for lag in _LAGS if lag < len(values)):
        sums = lagged(responses, noise_gain, lag)
        if pairs := sums.pairs:
            change, gain = sums.change / pairs / total, sums.weights / pairs
            weight = np.sqrt(pairs) / (change + LOWEST_NOISE)
            rows.append(weight * np.append(gain, 2 - 2 * np.sinc(2 * lag * _WIDTHS)))
            targets.append(weight * change)
    scales = np.linalg.norm(rows, axis=0)
    fitted = nnls(np.array(rows) / scales, targets, maxiter=1000)[0] / scales * total
    noise_var, powers = float(fitted[0]), fitted[1:]
    # The fit takes some of the noise for a weak and fast part of the channel.
    spurious = powers < _SIGNIFICANT * noise_var * mean_gain / np.sqrt(count)
    spurious[np.argmax(powers)] = False
    noise_var += float(powers[spurious].sum()) / mean_gain
    powers[spurious] = 0
    powers[0] += LOWEST_NOISE * total
    return TimeStatistics(max(noise_var, LOWEST_NOISE * total), powers)
