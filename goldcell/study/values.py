"""Read a key's list or range of values."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import islice
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import AUTO, Kind, parse_value

MAX_VALUES = 1000

_NUMBER = r"\s*([-+]?\d{1,9}(?:\.\d{1,9})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?::{_NUMBER})?", re.ASCII)
_AS_IN_BER = re.compile(f"{_NUMBER}:{_NUMBER}:{_NUMBER}", re.ASCII)


def _too_many(name: str) -> InputError:
    return InputError(f"{name} may have at most {MAX_VALUES:,} values")


def _expanded(name: str, kind: Kind, word: Any) -> list[Any]:
    """A range leaves out what the key cannot take, but for its ends: ``lanes=30..90``."""
    found = isinstance(word, str) and (_RANGE.fullmatch(word) or _AS_IN_BER.fullmatch(word))
    if not found:
        return [word.strip() if isinstance(word, str) else word]
    first, last, step = (Decimal(number or 1) for number in found.groups())
    if first > last or step <= 0:
        raise InputError(f"{name}={word.strip()} is empty; write LOW..HIGH or LOW..HIGH:STEP")
    if (last - first) / step >= MAX_VALUES:
        raise _too_many(name)
    numbers = [f"{(first + n * step).normalize():f}" for n in range(int((last - first) / step) + 1)]
    return [text for text in numbers if text in (numbers[0], numbers[-1]) or kind.accepts(text)]


def _settled(name: str, kind: Kind, word: Any) -> Any:
    """The value as a config holds it, or the word itself if it names a file."""
    value = parse_value(name, kind, word)
    if value is None:
        return AUTO
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value if isinstance(value, str | int | float) else word


def values_of(name: str, kind: Kind, given: Any) -> tuple[Any, ...]:
    """Each checked, and numbers in rising order. What is one value as it stands is not split."""
    words: list[Any] = [given]
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        words = list(islice(given, MAX_VALUES + 1))
    elif isinstance(given, str) and not kind.accepts(given):
        words = [word for word in re.split("[,;]", given.strip("[] ")) if word.strip()]
    if len(words) > MAX_VALUES:
        raise _too_many(name)
    values: list[Any] = []
    for word in words:
        for value in (_settled(name, kind, each) for each in _expanded(name, kind, word)):
            values += [value] * (value not in values)
        if len(values) > MAX_VALUES:
            raise _too_many(name)
    if not values:
        raise InputError(f"{name} has no value")
    return tuple(sorted(values) if are_numbers(values) else values)


def are_numbers(values: Iterable[Any]) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
