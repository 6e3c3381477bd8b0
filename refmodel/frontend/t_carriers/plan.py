"""DVB-T's carriers, and the constants with which their phases are measured."""

import math
from dataclasses import dataclass
from functools import cache

from goldcell.refmodel.standards.dvbt import FFT_SIZES, dvbt_table

DELAY_BITS = 11
"""Delays count in ticks, of which the useful symbol has 2,048. So many make a phase's turn, too."""
TICKS = 1 << DELAY_BITS
LEAST_GUARD_TICKS = TICKS // 32

PILOT_SPACING, PILOT_PERIOD = 3, 4
"""Every third carrier has a scattered pilot in every fourth symbol. DVB-T2 calls them Dx and Dy."""
PILOT_BOOST = 4 / 3
GROUP = PILOT_SPACING * PILOT_PERIOD
"""Carriers from one scattered pilot to the next in its symbol."""

CARRIER_STAGES, CARRIER_GUARD_BITS = 8, 3
"""Of the CORDIC that takes each carrier."""
ANGLE_STAGES, ANGLE_BITS = 14, 16
"""Of the one that takes a sum."""
ROTATOR_FRAC_BITS = 10
PHASOR_BITS, PHASOR_FRAC_BITS = 9, 7
MOST_LEVEL, MOST_WEIGHT = 31, 7
"""A cell of 1 has a level of 13, and half of that as its weight. So a spur counts as one pilot."""
SUM_BITS = 19


@dataclass(frozen=True)
class Carriers:
    """Of one FFT size. Carrier 0 is the lowest."""

    size: int
    count: int
    continual: tuple[int, ...]
    tps: tuple[int, ...]

    @property
    def middle(self) -> int:
        return self.count // 2

    @property
    def first_bin(self) -> int:
        """Of a spectrum whose middle bin is 0 Hz."""
        return self.size // 2 - self.middle

    @property
    def tick_bits(self) -> int:
        """A tick has ``1 << tick_bits`` samples."""
        return self.size.bit_length() - 1 - DELAY_BITS

    @property
    def inner(self) -> range:
        """The inner half, over which a clock offset of 200 ppm turns the pilots less than once."""
        return range(self.middle // 2, self.middle * 3 // 2)

    @property
    def pilots(self) -> int:
        """The carriers that have a scattered pilot in some symbol."""
        return self.count // PILOT_SPACING + 1


@cache
def carriers_of(fft: int) -> Carriers:
    """``fft`` is the code on the port."""
    mode = dvbt_table("modes")[FFT_SIZES[fft]]
    places = tuple(mode["continual_pilots"]), tuple(mode["tps_carriers"])
    return Carriers(mode["n_fft"], mode["k_total"], *places)


def guard_ticks(guard: int) -> int:
    return LEAST_GUARD_TICKS << guard


def arctangents(stages: int, angle_bits: int) -> tuple[int, ...]:
    return tuple(round(math.atan(2.0**-n) / math.tau * 2**angle_bits) for n in range(stages))
