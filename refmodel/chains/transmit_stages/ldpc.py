"""The LDPC encoder, NR's rate matching and its inverse, as stages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import as_blocks
from goldcell.refmodel.base.config import LLR_SIGN, integer, key, or_auto
from goldcell.refmodel.base.framing import first_named
from goldcell.refmodel.base.streams import Arrays, Field, Stream, frames_of, passed_on
from goldcell.refmodel.chains.transmit_stages.config import WIDEST_WORD, StageConfig, check_divides
from goldcell.refmodel.chains.transmit_stages.ports import BitPort, LlrPort, Port, Values
from goldcell.refmodel.chains.transmit_stages.stage import Rule, Run, Stage
from goldcell.refmodel.fec.ldpc.choice import LdpcChoice
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.fec.ldpc.frames import split_ldpc_frames
from goldcell.refmodel.fec.ldpc.rate_matching import RateMatching


def _word_bits(about: str) -> Any:
    about = (
        f"bits in {about}; it must divide the frame; auto is the most of 8, 4, 2 and 1 that does"
    )
    return key(None, or_auto(integer(1, WIDEST_WORD)), about)


def _dividing(word_bits: int | None, sizes: list[int]) -> int:
    word_bits = word_bits or int(np.gcd.reduce([8, *sizes]))
    check_divides(word_bits, sizes)
    return word_bits


@dataclass(frozen=True, kw_only=True)
class LdpcEncoderConfig(StageConfig, LdpcChoice):
    word_bits: int = _word_bits("a word")

    def validate(self) -> None:
        super().validate()
        sizes = [size for code in self.ldpc_codes for size in (code.k, self.frame_bits(code))]
        # One layer fewer makes a frame shorter by z.
        sizes += [code.n - code.lifting for code in self.ldpc_codes if self.fewest_layers]
        object.__setattr__(self, "word_bits", _dividing(self.word_bits, sizes))

    @property
    def ports(self) -> tuple[Port, Port]:
        return BitPort(self.word_bits), BitPort(self.word_bits)

    @property
    def user_fields(self) -> tuple[Field, ...]:
        return self.mode_fields

    def derived(self) -> dict[str, Any]:
        code, *others = self.ldpc_codes
        if others:
            return {"codes": len(self.ldpc_codes)}
        return {"bits_in": code.k, "bits_out": self.frame_bits(code)}


def _encoded(config: LdpcChoice, code: LdpcCode, bits: Values) -> Values:
    codewords = ldpc_encode(code, bits)
    return codewords if config.frame_bits(code) == code.n else codewords[:, code.sent]


def _rule(config: LdpcChoice, code: LdpcCode) -> Rule:
    return Rule(code.k, partial(_encoded, config, code), user=config.ldpc_mode_of(code))


@dataclass(frozen=True)
class _Encoder(Stage):
    """NR has thousands of modes, so ``rules`` has only those of the stimulus."""

    config: LdpcEncoderConfig

    def _runs_of_stream(self, stream: Stream) -> Iterator[Run]:
        config, port = self.config, self.config.ports[0]
        values = port.from_data(stream.data)
        frames = frames_of(stream.lengths * port.per_word, passed_on(stream, config.mode_fields))
        for index, (bits, mode) in enumerate(frames):
            code = config.ldpc_code_of(mode)
            if code is None or len(values[bits]) != code.k:
                raise InputError(f"input frame {index} has a wrong length or an unknown mode")
            yield _rule(config, code), values[None, bits]

    def _runs_of_arrays(self, arrays: Arrays, names: Sequence[str]) -> list[Run]:
        name, config = first_named(arrays, *names), self.config
        values = config.ports[0].checked(name, as_blocks(name, arrays[name]))
        frames = split_ldpc_frames(config, {**arrays, name: values}, name, lambda code: code.k)
        return [(_rule(config, code), row[None]) for code, row in frames]


def ldpc_encoder(config: LdpcEncoderConfig) -> Stage:
    return _Encoder(config, [_rule(config, code) for code in _stimulus_codes(config)])


def _stimulus_codes(config: LdpcChoice) -> Sequence[LdpcCode]:
    """Every code, and every number of layers."""
    codes, fewest = config.ldpc_codes, config.fewest_layers
    if fewest is None:
        return codes
    turns = enumerate(codes * -(-len(codes[0].layers) // len(codes)))
    return [
        config.with_layers(code, len(code.layers) - turn % (len(code.layers) - fewest + 1))
        for turn, code in turns
    ]


@dataclass(frozen=True, kw_only=True)
class NrRateMatcherConfig(StageConfig, RateMatching):
    word_bits: int = _word_bits("an input word")

    def validate(self) -> None:
        super().validate()
        object.__setattr__(self, "word_bits", _dividing(self.word_bits, [self.ldpc_code.n]))

    @property
    def ports(self) -> tuple[Port, Port]:
        return BitPort(self.word_bits), BitPort(self.qm)

    def derived(self) -> dict[str, Any]:
        return {"bits_in": self.ldpc_code.n, "bits_out": len(self.places)}


@dataclass(frozen=True, kw_only=True)
class NrRateDematcherConfig(StageConfig, RateMatching):
    llr_bits: int = key(6, integer(2, 16), "width of an LLR; a sum saturates to it, symmetrically")
    llr_sign: int = key(1, LLR_SIGN, "1: a positive LLR means bit 0; -1: it means bit 1")

    @property
    def ports(self) -> tuple[Port, Port]:
        return LlrPort(self.llr_bits, self.qm), LlrPort(self.llr_bits, 1)

    def derived(self) -> dict[str, Any]:
        sizes = {"llrs_in": len(self.places), "llrs_out": self.ldpc_code.n}
        return sizes | {"fewest_layers": self.fewest_layers}


def nr_rate_matcher(config: NrRateMatcherConfig) -> Stage:
    # A misplaced bit shows in only half of the random frames.
    return Stage(config, [Rule(config.ldpc_code.n, config.match)], 16)


def nr_rate_dematcher(config: NrRateDematcherConfig) -> Stage:
    limit = (1 << (config.llr_bits - 1)) - 1

    def combine(llrs: Values) -> Values:
        return config.combine(llrs, config.llr_sign * limit).clip(-limit, limit).astype(np.int16)

    return Stage(config, [Rule(len(config.places), combine)])
