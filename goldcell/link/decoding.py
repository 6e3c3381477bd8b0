"""The LDPC and BCH end of a link, whatever demapper feeds it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.link.keys import DecoderChoice
from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.base.config import part_of
from goldcell.refmodel.fec.bch.kernel import bch_decode
from goldcell.refmodel.fec.code_choice import ANY
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.floating import SumProductDecoder
from goldcell.refmodel.fec.ldpc.model import LdpcDecoder
from goldcell.refmodel.fec.llrs import round_llrs
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.fec_codes import FecCode

CODE_KEYS = ("standard", "frame", "rate")


@dataclass(frozen=True)
class Llrs:
    """In codeword order, positive for 0. A bit-true demapper's are its raw integers."""

    values: NDArray[Any]
    step: float = 1.0
    """The natural-log LLR that a value of 1 stands for."""

    def natural(self) -> NDArray[Any]:
        return self.values if self.step == 1 else self.values * np.float32(self.step)


Demap = Callable[[NDArray[Any]], Llrs]
"""Demaps the same cells again, given a priori LLRs in codeword order."""


class Decoder(Protocol):
    def decode(self, llrs: Llrs, demap_again: Demap) -> tuple[Bits, int]:
        """At least the ``k_ldpc`` information bits, and the iterations run."""


class FloatDecoder:
    """Sum-product decoding. The check messages live on from one demapping to the next."""

    def __init__(self, code: FecCode, passes: tuple[int, ...]) -> None:
        self._decoder, self._passes = SumProductDecoder(code), passes

    def decode(self, llrs: Llrs, demap_again: Demap) -> tuple[Bits, int]:
        decoder, total = self._decoder, 0
        decoder.start(llrs.natural())
        for index, most in enumerate(self._passes):
            if index:
                decoder.replace_channel(demap_again(decoder.extrinsic()).natural())
            iterations, done = decoder.iterate(most)
            total += iterations
            if done:
                break
        return decoder.hard_bits(), total


class FixedDecoder:
    """The bit-true decoder. It takes a bit-true demapper's port by value, ``llr_scale`` and all."""

    def __init__(self, config: LdpcConfig, code: FecCode, given_format: Format | None) -> None:
        """``given_format`` is that of the demapper's port, or None for natural-log LLRs."""
        self._decoder = LdpcDecoder(config, code)
        self._format, self._given = config.llr_format, given_format

    def decode(self, llrs: Llrs, demap_again: Demap) -> tuple[Bits, int]:
        values = llrs.values
        if self._given != self._format:
            step = self._given.step if self._given else 1
            values = round_llrs(values * np.float32(step), self._format)
        bits, iterations, _ = self._decoder.decode(values)
        return bits, iterations


def stage_bits(code: FecCode) -> dict[str, int]:
    """The bits of a frame that are compared after each stage."""
    return {"demapper": code.n_ldpc, "ldpc": code.k_ldpc, "bch": code.k_bch}


def count_errors(
    code: FecCode, decoder: Decoder, codeword: Bits, llrs: Llrs, demap_again: Demap
) -> tuple[int, int, int, int]:
    """Wrong bits after the demapper, LDPC and BCH; and the iterations."""
    raw = _differences(llrs.values < 0, codeword)
    bits, iterations = decoder.decode(llrs, demap_again)
    bits = bits[: code.k_ldpc]
    wrong = _differences(bits, codeword)
    # Without an error the bits are a BCH codeword, which its decoder leaves alone.
    left = _differences(bch_decode(code, bits)[0], codeword) if wrong else 0
    return raw, wrong, left, iterations


def _differences(bits: NDArray[np.uint8 | np.bool_], codeword: Bits) -> int:
    return int(np.count_nonzero(bits.view(np.uint8) != codeword[: len(bits)]))


def passes_of(choice: DecoderChoice, schedule: str | None) -> tuple[int, ...]:
    """The most decoder iterations after each demapping."""
    return tuple(map(int, str(schedule or choice.iterations).split("/")))


def decoder_keys(choice: DecoderChoice, ldpc: LdpcConfig | None, code: FecCode) -> dict[str, Any]:
    """The ``decoder.`` keys that bear on a result."""
    keys = {}
    idle = ldpc.idle_keys() if ldpc else {}
    for name, value in (ldpc.to_keys() if ldpc else {}).items():
        if name not in idle and (name not in CODE_KEYS or value != getattr(code, name)):
            keys[name] = value
    return {f"decoder.{name}": value for name, value in (keys | choice.to_keys()).items()}


def settle_ldpc(keys: Mapping[str, Any], code: FecCode, choice: DecoderChoice) -> LdpcConfig:
    sent = {name: getattr(code, name) for name in CODE_KEYS}
    own = {"decoder.iterations": choice.iterations}
    for name, value in sent.items():
        own[f"decoder.{name}"] = keys.get(f"decoder.{name}") or value
        if own[f"decoder.{name}"] not in (value, ANY):
            raise InputError(f"decoder.{name} differs from {name}={value}; set {name} alone")
    return part_of(LdpcConfig, {**keys, **own}, "decoder.")


def settle_decoder(choice: DecoderChoice, schedule: str | None, demapper: str) -> DecoderChoice:
    if schedule is None:
        iterations = choice.iterations or LdpcConfig.iterations
        return DecoderChoice(kind=choice.kind or "fixed", iterations=iterations)
    if choice.kind == "fixed":
        raise InputError("schedule needs decoder.kind=float; for fixed, set decoder.iterations")
    if choice.iterations is not None:
        raise InputError("schedule sets the iterations of each pass; set decoder.iterations=auto")
    if "/" in schedule and demapper not in ("maxlog", "exact"):
        raise InputError(
            f"schedule={schedule} needs demapper.kind=maxlog or exact, which take a priori LLRs, "
            f"not {demapper}"
        )
    return DecoderChoice(kind="float")
