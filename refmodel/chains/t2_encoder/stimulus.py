"""Seeded FEC blocks for the DVB-T2 encoder.

They are random, all ones, all zeros, and ones at the two ends only, in TI blocks of 1, 2 and 3.
"""

import numpy as np

from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.chains.t2_encoder.config import T2EncoderConfig
from goldcell.refmodel.chains.t2_encoder.model import input_stream
from goldcell.refmodel.channel.cells import frame_rng

_DEFAULT_BLOCKS = 6


def encoder_stimulus(config: T2EncoderConfig, seed: int, words: int | None) -> Stream:
    """Random blocks, with the corners second to fourth, in TI blocks of 1, 2, 3... FEC blocks."""
    length = config.code.k_bch // 8
    count = _DEFAULT_BLOCKS if words is None else max(1, round(words / length))
    blocks = np.stack([frame_rng(seed, n).integers(0, 256, length, np.uint8) for n in range(count)])
    corners = np.zeros((3, length), np.uint8)
    corners[0] = 0xFF
    corners[2, [0, -1]] = 0x80, 0x01
    blocks[1:4] = corners[: count - 1]
    ti_sizes: list[int] = []
    while left := count - sum(ti_sizes):
        ti_sizes.append(min(len(ti_sizes) + 1, config.max_fec_blocks, left))
    return input_stream(config, blocks, ti_sizes)
