"""The ``t-mapper`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import TMapperConfig
from goldcell.refmodel.chains.transmit_stages.model import t_mapper

CORE = stage_core(
    "t-mapper",
    "DVB-T mapper, hierarchical or not",
    TMapperConfig,
    t_mapper,
    takes=("words", "[symbol, cell] cell words, y0 on top"),
    gives=("cells", "[symbol, cell] complex"),
    also=("cell_words",),
)
