"""The ``t-outer-interleaver`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import StageConfig
from goldcell.refmodel.chains.transmit_stages.model import t_outer_interleaver

CORE = stage_core(
    "t-outer-interleaver",
    "DVB-T outer interleaver",
    StageConfig,
    t_outer_interleaver,
    takes=("bytes", "[packet, 204] Reed-Solomon codewords"),
    gives=("bytes", "[packet, 204], from delay lines full of zeros"),
    also=("rs",),
)
