"""The modes, channels and receiver errors over which the operating envelope is drawn."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

Keys = dict[str, Any]

CHAINS = ("rotated", "plain", "etfm", "mimo", "dvb-t", "points")
ERRORS: list[Keys] = [
    {},
    {"gain_error_db": 6},
    {"gain_error_db": -6},
    {"noise_error_db": 2},
    {"noise_error_db": -2},
    {"gain_error_db": 6, "noise_error_db": -2},
    {"gain_error_db": -6, "noise_error_db": 2},
    {"estimate_gain_db": 2},
    {"estimate_gain_db": -2},
    {"estimate_phase_deg": 10},
    # Small enough that the dense constellations still decode in floating point.
    {"estimate_gain_db": -0.3, "estimate_phase_deg": -2},
    {"estimate_error_db": -3},
]

_ERASURES = {"15 % erasures": 0.15, "25 % erasures": 0.25}
_FLAT = {"AWGN": {"channel": "awgn"}, "Rayleigh": {"channel": "rayleigh"}}
_CHANNELS: dict[str, Keys] = {
    **_FLAT,
    "echo": {"channel": "echo"},
    **{name: {"erasures": share} for name, share in _ERASURES.items()},
}
_SCHEMES: dict[str, Keys] = {
    "rotated": {"rotation": True},
    "plain": {"rotation": False},
    "etfm": {"scheme": "etfm"},
}
_MATRICES = 100
_SHORT, _NORMAL = {"frame": "short"}, {"frame": "normal"}
_NR, _WIFI = {"base_graph": 1, "lifting": 192}, {"length": 1944}
# Each family's smallest and largest, and those whose points nearly coincide.
_POINT_MODES = (
    ("dvb-s2", _SHORT, "8psk", "3/5"),
    ("dvb-s2", _SHORT, "32apsk", "8/9"),
    ("dvb-s2x", _NORMAL, "8apsk", "100/180"),
    ("dvb-s2x", _NORMAL, "256apsk", "20/30"),
    ("atsc3", _SHORT, "16qam", "2/15"),
    ("atsc3", _SHORT, "256qam", "2/15"),
    ("atsc3", _SHORT, "256qam", "13/15"),
    ("atsc3", _NORMAL, "4096qam", "13/15"),
    ("nr", _NR, "bpsk", "1/3"),
    ("nr", _NR, "1024qam", "5/6"),
    ("wifi", _WIFI, "bpsk", "1/2"),
    ("wifi", _WIFI, "4096qam", "5/6"),
)


@dataclass(frozen=True)
class Case:
    chain: str
    mode: str
    channel: str
    link: Keys
    """The keys of the mode and the channel."""
    errors: Keys

    @property
    def keys(self) -> Keys:
        return self.link | self.errors

    @property
    def has_wrong_estimate(self) -> bool:
        return any(name.startswith("estimate_") for name in self.errors)


def _modes(chain: str) -> Iterator[tuple[str, Keys]]:
    if chain == "mimo":
        for bpcu, rate in product((4, 6, 8, 10), ("3/15", "11/15")):
            yield f"{bpcu} bits {rate}", {"scheme": "esm-ph", "bpcu": bpcu, "rate": rate}
    elif chain == "points":
        for standard, frame, modulation, rate in _POINT_MODES:
            keys = {"standard": standard, "modulation": modulation, "rate": rate}
            yield f"{standard} {modulation} {rate}", keys | frame
    elif chain == "dvb-t":
        usual = {"standard": "dvb-t", "fft": "2k"}
        for modulation, rate in product(("qpsk", "16qam", "64qam"), ("1/2", "7/8")):
            yield f"{modulation} {rate}", usual | {"modulation": modulation, "rate": rate}
        for modulation, alpha, priority, rate in product(
            ("16qam", "64qam"), (1, 2, 4), ("hp", "lp"), ("1/2", "7/8")
        ):
            stream = {"priority": priority, "rate" if priority == "hp" else "lp_rate": rate}
            keys = usual | {"modulation": modulation, "hierarchy": alpha} | stream
            yield f"{modulation} alpha {alpha} {priority} {rate}", keys
    else:
        for modulation, rate in product(("qpsk", "16qam", "64qam", "256qam"), ("1/3", "5/6")):
            keys = {"frame": "short", "modulation": modulation, "rate": rate}
            yield f"{modulation} {rate}", _SCHEMES[chain] | keys


def _erased_matrices(share: float, folder: Path) -> Path:
    """The MIMO link has no ``erasures``, so a snapshot holds Rayleigh matrices and zeros."""
    h = np.random.default_rng(1).standard_normal((_MATRICES, 2, 2, 2)) @ [1, 1j]
    h[: round(share * _MATRICES)] = 0
    path = folder / f"erasures-{share:g}.npy"
    folder.mkdir(parents=True, exist_ok=True)
    np.save(path, h / np.sqrt(np.mean(np.abs(h) ** 2)))
    return path


def _channels(chain: str, folder: Path) -> dict[str, Keys]:
    if chain == "points":
        return _FLAT
    if chain != "mimo":
        return _CHANNELS
    return {
        **_FLAT,
        "echo": {"channel": "sfn", "doppler_hz": 0},
        **{name: {"snapshot": str(_erased_matrices(x, folder))} for name, x in _ERASURES.items()},
        "rank 1": {"channel": "rayleigh", "correlation": 1},
    }


def cases_of(chain: str, folder: Path) -> list[Case]:
    """``folder`` gets the files that a case's keys name."""
    return [
        Case(chain, mode, channel, sent | met, errors)
        for (mode, sent), (channel, met), errors in product(
            _modes(chain), _channels(chain, folder).items(), ERRORS
        )
    ]
