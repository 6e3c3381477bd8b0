"""The keys by which the convolutional encoder and the Viterbi decoder are given their code."""

import re
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    ANY,
    CoreConfig,
    Kind,
    integer,
    key,
    one_of,
    or_auto,
    parse_value,
)
from goldcell.refmodel.base.streams import Field
from goldcell.refmodel.fec.viterbi.puncturing import PUNCTURING, Pattern, patterns_of
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.convolutional import STANDARD_CODES
from goldcell.refmodel.standards.dvbt import DVB_T, GENERATORS, RATE
from goldcell.refmodel.standards.fec_codes import standard_of

CONSTRAINT_LENGTH = integer(3, 9)


def _parse_generators(value: Any) -> str:
    words = re.split(r"[\s,;/]+", value.strip("[]() ")) if isinstance(value, str) else value
    # A number does not say whether it was written in octal.
    if not isinstance(words, list | tuple) or not all(isinstance(word, str) for word in words):
        raise ValueError
    numbers = [int(word, 8) for word in words]
    if not 2 <= len(numbers) <= 4 or not all(numbers):
        raise ValueError
    return ",".join(f"{number:o}" for number in numbers)


def _parse_rate(value: Any) -> str:
    text = "".join(str(value).lower().split())
    if not re.fullmatch(rf"[0-9]{{1,4}}/[0-9]{{1,4}}|{ANY}", text):
        raise ValueError
    return text


def coded_bits(taps: tuple[int, ...], branch: int) -> tuple[int, ...]:
    """A branch is the input that drops out, above the state that it enters."""
    newest_on_top = int(f"{branch:0{max(taps).bit_length()}b}"[::-1], 2)
    return tuple((newest_on_top & generator).bit_count() & 1 for generator in taps)


@cache
def _is_catastrophic(taps: tuple[int, ...], pattern: Pattern) -> bool:
    """Whether an endless input other than zeros is sent as zeros."""
    mask, states = pattern.mask, 1 << (max(taps).bit_length() - 1)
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


@dataclass(frozen=True, kw_only=True)
class ConvolutionalCode(CoreConfig):
    standard: str | None = key(
        None, or_auto(standard_of(*STANDARD_CODES)), "sets generators and puncturing"
    )
    rate: str | None = key(
        None,
        or_auto(Kind("a pattern's rate such as 3/4, or any", _parse_rate)),
        "which pattern; any takes it from tuser; auto is unpunctured, or all that puncturing gives",
    )
    generators: str = key(
        None,
        or_auto(Kind('2 to 4 octal numbers as text, as in "171,133"', _parse_generators)),
        "the top bit taps the newest input; a minus sign inverts an output; "
        "auto is the standard's, or 171,133",
    )
    puncturing: str | None = key(
        None,
        or_auto(PUNCTURING),
        "a row for each generator, sent column by column; a minus sign inverts a row; "
        "auto is the standard's, or DVB-T's for its generators, or none",
    )

    def validate(self) -> None:
        self.fill(self.auto_keys())
        parse_value(
            f"the length of generators={self.generators}", CONSTRAINT_LENGTH, self.memory + 1
        )
        self._check_standard()
        self._choose_rate()
        for name, pattern in self.patterns.items():
            if len(pattern.rows) != len(self.taps):
                raise InputError(
                    f"puncturing={pattern} needs a row for each of generators={self.generators}"
                )
            if name in self.rates and _is_catastrophic(self.taps, pattern):
                how = "" if pattern.mask.all() else f" at rate {name}, with puncturing={pattern}"
                raise InputError(
                    f"generators={self.generators} are catastrophic{how}; "
                    "check their order, and that they are in octal"
                )

    def auto_keys(self) -> dict[str, Any]:
        return {"generators": STANDARD_CODES[self.standard or DVB_T].generators}

    def _check_standard(self) -> None:
        if self.standard is None:
            return
        own = STANDARD_CODES[self.standard]
        if self.generators != own.generators:
            raise InputError(f"standard={self.standard} sets generators; leave one of them out")
        if not {*self.patterns.values()} <= {*patterns_of(own.puncturing).values()}:
            raise InputError(
                f"standard={self.standard} has puncturing={own.puncturing}; "
                f"for another, give generators={own.generators} in its place"
            )

    def _choose_rate(self) -> None:
        names = list(self.patterns)
        self.fill({"rate": ANY if self.puncturing and names[1:] else names[0]})
        if self._puncturing is None and self.rate != names[0]:
            dvb = patterns_of(STANDARD_CODES[DVB_T].puncturing) if len(self.taps) == 2 else {}
            example = dvb.get(str(self.rate), STANDARD_CODES[DVB_T].puncturing)
            raise InputError(
                f"rate must be {names[0]} with generators={self.generators}, unless you give "
                "puncturing, or a standard such as wifi"
                + f"; DVB-T has puncturing={example}"
                * bool(dvb)
            )
        source = f"standard={self.standard}" if self.standard else f"{len(self.taps)} generators"
        source = "this puncturing" if self.puncturing else source
        parse_value(f"rate with {source}", one_of(*names, ANY), self.rate)

    @property
    def _puncturing(self) -> str | None:
        """A pattern suits only the generators that it was found for."""
        if self.puncturing is None and (self.standard or self.taps == GENERATORS):
            return STANDARD_CODES[self.standard or DVB_T].puncturing
        return self.puncturing

    @cached_property
    def patterns(self) -> dict[str, Pattern]:
        """All that ``rate`` may name."""
        return patterns_of(self._puncturing or ",".join("1" * len(self.taps)))

    @property
    def rates(self) -> tuple[str, ...]:
        """Those of this core. On ``tuser``, a rate is its place here."""
        return tuple(self.patterns) if self.rate == ANY else (str(self.rate),)

    @cached_property
    def _signed_generators(self) -> tuple[int, ...]:
        return tuple(int(word, 8) for word in self.generators.split(","))

    @property
    def taps(self) -> tuple[int, ...]:
        return tuple(map(abs, self._signed_generators))

    def generators_at(self, rate: str) -> tuple[int, ...]:
        """Negative where the output is sent inverted."""
        signs = self.patterns[rate].signs
        return tuple(g * sign for g, sign in zip(self._signed_generators, signs, strict=True))

    @property
    def memory(self) -> int:
        return max(self.taps).bit_length() - 1

    @property
    def mode_fields(self) -> tuple[Field, ...]:
        if self.rate != ANY:
            return ()
        last = len(self.rates) - 1
        about = f"0 to {last} are {', '.join(self.rates)}"
        return (Field(RATE.name, Format(last.bit_length() or 1, False), about=about),)

    def mode_of(self, rate: str) -> dict[str, int]:
        """The values of :attr:`mode_fields` that select a rate."""
        return {field.name: self.rates.index(rate) for field in self.mode_fields}

    def derived(self) -> dict[str, Any]:
        return {"patterns": "/".join(str(self.patterns[rate]) for rate in self.rates)}
