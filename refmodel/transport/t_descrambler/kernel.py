"""Follows each packet's place in its group of eight, and how far that is trusted."""

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Bytes, Mask
from goldcell.refmodel.standards.dvbt import SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import GROUP_PACKETS, INVERTED_SYNC_BYTE
from goldcell.refmodel.transport.t_descrambler.config import MOST_HELD
from goldcell.runtime.jit import cached_njit

WAITS, FREES, DOUBTS = range(3)
"""What a packet's arrival does to those that are held."""


@cached_njit(nogil=True)
def track_phase(
    state: NDArray[np.int64], coast: int, syncs: Bytes, failed: Mask, after_gap: Mask
) -> tuple[Bytes, Mask, Bytes]:
    """``state`` has the next place, the failures that trust outlasts, and the packets held."""
    phases, flagged = np.empty(len(syncs), np.uint8), np.empty(len(syncs), np.bool_)
    verdicts = np.empty(len(syncs), np.uint8)
    phase, trust, held = state[0], state[1], state[2]
    for n, sync in enumerate(syncs):
        sound = not failed[n] and sync in (SYNC_BYTE, INVERTED_SYNC_BYTE)
        inverted = sync == INVERTED_SYNC_BYTE
        if after_gap[n] or (sound and inverted and phase == 0):
            verdicts[n], held = FREES, 1
        elif (sound and (inverted or phase == 0)) or held == MOST_HELD:
            verdicts[n], held = DOUBTS, 1
        else:
            verdicts[n], held = WAITS, held + 1
        if sound and inverted:
            phase, trust = 0, coast
        elif after_gap[n] or trust < 0 or (sound and phase == 0) or (inverted and phase != 0):
            trust = -1
        else:
            trust = coast if sound else trust - 1
        phases[n], flagged[n] = phase, not sound or trust < 0
        phase = (phase + 1) % GROUP_PACKETS
    state[0], state[1], state[2] = phase, trust, held
    return phases, flagged, verdicts
