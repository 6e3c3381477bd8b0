"""What links with an LDPC code share, whatever demapper feeds them."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypedDict

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.link.keys import DecoderChoice, Keys, core_config
from goldcell.link.protocol import ITERATIONS, RAW, Link, LinkConfig, Llrs
from goldcell.refmodel.base.arrays import Bits, Reals
from goldcell.refmodel.base.config import Config, Part, part_of
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.channel.cells import Received
from goldcell.refmodel.fec.bch.model import bch_decode
from goldcell.refmodel.fec.frames import round_llrs
from goldcell.refmodel.fec.ldpc.choice import LdpcChoice
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.decoder import LdpcDecoder
from goldcell.refmodel.fec.ldpc.floating import SumProductDecoder
from goldcell.refmodel.fec.ldpc.staircase import ldpc_code_of
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.refmodel.standards.t2_modes import T2Mode

_ABREAST_LIFTING = 64


@dataclass(frozen=True, kw_only=True)
class LdpcLinkConfig(LinkConfig):
    OTHER_COUNTS: ClassVar = (ITERATIONS,)

    demapper: DemapperConfig | MimoDemapperConfig | None
    """None unless the demapper is the bit-true one."""
    decoder: DecoderChoice
    ldpc: LdpcConfig | None
    """None unless the decoder is the bit-true one."""

    def core_parts(self) -> tuple[Config | Keys | None, ...]:
        return {"demapper.kind": self.demapper_kind}, self.demapper, self.ldpc, self.decoder

    def idle_keys(self) -> Iterator[str]:
        yield from super().idle_keys()
        yield from (f"decoder.{name}" for name in (self.ldpc.idle_keys() if self.ldpc else ()))

    def implied_keys(self) -> tuple[str, ...]:
        return tuple(f"decoder.{name}" for name in LdpcChoice.key_info())

    @property
    @abstractmethod
    def ldpc_code(self) -> LdpcCode: ...

    @property
    @abstractmethod
    def outer_code(self) -> FecCode | None:
        """None if there is no BCH code."""

    @property
    def stage_bits(self) -> dict[str, int]:
        code, outer = self.ldpc_code, self.outer_code
        return {RAW: code.sent_bits, "ldpc": code.k} | ({"bch": outer.k_bch} if outer else {})

    @property
    def decodes_abreast(self) -> bool:
        """Whether the decoders are faster with many frames at once."""
        return self.ldpc_code.lifting < _ABREAST_LIFTING

    def at_decoder(self, natural: NDArray[Any]) -> NDArray[Any]:
        return natural * self.demapper.llr_scale if self.demapper else natural

    def information(self, sent: Bits, natural: NDArray[Any]) -> Reals:
        if self.ldpc:  # its port rounds a floating-point demapper's LLRs too
            port = self.ldpc.llr_format
            natural = round_llrs(self.at_decoder(natural), port) * np.float32(port.step)
        # An LDPC decoder takes them at face value, so LLRs that are too small must count as a loss.
        entropy = np.logaddexp(0, np.where(sent, natural, -natural))
        return np.asarray(1 - entropy.mean(axis=1, dtype=np.float64) / math.log(2))


@dataclass(frozen=True, kw_only=True)
class DvbLinkConfig(LdpcLinkConfig):
    mode: T2Mode

    @property
    def ldpc_code(self) -> LdpcCode:
        return ldpc_code_of(self.mode.code)

    @property
    def outer_code(self) -> FecCode:
        return self.mode.code


class LdpcLink(Link):
    def __init__(self, config: LdpcLinkConfig) -> None:
        self._config, self._code = config, config.ldpc_code
        self._decoder = (
            LdpcDecoder(config.ldpc, config.ldpc_code)
            if config.ldpc
            else SumProductDecoder(self._code)
        )

    @abstractmethod
    def demap(self, cells: Received, apriori: NDArray[Any] | None = None) -> Llrs:
        """``apriori`` has LLRs in codeword order."""

    def send_message(self, frame: int, cn_db: float) -> tuple[Bits, Bits, Received]:
        """The LDPC code's message, and then what :meth:`send` gives."""
        codeword, cells = self.send(frame, cn_db)
        return codeword[: self._code.k], codeword, cells

    def _bit_true(self, decoder: LdpcDecoder, values: NDArray[Any]) -> tuple[Bits, Ints]:
        """It takes a bit-true demapper's port by value, ``llr_scale`` and all."""
        core, ldpc = self._config.demapper, self._config.ldpc
        given, values = core.plan.llr_format if core else None, self._config.in_codeword(values)
        if ldpc and (given != ldpc.llr_format or values.dtype.kind == "f"):
            values = round_llrs(values * np.float32(given.step if given else 1), ldpc.llr_format)
        return decoder.decode_rows(values)[:2]

    def _in_passes(
        self, decoder: SumProductDecoder, llrs: Llrs, cells: Received
    ) -> tuple[Bits, int]:
        """The check messages live on from one demapping to the next."""
        config, total = self._config, 0
        decoder.start(config.in_codeword(llrs.natural()[None])[0])
        for index, most in enumerate(str(config.reception.schedule).split("/")):
            if index:
                llrs = self.demap(cells, decoder.extrinsic())
                decoder.replace_channel(config.in_codeword(llrs.natural()[None])[0])
            iterations, done = decoder.iterate(int(most))
            total += iterations
            if done:
                break
        return decoder.hard_bits(), total

    def _decoded(self, llrs: list[Llrs], cells: Sequence[Received]) -> tuple[Bits, Ints]:
        """Each frame's message and iterations."""
        config, decoder = self._config, self._decoder
        if isinstance(decoder, LdpcDecoder):
            return self._bit_true(decoder, np.stack([frame.values for frame in llrs]))
        if config.reception.schedule:
            passes = (self._in_passes(decoder, *frame) for frame in zip(llrs, cells, strict=True))
            words, iterations = map(np.array, zip(*passes, strict=True))
        else:
            rows = config.in_codeword(np.stack([frame.natural() for frame in llrs]))
            words, iterations, _ = decoder.decode_rows(rows, config.decoder.iterations or 0)
        return self._code.message_of(words), iterations

    def count(self, frame: int, cn_db: float) -> Mapping[str, int]:
        return next(self.counts(range(frame, frame + 1), cn_db))

    def counts(self, frames: range, cn_db: float) -> Iterator[Mapping[str, int]]:
        outer, size = self._config.outer_code, len(frames) if self._config.decodes_abreast else 1
        for first in range(0, len(frames), size):
            sent = [self.send_message(frame, cn_db) for frame in frames[first : first + size]]
            llrs = [self.demap(cells) for *_, cells in sent]
            decoded = self._decoded(llrs, [cells for *_, cells in sent])
            for (message, coded, _), soft, bits, done in zip(sent, llrs, *decoded, strict=True):
                wrong = _differences(bits, message)
                # Without an error the bits are a BCH codeword, which its decoder leaves alone.
                left = _differences(bch_decode(outer, bits)[0], message) if outer and wrong else 0
                raw = _differences(soft.values < 0, coded)
                yield {RAW: raw, "ldpc": wrong, "bch": left, ITERATIONS: int(done)}


def _differences(bits: NDArray[np.uint8 | np.bool_], sent: Bits) -> int:
    """As far as both go."""
    return int(np.count_nonzero(bits[: len(sent)].view(np.uint8) != sent[: len(bits)]))


def demapper_config(core: type[Part], keys: Keys, sent: Keys, cells: int) -> Part:
    if keys.get("demapper.block_cells") not in (None, cells):
        raise InputError(f"demapper.block_cells must be auto, or {cells} here")
    return core_config(core, keys, "demapper.", sent)


class DecoderFields(TypedDict):
    decoder: DecoderChoice
    ldpc: LdpcConfig | None


def decoder_fields(keys: Keys, code: FecCode | LdpcChoice, demapper: str) -> DecoderFields:
    choice, schedule = part_of(DecoderChoice, keys, "decoder."), keys.get("schedule")
    if schedule is None:
        count = choice.iterations or LdpcConfig.iterations
        choice = DecoderChoice(kind=choice.kind or "fixed", iterations=count)
        sent = {k: getattr(code, k) for k in LdpcChoice.key_info() if hasattr(code, k)}
        sent |= {"iterations": count}
        ldpc = core_config(LdpcConfig, keys, "decoder.", sent) if choice.kind == "fixed" else None
        return DecoderFields(decoder=choice, ldpc=ldpc)
    if choice.kind == "fixed":
        raise InputError("schedule needs decoder.kind=float; for fixed, set decoder.iterations")
    if choice.iterations is not None:
        raise InputError("schedule sets the iterations of each pass; set decoder.iterations=auto")
    if "/" in schedule and demapper not in ("maxlog", "exact"):
        raise InputError(
            f"schedule={schedule} needs demapper.kind=maxlog or exact, which take a priori LLRs, "
            f"not {demapper}"
        )
    return DecoderFields(decoder=DecoderChoice(kind="float"), ldpc=None)
