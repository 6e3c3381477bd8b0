"""Bit-wise mutual information of LLRs, and seeded cells to measure it on."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.bicm.mapper import map_cells
from goldcell.refmodel.channel.cells import complex_noise, frame_rng, noise_var_of
from goldcell.refmodel.channel.scattered import scattered_gains
from goldcell.refmodel.demap.floating import maxlog_llrs
from goldcell.refmodel.errors import InputError
from goldcell.refmodel.standards.constellations import Constellation
from goldcell.refmodel.streams import Arrays

Floats = NDArray[np.float64]

# LLRs are binned: finely enough to cost under 1e-5 bit, and exactly for steps that divide 1/64.
_BINS_PER_NAT = 64
_LARGEST_LLR = 128
_BIN_LLRS = (
    np.arange(-_LARGEST_LLR * _BINS_PER_NAT, _LARGEST_LLR * _BINS_PER_NAT + 1) / _BINS_PER_NAT
)
CN_RANGE_DB = (-15.0, 60.0)


@dataclass(frozen=True)
class Trial:
    """Random cells, fades and unit noise: the same ones at every C/N."""

    constellation: Constellation
    words: NDArray[np.uint8]
    h: NDArray[np.complex64]
    faded: NDArray[np.complex64]
    noise: NDArray[np.complex64]

    @staticmethod
    def draw(
        qam: Constellation, channel: str, erasures: float, blocks: range, cells: int, seed: int
    ) -> "Trial":
        def block(index: int) -> tuple[NDArray[Any], ...]:
            rng = frame_rng(seed, index)
            words = rng.integers(qam.size, size=cells, dtype=np.uint8)
            noise = complex_noise(rng, cells, 1)
            return words, noise, scattered_gains(rng, cells, channel, erasures)

        words, noise, h = map(np.array, zip(*map(block, blocks), strict=True))
        return Trial(qam, words, h, h * map_cells(qam, words), noise)

    def received(self, cn_db: float) -> Arrays:
        noise_var = noise_var_of(cn_db)
        return {
            "y": self.faded + np.float32(math.sqrt(noise_var)) * self.noise,
            "h": self.h,
            "noise_var": np.array(noise_var),
            "lengths": np.full(len(self.words), self.words.shape[1]),
            "modulation": np.array(self.constellation.modulation),
            "rotation": np.array(self.constellation.rotation),
        }

    def maxlog(self, cn_db: float) -> Floats:
        arrays = self.received(cn_db)
        return maxlog_llrs(self.constellation, arrays["y"], arrays["h"], arrays["noise_var"])

    def information(self, llrs: NDArray[Any]) -> Floats:
        """Each block's information per coded bit, at the one LLR scale that suits all best."""
        bits = self.constellation.bits
        counts = np.empty((len(self.words), len(_BIN_LLRS)))
        for block, (words, row) in enumerate(
            zip(self.words, llrs.reshape(len(counts), -1, bits), strict=True)
        ):
            signs = 1 - 2 * np.unpackbits(words[:, None], axis=1)[:, 8 - bits :].view(np.int8)
            towards_sent = np.clip(row * signs, -_LARGEST_LLR, _LARGEST_LLR)
            bins = np.rint((towards_sent + _LARGEST_LLR) * _BINS_PER_NAT).astype(np.intp)
            counts[block] = np.bincount(bins.ravel(), minlength=len(_BIN_LLRS)) / bins.size
        scale = _best_scale(counts.mean(axis=0))
        return 1 - counts @ np.logaddexp(0, -scale * _BIN_LLRS) / math.log(2)


def _best_scale(shares: Floats) -> float:
    """The cost is convex in the scale, so bisect on its slope."""
    llrs, shares = _BIN_LLRS[shares > 0], shares[shares > 0]
    low, high = 2.0**-10, 2.0**10
    for _ in range(24):
        scale = math.sqrt(low * high)
        too_small = shares @ (llrs * (1 - np.tanh(scale * llrs / 2))) > 0
        low, high = (scale, high) if too_small else (low, scale)
    return scale


def required_cn(
    information: Callable[[float], float], target: float, start_db: float
) -> float | None:
    """The C/N at which ``information`` reaches ``target``; None if it does not within range."""
    from scipy.optimize import brentq

    shortfalls: dict[float, float] = {}

    def shortfall(cn_db: float) -> float:
        if cn_db not in shortfalls:
            shortfalls[cn_db] = target - information(cn_db)
        return shortfalls[cn_db]

    near, step = start_db, math.copysign(0.25, shortfall(start_db))
    while near not in CN_RANGE_DB:
        far = min(max(near + step, CN_RANGE_DB[0]), CN_RANGE_DB[1])
        if shortfall(near) * shortfall(far) <= 0:
            return float(brentq(shortfall, min(near, far), max(near, far), xtol=0.002))
        near, step = far, 3 * step
    return None


def operating_point(qam: Constellation, rate: float, channel: str, erasures: float) -> float:
    """Roughly the C/N at which floating-point max-log carries ``rate`` bits per coded bit."""
    trial = Trial.draw(qam, channel, erasures, range(4), 4096, 0)
    cn_db = required_cn(lambda cn: trial.information(trial.maxlog(cn)).mean(), rate, 10.0)
    if cn_db is None:
        raise InputError(
            f"{qam.modulation} cannot carry rate {rate:.3g} at any C/N with erasures={erasures:g}; "
            "lower the rate or the erasures"
        )
    return cn_db
