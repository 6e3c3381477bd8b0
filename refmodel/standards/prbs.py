"""The sequence that both standards scramble with (EN 302 755, section 5.2.4)."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

_START = (1, 0, 0, 1, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0, 0)
_PERIOD = 2**15 - 1


@cache
def _one_period() -> NDArray[np.uint8]:
    # The register's stage n is the output of n steps ago.
    history = list(reversed(_START))
    for _ in range(_PERIOD):
        history.append(history[-14] ^ history[-15])
    return np.array(history[-_PERIOD:], np.uint8)


def bb_sequence(length: int) -> NDArray[np.uint8]:
    """The first bits of the PRBS 1 + x^14 + x^15."""
    return np.resize(_one_period(), length)
