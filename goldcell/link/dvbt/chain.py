"""DVB-T frames through transmitter, channel and receiver.

A frame is a few OFDM symbols that stand alone. Its packets are interleaved in a ring, so that each
is spread over twelve others as in an endless stream, and none is left in a delay line.
"""

from functools import lru_cache

import numpy as np

from goldcell.link.air import Air
from goldcell.link.decoding import Llrs
from goldcell.link.dvbt.config import TLinkConfig
from goldcell.link.paths import Fade, Memoryless, Paths
from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.chains.chain import Chain
from goldcell.refmodel.chains.inner import t_decoding, t_demapping
from goldcell.refmodel.channel.cells import Received
from goldcell.refmodel.channel.multipath import Multipath, MultipathChannel
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.rs.encoder import rs_encode
from goldcell.refmodel.fec.rs.kernel import rs_decode
from goldcell.refmodel.fec.viterbi.encoder import convolve, puncture
from goldcell.refmodel.interleave.t_inner.interleaver import modulate
from goldcell.refmodel.ofdm.grid import PlainGrid
from goldcell.refmodel.ofdm.placement import Places
from goldcell.refmodel.ofdm.t_carriers import data_carriers
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, PACKET_BYTES
from goldcell.refmodel.standards.dvbt_outer import BRANCHES

_RS = RsConfig()


@lru_cache(maxsize=2)
class _OnCarriers:
    def __init__(self, multipath: Multipath, grid: PlainGrid, fft: str, antennas: int) -> None:
        carrier = np.array([data_carriers(fft, symbol) for symbol in range(grid.symbols)])
        places = Places(np.indices(carrier.shape)[0].ravel(), carrier.ravel().astype(np.int32))
        self._channel = MultipathChannel(multipath, grid, places, antennas)

    def draw(self, rng: np.random.Generator, frame: int) -> Fade:
        return Fade(self._channel.gains(rng), None, self._channel.interference)


def _paths_of(config: TLinkConfig) -> Paths:
    if config.multipath is None:
        return Memoryless(config.reception, False, config.symbols * config.mode.data_cells)
    return _OnCarriers(config.multipath, config.grid, config.mode.fft, config.reception.antennas)


def ring_interleave(packets: Bytes, direction: int = 1) -> Bytes:
    """The outer interleaver on packets that repeat for ever; -1 undoes it."""
    rows = np.empty_like(packets)
    for branch in range(BRANCHES):
        rows[:, branch::BRANCHES] = np.roll(packets[:, branch::BRANCHES], direction * branch, 0)
    return rows


class TLink:
    def __init__(self, config: TLinkConfig, seed: int) -> None:
        self.config = config
        points = config.mode.constellation.points
        if config.estimator:
            from goldcell.link.t2.ofdm_air import TAir  # takes half a second

            self._air: Air = TAir(config, seed)
        else:
            self._air = Air(config.reception, _paths_of(config), points, seed)
        floating = config.decoder_kind == "float"
        is_raw = config.demapper_kind == "fixed" and not config.demapper.hard
        step = None if floating or is_raw else config.demapper.llr_step
        demapping = t_demapping(
            config.mode, config.signal.priority, config.demapper, config.demapper_kind
        )
        decoding = t_decoding(config.viterbi, config.rate, step, floating)
        self._demapping, self._chain = Chain(demapping), Chain({**demapping, **decoding})

    def send(self, frame: int, cn_db: float) -> tuple[Bytes, Bytes, Received]:
        """The RS codewords, the coded bits of their stream, and what reaches the demapper."""
        config, mode = self.config, self.config.mode
        random = self._air.payload(
            frame, config.symbols * mode.data_cells * mode.bits_per_cell // 8
        )
        size = config.packets * PACKET_BYTES
        codewords = rs_encode(_RS, random[:size].reshape(-1, PACKET_BYTES))
        # What follows the packets is the run-out, and then the other stream's coded bits.
        bits = np.unpackbits(np.concatenate([ring_interleave(codewords).ravel(), random[size:]]))
        coded = puncture(convolve(bits[: config.message_bits]), config.rate)
        streams = [
            coded
            if name == config.signal.priority
            else bits[-config.symbols * mode.coded_bits(name) :]
            for name in mode.priorities
        ]
        stages = modulate(mode, streams[0], streams[1] if streams[1:] else None)
        cells, words = stages["cells"].ravel(), stages["cell_words"].ravel()
        return codewords, coded, self._air.carry(cells, words, frame, cn_db)

    def demapped(self, frame: int, cn_db: float) -> tuple[Bytes, Llrs]:
        """The coded bits, and what reaches the decoder."""
        _, coded, received = self.send(frame, cn_db)
        step = self.config.demapper.llr_step if self.config.demapper_kind == "fixed" else 1.0
        return coded, Llrs(self._demapping.feed(received._asdict())["deinterleaver"], step)

    def count(self, frame: int, cn_db: float) -> tuple[int, int, int, int]:
        """Wrong bits after the demapper, Viterbi and RS; and packets that are wrong or flagged."""
        codewords, coded, received = self.send(frame, cn_db)
        taps = self._chain.feed(received._asdict(), ends=True)
        llrs, bits = taps["deinterleaver"], taps["viterbi"][: self.config.stage_bits["viterbi"]]
        decoded = ring_interleave(np.packbits(bits).reshape(-1, CODED_PACKET_BYTES), -1)
        messages, corrections = rs_decode(_RS, decoded)
        left = np.bitwise_count(messages ^ codewords[:, :PACKET_BYTES]).sum(axis=1)
        return (
            int(np.count_nonzero((llrs < 0) != coded.view(bool))),
            int(np.bitwise_count(decoded ^ codewords).sum()),
            int(left.sum()),
            int(np.count_nonzero((left > 0) | (corrections < 0))),
        )
