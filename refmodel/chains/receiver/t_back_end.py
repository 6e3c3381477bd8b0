"""DVB-T from data cells to packets, through the bit-true cores."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Bits, Bytes
from goldcell.refmodel.chains.chain import Chain
from goldcell.refmodel.chains.inner import t_decoding, t_demapping
from goldcell.refmodel.chains.receiver.t_outer import outer_stages
from goldcell.refmodel.chains.receiver.taps import Taps
from goldcell.refmodel.fec.viterbi.encoder import convolve, puncture
from goldcell.refmodel.frontend.blocks import Block
from goldcell.refmodel.frontend.config import t_core_configs
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.interleave.t_inner.interleaver import (
    by_parity,
    symbol_positions,
)
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.standards.dvbt_outer import ROW_BITS
from goldcell.refmodel.transport.packets import NO_PACKETS

_CHECKED_BITS = 20_160  # of each block are coded again; whole periods of every puncturing
_SETTLING_BITS = 12


class TBackEnd:
    """``keys`` are the cores', behind ``demapper.`` and ``decoder.``, and ``priority``."""

    def __init__(
        self, mode: TSignal, keys: Mapping[str, Any], log: ReceptionLog, taps: Taps
    ) -> None:
        self._mode, self._priority, self._log, self._taps = mode, keys["priority"], log, taps
        self._symbol_bits, self._rate = (
            mode.message_bits(self._priority),
            mode.rate_of(self._priority),
        )
        self._demapper, self._config = t_core_configs(keys, mode, self._priority)
        self._chain: Chain | None = None
        self._pending = 0
        """Bits that have gone into the Viterbi decoder and not yet come out."""
        self.keys: dict[str, Any] = {}

    def _open(self, block: Block) -> Chain:
        # A superframe starts with a packet.
        outer = outer_stages(-block.first * self._symbol_bits % ROW_BITS, self._log, self._taps)
        step = self._demapper.llr_step if self._demapper.hard else None
        demapping = t_demapping(self._mode, self._priority, self._demapper)
        decoding = t_decoding(self._config, self._rate, step, floating=False)
        return Chain({**demapping, **decoding, **outer}, self._log.timing)

    def _tap_inner(
        self, block: Block, is_first: bool, by_cell: NDArray[Any], llrs: NDArray[Any]
    ) -> None:
        mode, taps, odd = self._mode, self._taps, block.first % 2
        keys = {"fft": mode.fft, "modulation": mode.modulation, "hierarchy": str(mode.hierarchy)}
        keys |= {"priority": self._priority, "rate": self._rate}
        # The whole back end starts at an even symbol.
        rows = slice(odd * is_first, None)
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
        self._log.counts["viterbi_corrected_bits"] += int(np.sum(seen != coded.view(bool)))
        self._log.counts["viterbi_compared_bits"] += len(coded)

    def feed(self, block: Block) -> Bytes:
        is_first, self._chain = self._chain is None, self._chain or self._open(block)
        cells = {"y": block.y, "h": block.h, "noise_var": block.noise_var}
        taps = self._chain.feed({**cells, "first_symbol": block.first})
        llrs, bits = taps["quantiser"], taps["viterbi"]
        if self._taps.is_open:
            self._tap_inner(block, is_first, taps["demapper"][0], llrs)
        with self._log.timing("packets"):
            self._count_corrections(llrs, bits[self._pending :])
        self._pending += len(block.y) * self._symbol_bits - len(bits)
        self._log.counts["symbols"] += len(block.y)
        return np.asarray(taps["packets"])

    def flush(self) -> Bytes:
        chain, self._chain, self._pending = self._chain, None, 0
        return chain.flush()["packets"] if chain else NO_PACKETS
