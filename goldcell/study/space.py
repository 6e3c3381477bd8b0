"""A space of designs: each key's list or range of values, and the steps to a neighbour."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice, product
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import AUTO, Kind, parse_value

Point = tuple[int, ...]
"""An index into each axis."""
Change = dict[int, int]
"""The new index of some axes."""

_MOST_FAMILIES = 48
_MOST_CHOICES = 6
MAX_VALUES = 1000

_NUMBER = r"\s*([-+]?\d{1,9}(?:\.\d{1,9})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?::{_NUMBER})?", re.ASCII)
_AS_IN_BER = re.compile(f"{_NUMBER}:{_NUMBER}:{_NUMBER}", re.ASCII)


@dataclass(frozen=True)
class Axis:
    name: str
    values: tuple[Any, ...]
    default: Any

    @property
    def is_ordered(self) -> bool:
        return are_numbers(self.values)

    @property
    def start(self) -> int:
        """Nearest to the core's default, or the largest number if that is ``auto``."""
        if not self.is_ordered:
            return self.values.index(self.default) if self.default in self.values else 0
        if not are_numbers([self.default]):
            return len(self.values) - 1
        return min(range(len(self.values)), key=lambda n: (abs(self.values[n] - self.default), -n))

    def beside(self, index: int) -> list[int]:
        if not self.is_ordered:
            others = [*range(index + 1, len(self.values)), *range(index)]
            return others[:_MOST_CHOICES]
        # A long axis is also crossed in strides.
        strides = {1, max(len(self.values) // 8, 1)}
        near = (index + sign * stride for stride in sorted(strides) for sign in (-1, 1))
        return [n for n in near if 0 <= n < len(self.values)]


def changed(point: Point, change: Change) -> Point:
    return tuple(change.get(axis, index) for axis, index in enumerate(point))


@dataclass(frozen=True)
class Space:
    axes: tuple[Axis, ...]
    family: tuple[str, ...] = ()
    """Axes that choose the algorithm: starts differ in them, and steps leave them alone."""
    coupled: tuple[tuple[str, ...], ...] = ()
    paces: tuple[tuple[str, ...], ...] = ()
    """For each core, the axes that set its throughput."""

    @property
    def size(self) -> int:
        return math.prod(len(axis.values) for axis in self.axes)

    def places(self, names: Sequence[str]) -> list[int]:
        return [n for n, axis in enumerate(self.axes) if axis.name in names and axis.values[1:]]

    def keys(self, point: Point) -> Mapping[str, Any]:
        return {axis.name: axis.values[index] for axis, index in zip(self.axes, point, strict=True)}

    def points(self) -> Iterator[Point]:
        return product(*(range(len(axis.values)) for axis in self.axes))

    def settings(self, names: Sequence[str]) -> Iterator[Change]:
        """Every way to set these axes."""
        places = self.places(names)
        for indices in product(*(range(len(self.axes[n].values)) for n in places)):
            yield dict(zip(places, indices, strict=True))

    @property
    def _starts_differ_in(self) -> tuple[str, ...]:
        """With too many families to start from each, numbers among them become steps."""
        if not list(islice(self.settings(self.family), _MOST_FAMILIES, _MOST_FAMILIES + 1)):
            return self.family
        named = (self.axes[n] for n in self.places(self.family))
        return tuple(axis.name for axis in named if not axis.is_ordered)

    def starts(self) -> list[Point]:
        usual = tuple(axis.start for axis in self.axes)
        return [changed(usual, change) for change in self.settings(self._starts_differ_in)]

    def richest(self, point: Point) -> Point:
        """With every width at its largest."""
        fixed = self.places([*self.family, *(name for names in self.paces for name in names)])
        free = (n for n, axis in enumerate(self.axes) if axis.is_ordered and n not in fixed)
        return changed(point, {n: len(self.axes[n].values) - 1 for n in free})

    def steps(self, point: Point) -> list[list[Change]]:
        """In groups that share no axis. Throughput's axes are left to the caller."""
        taken = self.places([*self._starts_differ_in, *(n for names in self.paces for n in names)])
        groups = []
        for names in [*self.coupled, *((axis.name,) for axis in self.axes)]:
            places = [n for n in self.places(names) if n not in taken]
            taken += places
            group = [{n: index} for n in places for index in self.axes[n].beside(point[n])]
            for sign in (-1, 1) if places[1:] else ():
                if all({n: point[n] + sign} in group for n in places):
                    group.append({n: point[n] + sign for n in places})
            groups += [group] * bool(group)
        return groups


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


def _parsed(name: str, kind: Kind, word: Any) -> Any:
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
        for value in (_parsed(name, kind, each) for each in _expanded(name, kind, word)):
            values += [value] * (value not in values)
        if len(values) > MAX_VALUES:
            raise _too_many(name)
    if not values:
        raise InputError(f"{name} has no value")
    return tuple(sorted(values) if are_numbers(values) else values)


def are_numbers(values: Iterable[Any]) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
