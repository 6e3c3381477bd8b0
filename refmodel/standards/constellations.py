"""The QAM constellations of DVB-T2 (EN 302 755, section 6.2 and 6.3)."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from goldcell.refmodel.base.arrays import Complexes
from goldcell.refmodel.base.config import ANY

MODULATIONS = ("qpsk", "16qam", "64qam", "256qam")
FRAME_BITS = {"normal": 64800, "short": 16200}

_ROTATION = {
    "qpsk": math.radians(29.0),
    "16qam": math.radians(16.8),
    "64qam": math.radians(8.6),
    "256qam": math.atan(1 / 16),
}
_AXIS_LEVELS = {
    "qpsk": (1, -1),
    "16qam": (3, 1, -3, -1),
    "64qam": (7, 5, 1, 3, -7, -5, -1, -3),
    "256qam": (15, 13, 9, 11, 1, 3, 7, 5, -15, -13, -9, -11, -1, -3, -7, -5),
}


class SquareQam:
    """A cell word's even bits, y0 first, choose the level ``a``; its odd bits choose ``b``."""

    @property
    def levels(self) -> tuple[int, ...]:
        raise NotImplementedError

    @property
    def axis_bits(self) -> int:
        return len(self.levels).bit_length() - 1

    @property
    def bits(self) -> int:
        return 2 * self.axis_bits

    @property
    def size(self) -> int:
        return 1 << self.bits

    def level_bit(self, level: int, index: int) -> int:
        """Bit ``index`` of a level's label; bit 0 is the sign."""
        return self.levels.index(level) >> (self.axis_bits - 1 - index) & 1

    def word_levels(self, word: int) -> tuple[int, int]:
        """The levels ``a`` and ``b`` of a cell word."""
        label = f"{word:0{self.bits}b}"
        return self.levels[int(label[0::2], 2)], self.levels[int(label[1::2], 2)]

    @property
    def grid(self) -> Complexes:
        """``a + jb`` of each cell word."""
        return np.array([complex(*self.word_levels(word)) for word in range(self.size)])


@dataclass(frozen=True)
class Constellation(SquareQam):
    """A point is ``scale * (a + jb) * exp(j * angle)``, with odd levels ``a`` and ``b``."""

    modulation: str
    rotation: bool
    paired: ClassVar[bool] = False

    @property
    def levels(self) -> tuple[int, ...]:
        """An axis's levels, indexed by that axis's bits."""
        return _AXIS_LEVELS[self.modulation]

    @property
    def scale(self) -> float:
        """The factor that gives unit mean power."""
        return math.sqrt(3 / (2 * (self.size - 1)))

    @property
    def angle(self) -> float:
        return _ROTATION[self.modulation] if self.rotation else 0.0

    @property
    def q_delay(self) -> int:
        return int(self.rotation and not self.paired)

    @property
    def points(self) -> Complexes:
        """The point of each cell word, rotated, before the Q delay."""
        return self.grid * self.scale * complex(math.cos(self.angle), math.sin(self.angle))

    def cells_per_block(self, frame: str) -> int:
        return FRAME_BITS[frame] // self.bits


@dataclass(frozen=True)
class EtfmConstellation(Constellation):
    """eTFM, which is in no standard: ``a`` and ``b`` belong to two cells, and no Q is delayed."""

    rotation: bool = True
    degrees: float | None = None
    """None spaces the points' projections evenly."""
    paired: ClassVar[bool] = True

    @property
    def angle(self) -> float:
        if self.degrees is None:
            return math.atan(1 / len(self.levels))
        return math.radians(self.degrees)


def constellations_of(modulation: str, rotation: bool | str) -> tuple[Constellation, ...]:
    """The modes that two keys allow, either of which may be ``any``; unrotated ones first."""
    modulations = MODULATIONS if modulation == ANY else (modulation,)
    rotations = (False, True) if rotation == ANY else (bool(rotation),)
    return tuple(Constellation(name, rotated) for rotated in rotations for name in modulations)
