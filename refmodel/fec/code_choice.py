"""The keys and ``tuser`` fields by which a decoder is given its code."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

from numpy.random import Generator

from goldcell.refmodel.base.config import ANY, CoreConfig, key, one_of, or_auto, parse_value
from goldcell.refmodel.base.streams import Field
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.fec_codes import ATSC3, NGH, S2X, STANDARD, T2, FecCode, rates_of

# The numbers on tuser. The first eight rates, and the frames, are those of T2's L1 signalling.
FRAME_NUMBERS = {"short": 0, "normal": 1}
_RATES = ("1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "1/3", "2/5", "1/4", "8/9", "9/10")
RATE_NUMBERS = {rate: n for n, rate in enumerate(_RATES)} | {f"{n}/15": n for n in range(3, 12)}


@cache
def rate_numbers(standard: str) -> Mapping[str, int]:
    """S2X's own rates follow S2's, in the order of its table."""
    if standard not in (S2X, ATSC3):
        return RATE_NUMBERS
    rates = dict.fromkeys(rate for rates in rates_of(standard).values() for rate in rates)
    if standard == ATSC3:
        return {rate: int(rate.partition("/")[0]) for rate in rates}
    return {rate: n for n, rate in enumerate(dict.fromkeys([*_RATES, *rates]))}


BAD_FRAME = Field(
    "bad_frame", Format(1, False), about="1 if the frame's length was wrong or its mode unknown"
)
"""A bad frame comes out as one word of zeros, with its mode, and its other status fields 0."""


@dataclass(frozen=True, kw_only=True)
class CodeChoice(CoreConfig):
    standard: str = key(T2, STANDARD, "whose codes; dvb-t2 includes T2-Lite and L1")
    frame: str | None = key(
        None,
        or_auto(one_of("normal", "short", ANY)),
        "64800 or 16200 bits; any takes it from tuser; auto is any with rate=any, else the longer",
    )
    rate: str | None = key(
        None,
        or_auto(one_of(*RATE_NUMBERS, ANY)),
        "code rate; any takes it from tuser; auto is 2/3, which NGH calls 10/15",
    )

    def validate(self) -> None:
        rates = rates_of(self.standard)
        rate = self.rate or ("10/15" if self.standard in (NGH, ATSC3) else "2/3")
        known = dict.fromkeys(name for names in rates.values() for name in names)
        parse_value(f"rate in {self.standard}", one_of(*known, ANY), rate)
        frames = [frame for frame in rates if rate == ANY or rate in rates[frame]]
        if self.frame not in (None, ANY):
            parse_value(f"frame at rate {rate} in {self.standard}", one_of(*frames), self.frame)
        frame = self.frame or (ANY if rate == ANY and len(frames) > 1 else frames[0])
        object.__setattr__(self, "rate", rate)
        object.__setattr__(self, "frame", frame)

    @cached_property
    def codes(self) -> tuple[FecCode, ...]:
        """Every code of this core."""
        return tuple(
            FecCode(frame, rate, self.standard)
            for frame, rates in rates_of(self.standard).items()
            for rate in rates
            if self.frame in (frame, ANY) and self.rate in (rate, ANY)
        )

    @property
    def mode_fields(self) -> tuple[Field, ...]:
        numbers = rate_numbers(self.standard)
        rates = sorted({(numbers[code.rate], code.rate) for code in self.codes})
        rate_format = Format(max(numbers.values()).bit_length(), False)
        fields = (
            Field("rate", rate_format, about=", ".join(f"{n} is {r}" for n, r in rates)),
            Field("frame", Format(1, False), about="0 short, 1 normal"),
        )
        return tuple(field for field in fields if getattr(self, field.name) == ANY)

    def mode_of(self, code: FecCode) -> dict[str, int]:
        """The values of :attr:`mode_fields` that select a code."""
        numbers = {
            "rate": rate_numbers(self.standard)[code.rate],
            "frame": FRAME_NUMBERS[code.frame],
        }
        return {name: number for name, number in numbers.items() if getattr(self, name) == ANY}

    def code_of(self, mode: Mapping[str, int]) -> FecCode | None:
        """None for an unknown mode."""
        return next((code for code in self.codes if self.mode_of(code) == mode), None)

    def drawn_mode(self, code: FecCode, is_wrong: bool, rng: Generator) -> dict[str, int]:
        """For a stimulus: the code's mode, or one of the unknown ones if this core has any."""
        unknown = self.unknown_modes if is_wrong else []
        return unknown[rng.integers(len(unknown))] if unknown else self.mode_of(code)

    @cached_property
    def unknown_modes(self) -> list[dict[str, int]]:
        """The values of :attr:`mode_fields` that select no code."""
        names = [field.name for field in self.mode_fields]
        ranges = [range(1 << field.format.width) for field in self.mode_fields]
        modes = (dict(zip(names, values, strict=True)) for values in product(*ranges))
        return [mode for mode in modes if self.code_of(mode) is None]
