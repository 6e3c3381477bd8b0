"""Seeded recordings for the DVB-T receiver, a frame each.

They have both FFT sizes and every guard, with offsets, inversion, echoes and a spur. One is noise,
one has no pilots, one drops out, and one changes its mode.
"""

from dataclasses import replace

import numpy as np

from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.chains.t_receiver.config import TReceiverConfig
from goldcell.refmodel.chains.transmitter.dvbt import TTransmitter
from goldcell.refmodel.frontend.t_synchroniser.stimulus import SCENES, recordings
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.transport.packets import PacketSupply


def _coded_carriers(signal: TSignal, first: int, count: int, rng: np.random.Generator) -> Cells:
    sender = TTransmitter(replace(signal, symbols=first + count, primed=True))
    feeds = sender.feeds({}, pads=False)
    for number, priority in enumerate(signal.priorities):
        shape = (first + count) * signal.message_bits(priority) // 8 // PACKET_BYTES, PACKET_BYTES
        packets = rng.integers(128, size=shape, dtype=np.uint8)
        packets[:, 0] = SYNC_BYTE
        feeds[number] = replace(feeds[number], supply=PacketSupply([packets]))
    frames = enumerate(sender.pieces(feeds))
    return np.vstack([sender.frame(x, number)["carriers"] for number, x in frames])[first:]


def receiver_stimulus(config: TReceiverConfig, seed: int, words: int | None) -> Stream:
    return recordings(config.synchroniser, SCENES, _coded_carriers, seed, words)
