"""Seeded transmissions for the DVB-T encoder.

One has at least three symbols, and the next a single one. Packets are random, but for the second to
fifth: all ones, all zeros, all sync bytes, and one that disperses to zeros.
"""

import numpy as np

from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.chains.t_encoder.config import TEncoderConfig
from goldcell.refmodel.chains.t_encoder.model import input_frame
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.interleave.t_outer.interleaver import dispersal_masks
from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE

_DEFAULT_PACKETS = 60


def _drawn_packets(count: int, rng: np.random.Generator) -> Bytes:
    """Random packets, then corners: all ones, all zeros, sync bytes, and zeros once dispersed."""
    packets = rng.integers(0, 256, (count, PACKET_BYTES), np.uint8)
    corners = [0xFF, 0, SYNC_BYTE, dispersal_masks()[4]]
    for packet, corner in zip(packets[1:], corners, strict=False):
        packet[:] = corner
    packets[:, 0] = SYNC_BYTE
    return packets


def encoder_stimulus(config: TEncoderConfig, seed: int, words: int | None) -> Stream:
    """By default a long transmission and then a short one, which must start afresh."""
    wanted = _DEFAULT_PACKETS * PACKET_BYTES if words is None else words
    per_symbol = sum(map(config.message_bits, config.priorities)) / 8
    total = max(round(wanted / per_symbol), 3 if words is None else 1)
    whole, rest = divmod(total, config.max_symbols)
    sizes = [config.max_symbols] * whole + [rest] * (rest > 0) + [1] * (total > 1)
    frames = []
    for number, symbols in enumerate([config.symbols] * 2 if config.symbols else sizes):
        counts = [config.packets_for(symbols, priority) for priority in config.priorities]
        streams = [_drawn_packets(n, frame_rng(seed, number, k)) for k, n in enumerate(counts)]
        frames.append(input_frame(config, streams))
    return Stream.concatenate(frames)
