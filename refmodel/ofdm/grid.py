"""What a multipath channel needs to know of an OFDM signal, of any standard."""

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
