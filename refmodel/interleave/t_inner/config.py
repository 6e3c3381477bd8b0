"""The keys and ports of DVB-T's symbol and bit de-interleavers."""

from dataclasses import dataclass
from typing import Any, ClassVar

from goldcell.refmodel.base.config import ANY
from goldcell.refmodel.base.streams import Codes, Field, Layout
from goldcell.refmodel.mapping.dvbt.port_mode import MODE_KEYS, QAM_KEYS, PortMode
from goldcell.refmodel.standards.dvbt import FFT_SIZES, dvbt_table
from goldcell.refmodel.standards.dvbt_mode import TConstellation, data_cells

_AFTER_SYMBOLS = (*QAM_KEYS, "priority", "rate")
BLOCK_CELLS: int = dvbt_table("bit_interleaver")["block"]
OFFSETS: list[int] = dvbt_table("bit_interleaver")["offsets"]


@dataclass(frozen=True, kw_only=True)
class DeinterleaverConfig(PortMode):
    own_keys: ClassVar[tuple[str, ...]]
    """The mode keys that the order depends on."""

    def block_cells(self, codes: Codes) -> int:
        """How many cells change places among themselves."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class SymbolDeinterleaverConfig(DeinterleaverConfig):
    own_keys = ("fft", "first_symbol")

    def block_cells(self, codes: Codes) -> int:
        return data_cells(self.chosen("fft", codes))

    @property
    def ffts(self) -> tuple[str, ...]:
        return FFT_SIZES if self.fft == ANY else (self.fft,)

    @property
    def input_layout(self) -> Layout:
        return Layout((self.cell_llrs,), self.mode_fields(MODE_KEYS))

    @property
    def output_layout(self) -> Layout:
        return Layout((self.cell_llrs,), self.mode_fields(_AFTER_SYMBOLS))

    def derived(self) -> dict[str, Any]:
        return {"buffer_cells": data_cells(self.ffts[-1])}


@dataclass(frozen=True, kw_only=True)
class BitDeinterleaverConfig(DeinterleaverConfig):
    own_keys = (*QAM_KEYS, "priority")

    def block_cells(self, codes: Codes) -> int:
        return BLOCK_CELLS

    def stream_of(self, codes: Codes) -> tuple[TConstellation, str]:
        """A frame's constellation and priority. An unknown mode counts as QPSK."""
        qam = self.constellation_of(codes) or TConstellation("qpsk")
        return qam, self.chosen("priority", codes) if qam.hierarchical else "hp"

    @property
    def lane_orders(self) -> list[tuple[int, ...]]:
        """For each code of the mode, a cell's lanes in sent order."""
        streams = map(self.stream_of, self.all_codes(self.own_keys))
        return [qam.substreams(priority) for qam, priority in streams]

    @property
    def stored_lanes(self) -> list[int]:
        return sorted({lane for order in self.lane_orders for lane in order})

    @property
    def input_layout(self) -> Layout:
        return Layout((self.cell_llrs,), self.mode_fields(_AFTER_SYMBOLS))

    @property
    def output_layout(self) -> Layout:
        llr = Field("llr", self.llr_format, 2, "in sent order, lane 0 first")
        return Layout((llr,), self.mode_fields(["rate"]))

    def derived(self) -> dict[str, Any]:
        return {"buffer_cells": BLOCK_CELLS, "stored_lanes": self.stored_lanes}
