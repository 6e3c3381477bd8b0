"""The Viterbi decoder's keys and ports."""

import re
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    ANY,
    LLR_SIGN,
    CoreConfig,
    Kind,
    flag,
    integer,
    key,
    one_of,
    or_auto,
    parse_value,
)
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.dvbt import GENERATORS, RATE, RATES, sent_mask

BIT = Field("bit", Format(1, False), about="one decoded bit")

_CONSTRAINT_LENGTH = integer(3, 9)


def _parse_generators(value: Any) -> str:
    words = re.split(r"[\s,;/]+", value.strip("[]() ")) if isinstance(value, str) else value
    # A number does not say whether it was written in octal.
    if not isinstance(words, list | tuple) or not all(isinstance(word, str) for word in words):
        raise ValueError
    numbers = [int(word, 8) for word in words]
    if not 2 <= len(numbers) <= 4 or not all(numbers):
        raise ValueError
    return ",".join(f"{number:o}" for number in numbers)


def coded_bits(taps: tuple[int, ...], branch: int) -> tuple[int, ...]:
    """A branch is the input that drops out, above the state that it enters."""
    newest_on_top = int(f"{branch:0{max(taps).bit_length()}b}"[::-1], 2)
    return tuple((newest_on_top & generator).bit_count() & 1 for generator in taps)


@cache
def _is_catastrophic(taps: tuple[int, ...], rate: str) -> bool:
    """Whether an endless input other than zeros is sent as zeros."""
    mask, states = sent_mask(rate), 1 << (max(taps).bit_length() - 1)
    silent = {
        ((phase, branch >> 1), ((phase + 1) % len(mask), branch % states))
        for phase, sent in enumerate(mask)
        for branch in range(2 * states)
        if not sent @ coded_bits(taps, branch)
    }
    while True:
        sources, targets = (set(ends) for ends in zip(*silent, strict=True))
        endless = {(a, b) for a, b in silent if a in targets and b in sources}
        if endless == silent:
            return len(endless) > len(mask)
        silent = endless


def usual_llr_step(llr_bits: int) -> float:
    """The natural-log LLR of one raw step that suits the decoder. A hard decision has none: 1."""
    return 1.0 if llr_bits == 1 else 2.0 ** ((5 if llr_bits > 4 else 4) - llr_bits)


@dataclass(frozen=True, kw_only=True)
class ViterbiConfig(CoreConfig):
    rate: str | None = key(
        None,
        or_auto(one_of(*RATES, "1/3", "1/4", ANY)),
        "code rate; any takes it from tuser; auto is the unpunctured one",
    )
    llr_bits: int = key(5, integer(1, 8), "bits of an LLR; 1 is a hard decision")
    llr_sign: int = key(1, LLR_SIGN, "-1 makes a positive LLR mean 1")
    traceback: int = key(192, integer(16, 4096), "the fewest steps that are traced before a bit")
    input: str = key(
        "punctured", one_of("punctured", "depunctured"), "depunctured has a place for each gap"
    )
    llrs_per_word: int | None = key(
        None, or_auto(integer(1, 4)), "LLRs in an input word; auto is one for each generator"
    )
    start: str = key("zero", one_of("zero", "unknown"), "the encoder's state as a frame begins")
    terminated: bool = key(False, flag(), "a frame ends with a tail of zeros, which is not output")
    generators: str = key(
        ",".join(f"{generator:o}" for generator in GENERATORS),
        Kind('2 to 4 octal numbers as text, as in "171,133"', _parse_generators),
        "the top bit taps the newest input; a minus sign inverts an output",
    )
    constraint_length: int | None = key(
        None, or_auto(_CONSTRAINT_LENGTH), "auto is the length of the longest generator"
    )
    survivors: int | None = key(
        None, or_auto(integer(2, 256)), "states kept after each step (model only); auto is all"
    )

    def validate(self) -> None:
        self._check_code()
        outputs = len(self.taps)
        rates = (*RATES, ANY) if outputs == 2 else (f"1/{outputs}",)
        rate = parse_value(f"rate with {outputs} generators", one_of(*rates), self.rate or rates[0])
        object.__setattr__(self, "rate", rate)
        for name in self.rates:
            if _is_catastrophic(self.taps, name):
                raise InputError(
                    f"generators={self.generators} are catastrophic at rate {name}, with DVB-T's "
                    "puncturing; check their order, and that they are in octal"
                )
        widths = (1, 2) if outputs == 2 and self.input == "punctured" else (outputs,)
        what = f"llrs_per_word with {outputs} generators and {self.input} input"
        parse_value(what, one_of(*widths), self.lanes)
        if self.survivors is not None:
            parse_value("survivors", integer(2, self.states), self.survivors)

    def _check_code(self) -> None:
        length = self.memory + 1
        parse_value(f"the length of generators={self.generators}", _CONSTRAINT_LENGTH, length)
        if self.constraint_length not in (None, length):
            raise InputError(
                f"generators={self.generators} have constraint length {length}, "
                f"not {self.constraint_length}; set generators too, in octal"
            )

    @cached_property
    def signed_generators(self) -> tuple[int, ...]:
        return tuple(int(word, 8) for word in self.generators.split(","))

    @property
    def taps(self) -> tuple[int, ...]:
        return tuple(map(abs, self.signed_generators))

    @property
    def signs(self) -> tuple[int, ...]:
        """What makes each output's LLR positive where its taps add up to 0."""
        return tuple(self.llr_sign if g > 0 else -self.llr_sign for g in self.signed_generators)

    @property
    def memory(self) -> int:
        return max(self.taps).bit_length() - 1

    @property
    def states(self) -> int:
        return 1 << self.memory

    @property
    def is_reduced(self) -> bool:
        return self.survivors not in (None, self.states)

    @property
    def lanes(self) -> int:
        return self.llrs_per_word or len(self.taps)

    @property
    def rates(self) -> tuple[str, ...]:
        return RATES if self.rate == ANY else (str(self.rate),)

    @property
    def llr_format(self) -> Format:
        return Format(self.llr_bits)

    @property
    def metric_bits(self) -> int:
        """Flipping one input flips a coded bit at each tap, which bounds the gap between rivals."""
        widest_gap = sum(map(int.bit_count, self.taps)) * -self.llr_format.min_raw
        return widest_gap.bit_length() + 1

    @property
    def input_layout(self) -> Layout:
        about = "in sent order, lane 0 first" + ("; the sign alone" if self.llr_bits == 1 else "")
        llr = Field("llr", self.llr_format, self.lanes, about)
        return Layout((llr,), (RATE,) if self.rate == ANY else ())

    output_layout = Layout((BIT,))

    def derived(self) -> dict[str, Any]:
        return {
            "constraint_length": self.memory + 1,
            "states": self.states,
            "metric_bits": self.metric_bits,
        }
