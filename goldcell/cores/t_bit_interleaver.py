"""The ``t-bit-interleaver`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import TBitInterleaverConfig
from goldcell.refmodel.chains.transmit_stages.model import t_bit_interleaver

CORE = stage_core(
    "t-bit-interleaver",
    "DVB-T demultiplexer and bit interleavers",
    TBitInterleaverConfig,
    t_bit_interleaver,
    takes=("words", "[symbol, cell] coded bits, the first on top, hp above lp"),
    gives=("words", "[symbol, cell], y0 on top"),
    also=("inner_coded",),
)
