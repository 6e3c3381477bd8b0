"""DVB-T2 from de-interleaved cells to packets, through the bit-true cores."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.base.config import part_of
from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.chains.receiver.taps import Taps
from goldcell.refmodel.fec.bch.kernel import FAILED, bch_decode
from goldcell.refmodel.fec.bch.model import is_blank
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.model import LdpcDecoder
from goldcell.refmodel.fec.llrs import round_llrs
from goldcell.refmodel.frontend.blocks import Block
from goldcell.refmodel.frontend.t2_signalling import check_bb_headers
from goldcell.refmodel.frontend.tally import Tally
from goldcell.refmodel.interleave.t2_bit.interleaver import deinterleave_bits
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.model import demap_arrays
from goldcell.refmodel.standards.prbs import bb_sequence
from goldcell.refmodel.standards.t2_modes import T2Mode
from goldcell.refmodel.transport.bb.model import Deframer, packet_arrays
from goldcell.runtime.jit import cached_njit

_CELLS_AT_ONCE = 1 << 17  # with fewer, the threads mostly wait for Python; more leave the cache
_THREADS = 2


class _Decoded(NamedTuple):
    llrs: NDArray[Any]
    bits: Bytes
    frames: Bytes
    failed: NDArray[np.bool_]
    counts: dict[str, int]


@cached_njit(nogil=True)
def _overturned(llrs: NDArray[Any], bits: Bytes, counted: NDArray[np.bool_]) -> int:
    """How many bits of the counted rows differ from their LLR's sign."""
    total = 0
    for row in np.flatnonzero(counted):
        seen, decided, count = llrs[row], bits[row], np.int32(0)
        for n in range(len(decided)):
            count = np.int32(count + np.int32((seen[n] < 0) != (decided[n] > 0)))
        total += int(count)
    return total


class T2BackEnd:
    """``keys`` are the cores', behind ``demapper.`` and ``decoder.``."""

    def __init__(self, mode: T2Mode, keys: Mapping[str, Any], tally: Tally, taps: Taps) -> None:
        self._mode, self._tally, self._taps = mode, tally, taps
        self._qam_keys = {name: getattr(mode, name) for name in ("modulation", "rotation", "frame")}
        self._code_keys = {"frame": mode.frame, "rate": mode.rate}
        self._demapper = part_of(DemapperConfig, keys, "demapper.", **self._qam_keys)
        self._ldpc = part_of(LdpcConfig, keys, "decoder.", **self._code_keys)
        self._deframer = Deframer()
        self._scrambling = np.packbits(bb_sequence(mode.code.k_bch))

    @property
    def keys(self) -> dict[str, Any]:
        """What only the stream itself tells."""
        found = self._deframer.efficient
        return {} if found is None else {"input_mode": "high-efficiency" if found else "normal"}

    def _llrs(self, block: Block, rows: slice) -> NDArray[Any]:
        """In codeword order, and in the decoder's format, positive for 0."""
        arrays = {"y": block.y[rows], "h": block.h[rows], "noise_var": np.array(block.noise_var)}
        with self._tally.timing("demapper"):
            raw = demap_arrays(self._demapper, arrays).arrays["llr"]
        with self._tally.timing("bit de-interleaver"):
            llrs = deinterleave_bits(self._mode, raw.reshape(*arrays["y"].shape, -1))
        given, port = self._demapper.plan.llr_format, self._ldpc.llr_format
        if given != port or self._demapper.llr_sign < 0:
            llrs = round_llrs(llrs * np.float32(given.step * self._demapper.llr_sign), port)
        return llrs

    def _decode(self, block: Block, rows: slice) -> _Decoded:
        code, llrs = self._mode.code, self._llrs(block, rows)
        with self._tally.timing("ldpc"):
            bits, iterations, converged = LdpcDecoder(self._ldpc, code).decode_rows(llrs)
        with self._tally.timing("bch"):
            messages, errors = bch_decode(code, bits)
        with self._tally.timing("packets"):
            words, frames = np.packbits(bits, axis=1), np.packbits(messages, axis=1)
            blank = is_blank(words)
            frames[blank], good = words[blank, : frames.shape[1]], (errors != FAILED) & ~blank
            counts = {
                "fec_blocks": len(bits),
                "ldpc_corrected_bits": _overturned(llrs, bits, good),
                "ldpc_compared_bits": int(good.sum()) * code.k_ldpc,
                "ldpc_iterations": int(iterations.sum()),
                "ldpc_unconverged": int(np.sum(~converged)),
                "bch_corrected_bits": int(errors[good].sum()),
                "bch_failures": int(np.sum(~good)),
            }
            at_port = llrs if self._ldpc.llr_sign > 0 else -llrs
            return _Decoded(at_port, bits, frames ^ self._scrambling, ~good, counts)

    def feed(self, block: Block) -> Bytes:
        taps, noise_var = self._taps, np.full(len(block.y), block.noise_var)
        taps.add("demapper", self._qam_keys, y=block.y, h=block.h, noise_var=noise_var)
        taps.add("t2-backend", self._mode.to_keys(), y=block.y, h=block.h, noise_var=noise_var)
        step = _CELLS_AT_ONCE // block.y.shape[1]
        rows = [slice(n, n + step) for n in range(0, len(block.y), step)]
        frames, failed = [], []
        with ThreadPoolExecutor(_THREADS) as pool:
            for part in pool.map(partial(self._decode, block), rows):
                taps.add("ldpc-decoder", self._code_keys, llr=part.llrs)
                taps.add("bch-decoder", self._code_keys, bits=part.bits)
                self._tally.counts.update(part.counts)
                frames.append(part.frames)
                failed.append(part.failed)
        with self._tally.timing("packets"):
            return self._deframed(np.concatenate(frames), np.concatenate(failed))

    def _deframed(self, frames: Bytes, failed: NDArray[np.bool_]) -> Bytes:
        lengths = np.full(len(frames), frames.shape[1])
        packets = self._deframer.cut(frames.ravel(), lengths, failed, np.zeros_like(failed))
        if self._deframer.counts["bad_headers"]:
            check_bb_headers(frames[~failed])
        return self._counted(packets)

    def _counted(self, packets: Stream) -> Bytes:
        arrays, counts = packet_arrays(packets), self._deframer.counts
        self._tally.counts.update(
            bad_headers=counts["bad_headers"],
            crc_failures=counts["crc_errors"],
            packet_errors=int(arrays["flagged"].sum()),
        )
        counts.clear()
        return arrays["packets"]

    def flush(self) -> Bytes:
        return self._counted(self._deframer.gap())
