"""The diversity thesis, section 3.5: what fewer candidates and a simpler metric lose.

The reference is the bit-true full Euclidean search, so that the word lengths' own loss cancels.
"""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.papers import claims
from goldcell.papers.claims import Figure, Row
from goldcell.papers.experiment import DIVERSITY, Run, experiment
from goldcell.papers.tabled_cn import THESIS_OFDM
from goldcell.refmodel.mapping.conditions import Conditions
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.information import Trial
from goldcell.refmodel.mapping.qam.loss import BLOCK_CELLS, measure_losses
from goldcell.refmodel.mapping.qam.mapper import pair_components
from goldcell.refmodel.standards.constellations import MODULATIONS, Constellation

RATES = ("1/2", "3/5", "2/3", "3/4", "4/5", "5/6")
LINKS: dict[str, dict[str, Any]] = {
    "p1": {"channel": "p1", **THESIS_OFDM},
    "echo": {"channel": "echo", "echo_delay": 0.95, **THESIS_OFDM},
    "rme": {"channel": "rme", "erasures": 0.15},
}
NEGLIGIBLE = claims.under(0.1)

_QUADRANT_SIZES = (192, 176, 160, 144, 128)
_QUADRANT_CLAIMS = {
    "1/2": dict.fromkeys(_QUADRANT_SIZES, claims.under(0.2)),
    "2/3": dict.fromkeys(_QUADRANT_SIZES, claims.under(0.2)),
    "3/4": {176: NEGLIGIBLE, 144: claims.difference(0.5)},
    "4/5": dict.fromkeys(_QUADRANT_SIZES[:2], claims.under(0.2)),
    "5/6": dict.fromkeys(_QUADRANT_SIZES[:2], claims.under(0.2)),
}
_SUBQUADRANT_SIZES = {"p1": 36, "echo": 56, "rme": 152}
# The C/N, the BER after the demapper, and the mismatch rate.
_TABLE_3_6 = (
    (8.45, 0.157, 0.048),
    (10.2, 0.118, 0.040),
    (11.65, 0.093, 0.033),
    (13.3, 0.068, 0.020),
    (14.45, 0.053, 0.013),
    (15.35, 0.043, 0.008),
)

_AGAINST = "against the full Euclidean search, both bit-true"
_BY_INFORMATION = (
    f"Loss {_AGAINST}, by mutual information, which resolves 0.01 dB. The full setting checks "
    "each in the link at BER 1e-6."
)


def link_loss(run: Run, link: dict[str, Any], ber: float, **design: Any) -> Figure:
    def required(**own: Any) -> Figure:
        keys = {f"demapper.{name}": value for name, value in ({"search": "full"} | own).items()}
        return run.required(link | {"demapper.kind": "fixed"} | keys, ber)

    return required(**design) - required()


@experiment(
    "table-3.5",
    DIVERSITY,
    "section 3.5.1.1: what the quadrant subsets of table 3.5 lose",
    method=f"Loss at BER 1e-4 {_AGAINST}: 256qam, 15 % erasures, subsets trained on them.",
    quick=[("3/4",)],
    full=[(rate,) for rate in _QUADRANT_CLAIMS],
)
def quadrant_subsets(run: Run, rate: str) -> Iterator[Row]:
    for size, claim in _QUADRANT_CLAIMS[rate].items():
        link, label = LINKS["rme"] | {"rate": rate}, f"{size} points, rate {rate}"
        loss = partial(link_loss, run, link, 1e-4, search="quadrant", candidates=size)
        yield (row := Row(label, claim, loss(trained_on="rme")))
        if not row.agrees:
            yield Row(f"{label}, trained on Rayleigh", claim, loss(trained_on="rayleigh"), True)


@experiment(
    "subset-sizes",
    DIVERSITY,
    "section 3.5.1.2: the subquadrant subsets that lose under 0.1 dB",
    method=f"Loss at BER 1e-4 (full: 1e-6) {_AGAINST}: 256qam 5/6, subsets trained on "
    "Rayleigh fading as in the thesis. rme has 15 % erasures.",
    quick=[(channel,) for channel in LINKS],
)
def subquadrant_subsets(run: Run, channel: str) -> Iterator[Row]:
    size, link = _SUBQUADRANT_SIZES[channel], LINKS[channel] | {"rate": "5/6"}
    for trained_on in ("rayleigh", channel):
        design = {"search": "subquadrant", "candidates": size, "trained_on": trained_on}
        loss = link_loss(run, link, run.pick(1e-4, 1e-6), **design)
        is_check = trained_on == channel
        label = f"{size} points on {channel}" + ", trained on it" * is_check
        yield (row := Row(label, NEGLIGIBLE, loss, is_check))
        if row.agrees:
            return


def _nearest(trial: Trial, cn_db: float, power: int) -> NDArray[np.intp]:
    """Each cell's nearest word: by the Manhattan distance for a power of 1, the Euclidean for 2."""
    qam, cells = trial.constellation, trial.received(cn_db)
    i, q, rho_i, rho_q = (x[..., None] for x in pair_components(qam, cells["y"], cells["h"]))
    a, b = np.abs(i - rho_i * qam.points.real), np.abs(q - rho_q * qam.points.imag)
    return (a**power + b**power).argmin(axis=-1)


@experiment(
    "table-3.6",
    DIVERSITY,
    "table 3.6: how often the Manhattan distance picks another point",
    method="Rotated 16qam in floating point, on 129,600 cells (full: 1,036,800): the BER on "
    "P1, and the share of cells that mismatch on AWGN.",
)
def mismatch(run: Run) -> Iterator[Row]:
    qam, blocks = Constellation("16qam", True), range(run.pick(16, 128))
    p1, awgn = (Trial.draw(qam, x, 0, blocks, BLOCK_CELLS, run.seed) for x in ("p1", "awgn"))
    for cn_db, ber, mismatches in _TABLE_3_6:
        wrong = np.bitwise_count(_nearest(p1, cn_db, 2) ^ p1.words).mean(axis=1) / qam.bits
        yield Row(f"BER at {cn_db} dB", claims.amount(ber, decimals=4), Figure.mean_of(wrong))
        differ = (_nearest(awgn, cn_db, 2) != _nearest(awgn, cn_db, 1)).mean(axis=1)
        claim = claims.amount(mismatches, decimals=4)
        yield Row(f"mismatches at {cn_db} dB", claim, Figure.mean_of(differ))


def _manhattan_bound_db(modulation: str, rate: str, channel: str) -> float:
    """Tables 3.8 and 3.9, which mark each entry as under 0.05 or under 0.1."""
    if modulation == "16qam":
        return 0.05 if channel == "echo" or (channel, rate) == ("rme", "4/5") else 0.1
    return 0.1 if rate == "2/3" and modulation != "qpsk" else 0.05


@experiment(
    "table-3.8",
    DIVERSITY,
    "table 3.8: what the Manhattan distance loses with 15 % erasures",
    method=_BY_INFORMATION,
    quick=[*product(MODULATIONS, RATES, ["rme"])],
)
@experiment(
    "table-3.9",
    DIVERSITY,
    "table 3.9: the same for 16qam on the 0 dB echo and P1",
    method=_BY_INFORMATION,
    quick=[*product(["16qam"], RATES, ("echo", "p1"))],
)
def manhattan_loss(run: Run, modulation: str, rate: str, channel: str) -> Iterator[Row]:
    claim, label = (
        claims.under(_manhattan_bound_db(modulation, rate, channel)),
        f"{modulation} {rate}",
    )
    configs = [
        DemapperConfig(modulation=modulation, search="full", metric=metric)
        for metric in ("manhattan", "euclidean")
    ]
    qam, where = configs[0].constellations[0], Conditions(channel=channel, rate=rate)
    simple, exact = (
        Figure.of(x.db, x.uncertainty)
        for x in measure_losses(configs, qam, where, run.seed, run.pick(16, 64))
    )
    yield Row(f"{label} on {channel}", claim, simple - exact)
    if run.full:
        link = LINKS[channel] | {"modulation": modulation, "rate": rate}
        loss = link_loss(run, link, 1e-6, metric="manhattan")
        yield Row(f"{label} on {channel}, in the link", claim, loss, check=True)
