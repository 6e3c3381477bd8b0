"""Any static or memoryless channel as a demapper meets it, behind ideal interleavers."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.channel.cells import fading_gains

STATIC_CHANNELS = ("f1", "p1", "echo")


@cache
def _response(channel: str) -> NDArray[np.complex64]:
    from goldcell.refmodel.channel.multipath import Multipath, MultipathChannel
    from goldcell.refmodel.ofdm.mode import OfdmMode
    from goldcell.refmodel.ofdm.placement import Places

    mode = OfdmMode()
    carriers = np.arange(mode.carriers, dtype=np.int32)
    link = MultipathChannel(Multipath(channel=channel), mode, Places(0 * carriers, carriers))
    return link.gains(np.random.default_rng(0)).ravel()


def scattered_gains(
    rng: np.random.Generator, cells: int, channel: str, erasures: float
) -> NDArray[np.complex64]:
    """On a static channel, each cell lands on a random carrier of the default OFDM mode."""
    if channel in STATIC_CHANNELS:
        return rng.choice(_response(channel), cells)
    return fading_gains(rng, cells, channel, erasures)
