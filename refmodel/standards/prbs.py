"""The sequence that both standards scramble with (EN 302 755, section 5.2.4)."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.arrays import as_bits
from goldcell.refmodel.standards.dvbt_outer import PRBS_START

_PERIOD = 2**15 - 1


@cache
def _one_period() -> NDArray[np.uint8]:
    # The register's stage n is the output of n steps ago.
    history = [int(bit) for bit in reversed(PRBS_START)]
    for _ in range(_PERIOD):
        history.append(history[-14] ^ history[-15])
    return np.array(history[-_PERIOD:], np.uint8)


def bb_sequence(length: int) -> NDArray[np.uint8]:
    """The first bits of the PRBS 1 + x^14 + x^15."""
    return np.resize(_one_period(), length)


def bb_scramble(bits: ArrayLike) -> NDArray[np.uint8]:
    """Scramble ``bits[..., k_bch]``, restarting at each frame. Doing it again descrambles."""
    bits = as_bits("bits", bits)
    return bits ^ bb_sequence(bits.shape[-1])
