"""DVB-T2 from de-interleaved cells to packets, through the bit-true cores."""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bits, Bytes, Mask
from goldcell.refmodel.base.config import part_of
from goldcell.refmodel.base.simd import use_widest_vectors
from goldcell.refmodel.base.streams import FAILED, Ints
from goldcell.refmodel.chains.chain import Chain, Stages
from goldcell.refmodel.chains.inner import t2_demapping
from goldcell.refmodel.chains.receiver.taps import Taps
from goldcell.refmodel.fec.bch.model import bch_decode, is_blank
from goldcell.refmodel.fec.frames import round_llrs
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.decoder import LdpcDecoder
from goldcell.refmodel.fec.ldpc.staircase import as_ldpc_code
from goldcell.refmodel.frontend.blocks import Block
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.frontend.t2_signalling import check_bb_headers
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.standards.fec_codes import GROUP_BITS, FecCode
from goldcell.refmodel.standards.prbs import bb_sequence
from goldcell.refmodel.standards.t2_modes import T2Mode
from goldcell.refmodel.transport.bb.config import SINGLE_STREAM, STREAM_ID, TRANSPORT_STREAM
from goldcell.refmodel.transport.bb.model import Deframer, Packets
from goldcell.runtime.jit import cached_njit

_CELLS_AT_ONCE = 1 << 19  # with fewer, the threads mostly wait for Python; more leave the cache


@cached_njit(nogil=True)
def _corrected_bits(llrs: NDArray[Any], bits: Bytes, counted: NDArray[np.bool_]) -> int:
    """How many bits of the counted rows differ from their LLR's sign."""
    use_widest_vectors()
    total = 0
    for row in np.flatnonzero(counted):
        seen, decided, count = llrs[row], bits[row], np.int32(0)
        for n in range(len(decided)):
            count = np.int32(count + np.int32((seen[n] < 0) != (decided[n] > 0)))
        total += int(count)
    return total


@lru_cache(maxsize=16)
def _idle_decoders(config: LdpcConfig, code: FecCode) -> list[LdpcDecoder]:
    """A decoder has state, so a thread takes one out while it works."""
    return []


class T2BackEnd:
    """``keys`` are the cores', behind ``demapper.`` and ``decoder.``.

    ``spread`` is ``map``, or one that works on several groups of FEC blocks at once.
    """

    def __init__(
        self,
        mode: T2Mode,
        keys: Mapping[str, Any],
        log: ReceptionLog,
        taps: Taps,
        plp: int,
        spread: Callable[..., Iterable[Any]] = map,
    ) -> None:
        self._plp, self._names_its_plp = plp, False
        self.mode, self._log, self._taps, self._spread = mode, log, taps, spread
        self._qam_keys = {name: getattr(mode, name) for name in ("modulation", "rotation", "frame")}
        self._code_keys = {"frame": mode.frame, "rate": mode.rate}
        self._demapper = part_of(DemapperConfig, keys, "demapper.", **self._qam_keys)
        self._ldpc = part_of(LdpcConfig, keys, "decoder.", **self._code_keys)
        self._deframer = Deframer()
        self._scrambling = np.packbits(bb_sequence(mode.code.k_bch))
        decoding: Stages = {"quantiser": self._quantise, "ldpc": self._decode, "bch": self._correct}
        demapping = t2_demapping(mode, self._demapper, by_columns=True)
        self._chain = Chain({**demapping, **decoding}, log.timing)

    @property
    def keys(self) -> dict[str, Any]:
        """What only the stream itself tells."""
        if (found := self._deframer.adaptation) is None:
            return {}
        return {
            "input_mode": "high-efficiency" if found.high_efficiency else "normal",
            "issy": found.issy,
            "null_deletion": found.deletes_nulls,
        }

    def _quantise(self, llrs: Ints) -> Ints:
        given, port = self._demapper.plan.llr_format, self._ldpc.llr_format
        is_raw = given == port and self._demapper.llr_sign > 0
        return llrs if is_raw else round_llrs(llrs * np.float32(given.step), port)

    def _decode(self, llrs: Ints) -> tuple[Ints, Bits, Ints, Mask]:
        idle = _idle_decoders(self._ldpc, self.mode.code)
        try:
            decoder = idle.pop()
        except IndexError:
            decoder = LdpcDecoder(self._ldpc, self.mode.code, by_columns=True)
        decoded = decoder.decode_rows(llrs)
        idle.append(decoder)
        return llrs, *decoded

    def _correct(
        self, decoded: tuple[Ints, Bits, Ints, Mask]
    ) -> tuple[Bytes, Mask, dict[str, int]]:
        """The BB frames, which of them failed, and the decoders' counts."""
        code, (llrs, bits, iterations, converged) = self.mode.code, decoded
        messages, errors = bch_decode(code, bits)
        words = np.packbits(bits, axis=1)
        frames, good = words[:, : code.k_bch // 8], (errors != FAILED) & ~is_blank(words)
        mended = good & (errors > 0)
        frames[mended] = np.packbits(messages[mended], axis=1)
        counts = {
            "fec_blocks": len(bits),
            "ldpc_corrected_bits": _corrected_bits(llrs, bits, good),
            "ldpc_compared_bits": int(good.sum()) * code.k_ldpc,
            "ldpc_iterations": int(iterations.sum()),
            "ldpc_unconverged": int(np.sum(~converged)),
            "bch_corrected_bits": int(errors[good].sum()),
            "bch_failures": int(np.sum(~good)),
        }
        return frames ^ self._scrambling, ~good, counts

    def feed(self, block: Block) -> Packets:
        taps, noise_var = self._taps, np.full(len(block.y), block.noise_var)
        taps.add("demapper", self._qam_keys, y=block.y, h=block.h, noise_var=noise_var)
        taps.add("t2-backend", self.mode.to_keys(), y=block.y, h=block.h, noise_var=noise_var)
        step = _CELLS_AT_ONCE // block.y.shape[1]
        groups = [
            {"y": block.y[n : n + step], "h": block.h[n : n + step], "noise_var": noise_var[0]}
            for n in range(0, len(block.y), step)
        ]
        frames, failed = [], []
        for tapped in self._spread(self._chain.feed, groups):
            (llrs, bits, *_), (own, lost, counts) = tapped["ldpc"], tapped["bch"]
            if taps.is_open:
                columns = llrs.reshape(len(llrs), -1, GROUP_BITS)
                llrs = as_ldpc_code(self.mode.code).from_columns(columns)
                taps.add("ldpc-decoder", self._code_keys, llr=self._ldpc.llr_sign * llrs)
            taps.add("bch-decoder", self._code_keys, bits=bits)
            self._log.counts.update(counts)
            frames.append(own)
            failed.append(lost)
        with self._log.timing("packets"):
            return self._deframed(np.concatenate(frames), np.concatenate(failed))

    def _strays(self, frames: Bytes, failed: Mask) -> Mask:
        """Another PLP's frames, to which a schedule leads that wrongly stands in for a lost one."""
        named, ids = ~failed & (frames[:, 0] & SINGLE_STREAM == 0), frames[:, STREAM_ID.start]
        self._names_its_plp |= bool(np.any(named & (ids == self._plp)))
        strays: Mask = named & (ids != self._plp) & self._names_its_plp
        if strays.any():
            self._log.note(
                f"blocks of PLP {ids[strays][0]} lay where PLP {self._plp} was expected, "
                "so packets may be missing"
            )
        return strays

    def _deframed(self, frames: Bytes, failed: Mask) -> Packets:
        lengths, dropped = np.full(len(frames), frames.shape[1]), self._strays(frames, failed)
        foreign = ~failed & (frames[:, 0] & TRANSPORT_STREAM != TRANSPORT_STREAM)
        try:
            if foreign.any():
                check_bb_headers(frames[foreign])
            self._log.counts["usable_frames"] += 1
        except InputError as error:
            dropped |= foreign
            self._log.refuse(error)
        if self._taps.is_open:
            self._taps.add(
                "bb-deframer", {}, bits=np.unpackbits(frames, axis=1), errors=FAILED * failed
            )
        return self._counted(self._deframer.cut(frames.ravel(), lengths, failed, dropped))

    def _counted(self, packets: Packets) -> Packets:
        counts = self._deframer.counts
        self._log.counts.update(
            bad_headers=counts["bad_headers"], crc_failures=counts["crc_errors"]
        )
        counts.clear()
        return packets

    def flush(self) -> Packets:
        return self._counted(self._deframer.gap())
