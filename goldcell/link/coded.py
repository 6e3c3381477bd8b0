"""The link of any LDPC code with any constellation."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.link.keys import DecoderChoice, DemapperChoice, Keys, Reception
from goldcell.link.ldpc import LdpcLink, LdpcLinkConfig, decoder_fields
from goldcell.link.modem import Mapping, Modem, demapper_of, memoryless_reception, plain_interleaver
from goldcell.link.protocol import RAW, Llrs
from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.base.config import (
    ANY,
    AUTO,
    Config,
    key,
    one_of,
    or_auto,
    parsed_keys,
    part_of,
)
from goldcell.refmodel.channel.cells import Received
from goldcell.refmodel.fec.bch.encoder import bch_encode
from goldcell.refmodel.fec.ldpc.choice import LdpcChoice
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.fec.ldpc.matrix_file import NONE
from goldcell.refmodel.fec.ldpc.rate_matching import RateMatching, Transmission
from goldcell.refmodel.interleave.bicm.interleaver import (
    BitInterleaver,
    bit_interleaver,
    modes_of,
    size_name,
)
from goldcell.refmodel.interleave.t2_bit.interleaver import bit_sources
from goldcell.refmodel.mapping.points.config import RATE, ConstellationKeys
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.standards.constellations import MODULATIONS
from goldcell.refmodel.standards.fec_codes import (
    ATSC3,
    CCSDS,
    NGH,
    NR,
    S2,
    S2X,
    T2,
    WIFI,
    FecCode,
)
from goldcell.refmodel.standards.named_points import ALL_MODULATIONS, MODULATIONS_OF
from goldcell.refmodel.standards.point_sets import AnyConstellation
from goldcell.refmodel.standards.t2_modes import NghLikeMode, T2Mode

STANDARD, RANDOM = "standard", "random"
_OTHER_MODULATIONS = one_of(*(name for name in ALL_MODULATIONS if name not in MODULATIONS))
_OWN_KEYS = ("code", "constellation", "points_standard", "interleaver", "base_graph", "lifting")
_FRAMES_ABREAST = 128


@dataclass(frozen=True, kw_only=True)
class Coding(Config):
    rate: str | None = key(
        None,
        or_auto(RATE),
        "the code's name, as for ldpc-encoder; in NR, any fraction, which sets e",
    )
    interleaver: str | None = key(
        None,
        or_auto(one_of(STANDARD, RANDOM, NONE)),
        "from code to cells; auto is the standard's if it has one for this mode, or else random",
    )


@dataclass(frozen=True, kw_only=True)
class CodedLinkConfig(LdpcLinkConfig):
    STANDARDS: ClassVar = (S2, S2X, ATSC3, NR, WIFI, CCSDS, T2, NGH)
    PARTS: ClassVar = {
        **dict.fromkeys((DemapperChoice, DemapperConfig), "demapper."),
        **dict.fromkeys((LdpcConfig, DecoderChoice), "decoder."),
        **dict.fromkeys((LdpcChoice, Coding, Transmission, Mapping, Reception), ""),
    }
    LEFT_OUT: ClassVar = ("demapper.block_cells",)
    HARMLESS: ClassVar = ("standard", "modulation", "rate")

    choice: LdpcChoice
    matching: RateMatching | None
    """None but in NR."""
    points: ConstellationKeys
    interleaver: str
    demapper: DemapperConfig | None

    @classmethod
    def is_chosen_by(cls, keys: Keys) -> bool:
        given = (keys.get(name) for name in _OWN_KEYS)
        return _OTHER_MODULATIONS.accepts(keys.get("modulation")) or any(
            value is not None and not (isinstance(value, str) and value == AUTO) for value in given
        )

    @classmethod
    def from_keys(cls, given: Keys) -> Self:
        keys = parsed_keys(given, cls.key_info())
        if any(name in keys and keys[name] == ANY for name in LdpcChoice.key_info()):
            raise InputError(
                "a link sends one code; `any` is for the decoder's keys, as decoder.rate"
            )
        mapping, is_own = part_of(Mapping, keys), keys.get("code") is not None
        standard = keys.get("standard") or (None if is_own else _usual_standard(mapping))
        # A rate that names no code still chooses NR's e, or the points.
        is_apart = {"standard": is_own, "rate": is_own or standard == NR}
        code_keys = {
            k: v for k, v in (keys | {"standard": standard}).items() if not is_apart.get(k)
        }
        choice = part_of(LdpcChoice, code_keys)
        rate = choice.rate or keys.get("rate")
        points = mapping.points_keys(standard, rate, choice.frame or "normal")
        if is_own and rate and rate != points.rate:
            raise InputError("rate does not apply to a matrix of your own")
        interleaver = _interleaver_name(choice, points.points, keys.get("interleaver"))
        matching = None
        if choice.standard == NR:
            matching = _rate_matching(choice, keys, points.points.bits)
            matching = matching if interleaver == STANDARD else replace(matching, qm=1)
            choice = replace(choice, layers=matching.layers)
        elif stray := [name for name in Transmission.key_info() if keys.get(name)]:
            raise InputError(f"{stray[0]} belongs to the rate matching of standard={NR}")
        kind = part_of(DemapperChoice, keys, "demapper.").kind
        return cls(
            standard=choice.standard,
            reception=memoryless_reception(keys),
            choice=choice,
            matching=matching,
            points=points,
            interleaver=interleaver,
            demapper_kind=kind,
            demapper=demapper_of(points, keys),
            **decoder_fields(keys, choice, kind),
        )

    def open(self, seed: int) -> "CodedLink":
        return CodedLink(self, seed)

    def parts(self) -> Iterator[Config | Keys | None]:
        stated = self.choice.to_keys()
        yield {name: value for name, value in stated.items() if value not in (AUTO, NONE)}
        if self.matching:
            stated = self.matching.to_keys()
            yield {name: stated[name] for name in Transmission.key_info()}
        yield from (Mapping.stated(self.points), {"interleaver": self.interleaver}, self.reception)
        yield from self.core_parts()

    def idle_keys(self) -> Iterator[str]:
        yield from super().idle_keys()
        yield from ["standard"] if self.choice.code else ()

    def implied_keys(self) -> tuple[str, ...]:
        return (*(f"demapper.{name}" for name in self.points.key_info()), *super().implied_keys())

    def main_keys(self) -> tuple[str, ...]:
        code = ("standard", "code", *self.choice.code_keys, *["e"] * bool(self.matching))
        receiver = ("channel", "demapper.kind", "decoder.kind", "decoder.iterations")
        return (*code, "modulation", "constellation", *receiver)

    def plain_keys(self) -> tuple[str, ...]:
        is_usual = {
            "interleaver": self.interleaver == STANDARD,
            "points_standard": self.points.standard == self.standard,
            "points_rate": self.points.rate == self.choice.rate,
            "rotation": not self.points.rotation,
        }
        return tuple(name for name, usual in is_usual.items() if usual)

    def warnings(self) -> list[str]:
        if self.choice.code or _standard_interleaver(self.choice, self.constellation):
            return []
        bits = self.constellation.bits
        return [
            f"{self.ldpc_code} has no mode with {bits} bit{'s' * (bits > 1)} a cell, "
            f"so interleaver={self.interleaver} is not the standard's"
        ]

    @property
    def ldpc_code(self) -> LdpcCode:
        return self.choice.ldpc_codes[0]

    @property
    def outer_code(self) -> FecCode | None:
        return next(iter(self.choice.codes), None)

    @property
    def constellation(self) -> AnyConstellation:
        return self.points.points

    @property
    def stage_bits(self) -> dict[str, int]:
        if not self.matching:
            return super().stage_bits
        return {RAW: len(self.matching.places), "ldpc": self.ldpc_code.k - self.matching.fillers}

    @property
    def bit_interleaver(self) -> BitInterleaver:
        if self.interleaver == STANDARD and not self.matching:
            return _standard_interleaver(self.choice, self.constellation)  # type: ignore[return-value]
        length, bits = self.stage_bits[RAW], self.constellation.bits
        return plain_interleaver(length, bits, self.interleaver == RANDOM)

    @property
    def bits_per_cell(self) -> float:
        return [*self.stage_bits.values()][-1] / self.bit_interleaver.cells

    @property
    def frames_together(self) -> int:
        return _FRAMES_ABREAST if self.decodes_abreast else 1

    def in_codeword(self, llrs: NDArray[Any]) -> NDArray[Any]:
        return self.matching.combine(llrs, np.inf) if self.matching else llrs


def _usual_standard(mapping: Mapping) -> str:
    """PSK and APSK name a satellite's modes."""
    modulation = mapping.modulation or "qpsk"
    return next((s for s in (T2, S2, S2X) if modulation in MODULATIONS_OF[s]), T2)


def _rate_matching(choice: LdpcChoice, keys: Keys, bits: int) -> RateMatching:
    """With ``e`` and ``layers`` worked out."""
    (code,), sent = choice.ldpc_codes, part_of(Transmission, keys)
    own: dict[str, Any] = {name: getattr(choice, name) for name in choice.code_keys}
    own |= {**vars(sent), "qm": bits}
    if (rate := keys.get("rate")) is not None:
        if sent.e:
            raise InputError("rate and e both say how many bits are sent; set one of the two")
        own["e"] = math.ceil(max(code.k - sent.fillers, 1) / Fraction(rate) / bits) * bits
    elif choice.layers and not (sent.e or sent.ncb):
        own["e"] = max(code.sent_bits - sent.fillers, bits) // bits * bits
    matching = RateMatching(**own)
    if len(matching.places) < (payload := code.k - sent.fillers):
        raise InputError(f"e={len(matching.places)} bits cannot carry a payload of {payload}")
    layers = matching.layers or matching.fewest_layers
    return replace(matching, e=len(matching.places), layers=layers)


def _standard_interleaver(choice: LdpcChoice, points: AnyConstellation) -> BitInterleaver | None:
    """That of the standard's mode with this code and as many points."""
    standard, code, size = choice.standard, choice.ldpc_codes[0], points.size
    names = {2: ["bpsk"], 4: ["qpsk"]}.get(size, [f"{size}{x}" for x in ("qam", "psk", "apsk")])
    if choice.code:
        return None
    if not choice.has_bch:  # NR's is in its rate matching, and the others have none
        is_known = any(name in MODULATIONS_OF[standard] for name in names)
        return plain_interleaver(code.sent_bits, points.bits, False) if is_known else None
    frame, rate = str(choice.frame), str(choice.rate)
    if standard in (T2, NGH):
        with suppress(InputError):
            kind = T2Mode if standard == T2 else NghLikeMode
            mode = kind(frame=frame, rate=rate, modulation=names[0])
            return BitInterleaver(code.n, bit_sources(mode).astype(np.intp))
        return None
    modes = (x for x in modes_of(standard) if x[:2] == (frame, rate) and size_name(x[2]) in names)
    return next((bit_interleaver(standard, *mode) for mode in modes), None)


def _interleaver_name(choice: LdpcChoice, points: AnyConstellation, given: str | None) -> str:
    has_own = _standard_interleaver(choice, points) is not None
    if given == STANDARD and not has_own:
        raise InputError(
            f"no standard has an interleaver for {choice.ldpc_codes[0]} with {points.size} points"
        )
    return given or (STANDARD if has_own else RANDOM)


class CodedLink(LdpcLink):
    def __init__(self, config: CodedLinkConfig, seed: int) -> None:
        super().__init__(config)
        self.config, self._payload_bits = config, [*config.stage_bits.values()][-1]
        self._sent = config.matching.places if config.matching else self._code.sent
        demapper = config.demapper or config.demapper_kind
        self._modem = Modem(
            config.constellation, config.bit_interleaver, config.reception, demapper, seed
        )

    def send_message(self, frame: int, cn_db: float) -> tuple[Bits, Bits, Received]:
        outer, message = self.config.outer_code, self._modem.payload(frame, self._payload_bits)
        message = bch_encode(outer, message) if outer else message
        filled = np.append(message, np.zeros(self._code.k - len(message), np.uint8))
        coded = ldpc_encode(self._code, filled)[self._sent]
        return message, coded, self._modem.send(coded, frame, cn_db)

    def send(self, frame: int, cn_db: float) -> tuple[Bits, Received]:
        return self.send_message(frame, cn_db)[1:]

    def demap(self, cells: Received, apriori: NDArray[Any] | None = None) -> Llrs:
        return self._modem.demap(cells, None if apriori is None else apriori[self._sent])
