"""The Viterbi decoder's keys and ports."""

from dataclasses import dataclass
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    LLR_SIGN,
    flag,
    integer,
    key,
    one_of,
    or_auto,
    parse_value,
)
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fec.viterbi.code import CONSTRAINT_LENGTH, ConvolutionalCode
from goldcell.refmodel.fixed.format import Format

BIT = Field("bit", Format(1, False), about="one decoded bit")


def usual_llr_step(llr_bits: int) -> float:
    """The natural-log LLR of one raw step that suits the decoder. A hard decision has none: 1."""
    return 1.0 if llr_bits == 1 else 2.0 ** ((5 if llr_bits > 4 else 4) - llr_bits)


@dataclass(frozen=True, kw_only=True)
class ViterbiConfig(ConvolutionalCode):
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
    constraint_length: int | None = key(
        None, or_auto(CONSTRAINT_LENGTH), "auto is the length of the longest generator"
    )
    survivors: int | None = key(
        None, or_auto(integer(2, 256)), "states kept after each step (model only); auto is all"
    )

    def validate(self) -> None:
        super().validate()
        if self.constraint_length not in (None, self.memory + 1):
            raise InputError(
                f"generators={self.generators} have constraint length {self.memory + 1}, "
                f"not {self.constraint_length}; set generators too, in octal"
            )
        outputs = len(self.taps)
        widths = range(1, outputs + 1) if self.input == "punctured" else (outputs,)
        what = f"llrs_per_word with {outputs} generators and {self.input} input"
        parse_value(what, one_of(*widths), self.lanes)
        if self.survivors is not None:
            parse_value("survivors", integer(2, self.states), self.survivors)

    def signs_at(self, rate: str) -> tuple[int, ...]:
        """What makes each output's LLR positive where its taps add up to 0."""
        return tuple(self.llr_sign if g > 0 else -self.llr_sign for g in self.generators_at(rate))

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
        return Layout((llr,), self.mode_fields)

    output_layout = Layout((BIT,))

    def derived(self) -> dict[str, Any]:
        return {
            "constraint_length": self.memory + 1,
            "states": self.states,
            "metric_bits": self.metric_bits,
            **super().derived(),
        }
