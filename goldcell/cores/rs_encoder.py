"""The ``rs-encoder`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import RsEncoderConfig
from goldcell.refmodel.chains.transmit_stages.model import rs_encoder

CORE = stage_core(
    "rs-encoder",
    "Reed-Solomon encoder over bytes",
    RsEncoderConfig,
    rs_encoder,
    takes=("bytes", "[packet, length - parity] messages"),
    gives=("bytes", "[packet, length] codewords"),
    also=("dispersed",),
)
