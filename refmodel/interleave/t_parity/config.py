"""The ports and rules of the stage that keeps DVB-T's odd and even symbols in turn."""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.config import LLR_SIGN, integer, key
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fec.viterbi.encoder import convolve, puncture
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.interleave.t_inner.config import BLOCK_CELLS
from goldcell.refmodel.mapping.dvbt.port_mode import MODE_KEYS, PortMode
from goldcell.refmodel.standards.dvbt import sent_mask

CONTINUES = Field("continues", Format(1, False), about="1 if the next frame has the next symbol")
UNCHECKED_CELLS = 2 * BLOCK_CELLS
"""At the end of a symbol, so that the hardware has its verdict before the next symbol ends."""
REWARD, PENALTY, ALARM = 15, 16, 1 << 13
"""Checks that pass by chance take a score from 0 to the alarm twice in 10 ** 15 tries at most."""
_LANE_PERIOD = 12  # LLRs so far apart are the same bit of their cells, in every modulation
_STEPS = 210  # whole periods of every puncturing


class Check(NamedTuple):
    """A parity check of the punctured code. Places count back from the newest LLR."""

    period: int
    """It ends once in so many pairs of LLRs."""
    taps: tuple[int, ...]
    twins: tuple[int, int]
    """One is a tap. If they differ, the check is a fair coin even on bits that are mostly 0."""


@cache
def check_of(rate: str) -> Check:
    """The shortest."""
    responses = np.array([puncture(convolve(x), rate) for x in np.eye(_STEPS, dtype=np.uint8)])
    sums: list[tuple[int, set[int]]] = []
    for place, column in enumerate(responses.T[::-1]):
        value, taps = int.from_bytes(np.packbits(column).tobytes()), {place}
        for other, its_taps in sums:
            if value ^ other < value:
                value, taps = value ^ other, taps ^ its_taps
        if not value:
            break
        sums.append((value, taps))
    twin = next(n for n in range(place) if (n in taps) != (n + _LANE_PERIOD in taps))
    period = math.lcm(int(sent_mask(rate).sum()), 2) // 2
    return Check(period, tuple(sorted(taps)), (twin, twin + _LANE_PERIOD))


@dataclass(frozen=True, kw_only=True)
class SymbolParityConfig(PortMode):
    llr_sign: int = key(1, LLR_SIGN, "1: a positive LLR means bit 0; -1: it means bit 1")
    sure_llr: int = key(1, integer(0, 127), "the least raw magnitude that a check believes")

    @property
    def input_layout(self) -> Layout:
        return Layout((self.cell_llrs,), (*self.mode_fields(MODE_KEYS), CONTINUES))

    @property
    def output_layout(self) -> Layout:
        return Layout((self.cell_llrs,), self.mode_fields(MODE_KEYS))

    @property
    def shared_keys(self) -> dict[str, str | int]:
        """Those that the de-interleavers have too."""
        return {name: getattr(self, name) for name in MODE_KEYS}
