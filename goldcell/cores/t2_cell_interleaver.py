"""The ``t2-cell-interleaver`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import T2CellsConfig
from goldcell.refmodel.chains.transmit_stages.model import t2_cell_interleaver

CORE = stage_core(
    "t2-cell-interleaver",
    "DVB-T2 cell interleaver",
    T2CellsConfig,
    t2_cell_interleaver,
    takes=("cells", "[block, cell] complex: one TI block"),
    gives=("cells", "[block, cell] complex"),
)
