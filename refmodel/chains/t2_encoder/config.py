"""The keys and ports of the ``t2-encoder`` core."""

from dataclasses import dataclass
from typing import Any

from goldcell.refmodel.base.config import CoreConfig, integer, key, one_of
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.t2_modes import T2Mode

STAGES = ("bch", "ldpc", "cell_words", "cells", "time_interleaved")

_BYTES = Layout((Field("byte", Format(8, signed=False), about="eight bits, the first on top"),))


@dataclass(frozen=True, kw_only=True)
class T2EncoderConfig(T2Mode, CoreConfig):
    stage: str = key("cells", one_of(*STAGES), "the stage at the output port")
    cell_bits: int = key(12, integer(4, 32), "width of I and of Q at the output port")

    @property
    def cell_format(self) -> Format:
        """From -2 to 2, because a corner cell reaches 1.22."""
        return Format(self.cell_bits, frac_bits=self.cell_bits - 2)

    @property
    def input_layout(self) -> Layout:
        return _BYTES

    @property
    def output_layout(self) -> Layout:
        if self.stage in ("bch", "ldpc"):
            return _BYTES
        if self.stage == "cell_words":
            word = Format(self.constellation.bits, signed=False)
            return Layout((Field("word", word, about="a cell word, y0 on top"),))
        return Layout(
            (
                Field("i", self.cell_format, about="a cell's real part"),
                Field("q", self.cell_format, about="a cell's imaginary part"),
            )
        )

    def derived(self) -> dict[str, Any]:
        return {
            "k_bch": self.code.k_bch,
            "k_ldpc": self.code.k_ldpc,
            "n_ldpc": self.code.n_ldpc,
            "cells_per_block": self.cells_per_block,
            "max_fec_blocks": self.max_fec_blocks,
        }
