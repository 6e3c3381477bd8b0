"""What links with an LDPC and a BCH code share, whatever demapper feeds them."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, TypedDict

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.link.keys import DecoderChoice, Keys, core_config
from goldcell.link.protocol import ITERATIONS, RAW, Link, LinkConfig, Llrs
from goldcell.refmodel.base.arrays import Bits, Reals
from goldcell.refmodel.base.config import Config, Part, part_of
from goldcell.refmodel.channel.cells import Received
from goldcell.refmodel.fec.bch.model import bch_decode
from goldcell.refmodel.fec.frames import round_llrs
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.floating import SumProductDecoder
from goldcell.refmodel.fec.ldpc.model import LdpcDecoder
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.refmodel.standards.t2_modes import T2Mode

_CODE_KEYS = ("standard", "frame", "rate")


@dataclass(frozen=True, kw_only=True)
class LdpcLinkConfig(LinkConfig):
    OTHER_COUNTS: ClassVar = (ITERATIONS,)

    mode: T2Mode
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
        return tuple(f"decoder.{name}" for name in _CODE_KEYS)

    @property
    def stage_bits(self) -> dict[str, int]:
        code = self.mode.code
        return {RAW: code.n_ldpc, "ldpc": code.k_ldpc, "bch": code.k_bch}

    def at_decoder(self, natural: NDArray[Any]) -> NDArray[Any]:
        return natural * self.demapper.llr_scale if self.demapper else natural

    def information(self, sent: Bits, natural: NDArray[Any]) -> Reals:
        if self.ldpc:  # its port rounds a floating-point demapper's LLRs too
            port = self.ldpc.llr_format
            natural = round_llrs(self.at_decoder(natural), port) * np.float32(port.step)
        # An LDPC decoder takes them at face value, so LLRs that are too small must count as a loss.
        entropy = np.logaddexp(0, np.where(sent, natural, -natural))
        return np.asarray(1 - entropy.mean(axis=1, dtype=np.float64) / math.log(2))


class LdpcLink(Link):
    def __init__(self, config: LdpcLinkConfig) -> None:
        self._config, self._code = config, config.mode.code
        self._decoder = (
            LdpcDecoder(config.ldpc, self._code) if config.ldpc else SumProductDecoder(self._code)
        )

    @abstractmethod
    def demap(self, cells: Received, apriori: NDArray[Any] | None = None) -> Llrs:
        """``apriori`` has LLRs in codeword order."""

    def _bit_true(self, decoder: LdpcDecoder, values: NDArray[Any]) -> tuple[Bits, int]:
        """It takes a bit-true demapper's port by value, ``llr_scale`` and all."""
        core, ldpc = self._config.demapper, self._config.ldpc
        given = core.plan.llr_format if core else None
        if ldpc and given != ldpc.llr_format:
            values = round_llrs(values * np.float32(given.step if given else 1), ldpc.llr_format)
        return decoder.decode(values)[:2]

    def _floating(
        self, decoder: SumProductDecoder, llrs: Llrs, cells: Received
    ) -> tuple[Bits, int]:
        """The check messages live on from one demapping to the next."""
        schedule, total = self._config.reception.schedule or self._config.decoder.iterations, 0
        decoder.start(llrs.natural())
        for index, most in enumerate(str(schedule).split("/")):
            if index:
                decoder.replace_channel(self.demap(cells, decoder.extrinsic()).natural())
            iterations, done = decoder.iterate(int(most))
            total += iterations
            if done:
                break
        return decoder.hard_bits(), total

    def count(self, frame: int, cn_db: float) -> dict[str, int]:
        codeword, cells = self.send(frame, cn_db)
        llrs = self.demap(cells)
        if isinstance(self._decoder, LdpcDecoder):
            bits, iterations = self._bit_true(self._decoder, llrs.values)
        else:
            bits, iterations = self._floating(self._decoder, llrs, cells)
        bits = bits[: self._code.k_ldpc]
        raw, wrong = _differences(llrs.values < 0, codeword), _differences(bits, codeword)
        # Without an error the bits are a BCH codeword, which its decoder leaves alone.
        left = _differences(bch_decode(self._code, bits)[0], codeword) if wrong else 0
        return {RAW: raw, "ldpc": wrong, "bch": left, ITERATIONS: iterations}


def _differences(bits: NDArray[np.uint8 | np.bool_], codeword: Bits) -> int:
    return int(np.count_nonzero(bits.view(np.uint8) != codeword[: len(bits)]))


def demapper_config(core: type[Part], keys: Keys, sent: Keys, cells: int) -> Part:
    if keys.get("demapper.block_cells") not in (None, cells):
        raise InputError(f"demapper.block_cells must be auto, or {cells} here")
    return core_config(core, keys, "demapper.", sent)


class DecoderFields(TypedDict):
    decoder: DecoderChoice
    ldpc: LdpcConfig | None


def decoder_fields(keys: Keys, code: FecCode, demapper: str) -> DecoderFields:
    choice, schedule = part_of(DecoderChoice, keys, "decoder."), keys.get("schedule")
    if schedule is None:
        count = choice.iterations or LdpcConfig.iterations
        choice = DecoderChoice(kind=choice.kind or "fixed", iterations=count)
        sent = {name: getattr(code, name) for name in _CODE_KEYS} | {"iterations": count}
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
