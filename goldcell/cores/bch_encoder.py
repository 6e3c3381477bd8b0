"""The ``bch-encoder`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import BchEncoderConfig
from goldcell.refmodel.chains.transmit_stages.model import bch_encoder

CORE = stage_core(
    "bch-encoder",
    "BCH encoder of DVB-T2, NGH and S2",
    BchEncoderConfig,
    bch_encoder,
    takes=("bits", "[frame, k_bch] of 0 and 1"),
    gives=("bits", "[frame, k_ldpc] codewords"),
    also=("scrambled",),
)
