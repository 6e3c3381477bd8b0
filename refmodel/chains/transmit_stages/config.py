"""The keys and ports of each transmit stage."""

from dataclasses import dataclass
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import CoreConfig, integer, key, one_of, or_auto
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.chains.transmit_stages.ports import BitPort, CellPort, Port, WordPort
from goldcell.refmodel.fec.bch.config import BYTE
from goldcell.refmodel.fec.code_choice import CodeChoice
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.mapping.mimo.precoding import Precoding
from goldcell.refmodel.mapping.points.config import ConstellationKeys
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.standards.constellations import FRAME_BITS
from goldcell.refmodel.standards.dvbt_mode import TMode
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.refmodel.standards.t2_modes import T2Mode

WIDEST_WORD = 60
_MOST_CELLS = 1 << 20


def word_bits_key() -> Any:
    return key(8, integer(1, WIDEST_WORD), "bits in a word; it must divide the frame")


def _cell_bits() -> Any:
    return key(12, integer(4, 32), "width of I and of Q")


def _first_symbol() -> Any:
    return key("even", one_of("even", "odd"), "parity of the first symbol after reset")


def check_divides(word_bits: int, sizes: list[int]) -> None:
    if odd := [size for size in sizes if size % word_bits]:
        fitting = [n for n in range(1, WIDEST_WORD + 1) if not any(size % n for size in sizes)]
        raise InputError(
            f"word_bits={word_bits} does not divide a frame of {odd[0]} bits; "
            f"choose from {', '.join(map(str, fitting))}"
        )


@dataclass(frozen=True, kw_only=True)
class StageConfig(CoreConfig):
    """As it stands, that of a stage from bytes to bytes with no keys."""

    @property
    def ports(self) -> tuple[Port, Port]:
        return WordPort(BYTE), WordPort(BYTE)

    @property
    def user_fields(self) -> tuple[Field, ...]:
        """The frame's mode, which the stage passes on."""
        return ()

    @property
    def input_layout(self) -> Layout:
        return Layout(self.ports[0].fields, self.user_fields)

    @property
    def output_layout(self) -> Layout:
        return Layout(self.ports[1].fields, self.user_fields)


@dataclass(frozen=True, kw_only=True)
class BbScramblerConfig(StageConfig, CodeChoice):
    word_bits: int = word_bits_key()

    def sizes(self, code: FecCode) -> tuple[int, int]:
        """The bits of a frame on each port."""
        return code.k_bch, code.k_bch

    def validate(self) -> None:
        super().validate()
        check_divides(self.word_bits, [size for code in self.codes for size in self.sizes(code)])

    @property
    def ports(self) -> tuple[Port, Port]:
        return BitPort(self.word_bits), BitPort(self.word_bits)

    @property
    def user_fields(self) -> tuple[Field, ...]:
        return self.mode_fields

    def derived(self) -> dict[str, Any]:
        if self.codes[1:]:
            return {"codes": len(self.codes)}
        return dict(zip(("bits_in", "bits_out"), self.sizes(self.codes[0]), strict=True))


@dataclass(frozen=True, kw_only=True)
class BchEncoderConfig(BbScramblerConfig):
    def sizes(self, code: FecCode) -> tuple[int, int]:
        return code.k_bch, code.k_ldpc


@dataclass(frozen=True, kw_only=True)
class T2BitInterleaverConfig(T2Mode, StageConfig):
    word_bits: int = word_bits_key()

    def validate(self) -> None:
        super().validate()
        check_divides(self.word_bits, [self.code.n_ldpc])

    @property
    def ports(self) -> tuple[Port, Port]:
        return BitPort(self.word_bits), WordPort.of_cells(self.constellation.bits)


@dataclass(frozen=True, kw_only=True)
class T2CellsConfig(T2Mode, StageConfig):
    cell_bits: int = _cell_bits()

    @property
    def ports(self) -> tuple[Port, Port]:
        return CellPort(self.cell_bits), CellPort(self.cell_bits)

    def derived(self) -> dict[str, Any]:
        return {"cells_per_block": self.cells_per_block, "max_fec_blocks": self.max_fec_blocks}


@dataclass(frozen=True, kw_only=True)
class MapperConfig(ConstellationKeys, StageConfig):
    block_cells: int | None = key(
        None, or_auto(integer(1, _MOST_CELLS)), "cells per frame, if not one FEC block"
    )
    cell_bits: int = _cell_bits()

    @property
    def ports(self) -> tuple[Port, Port]:
        peak = abs(self.points.points.view(float)).max()
        whole_bits = max(int(peak).bit_length() + 1, CellPort.whole_bits)
        labels = WordPort.of_cells(self.points.bits, "a label, its first bit on top")
        return labels, CellPort(self.cell_bits, whole_bits=whole_bits)

    @property
    def cells(self) -> int:
        return self.block_cells or self.points.cells_per_block(self.frame)


@dataclass(frozen=True, kw_only=True)
class T2MapperConfig(T2CellsConfig):
    @property
    def ports(self) -> tuple[Port, Port]:
        return WordPort.of_cells(self.constellation.bits), CellPort(self.cell_bits)


@dataclass(frozen=True, kw_only=True)
class T2FrequencyInterleaverConfig(OfdmMode, StageConfig):
    symbol_cells: int | None = key(
        None, or_auto(integer(1, _MOST_CELLS)), "cells in a symbol; auto is a data symbol's"
    )
    first_symbol: str = _first_symbol()
    cell_bits: int = _cell_bits()

    def validate(self) -> None:
        super().validate()
        if self.cells > self.carriers:
            raise InputError(f"symbol_cells can be at most the mode's {self.carriers} carriers")

    @property
    def cells(self) -> int:
        return self.symbol_cells or self.usable_cells(self.p2_symbols)

    @property
    def ports(self) -> tuple[Port, Port]:
        return CellPort(self.cell_bits), CellPort(self.cell_bits)

    def derived(self) -> dict[str, Any]:
        return {"cells_per_symbol": self.cells}


@dataclass(frozen=True, kw_only=True)
class MimoEncoderConfig(Precoding, StageConfig):
    block_cells: int | None = key(
        None, or_auto(integer(1, _MOST_CELLS)), "channel uses per frame, if not one FEC block"
    )
    cell_bits: int = _cell_bits()

    @property
    def frame_cells(self) -> int:
        return self.block_cells or FRAME_BITS["short"] // self.bpcu

    @property
    def ports(self) -> tuple[Port, Port]:
        words = WordPort.of_cells(self.bpcu, "the first cell's bits on top, then the second's")
        # A hopped cell of the stronger antenna can pass 2.
        return words, CellPort(self.cell_bits, per_word=2, whole_bits=3)

    def derived(self) -> dict[str, Any]:
        return {"uses_per_frame": self.frame_cells}


@dataclass(frozen=True, kw_only=True)
class RsEncoderConfig(StageConfig, RsConfig):
    def derived(self) -> dict[str, Any]:
        return {"k": self.k, "t": self.t}


@dataclass(frozen=True, kw_only=True)
class TBitInterleaverConfig(TMode, StageConfig):
    @property
    def ports(self) -> tuple[Port, Port]:
        coded = WordPort.of_cells(self.bits_per_cell, "coded bits, the first on top, hp above lp")
        return coded, WordPort.of_cells(self.bits_per_cell)

    def derived(self) -> dict[str, Any]:
        return {"data_cells": self.data_cells, "bits_per_cell": self.bits_per_cell}


@dataclass(frozen=True, kw_only=True)
class TSymbolInterleaverConfig(TBitInterleaverConfig):
    first_symbol: str = _first_symbol()

    @property
    def ports(self) -> tuple[Port, Port]:
        return WordPort.of_cells(self.bits_per_cell), WordPort.of_cells(self.bits_per_cell)


@dataclass(frozen=True, kw_only=True)
class TMapperConfig(TBitInterleaverConfig):
    cell_bits: int = _cell_bits()

    @property
    def ports(self) -> tuple[Port, Port]:
        return WordPort.of_cells(self.bits_per_cell), CellPort(self.cell_bits)
