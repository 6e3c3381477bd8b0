"""The ``t2-time-interleaver`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import T2CellsConfig
from goldcell.refmodel.chains.transmit_stages.model import t2_time_interleaver

CORE = stage_core(
    "t2-time-interleaver",
    "DVB-T2 time interleaver",
    T2CellsConfig,
    t2_time_interleaver,
    takes=("cells", "[block, cell] complex: one TI block, cell-interleaved"),
    gives=("cells", "[1, blocks * cells] complex"),
)
