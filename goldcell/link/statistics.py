"""Error rates with 95 % intervals. The frame is the unit, because its errors come together."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from goldcell.refmodel.base.losses import TAIL, student_t

Z_95 = float(special.ndtri(1 - TAIL))
FAILED_FRAME_BER = 0.1
"""Of an LDPC frame that fails near the waterfall, at the lowest rates. It is less at others."""


@dataclass
class Tally:
    """Running sums of the wrong bits in frames of ``bits`` bits."""

    bits: int
    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    squares: int = 0
    largest: int = 0

    def add(self, errors: NDArray[np.integer]) -> None:
        errors = errors.astype(np.int64)
        self.frames += len(errors)
        self.frame_errors += int(np.count_nonzero(errors))
        self.bit_errors += int(errors.sum())
        self.squares += int(errors @ errors)
        self.largest = max(self.largest, int(errors.max(initial=0)))

    @property
    def ber(self) -> float:
        return self.bit_errors / (self.frames * self.bits)

    @property
    def fer(self) -> float:
        return self.frame_errors / self.frames

    def fer_interval(self) -> tuple[float, float]:
        """Clopper and Pearson's."""
        bad, good = self.frame_errors, self.frames - self.frame_errors
        low = special.betaincinv(bad, good + 1, TAIL) if bad else 0.0
        high = special.betaincinv(bad + 1, good, 1 - TAIL) if good else 1.0
        return float(low), float(high)

    def ber_interval(self, unseen_ber: float = 0.0, ceiling: float = 0.5) -> tuple[float, float]:
        """Fay and Feuer's gamma interval, which allows for one more bad frame than was seen.

        That frame is as bad as the worst so far, or has ``unseen_ber`` if that is worse. With
        nothing to go by, half its bits are wrong. No bound is worse than guessing: ``ceiling``.
        """
        frames, total = self.frames, self.bit_errors
        guessing = max(ceiling, self.ber)
        if frames < 2:
            return 0.0, guessing
        spread = (self.squares * frames - total**2) / (frames - 1)
        variance = spread * (student_t(frames) / Z_95) ** 2
        worst = max(self.largest, unseen_ber * self.bits) or self.bits / 2
        extra = max(worst - total / frames, 1)
        skewed = _gamma_quantile(total, max(variance, 1), TAIL) if total else 0.0
        # The sum is skewed only as far as failures are rare.
        low = (1 - self.fer) * skewed + self.fer * max(total - Z_95 * math.sqrt(variance), 0)
        high = _gamma_quantile(total + extra, variance + extra**2, 1 - TAIL)
        return low / (frames * self.bits), min(high / (frames * self.bits), guessing)


def _gamma_quantile(mean: float, variance: float, share: float) -> float:
    return float(special.gammaincinv(mean**2 / variance, share)) * variance / mean


def eb_n0_db(cn_db: float, bits_per_cell: float) -> float:
    return cn_db - 10 * math.log10(bits_per_cell)
