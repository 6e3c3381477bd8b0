"""The LDPC decoder's keys and ports."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from goldcell.errors import InputError
from goldcell.refmodel.base.config import LLR_SIGN, flag, integer, key, one_of, or_auto, real
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fec.code_choice import BAD_FRAME, CodeChoice
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.fec_codes import GROUP_BITS

MAX_ITERATIONS = 1000
RULES = ("three-min", "offset", "normalised")
THREE_MIN, OFFSET, NORMALISED = range(3)
DENSE_DEGREE = 8
"""From this many inputs on, three-min corrects small magnitudes more, for the inputs it ignores."""

_DIVISOR = one_of(*(n for n in range(1, GROUP_BITS + 1) if GROUP_BITS % n == 0))


class Arithmetic(NamedTuple):
    """Everything that a bit depends on, in raw steps of an LLR."""

    rule: int
    """An index into :data:`RULES`."""
    strength: int
    """The rule's number: its reach, its offset, or its factor in sixteenths."""
    channel_limit: int
    message_bits: int
    posterior_bits: int

    @property
    def magnitude_limit(self) -> int:
        return (1 << (self.message_bits - 1)) - 1


@dataclass(frozen=True, kw_only=True)
class LdpcConfig(CodeChoice):
    """A layered LDPC decoder. ``docs/cores/ldpc-arithmetic.md`` states what it computes."""

    iterations: int = key(50, integer(1, MAX_ITERATIONS), "the most iterations")
    early_stop: bool = key(True, flag(), "stop after an iteration that confirms a codeword")
    lanes: int = key(90, _DIVISOR, "checks worked on at once; changes area and timing, never a bit")
    llrs_per_word: int = key(8, _DIVISOR, "LLRs in an input word")

    llr_bits: int = key(6, integer(2, 12), "width of a channel LLR")
    llr_frac_bits: int | None = key(
        None, or_auto(integer(-4, 8)), "its fraction bits; auto is as for the demapper"
    )
    llr_sign: int = key(1, LLR_SIGN, "1: a positive LLR means bit 0; -1: it means bit 1")
    channel_limit: int | None = key(
        None, or_auto(integer(1, 2047)), "clip of a channel LLR; auto is below a full-scale message"
    )
    message_bits: int | None = key(
        None, or_auto(integer(3, 13)), "width of a check's message; auto is llr_bits, or at least 4"
    )
    posterior_bits: int | None = key(
        None, or_auto(integer(4, 16)), "width of a posterior; auto is message_bits + 2"
    )

    rule: str = key("three-min", one_of(*RULES), "how a check corrects its least magnitude")
    reach: int | None = key(
        None, or_auto(integer(0, 1023)), "three-min's reach in raw steps; auto suits the LLR's step"
    )
    offset: int | None = key(
        None, or_auto(integer(0, 255)), "the offset rule's offset in raw steps; auto is about 1/4"
    )
    normalisation: float = key(0.9375, real(0.5, 1), "the normalised rule's factor, in sixteenths")

    dump_posteriors: bool = key(False, flag(), "the model also gives each iteration's posteriors")

    def validate(self) -> None:
        super().validate()
        if self.normalisation * 16 % 1:
            raise InputError(
                f"normalisation must be a multiple of 1/16, such as 0.75, not {self.normalisation}"
            )
        _ = self.arithmetic

    @property
    def llr_format(self) -> Format:
        usual = self.llr_bits - (5 if self.llr_bits > 6 else 4)
        return Format(self.llr_bits, True, _given(self.llr_frac_bits, usual))

    @cached_property
    def arithmetic(self) -> Arithmetic:
        message_bits = _given(self.message_bits, max(self.llr_bits, 4))
        posterior_bits = _given(self.posterior_bits, message_bits + 2)
        if posterior_bits <= message_bits:
            raise InputError(
                f"posterior_bits must exceed message_bits = {message_bits}, not {posterior_bits}"
            )
        limit, per_unit = (1 << (message_bits - 1)) - 1, 1 / self.llr_format.step
        # ``top`` is what a check sends when all its inputs are at full scale.
        if self.rule == "three-min":
            strength = _given(self.reach, max(int(3 * per_unit) - 1, 4))
            half = (limit + 1) >> 1
            top = limit - min((strength + min(strength >> 2, half)) >> 2, half)
        elif self.rule == "offset":
            strength = _given(self.offset, max(int(per_unit / 4), 1))
            top = limit - strength
        else:
            strength = int(self.normalisation * 16)
            top = (limit * strength + 8) >> 4
        if top < 1:
            raise InputError(f"offset must be below the largest message, {limit}, not {strength}")
        channel_limit = _given(self.channel_limit, max(top - 1, 1))
        if channel_limit >> (posterior_bits - 1):
            raise InputError(
                f"channel_limit must fit posterior_bits = {posterior_bits}, not {channel_limit}"
            )
        rule = RULES.index(self.rule)
        return Arithmetic(rule, strength, channel_limit, message_bits, posterior_bits)

    def idle_keys(self) -> dict[str, str]:
        rules = dict(zip(("reach", "offset", "normalisation"), RULES, strict=True))
        return {name: f"rule={rule}" for name, rule in rules.items() if rule != self.rule}

    @property
    def input_layout(self) -> Layout:
        about = "information bits first, then the parity as T2's parity interleaver orders it"
        llr = Field("llr", self.llr_format, self.llrs_per_word, about)
        return Layout(data=(llr,), user=self.mode_fields)

    @property
    def output_layout(self) -> Layout:
        status = (
            Field("converged", Format(1, False), about="1 if the last iteration found a codeword"),
            Field("iterations", Format(MAX_ITERATIONS.bit_length(), False), about="iterations run"),
            BAD_FRAME,
        )
        byte = Field("byte", Format(8, False), about="information bits, the first on top")
        return Layout(data=(byte,), user=(*self.mode_fields, *status))

    def derived(self) -> dict[str, Any]:
        arithmetic = self.arithmetic
        strength = ("reach", "offset", "sixteenths")[arithmetic.rule]
        return {
            "llr_step": self.llr_format.step,
            strength: arithmetic.strength,
            "channel_limit": arithmetic.channel_limit,
            "message_bits": arithmetic.message_bits,
            "posterior_bits": arithmetic.posterior_bits,
        }


def _given(value: int | None, auto: int) -> int:
    return auto if value is None else value
