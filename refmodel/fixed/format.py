"""Fixed-point formats, and the names of the ways to narrow a value."""

import numbers
import re
from dataclasses import dataclass
from typing import Literal, get_args

from goldcell.errors import InputError

Rounding = Literal["floor", "toward-zero", "half-up", "half-even"]
Overflow = Literal["saturate", "symmetric", "wrap"]

ROUNDINGS: tuple[Rounding, ...] = get_args(Rounding)
OVERFLOWS: tuple[Overflow, ...] = get_args(Overflow)

MAX_WIDTH = 63
MAX_FRAC_BITS = 256


@dataclass(frozen=True)
class Format:
    """A raw integer of ``width`` bits stands for ``raw / 2**frac_bits``."""

    width: int
    signed: bool = True
    frac_bits: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.width, numbers.Integral) or not 1 <= self.width <= MAX_WIDTH:
            raise InputError(f"a format has 1 to {MAX_WIDTH} bits, not {self.width!r}")
        if self.signed not in (True, False):
            raise InputError(f"signed must be True or False, not {self.signed!r}")
        if not isinstance(self.frac_bits, numbers.Integral) or abs(self.frac_bits) > MAX_FRAC_BITS:
            raise InputError(
                f"a format has {-MAX_FRAC_BITS} to {MAX_FRAC_BITS} fraction bits, "
                f"not {self.frac_bits!r}"
            )
        # numpy integers would overflow in the shifts below.
        object.__setattr__(self, "width", int(self.width))
        object.__setattr__(self, "signed", bool(self.signed))
        object.__setattr__(self, "frac_bits", int(self.frac_bits))

    @classmethod
    def parse(cls, text: str) -> "Format":
        """Read fxpmath's notation, which :meth:`__str__` writes."""
        match = re.fullmatch(r"fxp-([su])(\d{1,9})/(-?\d{1,9})", str(text).strip().lower())
        if not match:
            raise InputError(f"a format reads like fxp-s12/9 or fxp-u8/0, not {str(text)[:60]!r}")
        return cls(int(match[2]), match[1] == "s", int(match[3]))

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


def check_narrowing(rounding: str, overflow: str) -> None:
    for name, value, known in ("rounding", rounding, ROUNDINGS), ("overflow", overflow, OVERFLOWS):
        if value not in known:
            raise InputError(f"{name} must be one of {', '.join(known)}, not {value!r}")
