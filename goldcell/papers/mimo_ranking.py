"""The diversity thesis, section 5.4: eSM's gain over the other schemes, at equal effective bits."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.link.keys import Keys
from goldcell.papers import claims
from goldcell.papers.claims import Figure, Row
from goldcell.papers.experiment import DIVERSITY, Run, experiment
from goldcell.refmodel.channel.config import MimoChannel
from goldcell.refmodel.mapping.mimo.capacity import (
    capacities,
    channel_draws,
    effective_bits_per_cell,
)
from goldcell.refmodel.mapping.mimo.schemes import ONE_TRANSMITTER
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.standards.fec_codes import NGH, T2, FecCode

THESIS_OFDM: dict[str, Any] = {"fft": "4k", "guard": "1/4"}
_BER, _BPCU = 1e-4, 4

# The thesis's four levels of effective bits: the code that sets each, and two rates beside it.
_LEVELS = (
    (FecCode("short", "3/15", NGH), ("3/15", "6/15")),
    (FecCode("short", "5/15", NGH), ("3/15", "5/15")),
    (FecCode("short", "6/15", NGH), ("3/15", "6/15")),
    (FecCode("short", "1/2", T2), ("6/15", "7/15")),
)
_SNAPSHOTS = {"pessimistic": 0.1, "typical": 0.5, "optimistic": 0.9}
# Tables 5.6 to 5.10, by level and then by snapshot.
_SNAPSHOT_GAINS = {
    "golden": ((0.1, 0, 0.1), (0.2, 0.1, 0.1), (0.2, 0.1, 0.2), (0.1, 0.1, 0.1)),
    "silver": ((0.3, 0.3, 0.3), (0.6, 0.6, 0.5), (0.6, 0.5, 0.6), (0.6, 0.5, 0.6)),
    "alamouti": ((0.9, 0.8, 1.0), (1.1, 0.9, 1.1), (0.9, 1.1, 1.4), (0.9, 0.8, 1.2)),
    "simo": ((0.8, 0.7, 0.8), (0.7, 0.6, 0.8), (0.9, 0.7, 1.0), (0.6, 0.3, 0.7)),
    "siso": ((3.2, 2.6, 2.7), (3.0, 3.1, 2.9), (3.2, 3.4, 3.2), (2.8, 3.2, 2.9)),
}
_RIVALS = ("alamouti", "simo", "siso")
# Tables 5.13 to 5.18: by site and imbalance, each of _RIVALS at the four levels.
_SFN_GAINS = {
    ("indoor", 9): ((0.8, 1.0, 0.9, 0.7), (0.53, 0.50, 0.52, 0.21), (2.30, 2.53, 2.72, 2.51)),
    ("indoor", 6): ((0.7, 0.8, 0.9, 0.6), (0.53, 0.40, 0.42, 0.01), (2.31, 2.61, 2.68, 2.25)),
    ("indoor", 3): ((0.8, 0.7, 0.9, 0.5), (0.55, 0.30, 0.37, -0.09), (2.33, 2.59, 2.77, 2.34)),
    ("indoor", 0): ((0.6, 0.6, 0.9, 0.4), (0.43, 0.28, 0.37, -0.08), (2.35, 2.59, 2.82, 2.43)),
    ("outdoor", 9): ((0.8, 1.0, 1.3, 1.2), (0.23, 0.63, 0.78, 0.53), (0.82, 1.13, 1.47, 1.41)),
    ("outdoor", 6): ((0.8, 1.0, 1.3, 1.1), (0.40, 0.55, 0.77, 0.53), (0.89, 1.21, 1.57, 1.41)),
    ("outdoor", 3): ((0.7, 1.0, 1.3, 1.0), (0.42, 0.55, 0.82, 0.51), (0.77, 1.19, 1.57, 1.33)),
    ("outdoor", 0): ((0.7, 1.0, 1.2, 0.9), (0.40, 0.63, 0.82, 0.53), (0.84, 1.37, 1.67, 1.43)),
}
# Tables 5.21 and 5.22, by Doppler.
_MOBILE_GAINS = {33.3: (0.2, 1.7, 9.2), 194.8: (0.2, 1.7, 8.4)}

_METHOD = (
    "The dB that each scheme needs more than eSM for BER 1e-4, where the thesis has 1e-5, at 4 "
    "bits per use and equal effective bits, with max-log detection. {} not public, so ours {} "
    "NGH-like."
).format


def _gains(
    run: Run,
    place: str,
    keys: Keys,
    bits: float,
    rates: tuple[str, str],
    paper: Mapping[str, float],
    precision_db: float,
) -> Iterator[Row]:
    def required(scheme: str) -> Figure:
        """On the line through the two rates, in dB on both axes."""
        transmitters = 1 if scheme in ONE_TRANSMITTER else 2
        low, high = (
            effective_bits_per_cell(_BPCU, FecCode("short", x, NGH), transmitters) for x in rates
        )
        share, mode = math.log(bits / low) / math.log(high / low), {"scheme": scheme, "bpcu": _BPCU}
        parts = (
            run.required({**keys, **mode, "rate": rate}, _BER, precision_db) * weight
            for weight, rate in zip((1 - share, share), rates, strict=True)
            if weight
        )
        return sum(parts, Figure.of(0))

    for scheme, gain_db in paper.items():
        label = f"over {scheme}, {place}, {bits:.2f} bits"
        yield Row(label, claims.difference(gain_db), required(scheme) - required("esm"))


def outdoor_snapshot(share: float, seed: int) -> NDArray[Any]:
    """A draw whose capacity this share of 10,000 fall short of, to within 1 %.

    Of those it is the one whose links are nearest their mean shares of the power. Otherwise the
    luck of the first transmitter's links moves SISO and SIMO by several dB.
    """
    ofdm = OfdmMode(bandwidth="5", **THESIS_OFDM)
    draws = np.concatenate([*channel_draws(MimoChannel(channel="mobile"), ofdm, 10_000, seed)])
    ranked, rank = np.argsort(capacities(draws, 3)["mimo"].mean(axis=1)), round(share * 10_000)
    near = ranked[rank - 100 : rank + 100]
    powers = np.mean(np.abs(draws) ** 2, axis=1).reshape(-1, 4)
    luck = np.log(powers[near] / powers.mean(axis=0))
    return draws[near[np.argmin(luck.std(axis=1))]]


@experiment(
    "mimo-snapshots",
    DIVERSITY,
    "tables 5.6 to 5.10: eSM's gain on three fixed channels",
    method=_METHOD("The thesis's snapshots are", "are draws of an outdoor channel that is"),
    quick=[("typical", 2)],
    full=[*product(_SNAPSHOTS, range(len(_LEVELS)))],
)
def snapshot(run: Run, name: str, level: int) -> Iterator[Row]:
    (code, rates), column = _LEVELS[level], [*_SNAPSHOTS].index(name)
    paper = {scheme: table[level][column] for scheme, table in _SNAPSHOT_GAINS.items()}
    keys = {"snapshot": outdoor_snapshot(_SNAPSHOTS[name], run.seed)}
    return _gains(run, name, keys, effective_bits_per_cell(_BPCU, code, 2), rates, paper, 0.1)


@experiment(
    "mimo-sfn",
    DIVERSITY,
    "tables 5.13 to 5.18: eSM's gain in a single-frequency network",
    method=_METHOD("The thesis's channel is", "is only"),
    quick=[("outdoor", 0, 2)],
    full=[(*place, level) for place in _SFN_GAINS for level in range(len(_LEVELS))],
)
def sfn(run: Run, site: str, imbalance_db: int, level: int) -> Iterator[Row]:
    (code, rates), table = _LEVELS[level], _SFN_GAINS[site, imbalance_db]
    paper = {scheme: gains[level] for scheme, gains in zip(_RIVALS, table, strict=True)}
    keys = {"channel": "sfn", "site": site, "sfn_imbalance_db": imbalance_db, **THESIS_OFDM}
    rates = ("5/15", "6/15") if code.rate == "6/15" else rates
    place, bits = f"{site}, {imbalance_db} dB apart", effective_bits_per_cell(_BPCU, code, 2)
    return _gains(run, place, keys, bits, rates, paper, 0.4)


@experiment(
    "mimo-mobile",
    DIVERSITY,
    "tables 5.21 and 5.22: eSM's gain on the move",
    method=_METHOD("The thesis's channel is", "is only"),
    quick=[(33.3,)],
    full=[(doppler_hz,) for doppler_hz in _MOBILE_GAINS],
)
def mobile(run: Run, doppler_hz: float) -> Iterator[Row]:
    paper = dict(zip(_RIVALS, _MOBILE_GAINS[doppler_hz], strict=True))
    keys = {"channel": "mobile", "doppler_hz": doppler_hz, **THESIS_OFDM}
    bits = effective_bits_per_cell(_BPCU, FecCode("short", "5/15", NGH), 1)
    return _gains(run, f"{doppler_hz} Hz", keys, bits, ("5/15", "6/15"), paper, 0.4)
