"""The LDPC decoder's keys and ports."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from goldcell.errors import InputError
from goldcell.refmodel.base.config import LLR_SIGN, flag, integer, key, one_of, or_auto, real
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fec.code_choice import BAD_FRAME
from goldcell.refmodel.fec.ldpc.choice import LdpcChoice
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.fec_codes import GROUP_BITS

MAX_ITERATIONS = 1000
MAX_LANES = 384
RULES = ("a-min", "three-min", "offset", "normalised")
A_MIN, THREE_MIN, OFFSET, NORMALISED = range(4)
DENSE_DEGREE = 8
"""With fewer inputs, an edge's own one weighs too much in the box-plus of them all."""

_MOST_GUARD_BITS, _MOST_MESSAGE_BITS = 4, 13
_LONG_BITS, _FINE_FRAC_BITS = 1 << 15, 4
_USUAL_LANES = 96
_DVB_LANES = 72  # the fewest that keep the posterior RAM within 1,024 rows


class Arithmetic(NamedTuple):
    """Everything that a bit depends on, in raw steps of a posterior."""

    rule: int
    """An index into :data:`RULES`."""
    strength: int
    """The rule's number: its reach, its offset, or its factor in sixteenths."""
    channel_limit: int
    """In steps of the port."""
    guard_bits: int
    message_bits: int
    posterior_bits: int

    @property
    def magnitude_limit(self) -> int:
        return (1 << (self.message_bits - 1)) - 1

    @property
    def posterior_limit(self) -> int:
        return (1 << (self.posterior_bits - 1)) - 1

    @property
    def rest_limit(self) -> int:
        """Of a message to any input but the least. A few such must not make a bit final."""
        return min(self.magnitude_limit, self.posterior_limit >> 2)


@dataclass(frozen=True, kw_only=True)
class LdpcConfig(LdpcChoice):
    """A layered LDPC decoder. ``docs/cores/ldpc-arithmetic.md`` states what it computes."""

    iterations: int = key(50, integer(1, MAX_ITERATIONS), "the most iterations")
    early_stop: bool = key(True, flag(), "stop after an iteration that confirms a codeword")
    lanes: int | None = key(
        None,
        or_auto(integer(1, MAX_LANES)),
        "checks worked on at once, a divisor of the largest lifting size; changes area and timing, "
        "never a bit; auto is 72 in DVB and ATSC, 96 in NR and 27 in Wi-Fi",
    )
    llrs_per_word: int = key(8, integer(1, MAX_LANES), "LLRs in an input word")
    input_buffer: int | None = key(
        None,
        or_auto(integer(2, 1 << 16)),
        "columns of the next frame that may come in during decoding; changes no bit; "
        "auto is a whole frame, or what fits in 512 rows of RAM",
    )

    llr_bits: int = key(6, integer(2, 12), "width of a channel LLR")
    llr_frac_bits: int | None = key(
        None, or_auto(integer(-4, 8)), "its fraction bits; auto is as for the demapper"
    )
    llr_sign: int = key(1, LLR_SIGN, "1: a positive LLR means bit 0; -1: it means bit 1")
    channel_limit: int | None = key(
        None, or_auto(integer(1, 2047)), "clip of a channel LLR; auto is below a full-scale message"
    )
    guard_bits: int | None = key(
        None,
        or_auto(integer(0, _MOST_GUARD_BITS)),
        "fraction bits that messages and posteriors have beyond the LLR's; "
        "auto is 0, but gives steps of 1/16 to a code of rate 1/5 or less and over 32,768 bits",
    )
    message_bits: int | None = key(
        None,
        or_auto(integer(3, _MOST_MESSAGE_BITS)),
        "width of a check's message; auto is llr_bits + guard_bits + 1, from 4 to posterior_bits",
    )
    posterior_bits: int | None = key(
        None,
        or_auto(integer(4, 16)),
        "width of a posterior; auto is llr_bits + guard_bits + 2, and above message_bits",
    )

    rule: str = key("a-min", one_of(*RULES), "how a check corrects its least magnitude")
    reach: int | None = key(
        None,
        or_auto(integer(0, 1023)),
        "the reach of a-min's and three-min's box-plus in raw steps; auto is about 2.5 as an LLR",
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
        if self.lanes and self.largest_lifting % self.lanes:
            divisors = ", ".join(map(str, _divisors(self.largest_lifting)))
            raise InputError(
                f"lanes must divide the lifting size, so be one of {divisors}, not {self.lanes}"
            )
        _ = self.arithmetic

    @cached_property
    def largest_lifting(self) -> int:
        return max(code.lifting for code in self.ldpc_codes)

    @cached_property
    def lane_count(self) -> int:
        """``lanes``, with auto worked out. The box-plus is pipelined from three phases on."""
        z = self.largest_lifting
        if self.lanes or z == GROUP_BITS:
            return self.lanes or _DVB_LANES
        fitting = [n for n in _divisors(z) if n <= _USUAL_LANES]
        pipelined = max((n for n in fitting if 3 * n <= z), default=1)
        return pipelined if 4 * pipelined >= fitting[-1] else fitting[-1]

    def phases_of(self, lifting: int) -> int:
        """The fewest equal parts of a circulant that fit the lanes."""
        return lifting // max(n for n in _divisors(lifting) if n <= self.lane_count)

    @cached_property
    def phase_count(self) -> int:
        """The clocks that a circulant takes."""
        return max(map(self.phases_of, {code.lifting for code in self.ldpc_codes}))

    @property
    def llr_format(self) -> Format:
        usual = self.llr_bits - (5 if self.llr_bits > 6 else 4)
        return Format(self.llr_bits, True, _given(self.llr_frac_bits, usual))

    @cached_property
    def arithmetic(self) -> Arithmetic:
        # Close to capacity at a low rate, most messages would round to 0.
        is_faint = any(5 * c.k <= c.sent_bits and c.n > _LONG_BITS for c in self.ldpc_codes)
        finer = min(max(_FINE_FRAC_BITS - self.llr_format.frac_bits, 0), _MOST_GUARD_BITS)
        guard_bits = _given(self.guard_bits, finer if is_faint else 0)
        width = self.llr_bits + guard_bits
        usual = min(max(width + 1, 4), _MOST_MESSAGE_BITS, _given(self.posterior_bits, 16))
        message_bits = _given(self.message_bits, usual)
        usual = max(min(width + 2, 16), message_bits + 1)
        posterior_bits = _given(self.posterior_bits, usual)
        if posterior_bits < message_bits:
            raise InputError(
                f"posterior_bits must be at least message_bits = {message_bits}, "
                f"not {posterior_bits}"
            )
        if posterior_bits < guard_bits + 2:
            raise InputError(
                f"posterior_bits must be at least guard_bits + 2 = {guard_bits + 2}, "
                f"not {posterior_bits}"
            )
        limit, per_unit = (1 << (message_bits - 1)) - 1, 2**guard_bits / self.llr_format.step
        # ``top`` is what a check sends to its least input, at least, if the rest are full.
        if self.rule == "offset":
            strength = _given(self.offset, max(int(per_unit / 4), 1))
            top = limit - strength
        elif self.rule == "normalised":
            strength = int(self.normalisation * 16)
            top = (limit * strength + 8) >> 4
        else:
            strength = _given(self.reach, math.ceil(2.5 * per_unit))
            top = max(limit - strength, (limit + 1) >> 1)
        if top < 1:
            raise InputError(f"offset must be below the largest message, {limit}, not {strength}")
        channel_limit = _given(
            self.channel_limit, max(min(top - 1 >> guard_bits, self.llr_format.max_raw), 1)
        )
        fitting = (1 << (posterior_bits - 1 - guard_bits)) - 1
        if min(channel_limit, -self.llr_format.min_raw) > fitting:
            raise InputError(
                f"channel_limit must fit posterior_bits = {posterior_bits}, "
                f"so be at most {fitting}, not {channel_limit}"
            )
        rule = RULES.index(self.rule)
        return Arithmetic(rule, strength, channel_limit, guard_bits, message_bits, posterior_bits)

    def idle_keys(self) -> dict[str, str]:
        rules = {"reach": RULES[:2], "offset": ("offset",), "normalisation": ("normalised",)}
        idle = {name: f"rule={own[0]}" for name, own in rules.items() if self.rule not in own}
        return super().idle_keys() | idle

    def port_llrs(self, code: LdpcCode) -> int:
        """A frame on the port: the bits that are sent, filled up to whole words."""
        return -(-code.sent_bits // self.llrs_per_word) * self.llrs_per_word

    @property
    def input_layout(self) -> Layout:
        about = "the columns that are sent, in order; DVB's parity is thus as T2 interleaves it"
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
        strength = ("reach", "reach", "offset", "sixteenths")[arithmetic.rule]
        return {
            "llr_step": self.llr_format.step,
            strength: arithmetic.strength,
            "channel_limit": arithmetic.channel_limit,
            "guard_bits": arithmetic.guard_bits,
            "message_bits": arithmetic.message_bits,
            "posterior_bits": arithmetic.posterior_bits,
            "lanes": self.lane_count,
        }


def _given(value: int | None, auto: int) -> int:
    return auto if value is None else value


def _divisors(z: int) -> list[int]:
    return [n for n in range(1, min(z, MAX_LANES) + 1) if z % n == 0]
