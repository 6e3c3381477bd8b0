"""The ``t2-mapper`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import T2MapperConfig
from goldcell.refmodel.chains.transmit_stages.model import t2_mapper

CORE = stage_core(
    "t2-mapper",
    "DVB-T2 mapper, with rotation and Q delay",
    T2MapperConfig,
    t2_mapper,
    takes=("words", "[block, cell] cell words, y0 on top"),
    gives=("cells", "[block, cell] complex"),
    also=("cell_words",),
)
