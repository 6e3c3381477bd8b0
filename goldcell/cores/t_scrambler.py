"""The ``t-scrambler`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import StageConfig
from goldcell.refmodel.chains.transmit_stages.model import t_scrambler

CORE = stage_core(
    "t-scrambler",
    "DVB-T energy dispersal",
    StageConfig,
    t_scrambler,
    takes=("ts", "[packet, 188] bytes of a transport stream, or a .ts file"),
    gives=("bytes", "[packet, 188]; packet 0 has the inverted sync byte"),
    also=("packets", "bytes"),
)
