"""The BB scrambler (EN 302 755, section 5.2.4)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.blocks import as_bits
from goldcell.refmodel.standards.prbs import bb_sequence


def bb_scramble(bits: ArrayLike) -> NDArray[np.uint8]:
    """Scramble ``bits[..., k_bch]``, restarting at each frame. Doing it again descrambles."""
    bits = as_bits("bits", bits)
    return bits ^ bb_sequence(bits.shape[-1])
