"""The ``mimo-encoder`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import MimoEncoderConfig
from goldcell.refmodel.chains.transmit_stages.model import mimo_encoder

CORE = stage_core(
    "mimo-encoder",
    "Mapper and precoder for 2x2 SM, eSM and eSM-PH; a lane for each antenna",
    MimoEncoderConfig,
    mimo_encoder,
    takes=("words", "[block, use] of bpcu bits, the first on top"),
    gives=("cells", "[block, use, tx] complex"),
)
