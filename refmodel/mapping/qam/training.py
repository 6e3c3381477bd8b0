"""Train subsets from histograms of the points that max-log uses, region by region."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Literal

import numpy as np

from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.config import ANY, integer, key, one_of, or_auto, real
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.channel.cells import noise_var_of
from goldcell.refmodel.mapping.conditions import Conditions
from goldcell.refmodel.mapping.llr_information import CN_RANGE_DB
from goldcell.refmodel.mapping.points.config import OWN, RATE, ConstellationKeys
from goldcell.refmodel.mapping.points.subsets import TrainedPoints, count_winners
from goldcell.refmodel.mapping.qam.information import Trial, operating_point
from goldcell.refmodel.mapping.qam.mapper import pair_components
from goldcell.refmodel.mapping.qam.subsets import (
    TRAINING_RATE,
    SubsetTable,
    TrainedMode,
    ranking_of,
    region_centres,
)
from goldcell.refmodel.standards.named_points import ALL_MODULATIONS
from goldcell.refmodel.standards.point_sets import AnyConstellation, PointSet
from goldcell.runtime.jit import cached_njit

_BLOCK_CELLS = 10_000
_BLOCKS_AT_ONCE = 25


@dataclass(frozen=True, kw_only=True)
class TrainingConfig(Conditions, ConstellationKeys):
    modulation: str = key("256qam", one_of(*ALL_MODULATIONS, OWN, ANY), "any trains T2's four")
    rotation: bool | Literal["any"] = key(
        None, or_auto(one_of(True, False, ANY)), "any trains both; auto is true for T2's QAM"
    )
    rate: str = key(
        None,
        or_auto(RATE),
        "the code rate, whose operating point sets the C/N; auto is that of the points, or 5/6",
    )
    cn_db: float | None = key(
        None, or_auto(real(*CN_RANGE_DB)), "C/N; auto is the operating point of the rate"
    )
    llr_limit: float = key(
        8.0,
        real(0, 1000),
        "count a bit's rival only if its LLR is within this; 0 counts all, as the thesis does",
    )
    cells: int = key(1_000_000, integer(_BLOCK_CELLS, 10**9), "cells sent for each mode")

    def validate(self) -> None:
        Conditions.validate(self)
        ConstellationKeys.validate(self)
        object.__setattr__(self, "rate", self.code_rate or TRAINING_RATE)


@cached_njit()
def _count_winners(
    paired: Reals, points: Any, bits: int, half_span: float, widest_gap: float, counts: Ints
) -> None:
    """For each cell and bit, count the nearest point with a 0 and the nearest with a 1."""
    size, winners = len(points), np.empty(2, np.int64)
    distances, words = np.empty(size), np.empty(size, np.int64)
    for cell in range(paired.shape[1]):
        i, q, rho_i, rho_q = paired[:, cell]
        if rho_i == 0 and rho_q == 0:
            continue
        if (i < 0) != (q < 0):
            i, q, rho_i, rho_q = q, i, rho_q, rho_i
        i, q = abs(i), abs(q)
        region = (i > rho_i * half_span / 2) + 2 * (q > rho_q * half_span / 2)
        for word in range(size):
            distances[word] = (i - rho_i * points[word].real) ** 2
            distances[word] += (q - rho_q * points[word].imag) ** 2
            words[word] = word
        # Settle the lowest bit, then merge the pairs that differ in it.
        for remaining in range(bits, 0, -1):
            for value in range(2):
                winner = value
                for index in range(value, 1 << remaining, 2):
                    if distances[index] < distances[winner]:
                        winner = index
                winners[value] = winner
            for value in range(2):
                if distances[winners[value]] - distances[winners[1 - value]] <= widest_gap:
                    counts[region, words[winners[value]]] += 1
            for index in range(1 << (remaining - 1)):
                kept = 2 * index + (distances[2 * index + 1] < distances[2 * index])
                distances[index], words[index] = distances[kept], words[kept]


def _paired(
    config: TrainingConfig,
    qam: AnyConstellation,
    cn_db: float,
    seed: int,
    progress: Callable[[str], None],
) -> Iterator[Reals]:
    """Rows I, Q and their gains, a few blocks at a time."""
    blocks, channel = range(-(-config.cells // _BLOCK_CELLS)), config.channel_name
    for first in blocks[::_BLOCKS_AT_ONCE]:
        progress(f"training {qam.modulation}: {100 * first // len(blocks)} %")
        batch = blocks[first : first + _BLOCKS_AT_ONCE]
        trial = Trial.draw(qam, channel, config.erased_share, batch, _BLOCK_CELLS, seed)
        received = trial.received(cn_db)
        yield np.array(pair_components(qam, received["y"], received["h"])).reshape(4, -1)


def _train_mode(
    config: TrainingConfig, qam: AnyConstellation, seed: int, progress: Callable[[str], None]
) -> TrainedMode | TrainedPoints:
    channel, erasures, cn_db = config.channel_name, config.erased_share, config.cn_db
    if cn_db is None:
        # Without rotation an erased cell is lost whole, so a high rate may have no operating point.
        rotated = replace(qam, rotation=True) if erasures or config.is_t2_qam else qam
        cn_db = round(operating_point(rotated, config.rate_value, channel, erasures), 1)
    widest_gap = (config.llr_limit or np.inf) * noise_var_of(cn_db)
    batches = _paired(config, qam, cn_db, seed, progress)
    training = (
        f"{config.channel_text}, C/N {cn_db:g} dB, llr_limit {config.llr_limit:g}, "
        f"{-(-config.cells // _BLOCK_CELLS) * _BLOCK_CELLS} cells, seed {seed}"
    )
    if isinstance(qam, PointSet):
        wins = reduce(np.add, (count_winners(qam, paired, widest_gap) for paired in batches))
        return TrainedPoints.of(qam, wins, training)

    half_span = qam.scale * len(qam.levels) * np.cos(qam.angle)
    counts, centres = np.zeros((4, qam.size), np.int64), region_centres(qam)
    for paired in batches:
        _count_winners(paired, qam.points, qam.bits, half_span, widest_gap, counts)
    return TrainedMode(
        qam,
        quadrant=(ranking_of(qam, counts.sum(axis=0), centres.mean()),),
        subquadrant=tuple(ranking_of(qam, counts[j], centres[j]) for j in range(4)),
        training=training,
    )


def train_subsets(
    config: TrainingConfig, seed: int = 0, progress: Callable[[str], None] | None = None
) -> SubsetTable:
    report = progress or (lambda text: None)
    modes = config.constellations
    return SubsetTable(tuple(_train_mode(config, qam, seed, report) for qam in modes))
