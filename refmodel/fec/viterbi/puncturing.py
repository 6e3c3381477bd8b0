"""Puncturing patterns, and the text of the key that states them."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Mask
from goldcell.refmodel.base.config import Kind

MOST_PATTERNS, LONGEST_PERIOD = 16, 64


@dataclass(frozen=True)
class Pattern:
    rows: tuple[str, ...]
    """For each generator, a 1 in each step that sends it. A minus sign inverts what is sent."""

    def __str__(self) -> str:
        return ",".join(self.rows)

    @cached_property
    def mask(self) -> Mask:
        """``[step, generator]`` over one period."""
        return np.array([[flag == "1" for flag in row.lstrip("-")] for row in self.rows]).T

    @property
    def signs(self) -> tuple[int, ...]:
        return tuple(-1 if row.startswith("-") else 1 for row in self.rows)

    @property
    def rate(self) -> Fraction:
        return Fraction(len(self.mask), int(self.mask.sum()))

    def steps_to_fill(self, word: int) -> int:
        """The fewest steps that complete both a period and a word of so many coded bits."""
        return len(self.mask) * word // math.gcd(int(self.mask.sum()), word)


def patterns_of(puncturing: str) -> dict[str, Pattern]:
    """By the names of their rates. A second pattern of rate 3/4 is named 6/8."""
    named: dict[str, Pattern] = {}
    for text in puncturing.split("/"):
        pattern = Pattern(tuple(text.split(",")))
        times = 1 + sum(other.rate == pattern.rate for other in named.values())
        named[f"{times * pattern.rate.numerator}/{times * pattern.rate.denominator}"] = pattern
    return named


def _as_text(value: Any) -> str:
    """From a list of rows, or of patterns. A number has lost its leading zeros, so is refused."""
    if isinstance(value, str):
        return value
    if not isinstance(value, list | tuple):
        raise ValueError
    parts = [_as_text(part) for part in value]
    return ("/" if any("," in part for part in parts) else ",").join(parts)


def _check(text: str) -> None:
    if not re.fullmatch(r"-?[01]+(,-?[01]+)*", text):
        raise ValueError
    lengths = [len(row.lstrip("-")) for row in text.split(",")]
    if max(lengths) > LONGEST_PERIOD:
        raise InputError(f"puncturing may have {LONGEST_PERIOD} steps in a row, not {max(lengths)}")
    if len(set(lengths)) > 1:
        raise InputError(f"puncturing={text[:80]} is ragged: its rows must have one length")
    if not (sends := Pattern(tuple(text.split(","))).mask.any(axis=1)).all():
        raise InputError(
            f"puncturing={text[:80]} sends nothing in column {sends.argmin() + 1}; "
            "it has a row for each generator, and each column needs a 1"
        )


def _parse(value: Any) -> str:
    patterns = re.split("[/;]", re.sub(r"\s*([,/;])\s*", r"\1", _as_text(value).strip("[]() \t")))
    if len(patterns) > MOST_PATTERNS:
        raise InputError(f"puncturing may have {MOST_PATTERNS} patterns, not {len(patterns)}")
    for text in patterns:
        _check(text)
    return "/".join(patterns)


PUNCTURING = Kind('rows of 0 and 1 as text, as in "110,101", or several such joined by /', _parse)
