"""The ``t2-bit-interleaver`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import T2BitInterleaverConfig
from goldcell.refmodel.chains.transmit_stages.model import t2_bit_interleaver

CORE = stage_core(
    "t2-bit-interleaver",
    "DVB-T2 parity and column-twist interleavers, and demultiplexer",
    T2BitInterleaverConfig,
    t2_bit_interleaver,
    takes=("bits", "[block, n_ldpc] LDPC codewords"),
    gives=("words", "[block, cell] cell words, y0 on top"),
    also=("ldpc",),
)
