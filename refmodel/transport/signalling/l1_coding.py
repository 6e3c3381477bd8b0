"""The shortened and punctured codes of L1 (EN 302 755, section 7.3), both ways."""

import math
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Bits, Cells, Order
from goldcell.refmodel.fec.bch.encoder import bch_encode
from goldcell.refmodel.fec.bch.model import bch_decode
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.fec.ldpc.floating import SumProductDecoder
from goldcell.refmodel.mapping.qam.floating import maxlog_llrs
from goldcell.refmodel.mapping.qam.mapper import map_cells
from goldcell.refmodel.ofdm.bit_fields import signalling_table
from goldcell.refmodel.standards.constellations import Constellation
from goldcell.refmodel.standards.fec_codes import GROUP_BITS, FecCode
from goldcell.refmodel.standards.prbs import bb_scramble
from goldcell.refmodel.standards.t2_modes import T2Mode
from goldcell.refmodel.transport.signalling.l1 import PRE_BITS, is_intact

_ITERATIONS = 100


class L1Code:
    """``signal`` and ``sent`` are places in a codeword: of the message, and of each sent bit.

    A message of more ``bits`` than that is padded with zeros, and shared among several codewords.
    """

    def __init__(
        self,
        code: FecCode,
        bits: int,
        signal: Order,
        sent: Order,
        modulation: str,
        scrambled: bool = False,
    ) -> None:
        self._code, self._signal, self._sent, self._scrambled = code, signal, sent, scrambled
        self._qam = None if modulation == "bpsk" else Constellation(modulation, False)
        self._bits, self._blocks = bits, -(-bits // len(signal))
        self.cells = self._blocks * len(sent) // (self._qam.bits if self._qam else 1)

    @cached_property
    def _decoder(self) -> SumProductDecoder:
        return SumProductDecoder(self._code)

    def encode(self, bits: Bits) -> Cells:
        rows = np.pad(bits, (0, -len(bits) % self._blocks)).reshape(self._blocks, -1)
        padded = np.zeros((self._blocks, self._code.k_bch), np.uint8)
        padded[:, self._signal] = bb_scramble(rows) if self._scrambled else rows
        sent = ldpc_encode(self._code, bch_encode(self._code, padded))[:, self._sent].ravel()
        if self._qam is None:
            return (1 - 2.0 * sent).astype(np.complex64)
        words = np.packbits(sent.reshape(self.cells, -1), axis=1)[:, 0] >> (8 - self._qam.bits)
        return map_cells(self._qam, words)

    def _checked(self, codewords: NDArray[Any]) -> Bits | None:
        rows = codewords[:, self._signal].astype(np.uint8)
        bits = (bb_scramble(rows) if self._scrambled else rows).ravel()[: self._bits]
        return bits if is_intact(bits) else None

    def _corrected(self, llrs: NDArray[np.float32]) -> Bits:
        self._decoder.start(llrs)
        self._decoder.iterate(_ITERATIONS)
        return bch_decode(self._code, self._decoder.hard_bits()[: self._code.k_ldpc])[0]

    def decode(self, y: Cells, h: Cells, noise_var: float) -> Bits | None:
        """The message with its CRC, or None if that fails."""
        llrs = np.zeros((self._blocks, self._code.n_ldpc), np.float32)
        llrs[:, : self._code.k_bch] = np.inf
        if self._qam is None:
            seen = 4 * (y * h.conj()).real / noise_var
        else:
            seen = maxlog_llrs(self._qam, y, h, noise_var)
        llrs[:, self._sent] = seen.reshape(self._blocks, -1)
        if (bits := self._checked(llrs < 0)) is not None:
            return bits
        return self._checked(np.array([self._corrected(row) for row in llrs]))


def _kept(code: FecCode, signal: Order, puncture_order: list[int], punctured: int) -> Order:
    groups = np.add.outer(puncture_order, code.q * np.arange(GROUP_BITS)).ravel()
    parity = code.k_ldpc + np.sort(groups[punctured:])
    return np.concatenate([signal, np.arange(code.k_bch, code.k_ldpc), parity])


@cache
def pre_code() -> L1Code:
    code, signal = FecCode("short", "1/4"), np.arange(PRE_BITS)
    order, punctured = signalling_table("pre_puncture_order"), signalling_table("pre_punctured")
    return L1Code(code, PRE_BITS, signal, _kept(code, signal, order, punctured), "bpsk")


@lru_cache(maxsize=8)
def post_code(all_bits: int, modulation: str, p2_symbols: int, scrambled: bool) -> L1Code:
    """``all_bits`` counts the CRC."""
    code = FecCode("short", "1/2")
    bits = math.ceil(all_bits / math.ceil(all_bits / code.k_bch))
    last_first = GROUP_BITS - 1 - np.arange(GROUP_BITS)
    groups = GROUP_BITS * np.array(signalling_table("post_padding_order")[modulation])
    padding = np.add.outer(groups, last_first).ravel()
    signal = np.sort(padding[padding < code.k_bch][code.k_bch - bits :])

    unpunctured = bits + code.n_ldpc - code.k_bch
    step = max(2, p2_symbols) * (
        1 if modulation == "bpsk" else Constellation(modulation, False).bits
    )
    size = -(-(unpunctured - max(6 * (code.k_bch - bits) // 5, step - 1)) // step) * step
    order = signalling_table("post_puncture_order")[modulation]
    sent = _kept(code, signal, order, unpunctured - size)
    if columns := signalling_table("post_columns").get(modulation):
        demux = T2Mode(frame="short", rate="1/2", modulation=modulation).demux
        sent = sent.reshape(columns, -1).T[:, np.argsort(demux)].ravel()
    return L1Code(code, all_bits, signal, sent, modulation, scrambled)
