"""Spatial multiplexing of two QAM cells over two antennas: plain, eSM, and eSM-PH."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.config import Config, key, one_of, or_auto, real
from goldcell.refmodel.standards.constellations import Constellation

MULTIPLEXING = ("sm", "esm", "esm-ph")
HOP_PERIOD = 9

STREAMS = {
    4: ("qpsk", "qpsk"),
    6: ("qpsk", "16qam"),
    8: ("16qam", "16qam"),
    10: ("16qam", "64qam"),
}
_FIRST_ANTENNA_SHARE = {0: 1 / 2, 3: 1 / 3, 6: 1 / 5}

# The two formulas are the thesis's eq. 5.9. The rest is recalled from EN 303 105, which has no
# mode of 4 bits.
_ROOT_2, _ROOT_5 = math.sqrt(2), math.sqrt(5)
_QPSK_ANGLE = math.degrees(math.atan2(_ROOT_2 + 3 + _ROOT_5, _ROOT_2 + 3 - _ROOT_5))
ANGLES = {
    4: dict.fromkeys(_FIRST_ANTENNA_SHARE, _QPSK_ANGLE),
    6: {0: 45.0, 3: 0.0, 6: 0.0},
    8: {0: math.degrees(math.atan2(_ROOT_2 + 4, _ROOT_2 + 2)), 3: 25.0, 6: 0.0},
    10: {0: 22.0, 3: 15.0, 6: 0.0},
}


@dataclass(frozen=True, kw_only=True)
class Precoding(Config):
    """A channel use sends ``diag(1, hop) @ matrix @ (s1, s2)``, at a total mean power of 2."""

    scheme: str = key("esm-ph", one_of(*MULTIPLEXING), "how two cells go onto the two antennas")
    bpcu: int = key(8, one_of(*STREAMS), "bits per channel use")
    imbalance_db: int = key(
        0, one_of(*_FIRST_ANTENNA_SHARE), "the second antenna's power over the first's"
    )
    angle: float | None = key(
        None, or_auto(real(0, 90)), "eSM's angle in degrees; auto is that of the mode"
    )
    alpha: float | None = key(
        None, or_auto(real(0.05, 0.95)), "eSM: the first cell's share of the power"
    )

    def validate(self) -> None:
        for name in ("angle", "alpha"):
            if self.scheme == "sm" and getattr(self, name) is not None:
                raise InputError(f"{name} needs scheme=esm or esm-ph, not sm")

    @property
    def streams(self) -> tuple[Constellation, Constellation]:
        """Those of s1 and s2. A channel use's bits are s1's, y0 first, and then s2's."""
        first, second = STREAMS[self.bpcu]
        return Constellation(first, False), Constellation(second, False)

    @property
    def matrix(self) -> NDArray[np.float64]:
        """``[antenna, cell]``."""
        beta = _FIRST_ANTENNA_SHARE[self.imbalance_db]
        antennas = np.diag(np.sqrt([2 * beta, 2 * (1 - beta)]))
        if self.scheme == "sm":
            return antennas
        degrees = ANGLES[self.bpcu][self.imbalance_db] if self.angle is None else self.angle
        alpha = self.alpha or (0.44 if (self.bpcu, self.imbalance_db) == (6, 0) else 0.5)
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        cells = np.diag(np.sqrt([2 * alpha, 2 * (1 - alpha)]))
        return antennas @ np.array([[cos, sin], [sin, -cos]]) @ cells

    @property
    def hops(self) -> NDArray[np.complex128]:
        """The second antenna's factor, which repeats from the start of each FEC block."""
        period = HOP_PERIOD if self.scheme == "esm-ph" else 1
        return np.exp(2j * np.pi * np.arange(period) / period)
