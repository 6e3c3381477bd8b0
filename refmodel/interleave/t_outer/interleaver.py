"""DVB-T's energy dispersal and outer interleaver, which lie on either side of the RS encoder."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from goldcell.refmodel.base.arrays import Bytes, as_rows, as_words
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, PACKET_BYTES
from goldcell.refmodel.standards.dvbt_outer import BRANCHES, GROUP_PACKETS
from goldcell.refmodel.standards.prbs import bb_sequence


@cache
def dispersal_masks() -> Bytes:
    """``[packet of a group, byte]``: what is XORed on. The PRBS is that of DVB-T2's scrambler."""
    masks = np.zeros((GROUP_PACKETS, PACKET_BYTES), np.uint8)
    masks.flat[1:] = np.packbits(bb_sequence(8 * (masks.size - 1)))
    masks[:, 0] = 0
    masks[0, 0] = 0xFF
    masks.flags.writeable = False
    return masks


def disperse(packets: ArrayLike) -> Bytes:
    """Scramble ``packets[n, 188]``, of which the first begins a group. Twice gives them back."""
    scrambled = as_rows(as_words("packets", packets, 8, PACKET_BYTES)).copy()
    for phase, mask in enumerate(dispersal_masks()):
        scrambled[phase::GROUP_PACKETS] ^= mask
    return scrambled


def outer_interleave(coded: ArrayLike) -> Bytes:
    """Interleave ``coded[n, 204]``. The delay lines start full of zeros, and are not emptied."""
    coded = as_rows(as_words("coded", coded, 8, CODED_PACKET_BYTES))
    sent = np.zeros_like(coded)
    for branch in range(min(BRANCHES, len(coded))):
        sent[branch:, branch::BRANCHES] = coded[: len(coded) - branch, branch::BRANCHES]
    return sent
