"""Seeded cells on which to measure the mutual information of LLRs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.streams import Arrays
from goldcell.refmodel.channel.cells import at_cn, complex_noise, frame_rng
from goldcell.refmodel.channel.scattered import scattered_gains
from goldcell.refmodel.mapping.llr_information import block_information, required_cn
from goldcell.refmodel.mapping.qam.floating import maxlog_llrs
from goldcell.refmodel.mapping.qam.mapper import map_cells
from goldcell.refmodel.standards.point_sets import AnyConstellation, PointSet


def mode_arrays(qam: AnyConstellation) -> dict[str, Any]:
    """What tells a demapper with a key of ``any`` the mode of these cells."""
    if isinstance(qam, PointSet):
        return {}
    return {"modulation": qam.modulation, "rotation": qam.rotation}


@dataclass(frozen=True)
class Trial:
    """Random cells, fades and unit noise: the same ones at every C/N."""

    constellation: AnyConstellation
    words: NDArray[Any]
    h: NDArray[np.complex64]
    faded: NDArray[np.complex64]
    noise: NDArray[np.complex64]

    @staticmethod
    def draw(
        qam: AnyConstellation, channel: str, erasures: float, blocks: range, cells: int, seed: int
    ) -> "Trial":
        def block(index: int) -> tuple[NDArray[Any], ...]:
            rng = frame_rng(seed, index)
            words = rng.integers(qam.size, size=cells, dtype=np.min_scalar_type(qam.size - 1))
            noise = complex_noise(rng, cells, 1)
            return words, noise, scattered_gains(rng, cells, channel, erasures)

        words, noise, h = map(np.array, zip(*map(block, blocks), strict=True))
        return Trial(qam, words, h, h * map_cells(qam, words), noise)

    def received(self, cn_db: float) -> Arrays:
        qam, lengths = self.constellation, np.full(len(self.words), self.words.shape[1])
        mode = mode_arrays(qam)
        return at_cn(cn_db, self.faded, self.h, self.noise, lengths=lengths, **mode)

    def maxlog(self, cn_db: float) -> Reals:
        arrays = self.received(cn_db)
        return maxlog_llrs(self.constellation, arrays["y"], arrays["h"], arrays["noise_var"])

    def information(self, llrs: NDArray[Any], any_scale: bool = True) -> Reals:
        """Each block's information per coded bit."""
        return block_information(self.words, self.constellation.bits, llrs, any_scale)


def operating_point(qam: AnyConstellation, rate: float, channel: str, erasures: float) -> float:
    """Roughly the C/N at which floating-point max-log carries ``rate`` bits per coded bit."""
    trial = Trial.draw(qam, channel, erasures, range(4), 4096, 0)
    cn_db = required_cn(lambda cn: trial.information(trial.maxlog(cn)).mean(), rate, 10.0)
    if cn_db is None:
        raise InputError(
            f"{qam.modulation} cannot carry rate {rate:.3g} at any C/N with erasures={erasures:g}; "
            "lower the rate or the erasures"
        )
    return cn_db
