"""DVB-T from data cells to packets, through the bit-true cores."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Bits, Bytes
from goldcell.refmodel.chains.receiver.t_outer_chain import ROW_BITS, OuterChain
from goldcell.refmodel.chains.receiver.taps import Taps
from goldcell.refmodel.fec.viterbi.decoder import PIECE_LLRS, ViterbiDecoder
from goldcell.refmodel.fec.viterbi.encoder import convolve, puncture
from goldcell.refmodel.frontend.blocks import Block
from goldcell.refmodel.frontend.config import settle_cores
from goldcell.refmodel.frontend.tally import Tally
from goldcell.refmodel.interleave.t_inner.interleaver import (
    by_parity,
    deinterleave,
    symbol_positions,
)
from goldcell.refmodel.mapping.dvbt.model import demap_arrays
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.transport.packets import NO_PACKETS

_CHECKED_BITS = 20_160  # of each block are coded again; whole periods of every puncturing
_SETTLING_BITS = 12


class TBackEnd:
    """``keys`` are the cores', behind ``demapper.`` and ``decoder.``, and ``priority``."""

    def __init__(self, mode: TSignal, keys: Mapping[str, Any], tally: Tally, taps: Taps) -> None:
        self._mode, self._priority, self._tally, self._taps = mode, keys["priority"], tally, taps
        self._symbol_bits, self._rate = (
            mode.message_bits(self._priority),
            mode.rate_of(self._priority),
        )
        self._demapper, self._config = settle_cores(keys, mode, self._priority)
        self._viterbi = ViterbiDecoder(self._config, self._rate)
        self._outer: OuterChain | None = None
        self._pending = 0
        """Bits that have gone into the Viterbi decoder and not yet come out."""
        self.keys: dict[str, Any] = {}

    def _tap_inner(self, block: Block, by_cell: NDArray[Any], llrs: NDArray[Any]) -> None:
        mode, taps, odd = self._mode, self._taps, block.first % 2
        keys = {"fft": mode.fft, "modulation": mode.modulation, "hierarchy": str(mode.hierarchy)}
        keys |= {"priority": self._priority, "rate": self._rate}
        # The whole back end starts at an even symbol.
        rows = slice(odd * (self._outer is None), None)
        cells = {"y": block.y[rows], "h": block.h[rows]}
        taps.add("t-backend", keys | {"noise_var": block.noise_var}, **cells)
        noise_var = np.full(len(block.y), block.noise_var)
        taps.add("t-demapper", keys, y=block.y, h=block.h, noise_var=noise_var)
        taps.add(
            "t-symbol-deinterleaver", keys | {"first_symbol": ("even", "odd")[odd]}, llr=by_cell
        )
        words = by_cell.view(f"V{mode.bits_per_cell}").reshape(len(block.y), -1)
        orders = symbol_positions(mode.fft, False), symbol_positions(mode.fft, True)
        in_order = by_parity(words, *orders, block.first).view(np.int8).reshape(by_cell.shape)
        taps.add("t-bit-deinterleaver", keys, llr=in_order)
        taps.add("viterbi-decoder", {"rate": self._rate}, llr=llrs)

    def _count_corrections(self, llrs: NDArray[Any], bits: Bits) -> None:
        coded = puncture(convolve(bits[:_CHECKED_BITS]), self._rate)[_SETTLING_BITS:]
        seen = llrs[_SETTLING_BITS:][: len(coded)] * self._config.llr_sign < 0
        self._tally.counts["viterbi_corrected_bits"] += int(np.sum(seen != coded.view(bool)))
        self._tally.counts["viterbi_compared_bits"] += len(coded)

    def feed(self, block: Block) -> Bytes:
        tally, demapper = self._tally, self._demapper
        with tally.timing("demapper"):
            arrays = {"y": block.y, "h": block.h, "noise_var": np.array(block.noise_var)}
            by_cell = demap_arrays(demapper, arrays).arrays["llr"]
        with tally.timing("inner de-interleavers"):
            llrs = deinterleave(self._mode, by_cell, self._priority, block.first)
            if demapper.llr_sign != self._config.llr_sign:
                llrs = ~llrs if demapper.hard else -llrs
        if self._taps.is_open:
            self._tap_inner(block, by_cell, llrs)
        with tally.timing("viterbi"):
            pieces = np.split(llrs, range(PIECE_LLRS, len(llrs), PIECE_LLRS))
            bits = np.concatenate([self._viterbi.feed(piece) for piece in pieces])
        with tally.timing("packets"):
            self._count_corrections(llrs, bits[self._pending :])
        self._pending += len(block.y) * self._symbol_bits - len(bits)
        tally.counts["symbols"] += len(block.y)
        # A superframe starts with a packet.
        skipped = -block.first * self._symbol_bits % ROW_BITS
        self._outer = self._outer or OuterChain(skipped, tally, self._taps)
        return self._outer.feed(bits)

    def flush(self) -> Bytes:
        outer, self._outer, self._pending = self._outer, None, 0
        return outer.end(self._viterbi.flush()) if outer else NO_PACKETS
