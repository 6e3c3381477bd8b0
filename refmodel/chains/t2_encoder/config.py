"""The keys and ports of the ``t2-encoder`` core."""

from dataclasses import dataclass
from typing import Any

from goldcell.refmodel.base.config import integer, key, one_of
from goldcell.refmodel.chains.transmit_stages.config import StageConfig
from goldcell.refmodel.chains.transmit_stages.ports import BitPort, CellPort, Port, WordPort
from goldcell.refmodel.standards.t2_modes import T2Mode

STAGES = ("bch", "ldpc", "cell_words", "cells", "time_interleaved")


@dataclass(frozen=True, kw_only=True)
class T2EncoderConfig(T2Mode, StageConfig):
    stage: str = key("cells", one_of(*STAGES), "the stage at the output port")
    cell_bits: int = key(12, integer(4, 32), "width of I and of Q at the output port")

    @property
    def ports(self) -> tuple[Port, Port]:
        if self.stage == "cell_words":
            return BitPort(8), WordPort.of_cells(self.constellation.bits)
        return BitPort(8), BitPort(8) if self.stage in ("bch", "ldpc") else CellPort(self.cell_bits)

    def derived(self) -> dict[str, Any]:
        return {
            "k_bch": self.code.k_bch,
            "k_ldpc": self.code.k_ldpc,
            "n_ldpc": self.code.n_ldpc,
            "cells_per_block": self.cells_per_block,
            "max_fec_blocks": self.max_fec_blocks,
        }
