"""The ``bb-scrambler`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import BbScramblerConfig
from goldcell.refmodel.chains.transmit_stages.model import bb_scrambler

CORE = stage_core(
    "bb-scrambler",
    "BB scrambler of DVB-T2, NGH and S2",
    BbScramblerConfig,
    bb_scrambler,
    takes=("bits", "[frame, k_bch] of 0 and 1"),
    gives=("bits", "[frame, k_bch] scrambled"),
    also=("bbframe",),
)
