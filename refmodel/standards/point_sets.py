"""A constellation of any shape: its points, in the order of their labels."""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from goldcell.refmodel.base.arrays import Complexes
from goldcell.refmodel.standards.constellations import FRAME_BITS, MODULATIONS, Constellation

FORMAT = "goldcell-points"
MAX_POINTS = 4096
SAME = 1e-5
"""Coordinates that differ by less are equal: tables give about six decimals."""


@dataclass(frozen=True)
class PointSet:
    """A label's top bit is bit 0, which is sent first."""

    modulation: str = field(compare=False)
    """What messages call it."""
    values: tuple[complex, ...] = field(repr=False)
    """Before any rotation."""
    rotation: bool = False
    paired: ClassVar[bool] = False

    @staticmethod
    def of(modulation: str, values: Iterable[complex]) -> "PointSet":
        return PointSet(modulation, tuple(map(complex, values)))

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def bits(self) -> int:
        return self.size.bit_length() - 1

    @property
    def angle(self) -> float:
        """DVB-T2's for as many points, and the rule of its 256-QAM for the other sizes."""
        if not self.rotation:
            return 0.0
        alike = [
            qam for name in MODULATIONS if (qam := Constellation(name, True)).size == self.size
        ]
        return alike[0].angle if alike else math.atan(self.size**-0.5)

    @property
    def q_delay(self) -> int:
        return int(self.rotation)

    @property
    def points(self) -> Complexes:
        """The point of each label, rotated, before the Q delay."""
        return np.array(self.values) * cmath.exp(1j * self.angle)

    @cached_property
    def axes(self) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
        """The bits that choose I and those that choose Q, unless some bit moves both."""
        cube, bits = self.points.reshape((2,) * self.bits), range(self.bits)
        on_i, on_q = (
            [bit for bit in bits if np.abs(np.diff(part, axis=bit)).max() > SAME]
            for part in (cube.real, cube.imag)
        )
        if set(on_i) & set(on_q):
            return None
        return tuple(bit for bit in bits if bit not in on_q), tuple(on_q)

    def rotated(self, rotation: bool) -> "PointSet":
        return replace(self, rotation=rotation)

    def cells_per_block(self, frame: str) -> int:
        return -(-FRAME_BITS[frame] // self.bits)

    def to_json(self) -> dict[str, Any]:
        i, q = [x.real for x in self.values], [x.imag for x in self.values]
        return {"format": FORMAT, "i": i, "q": q}


AnyConstellation = Constellation | PointSet
