"""The ``ldpc-encoder`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import LdpcEncoderConfig
from goldcell.refmodel.chains.transmit_stages.model import ldpc_encoder

CORE = stage_core(
    "ldpc-encoder",
    "LDPC encoder of DVB-T2, NGH and S2",
    LdpcEncoderConfig,
    ldpc_encoder,
    takes=("bits", "[frame, k_ldpc] of 0 and 1"),
    gives=("bits", "[frame, n_ldpc] codewords, before any parity interleaving"),
    also=("bch",),
)
