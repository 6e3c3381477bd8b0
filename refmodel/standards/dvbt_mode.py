"""The mode of a DVB-T signal, and its constellation (EN 300 744, section 4.3)."""

from dataclasses import dataclass
from fractions import Fraction

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Complexes
from goldcell.refmodel.base.config import Config, key, one_of
from goldcell.refmodel.standards.constellations import SquareQam
from goldcell.refmodel.standards.dvbt import FFT_SIZES, MODULATIONS, RATES, dvbt_table

HIERARCHIES = ("none", 1, 2, 4)
"""No hierarchy, or alpha. On ``tuser`` it is its place here, as it is in TPS."""
PRIORITIES = ("hp", "lp")


def data_cells(fft: str) -> int:
    return int(dvbt_table("modes")[fft]["data_cells"])


@dataclass(frozen=True)
class TConstellation(SquareQam):
    """A point is ``scale * (a + jb)``."""

    modulation: str
    hierarchy: str | int = "none"

    def __post_init__(self) -> None:
        if self.modulation == "qpsk" and self.hierarchical:
            raise InputError(f"hierarchy={self.hierarchy} needs modulation=16qam or 64qam")

    @property
    def hierarchical(self) -> bool:
        return self.hierarchy != "none"

    @property
    def alpha(self) -> int:
        """The level nearest to 0. Levels are 2 apart from there on."""
        return int(self.hierarchy) if self.hierarchical else 1

    @property
    def levels(self) -> tuple[int, ...]:
        """An axis's levels, indexed by that axis's bits."""
        return tuple(dvbt_table("constellations")[self.modulation][str(self.alpha)]["axis_levels"])

    @property
    def scale(self) -> float:
        """The factor that gives unit mean power."""
        table = dvbt_table("constellations")[self.modulation][str(self.alpha)]
        return float(table["mean_energy"] ** -0.5)

    @property
    def points(self) -> Complexes:
        """The point of each cell word."""
        return self.scale * self.grid

    def substreams(self, priority: str = "hp") -> tuple[int, ...]:
        """The bit of the cell that each of a stream's bits takes in turn, 0 for y0.

        The one stream of a signal without hierarchy counts as ``hp``.
        """
        if priority not in PRIORITIES[: 1 + self.hierarchical]:
            raise InputError(f"a signal with hierarchy={self.hierarchy} has no {priority} stream")
        if self.hierarchical:
            return tuple(dvbt_table("hierarchical_demux")[self.modulation][priority])
        return tuple(dvbt_table("demux")[self.modulation])


@dataclass(frozen=True, kw_only=True)
class TMode(Config):
    fft: str = key("8k", one_of(*FFT_SIZES), "FFT size")
    modulation: str = key("64qam", one_of(*MODULATIONS), "constellation")
    rate: str = key("2/3", one_of(*RATES), "code rate; of the hp stream if hierarchical")
    hierarchy: str | int = key("none", one_of(*HIERARCHIES), "alpha, if the signal has two streams")
    lp_rate: str = key("1/2", one_of(*RATES), "code rate of the lp stream, if hierarchical")

    def validate(self) -> None:
        TConstellation(self.modulation, self.hierarchy)

    @property
    def constellation(self) -> TConstellation:
        return TConstellation(self.modulation, self.hierarchy)

    @property
    def data_cells(self) -> int:
        return data_cells(self.fft)

    @property
    def bits_per_cell(self) -> int:
        return self.constellation.bits

    @property
    def priorities(self) -> tuple[str, ...]:
        """The signal's streams."""
        return PRIORITIES[: 1 + self.constellation.hierarchical]

    def rate_of(self, priority: str = "hp") -> str:
        return self.lp_rate if priority == "lp" else self.rate

    def coded_bits(self, priority: str = "hp") -> int:
        """What one OFDM symbol carries of a stream."""
        return self.data_cells * len(self.constellation.substreams(priority))

    def message_bits(self, priority: str = "hp") -> int:
        """The same before the inner code. A symbol holds whole periods of the puncturing."""
        return int(self.coded_bits(priority) * Fraction(self.rate_of(priority)))
