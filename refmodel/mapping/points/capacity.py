"""What a constellation can carry, in bits a cell: equations 2 and 3 of the T2 receiver study."""

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.channel.cells import frame_rng, noise_var_of
from goldcell.refmodel.channel.scattered import scattered_gains
from goldcell.refmodel.standards.point_sets import AnyConstellation

KINDS = ("gaussian", "coded_modulation", "bit_wise")
RUNS = 8

_FADES = 1 << 17
_DISTANCES_AT_ONCE = 1 << 16
_LEAST_EXPONENT = -60  # far below any sum, and well above the slow denormal numbers


class CapacityDraws:
    """Labels, noise and fades, which are the same at every C/N.

    Each of ``RUNS`` independent runs is a scrambled Sobol sequence, whose mean settles much sooner
    than that of random draws.
    """

    def __init__(
        self, constellation: AnyConstellation, channel: str, erasures: float, draws: int, seed: int
    ) -> None:
        from scipy.stats import qmc

        self._constellation = constellation
        power = (-(-draws // RUNS) - 1).bit_length()
        shares, fades = [], []
        for run in range(RUNS):
            rng = frame_rng(seed, run)
            shares.append(qmc.Sobol(5, seed=rng).random_base2(power).T)
            levels = np.sort(np.abs(scattered_gains(rng, _FADES, channel, erasures)))
            fades.append(levels[(shares[-1][3:] * _FADES).astype(int)])
        label, size, phase = np.concatenate(shares, axis=1)[:3]
        self._labels = (label * constellation.size).astype(int)
        noise = np.sqrt(-np.log1p(-size)) * np.exp(2j * np.pi * phase)
        self._noise = np.array([noise.real, noise.imag], np.float32)
        # With a Q delay, the two parts of a point fade apart.
        self._gains = np.concatenate(fades, axis=1)[[0, constellation.q_delay]]

    def __len__(self) -> int:
        return len(self._labels)

    def _likelihoods(self, rows: slice, amplitude: float) -> NDArray[np.float32]:
        """``[draw, label]``, over that of the label that was sent."""
        points = self._constellation.points
        exponents = np.square(self._noise[:, rows]).sum(axis=0)[:, None]
        for axis, part in enumerate(np.array([points.real, points.imag], np.float32)):
            errors = part[self._labels[rows], None] - part
            errors *= self._gains[axis, rows, None] * np.float32(amplitude)
            errors += self._noise[axis, rows, None]
            exponents = exponents - np.square(errors, out=errors)
        return np.asarray(np.exp(np.maximum(exponents, _LEAST_EXPONENT, out=exponents)))

    def capacities(self, cn_db: float) -> Reals:
        """``[kind, run]``."""
        size, bits, snr = (
            self._constellation.size,
            self._constellation.bits,
            1 / noise_var_of(cn_db),
        )
        ones = np.arange(size)[:, None] >> np.arange(bits) & 1
        members = np.concatenate([1 - ones, ones], axis=1).astype(np.float32)
        step = _DISTANCES_AT_ONCE // size
        pieces = (slice(first, first + step) for first in range(0, len(self), step))
        sums = np.concatenate([self._likelihoods(rows, snr**0.5) @ members for rows in pieces])
        of_zero, of_one = np.split(sums.astype(np.float64), 2, axis=1)
        total, alike = of_zero + of_one, np.where(ones[self._labels], of_one, of_zero)
        each = (
            np.log2(1 + snr * np.square(self._gains, dtype=np.float64)).mean(axis=0),
            bits - np.log2(total[:, 0]),
            bits - np.log2(total / alike).sum(axis=1),
        )
        return np.asarray(np.reshape(each, (len(KINDS), RUNS, -1)).mean(axis=2))
