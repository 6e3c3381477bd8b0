"""The ``t2-frequency-interleaver`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import T2FrequencyInterleaverConfig
from goldcell.refmodel.chains.transmit_stages.model import t2_frequency_interleaver

CORE = stage_core(
    "t2-frequency-interleaver",
    "DVB-T2 frequency interleaver, for symbols of one size",
    T2FrequencyInterleaverConfig,
    t2_frequency_interleaver,
    takes=("cells", "[symbol, cell] complex"),
    gives=("cells", "[symbol, cell] complex"),
)
