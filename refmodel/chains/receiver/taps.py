"""The input of each core, kept so that a recording can be replayed into RTL."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.streams import Arrays

MOST_CELLS = 1 << 22
TAPPED_CORES = (
    *("t2-backend", "demapper", "ldpc-decoder", "bch-decoder", "bb-deframer"),
    *("t-backend", "t-demapper", "t-symbol-deinterleaver", "t-bit-deinterleaver"),
    *("viterbi-decoder", "t-outer-deinterleaver", "rs-decoder", "t-descrambler"),
)


class Taps:
    """Keeps the first unbroken stretch, up to the block that would pass ``most_cells``."""

    def __init__(self, most_cells: int = 0) -> None:
        self._room, self.is_open, self.is_cut = most_cells, most_cells > 0, False
        self._rows: dict[str, dict[str, list[NDArray[Any]]]] = {}
        self._settings: dict[str, dict[str, Any]] = {}

    def admit(self, cells: int, follows: bool) -> None:
        if self.is_open and self._rows and (cells > self._room or not follows):
            self.is_open, self.is_cut = False, True
        self._room -= cells

    def add(self, core: str, settings: dict[str, Any], **arrays: NDArray[Any]) -> None:
        """The first ``settings`` stand."""
        if self.is_open:
            self._settings.setdefault(core, settings)
            for name, array in arrays.items():
                self._rows.setdefault(core, {}).setdefault(name, []).append(array)

    def by_core(self) -> dict[str, Arrays]:
        found = {
            core: {name: np.concatenate(parts) for name, parts in rows.items()}
            | {name: np.array(value) for name, value in self._settings[core].items()}
            for core, rows in self._rows.items()
        }
        return {
            core: arrays for core, arrays in found.items() if all(a.size for a in arrays.values())
        }
