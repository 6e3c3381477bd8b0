"""The candidates for DVB-NGH's MIMO profile, and one antenna beside them, as linear codes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from goldcell.refmodel.base.arrays import Complexes
from goldcell.refmodel.base.config import Config, key, one_of
from goldcell.refmodel.mapping.mimo.linear_code import Groups, LinearCode, as_code, unit_cells
from goldcell.refmodel.mapping.mimo.precoding import MULTIPLEXING, Precoding

ONE_TRANSMITTER = ("siso", "simo")
SCHEMES = (*ONE_TRANSMITTER, "alamouti", "golden", "silver", *MULTIPLEXING)


_PRECODING = Precoding.key_info()


def _as_in_precoding(name: str) -> Any:
    return key(getattr(Precoding, name), _PRECODING[name].kind, _PRECODING[name].about)


@dataclass(frozen=True, kw_only=True)
class MimoScheme(Config):
    """A scheme ignores the keys of the others."""

    scheme: str = key("esm-ph", one_of(*SCHEMES), "how the cells go onto the antennas")
    bpcu: int = _as_in_precoding("bpcu")
    imbalance_db: int = _as_in_precoding("imbalance_db")
    angle: float | None = _as_in_precoding("angle")
    alpha: float | None = _as_in_precoding("alpha")

    def own_keys(self) -> dict[str, Any]:
        """Those that bear on this scheme."""
        idle = () if self.scheme in ("esm", "esm-ph") else ("angle", "alpha")
        alone = ("imbalance_db",) if self.scheme in ONE_TRANSMITTER else ()
        return {name: value for name, value in self.to_keys().items() if name not in idle + alone}

    @property
    def transmitters(self) -> int:
        return 1 if self.scheme in ONE_TRANSMITTER else 2

    @property
    def receivers(self) -> int:
        return 1 if self.scheme == "siso" else 2

    @property
    def linear_code(self) -> LinearCode:
        """What ``precode`` and the floating-point detectors take."""
        return _linear_code(self)


def _alamouti(cells: Complexes) -> Complexes:
    """``[antenna, use]``, as the other codes."""
    s1, s2 = cells
    return np.array([[s1, -s2.conjugate()], [s2, s1.conjugate()]])


def _golden(cells: Complexes) -> Complexes:
    s1, s2, s3, s4 = cells
    theta, sigma = (1 + math.sqrt(5)) / 2, (1 - math.sqrt(5)) / 2
    a, b = 1 + 1j * sigma, 1 + 1j * theta
    first = [a * (s1 + theta * s2), a * (s3 + theta * s4)]
    second = [1j * b * (s3 + sigma * s4), b * (s1 + sigma * s2)]
    return np.array([first, second]) / math.sqrt(5)


def _silver(cells: Complexes) -> Complexes:
    """With the factor 1 / sqrt(2) that the thesis's eq. 5.3 lacks."""
    mixed = np.array([[1 + 1j, -1 + 2j], [1 + 2j, 1 - 1j]]) @ cells[2:] / math.sqrt(7)
    return (_alamouti(cells[:2]) + np.diag([1, -1]) @ _alamouti(mixed)) / math.sqrt(2)


@cache
def _linear_code(choice: MimoScheme) -> LinearCode:
    if choice.scheme in MULTIPLEXING:
        return as_code(Precoding.from_keys(choice.own_keys()))
    first_cell: Groups = ((0,), (1,))
    if choice.scheme in ONE_TRANSMITTER:
        return LinearCode((choice.bpcu,), unit_cells(1).reshape(1, 2, 1, 1), first_cell, first_cell)
    plain = Precoding(scheme="sm", bpcu=choice.bpcu, imbalance_db=choice.imbalance_db)
    small, large = (stream.bits for stream in plain.streams)

    def block_code(
        encode: Callable[[Complexes], Complexes],
        cell_bits: tuple[int, ...],
        always: Groups,
        steady: Groups,
    ) -> LinearCode:
        weights = [(plain.matrix @ encode(cells)).T for cells in unit_cells(len(cell_bits))]
        return LinearCode(cell_bits, np.array([weights], np.complex128), always, steady)

    two_cells: Groups = (*first_cell, (2,), (3,))
    if choice.scheme == "alamouti":
        return block_code(_alamouti, (choice.bpcu,) * 2, first_cell, two_cells)
    # s1 and s2 are the ones that separate, so they take the larger constellation.
    cell_bits = (large, large, small, small)
    if choice.scheme == "silver":
        return block_code(_silver, cell_bits, first_cell, two_cells)
    # s1 and s2 differ by real factors only, so their real parts stay apart from the imaginary ones.
    by_part: Groups = ((0, 2), (1, 3))
    return block_code(_golden, cell_bits, by_part, by_part)
