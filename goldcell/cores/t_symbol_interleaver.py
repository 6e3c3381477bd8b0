"""The ``t-symbol-interleaver`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import TSymbolInterleaverConfig
from goldcell.refmodel.chains.transmit_stages.model import t_symbol_interleaver

CORE = stage_core(
    "t-symbol-interleaver",
    "DVB-T symbol interleaver",
    TSymbolInterleaverConfig,
    t_symbol_interleaver,
    takes=("words", "[symbol, cell], y0 on top"),
    gives=("words", "[symbol, cell] cell words"),
    also=("bit_interleaved",),
)
