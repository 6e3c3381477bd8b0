"""Fixed-point formats, and the names of the ways to narrow a value."""

from dataclasses import dataclass
from typing import Literal

from goldcell.refmodel.errors import InputError

Rounding = Literal["floor", "toward-zero", "half-up", "half-even"]
Overflow = Literal["saturate", "symmetric", "wrap"]

MAX_WIDTH = 63


@dataclass(frozen=True)
class Format:
    """A raw integer of ``width`` bits stands for ``raw / 2**frac_bits``."""

    width: int
    signed: bool = True
    frac_bits: int = 0

    def __post_init__(self) -> None:
        if not 1 <= self.width <= MAX_WIDTH:
            raise InputError(f"a format has 1 to {MAX_WIDTH} bits, not {self.width}")

    @property
    def min_raw(self) -> int:
        return -(1 << (self.width - 1)) if self.signed else 0

    @property
    def max_raw(self) -> int:
        return (1 << (self.width - self.signed)) - 1

    @property
    def step(self) -> float:
        return 2.0**-self.frac_bits

    def __str__(self) -> str:
        """fxpmath's notation, such as ``fxp-s12/9``."""
        return f"fxp-{'s' if self.signed else 'u'}{self.width}/{self.frac_bits}"
