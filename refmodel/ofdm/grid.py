"""What a multipath channel needs to know of an OFDM signal, of any standard."""

from dataclasses import dataclass
from typing import Protocol


class Grid(Protocol):
    @property
    def transmitters(self) -> int: ...

    @property
    def symbols(self) -> int: ...

    @property
    def carriers(self) -> int: ...

    @property
    def carrier_spacing_hz(self) -> float: ...

    @property
    def useful_seconds(self) -> float: ...

    @property
    def guard_seconds(self) -> float: ...

    @property
    def symbol_seconds(self) -> float: ...


@dataclass(frozen=True)
class PlainGrid:
    symbols: int
    carriers: int
    useful_seconds: float
    guard_seconds: float
    transmitters: int = 1

    @property
    def carrier_spacing_hz(self) -> float:
        return 1 / self.useful_seconds

    @property
    def symbol_seconds(self) -> float:
        return self.useful_seconds + self.guard_seconds
