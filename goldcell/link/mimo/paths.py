"""The 2x2 channel as one FEC block meets it. As in ``paths``, each block has its own draw."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from goldcell.link.mimo.config import MimoLinkConfig
from goldcell.link.paths import FRAMES_PER_PLACE
from goldcell.refmodel.channel.mimo import Gains, MimoMultipath, memoryless_gains
from goldcell.refmodel.interleave.t2_layout import sent_order
from goldcell.refmodel.ofdm.placement import Places, data_places

_frame_places = lru_cache(maxsize=2)(data_places)


def _codewords(config: MimoLinkConfig) -> int:
    """Of the space-time code. The last one may reach into the next FEC block."""
    return -(-config.uses // config.scheme.linear_code.uses)


def block_places(config: MimoLinkConfig, block: int) -> Places:
    """Of each channel use. A codeword's second use is on the carrier beside its first."""
    order = sent_order(config.framing, config.mode.cells_per_block)
    cells = order[block, : _codewords(config)]
    symbol, carrier = (part[cells] for part in _frame_places(config.ofdm, order.size))
    if config.scheme.linear_code.uses == 1:
        return Places(symbol, carrier)
    beside: NDArray[np.int32] = np.abs(carrier - 1)
    return Places(symbol.repeat(2), np.stack([carrier, beside], axis=1).ravel())


@lru_cache(maxsize=2)
def _block_channel(config: MimoLinkConfig, block: int) -> MimoMultipath:
    return MimoMultipath(config.channel, config.ofdm, block_places(config, block))


def block_gains(
    config: MimoLinkConfig, rng: np.random.Generator, frame: int
) -> tuple[Gains, float]:
    """``h[use, rx, tx]`` of all four links, and the interference between carriers."""
    if not config.channel.has_rays:
        gains = memoryless_gains(config.channel, rng, _codewords(config))
        return gains.repeat(config.scheme.linear_code.uses, axis=0), 0.0
    channel = _block_channel(config, frame // FRAMES_PER_PLACE % (config.framing.fec_blocks or 1))
    return channel.gains(rng), channel.interference
