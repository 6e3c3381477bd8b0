"""The link of any convolutional code with any constellation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.link.dvbt import TDecoderChoice
from goldcell.link.keys import DemapperChoice, Keys, Reception, core_config
from goldcell.link.modem import Mapping, Modem, demapper_of, memoryless_reception, plain_interleaver
from goldcell.link.protocol import RAW, Link, LinkConfig, Llrs
from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.base.config import (
    ANY,
    AUTO,
    Config,
    integer,
    key,
    one_of,
    parsed_keys,
    part_of,
)
from goldcell.refmodel.chains.chain import Chain
from goldcell.refmodel.chains.inner import t_decoding
from goldcell.refmodel.channel.cells import Received
from goldcell.refmodel.fec.viterbi.code import ConvolutionalCode
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig, usual_llr_step
from goldcell.refmodel.fec.viterbi.encoder import encode
from goldcell.refmodel.mapping.points.config import ConstellationKeys
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.standards.convolutional import STANDARD_CODES
from goldcell.refmodel.standards.dvbt import DVB_T
from goldcell.refmodel.standards.named_points import MODULATIONS_OF
from goldcell.refmodel.standards.point_sets import AnyConstellation

FEC = "convolutional"
_RUN_OUT_BITS = 256
"""Sent after the message, so that the weak end of the trellis is not counted."""
_EVERY_WORD = 12
"""LLRs that fill the decoder's words, however wide."""
_STREAM = {"terminated": False, "input": "punctured"}


@dataclass(frozen=True, kw_only=True)
class Framing(Config):
    fec: str = key(FEC, one_of(FEC), "chooses this link, as generators and puncturing do")
    frame_bits: int = key(12_000, integer(8, 1 << 18), "message bits in a frame")


def _tied(keys: Keys) -> dict[str, Any]:
    """The demapper's output is the decoder's input, in the step that suits the decoder."""
    bits = keys.get("decoder.llr_bits") or keys.get("demapper.llr_bits") or ViterbiConfig.llr_bits
    if bits == 1:  # a hard decision is the sign of any LLR
        return dict(keys)
    if keys.get("demapper.llr_bits", bits) != bits:
        raise InputError("demapper.llr_bits and decoder.llr_bits are one port; set one of them")
    tied = {**keys, "decoder.llr_bits": bits, "demapper.llr_bits": bits}
    if keys.get("demapper.llr_frac_bits") is None:
        tied["demapper.llr_frac_bits"] = -round(math.log2(usual_llr_step(bits)))
    return tied


@dataclass(frozen=True, kw_only=True)
class ConvolutionalLinkConfig(LinkConfig):
    STANDARDS: ClassVar = tuple(STANDARD_CODES)
    PARTS: ClassVar = {
        **dict.fromkeys((DemapperChoice, DemapperConfig), "demapper."),
        **dict.fromkeys((TDecoderChoice, ViterbiConfig), "decoder."),
        **dict.fromkeys((Framing, ConvolutionalCode, Mapping, Reception), ""),
    }
    LEFT_OUT: ClassVar = ("schedule", "demapper.block_cells")
    HARMLESS: ClassVar = ("standard", "modulation", "puncturing")
    CONVOLUTIONAL: ClassVar = True

    framing: Framing
    code: ConvolutionalCode
    points: ConstellationKeys
    demapper: DemapperConfig | None
    decoder_kind: str
    viterbi: ViterbiConfig

    @classmethod
    def is_chosen_by(cls, keys: Keys) -> bool:
        return any(keys.get(x) not in (None, AUTO) for x in ("fec", "generators", "puncturing"))

    @classmethod
    def from_keys(cls, given: Keys) -> Self:
        keys = parsed_keys(given, cls.key_info())
        code = part_of(ConvolutionalCode, keys)
        if code.rate == ANY:
            raise InputError(f"a link sends one rate; set rate to one of {', '.join(code.rates)}")
        kind = keys.get("decoder.kind") or "fixed"
        keys = _tied(keys) if kind == "fixed" else keys
        sent = {name: getattr(code, name) for name in code.key_info()} | _STREAM
        whose = code.standard if code.standard in MODULATIONS_OF else None
        points = part_of(Mapping, keys).points_keys(whose, None, "normal")
        return cls(
            standard=code.standard or DVB_T,
            reception=memoryless_reception(keys),
            framing=part_of(Framing, keys),
            code=code,
            points=points,
            demapper_kind=part_of(DemapperChoice, keys, "demapper.").kind,
            demapper=demapper_of(points, keys),
            decoder_kind=kind,
            viterbi=core_config(ViterbiConfig, keys, "decoder.", sent),
        )

    def open(self, seed: int) -> "ConvolutionalLink":
        return ConvolutionalLink(self, seed)

    def parts(self) -> Iterator[Config | Keys | None]:
        yield {name: value for name, value in self.code.to_keys().items() if value != AUTO}
        yield from (self.framing, Mapping.stated(self.points), self.reception)
        yield from ({"demapper.kind": self.demapper_kind}, self.demapper)
        yield {"decoder.kind": self.decoder_kind}
        yield self.viterbi if self.decoder_kind == "fixed" else None

    def idle_keys(self) -> Iterator[str]:
        yield from super().idle_keys()
        yield from () if self.code.standard else ["standard"]

    def implied_keys(self) -> tuple[str, ...]:
        demapper = (f"demapper.{name}" for name in self.points.key_info())
        return (*demapper, *(f"decoder.{name}" for name in (*self.code.key_info(), *_STREAM)))

    def main_keys(self) -> tuple[str, ...]:
        receiver = ("channel", "demapper.kind", "decoder.kind")
        return ("standard", "fec", "rate", "modulation", "constellation", *receiver)

    def plain_keys(self) -> tuple[str, ...]:
        is_usual = {
            "generators": bool(self.code.standard),
            "points_standard": self.points.standard == self.standard,
            "rotation": not self.points.rotation,
            "demapper.llr_bits": self.decoder_kind == "fixed",
            "demapper.llr_frac_bits": self.decoder_kind == "fixed"
            and self.llr_step == usual_llr_step(self.viterbi.llr_bits),
        }
        return tuple(name for name, usual in is_usual.items() if usual)

    @property
    def rate(self) -> str:
        return str(self.code.rate)

    @property
    def constellation(self) -> AnyConstellation:
        return self.points.points

    @property
    def steps(self) -> int:
        """In a frame, which fills whole cells."""
        least = self.framing.frame_bits + _RUN_OUT_BITS
        word = math.lcm(_EVERY_WORD, self.constellation.bits)
        return least + -least % self.code.patterns[self.rate].steps_to_fill(word)

    @property
    def stage_bits(self) -> dict[str, int]:
        coded = int(self.steps / self.code.patterns[self.rate].rate)
        return {RAW: coded, "viterbi": self.framing.frame_bits}

    @property
    def bits_per_cell(self) -> float:
        return float(self.code.patterns[self.rate].rate * self.constellation.bits)

    @property
    def llr_step(self) -> float:
        """At the bit-true decoder's port."""
        bits = self.viterbi.llr_bits
        return self.demapper.llr_step if self.demapper and bits > 1 else usual_llr_step(bits)

    def at_decoder(self, natural: NDArray[Any]) -> NDArray[Any]:
        return natural / self.llr_step


class ConvolutionalLink(Link):
    def __init__(self, config: ConvolutionalLinkConfig, seed: int) -> None:
        self.config, points = config, config.constellation
        interleaver = plain_interleaver(config.stage_bits[RAW], points.bits, True)
        demapper = config.demapper or config.demapper_kind
        self._modem = Modem(points, interleaver, config.reception, demapper, seed)
        floating = config.decoder_kind == "float"
        step = None if floating else config.llr_step
        self._decoding = Chain(t_decoding(config.viterbi, config.rate, step, floating))

    def _transmit(self, frame: int, cn_db: float) -> tuple[Bits, Bits, Received]:
        bits = self._modem.payload(frame, self.config.steps)
        coded = encode(self.config.code, self.config.rate, bits)
        return bits, coded, self._modem.send(coded, frame, cn_db)

    def send(self, frame: int, cn_db: float) -> tuple[Bits, Received]:
        return self._transmit(frame, cn_db)[1:]

    def demap(self, cells: Received) -> Llrs:
        return self._modem.demap(cells)

    def count(self, frame: int, cn_db: float) -> dict[str, int]:
        bits, coded, received = self._transmit(frame, cn_db)
        llrs = self.demap(received).natural()
        wrong = self._decoding.feed(llrs, ends=True)["viterbi"] != bits
        return {
            RAW: int(np.count_nonzero((llrs < 0) != coded.view(bool))),
            "viterbi": int(np.count_nonzero(wrong[: self.config.framing.frame_bits])),
        }
