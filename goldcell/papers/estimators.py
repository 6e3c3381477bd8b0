"""What channel estimation costs, in the diversity thesis and in the T2 receiver study."""

import math
from collections.abc import Iterator

import numpy as np

from goldcell.papers import claims
from goldcell.papers.claims import Figure, Row
from goldcell.papers.experiment import DIVERSITY, T2_STUDY, Run, experiment
from goldcell.papers.simpler_demappers import NEGLIGIBLE, link_loss
from goldcell.papers.t2_study import STUDY
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.ofdm.t2_frame import layout_of

_OFDM = {"fft": "2k", "guard": "1/4", "pilot_pattern": "pp1"}


def pilot_boost_db(mode: OfdmMode) -> float:
    """A data symbol's mean power over that of its data cells."""
    layout, symbol = layout_of(mode, mode.p2_symbols + 4), mode.p2_symbols
    power = np.sum(np.abs(layout.pilots.values[symbol]) ** 2) + mode.usable_cells(symbol)
    return 10 * math.log10(power / mode.carriers)


@experiment(
    "estimator-loss",
    DIVERSITY,
    "section 3.5.1.2: what a 2-D Wiener estimator loses",
    method="Loss at BER 1e-4 (full: 1e-6) against the true channel: 256qam 5/6 on P1, with "
    "max-log, in 2k with PP1 and 60 data symbols a frame.",
)
def estimator_loss(run: Run) -> Iterator[Row]:
    link = _OFDM | {"rate": "5/6", "channel": "p1", "data_symbols": 60}
    real, ideal = (
        run.required(link | {"estimator": name}, run.pick(1e-4, 1e-6))
        for name in ("wiener-2d", "ideal")
    )
    boost = Figure.of(pilot_boost_db(OfdmMode.from_keys(_OFDM)))
    yield Row("the estimator", claims.difference(0.24), real - ideal)
    yield Row("the pilots' power", claims.difference(0.41), boost)
    yield Row("both", claims.difference(0.65), real - ideal + boost)
    if run.full:
        subsets = {"search": "subquadrant", "candidates": 36}
        loss = link_loss(run, link | {"estimator": "wiener-2d"}, 1e-6, **subsets)
        yield Row("36 points, behind the estimator", NEGLIGIBLE, loss)


@experiment(
    "estimator-ranking",
    T2_STUDY,
    "section 6.2: the order of the channel estimators",
    method="Differences in C/N at BER 1e-2 (full: 1e-3) on a TU6 that stands still, drawn anew "
    "for each frame of 12 data symbols: short 64qam 3/5, with max-log.",
)
def ranking(run: Run) -> Iterator[Row]:
    link = STUDY | {"modulation": "64qam", "rate": "3/5", "data_symbols": 12}
    link |= {"channel": "tu6", "doppler_hz": 0}
    linear, wiener, ideal = (
        run.required(link | {"estimator": name}, run.pick(1e-2, 1e-3), run.pick(1, 0.5))
        for name in ("linear", "wiener-2d", "ideal")
    )
    yield Row("linear less 2-D Wiener", claims.over(0), linear - wiener)
    yield Row("2-D Wiener less ideal", claims.over(0), wiener - ideal)
