"""The keys and ports of DVB-T's descrambler."""

from dataclasses import dataclass

from goldcell.refmodel.base.config import CoreConfig, flag, integer, key
from goldcell.refmodel.base.streams import Layout
from goldcell.refmodel.fec.bch.config import BYTE
from goldcell.refmodel.interleave.t_outer.config import LOSING_MISSES, OUTER_CODE
from goldcell.refmodel.standards.dvbt_outer import GROUP_PACKETS
from goldcell.refmodel.transport.bb.config import FLAGGED

MOST_HELD = 2 * GROUP_PACKETS
"""Packets that may wait in the descrambler, so that one failed 0xB8 packet harms no other."""


@dataclass(frozen=True, kw_only=True)
class DescramblerConfig(CoreConfig):
    coast: int = key(
        LOSING_MISSES - 2,
        integer(0, 255),
        "failed packets in a row after which the phase is still trusted; more may hide a loss",
    )
    hold: bool = key(
        True,
        flag(),
        "keep packets until 0xB8 comes in turn; needless straight behind the outer de-interleaver",
    )

    input_layout = OUTER_CODE.output_layout
    output_layout = Layout((BYTE,), (OUTER_CODE.errors_field, FLAGGED))
