"""A DVB-T transmitter, a frame at a time, from the start of a superframe."""

from collections.abc import Iterator, Mapping

import numpy as np

from goldcell.refmodel.base.arrays import Bits, Bytes, Cells
from goldcell.refmodel.base.streams import Columns
from goldcell.refmodel.chains.t_encoder.model import PREFIXES
from goldcell.refmodel.chains.transmitter.feeds import Feed, Source
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.rs.encoder import rs_encode
from goldcell.refmodel.fec.viterbi.encoder import convolve, puncture
from goldcell.refmodel.interleave.t_inner.interleaver import modulate
from goldcell.refmodel.interleave.t_outer.interleaver import dispersal_masks, outer_interleave
from goldcell.refmodel.ofdm.mode import sample_seconds
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.ofdm.symbols import useful_parts, with_guards
from goldcell.refmodel.ofdm.t_frame import shape_of, with_pilots
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, PACKET_BYTES, SYMBOLS_PER_FRAME
from goldcell.refmodel.standards.dvbt_outer import DELAY_PACKETS, GROUP_PACKETS, ROW_BITS
from goldcell.refmodel.transport.pacing import Padder
from goldcell.refmodel.transport.packets import PacketSupply

_MEMORY = 6


class _Stream:
    """The stages of one priority, up to its punctured bits."""

    def __init__(self, signal: TSignal, priority: str, packets: PacketSupply) -> None:
        self._packets, self._rate = packets, signal.rate_of(priority)
        self._symbol_bits = signal.message_bits(priority)
        self._held, self._sent_bits = np.zeros(_MEMORY, np.uint8), 0
        self._delayed = np.zeros((DELAY_PACKETS, CODED_PACKET_BYTES), np.uint8)
        self._number = 0
        if signal.primed:
            self._number = -DELAY_PACKETS
            self._outer(PacketSupply(()).take(DELAY_PACKETS))

    @property
    def has_more(self) -> bool:
        """Whether a packet of the input has yet to leave the outer interleaver."""
        return self._packets.has_more_than(max(self._sent_bits // ROW_BITS - DELAY_PACKETS, 0))

    def _outer(self, packets: Bytes) -> Columns:
        phases = (self._number + np.arange(len(packets))) % GROUP_PACKETS
        dispersed = packets ^ dispersal_masks()[phases]
        rs = rs_encode(RsConfig(), dispersed)
        known = np.concatenate([self._delayed, rs])
        self._delayed, self._number = known[-DELAY_PACKETS:], self._number + len(packets)
        interleaved = outer_interleave(known)[DELAY_PACKETS:]
        return {"dispersed": dispersed, "rs": rs, "outer_interleaved": interleaved}

    def next(self, symbols: int) -> tuple[Columns, Bits]:
        count = symbols * self._symbol_bits
        stages = self._outer(self._packets.take(-((len(self._held) - _MEMORY - count) // ROW_BITS)))
        bits = np.concatenate([self._held, np.unpackbits(stages["outer_interleaved"])])
        self._held, self._sent_bits = bits[count:], self._sent_bits + count
        return stages, puncture(convolve(bits[: _MEMORY + count])[_MEMORY:], self._rate)


class TTransmitter:
    def __init__(self, signal: TSignal) -> None:
        self._signal, self.shape = signal, shape_of(signal.fft, signal.guard)

    def feeds(self, sources: Mapping[int, Source], pads: bool) -> dict[int, Feed]:
        """By the priority's number. One with no source has null packets."""
        seconds = self.shape.length * sample_seconds(self._signal.bandwidth)
        feeds = {}
        for n, priority in enumerate(self._signal.priorities):
            rate = (
                self._signal.message_bits(priority) * PACKET_BYTES / (CODED_PACKET_BYTES * seconds)
            )
            name, pieces = sources.get(n, Source("", ()))
            padder = Padder(pieces, float(rate), name, pads)
            feeds[n] = Feed(PacketSupply(padder.pieces()), rate, padder)
        return feeds

    def pieces(self, feeds: Mapping[int, Feed]) -> Iterator[Columns]:
        """Each frame's stages, up to the cells."""
        signal, first = self._signal, 0
        streams = [
            _Stream(signal, name, feeds[n].supply) for n, name in enumerate(signal.priorities)
        ]
        while first < signal.symbols if signal.symbols else any(s.has_more for s in streams):
            count = min(SYMBOLS_PER_FRAME, (signal.symbols or 10**18) - first)
            stages, coded = Columns(), []
            for prefix, stream in zip(PREFIXES, streams, strict=False):
                outer, bits = stream.next(count)
                stages |= {prefix + name: array for name, array in outer.items()}
                coded.append(bits)
            yield stages | modulate(signal, coded[0], coded[1] if coded[1:] else None)
            first += count

    def frame(self, stages: Columns, number: int) -> Columns:
        """The carriers of a frame's ``cells[symbol, cell]``."""
        return {"carriers": with_pilots(self._signal, stages["cells"], number * SYMBOLS_PER_FRAME)}

    def samples(self, stages: Columns, suffix: str = "", dump: bool = False) -> Cells:
        return with_guards(self.shape, useful_parts(self.shape, stages["carriers"]))
