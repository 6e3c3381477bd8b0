"""The keys and ports of the address generator for DVB-T2's time and cell de-interleavers."""

from dataclasses import dataclass

from goldcell.refmodel.base.config import CoreConfig, key, one_of
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fec.code_choice import FRAME_NUMBERS
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.interleave.t2_bit.config import MODULATION
from goldcell.refmodel.standards.constellations import MODULATIONS, Constellation
from goldcell.refmodel.standards.t2_modes import MAX_TI_CELLS

BLOCK_CELLS = {
    (number, FRAME_NUMBERS[frame]): Constellation(modulation, False).cells_per_block(frame)
    for number, modulation in enumerate(MODULATIONS)
    for frame in FRAME_NUMBERS
}
"""Of a FEC block, by the numbers of its modulation and its frame."""
_MOST_BLOCKS = MAX_TI_CELLS // min(BLOCK_CELLS.values())
BLOCKS = Field(
    "blocks", Format(_MOST_BLOCKS.bit_length(), False), about="FEC blocks in the TI block"
)
FRAME = Field("frame", Format(1, False), about="0 short, 1 normal")
ADDRESS = Field("address", Format((MAX_TI_CELLS - 1).bit_length(), False), about="of one cell")


@dataclass(frozen=True, kw_only=True)
class AddressesConfig(CoreConfig):
    side: str = key(
        "read", one_of("write", "read"), "write undoes the time interleaver; read, the cell one"
    )

    input_layout = Layout((BLOCKS, MODULATION, FRAME))
    output_layout = Layout((ADDRESS,))


FIELDS = (BLOCKS.name, MODULATION.name, FRAME.name)
