"""The keys and ports of the ``t-encoder`` core."""

from dataclasses import dataclass
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import CoreConfig, integer, key, one_of, or_auto
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.chains.transmit_stages.ports import CellPort, WordPort
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, DVB_T, GUARDS
from goldcell.refmodel.standards.dvbt_mode import TMode

OUTER_STAGES = ("dispersed", "rs", "outer_interleaved")
STAGES = (*OUTER_STAGES, "inner_coded", "bit_interleaved", "cell_words", "cells")
MAX_CELLS = 1 << 25


@dataclass(frozen=True, kw_only=True)
class TEncoderConfig(TMode, CoreConfig):
    symbols: int | None = key(
        None,
        or_auto(integer(1, MAX_CELLS)),
        "OFDM symbols to make; auto is all that the input fills",
    )
    stage: str = key("cells", one_of(*STAGES), "which stage the output port shows")
    cell_bits: int = key(12, integer(4, 32), "bits of a cell's I, and of its Q, at that port")
    # So that the file of a whole transmission's mode serves as it is.
    standard: str = key(DVB_T, one_of(DVB_T), "the standard")
    guard: str = key("1/32", one_of(*GUARDS), "guard interval; changes none of these stages")
    cell_id: int | None = key(
        None, or_auto(integer(0, 0xFFFF)), "cell identifier in TPS; changes none of these stages"
    )

    def validate(self) -> None:
        super().validate()
        if self.symbols and self.symbols > self.max_symbols:
            raise InputError(
                f"symbols must be at most {self.max_symbols} in {self.fft}, not {self.symbols}"
            )

    @property
    def max_symbols(self) -> int:
        return MAX_CELLS // self.data_cells

    def packets_for(self, symbols: int, priority: str = "hp") -> int:
        """The packets that so many symbols take in, the last perhaps only in part."""
        return -(-symbols * self.message_bits(priority) // (8 * CODED_PACKET_BYTES))

    @property
    def input_layout(self) -> Layout:
        byte = Field("byte", Format(8, signed=False), about="a packet's bytes, the sync byte first")
        lp = Field("lp", Format(1, signed=False), about="1 through a packet of the lp stream")
        return Layout((byte, lp) if self.constellation.hierarchical else (byte,))

    @property
    def output_layout(self) -> Layout:
        if self.stage in OUTER_STAGES:
            return self.input_layout
        if self.stage == "cells":
            return Layout(CellPort(self.cell_bits).fields)
        about = "a cell's bits, the first or y0 on top"
        return Layout(WordPort.of_cells(self.bits_per_cell, about).fields)

    def derived(self) -> dict[str, Any]:
        packet_bits = 8 * CODED_PACKET_BYTES
        return {
            "data_cells": self.data_cells,
            "bits_per_cell": self.bits_per_cell,
            "packets_per_symbol": [self.message_bits(p) / packet_bits for p in self.priorities],
            "max_symbols": self.max_symbols,
        }
