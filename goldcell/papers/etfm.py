"""The diversity thesis, section 5.5.3: eTFM's angles, and its gain over rotation."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from goldcell.papers import claims
from goldcell.papers.claims import Figure, Row
from goldcell.papers.experiment import DIVERSITY, Run, experiment
from goldcell.papers.tabled_cn import THESIS_OFDM
from goldcell.refmodel.standards.constellations import Constellation

_TABLE_5_28 = {"qpsk": "26.56", "16qam": "14.03", "64qam": "7.125"}
_RATES = ("1/2", "3/4", "5/6")
_LINKS: dict[str, dict[str, Any]] = {
    "5.29": {"erasures": 0.15},
    "5.30": {"erasures": 0.15},
    "5.31": {"erasures": 0.1},
    "5.32": {"channel": "echo", "echo_delay": 0.9, "fft": "2k", "guard": "1/4"},
    "5.33": {"channel": "p1", **THESIS_OFDM},
}
# By modulation, and then by rate.
_GAINS_DB = {
    "5.29": ((0.04, 0.15, 0.12), (0.06, 0.27, 0.63), (0.20, 0.49, 1.06)),
    "5.30": ((0.04, 0.14, 0.11), (0.05, 0.23, 0.57), (0.10, 0.27, 0.88)),
    "5.31": ((0.05, 0.11, 0.12), (0.09, 0.13, 0.26), (0.11, 0.25, 0.51)),
    "5.32": ((0.03, 0.09, 0.15), (0.06, 0.09, 0.09), (0.05, 0.07, 0.15)),
    "5.33": ((0.05, 0.05, 0.05), (0.08, 0.2, 0.0), (0.05, 0.01, 0.0)),
}
_AT_T2_ANGLE = "5.30"


@experiment(
    "etfm-angles",
    DIVERSITY,
    "table 5.28: the angles that space eTFM's levels evenly",
    method="A search from 0 to 45 degrees, in steps of 0.0005.",
)
def angles(run: Run) -> Iterator[Row]:
    degrees = np.arange(0, 45, 0.0005)
    cos, sin = np.cos(np.radians(degrees))[:, None], np.sin(np.radians(degrees))[:, None]
    for modulation, printed in _TABLE_5_28.items():
        a, b = np.array([*product(Constellation(modulation, False).levels, repeat=2)]).T
        gaps = np.diff(np.sort(a * cos - b * sin, axis=1), axis=1)
        best = Figure.of(float(degrees[np.ptp(gaps, axis=1).argmin()]))
        yield Row(modulation, claims.worked_out(printed, "degrees"), best)


@experiment(
    "etfm-gain",
    DIVERSITY,
    "tables 5.29 to 5.33: eTFM's gain over rotation",
    method="Gain at BER 1e-5, with normal frames and max-log. 5.29: 15 % erasures; 5.30: the "
    "same at DVB-T2's angles; 5.31: 10 % erasures; 5.32: a 0 dB echo; 5.33: P1.",
    quick=[("64qam", "5/6", "5.29", "5.30"), *(("64qam", "5/6", x) for x in [*_LINKS][2:])],
    full=[(*mode, *_LINKS) for mode in product(_TABLE_5_28, _RATES)],
)
def gain(run: Run, modulation: str, rate: str, *tables: str) -> Iterator[Row]:
    t2_degrees = round(math.degrees(Constellation(modulation, True).angle), 6)
    for table in tables:
        link = _LINKS[table] | {"modulation": modulation, "rate": rate}
        mixing = {"scheme": "etfm", "angle": t2_degrees if table == _AT_T2_ANGLE else "auto"}
        paper = _GAINS_DB[table][[*_TABLE_5_28].index(modulation)][_RATES.index(rate)]
        gained = run.required(link, 1e-5) - run.required(link | mixing, 1e-5)
        yield Row(f"{table}, {modulation} {rate}", claims.difference(paper), gained)
