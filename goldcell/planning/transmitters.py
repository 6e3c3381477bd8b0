"""A network's transmitters, from a scenario's tables or from a CSV file."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unicodedata import category

import numpy as np

from goldcell.errors import InputError, prefixed
from goldcell.planning.quantities import (
    DIPOLE_GAIN_DB,
    TRANSMITTER,
    split_heading,
    tidy,
)
from goldcell.planning.settings import OMNI, PATTERN, in_folder
from goldcell.planning.table import read_table
from goldcell.refmodel.base.config import flag, parse_value, unknown_name
from goldcell.refmodel.sfn.places import Places
from goldcell.refmodel.sfn.reception import nanoseconds

MAX_TRANSMITTERS = 1000
MAX_CHOICES = 100_001
USUAL_GUARDS = 3
"""How far a delay may move either way, if it has no limit of its own."""

_TEXTS = {
    "name": ("name", "site", "site name", "transmitter", "station"),
    "fixed": ("fixed",),
    "pattern": ("pattern", "antenna pattern"),
}
_LONGEST_NAME = 100

Entry = tuple[str, dict[str, Any]]
"""Where a transmitter is written, and its values by quantity."""


@dataclass(frozen=True, kw_only=True)
class Transmitter:
    name: str
    east: float
    north: float
    geographic: bool
    eirp_dbm: float
    height_m: float
    pattern: str | None
    """The name of its file."""
    azimuth: float
    delay_ns: int
    choices_ns: range


def position_keys(found: Collection[str], geographic: bool | None = None) -> tuple[str, str]:
    """The two that give a place, east first. ``geographic`` is the kind that they must be of."""
    if geographic is None:
        geographic = "latitude" in found or "longitude" in found or not {"x", "y"} & {*found}
        hint = "; a place is latitude and longitude, or x and y"
    else:
        hint = f"; the transmitters are placed in {'degrees' if geographic else 'metres'}"
    east, north = ("longitude", "latitude") if geographic else ("x", "y")
    if missing := [name for name in (north, east) if name not in found]:
        raise InputError(f"{missing[0]} is missing{hint}")
    return east, north


def _check_given(found: Collection[str], predicts: bool) -> None:
    position_keys(found)
    if predicts and not {"power", "erp"} & {*found}:
        raise InputError("power is missing; give it with its unit, as in power_kw or erp_dbw")
    if predicts and "height" not in found:
        raise InputError("height is missing; give the antenna's, as in height_m")


def with_pattern_in(folder: Path, table: Any) -> Any:
    """A transmitter's values, with its pattern's file named from ``folder``."""
    if not isinstance(table, Mapping):
        return table
    return {
        name: in_folder(folder, value, (OMNI,)) if tidy(str(name)) == "pattern" else value
        for name, value in table.items()
    }


def entries_in_file(path: Path, predicts: bool, warnings: list[str]) -> Iterator[Entry]:
    table = read_table(
        path, TRANSMITTER, _TEXTS, lambda found: _check_given(found, predicts), MAX_TRANSMITTERS
    )
    if table.ignored:  # a misspelt limit would otherwise go unseen
        names = ", ".join(repr(name[:40]) for name in table.ignored[:10])
        warnings.append(f"{str(path)!r}: these columns are not used: {names}")
    for index, row in enumerate(table.rows):
        values = {key: column[index] for key, column in table.columns.items()}
        yield f"{str(path)!r}: row {row}", with_pattern_in(path.parent, values)


def entries_in_scenario(tables: Sequence[Any]) -> Iterator[Entry]:
    for number, table in enumerate(tables, 1):
        place, values = f"transmitter {number}", dict[str, Any]()
        if not isinstance(table, Mapping):
            raise InputError(f"{place} must be a table, under [[transmitter]]")
        for name, value in table.items():
            with prefixed(f"{place}, key {str(name)[:40]!r}"):
                key, unit = _meaning(str(name))
                if key in values:
                    raise InputError(f"{key} is given twice")
                quantity = TRANSMITTER.get(key)
                values[key] = quantity.value(value, quantity.unit_of(unit)) if quantity else value
        yield place, values


def _meaning(name: str) -> tuple[str, str]:
    if tidy(name) in _TEXTS:
        return tidy(name), ""
    if (found := split_heading(name, TRANSMITTER)) is None:
        raise unknown_name("key", name, [*_TEXTS, *TRANSMITTER])
    return found


def _choices(given: Mapping[str, Any], step_us: float, guard_us: float) -> range:
    start, reach = given.get("delay", 0), USUAL_GUARDS * guard_us
    low, high = given.get("min_delay", start - reach), given.get("max_delay", start + reach)
    if not low <= start <= high:
        raise InputError(
            f"the delay, {start:g} us, is not within the limits, {low:g} to {high:g} us; "
            "give the present one as delay_us"
        )
    fixed = str(given.get("fixed", "no"))
    if parse_value("fixed", flag(), {"x": "yes", "y": "yes", "n": "no"}.get(fixed.lower(), fixed)):
        low = high = start
    start, low, high, step = nanoseconds([start, low, high, step_us]).tolist()
    choices = range(start - (start - low) // step * step, high + 1, step)
    if len(choices) > MAX_CHOICES:
        raise InputError(
            f"its limits span {len(choices):,} steps, over {MAX_CHOICES:,}; raise step_us"
        )
    return choices


def _transmitter(
    given: Mapping[str, Any], number: int, predicts: bool, step_us: float, guard_us: float
) -> Transmitter:
    _check_given(given, predicts)
    if "power" in given and "erp" in given:
        raise InputError("give power or erp, not both")
    name = " ".join(str(given.get("name", f"tx{number}")).split())
    if not 0 < len(name) <= _LONGEST_NAME or {"Cc", "Cs"} & {*map(category, name)}:
        raise InputError(f"a name must be 1 to {_LONGEST_NAME} printable characters")
    east, north = position_keys(given)
    pattern = parse_value("pattern", PATTERN, given.get("pattern", OMNI))
    return Transmitter(
        name=name,
        east=float(given[east]),
        north=float(given[north]),
        geographic=east == "longitude",
        eirp_dbm=float(given.get("power", given.get("erp", math.nan) + DIPOLE_GAIN_DB)),
        height_m=float(given.get("height", math.nan)),
        pattern=None if pattern == OMNI else pattern,
        azimuth=float(given.get("azimuth", 0)),
        delay_ns=int(nanoseconds(given.get("delay", 0))),
        choices_ns=_choices(given, step_us, guard_us),
    )


def make_transmitters(
    entries: Iterable[Entry], predicts: bool, step_us: float, guard_us: float
) -> list[Transmitter]:
    """Power and height are needed only if the levels are to be predicted."""
    found: dict[str, Transmitter] = {}
    for number, (place, values) in enumerate(entries, 1):
        given = {k: v for k, v in values.items() if v != "" and v == v}
        name = f" ({str(given['name'])[:40]!r})" if "name" in given else ""
        with prefixed(f"{place}{name}"):
            if number > MAX_TRANSMITTERS:
                raise InputError(f"a network may have {MAX_TRANSMITTERS:,} transmitters")
            new = _transmitter(given, number, predicts, step_us, guard_us)
            if new.name.casefold() in found:
                raise InputError("another transmitter has this name")
            if any(new.geographic != old.geographic for old in found.values()):
                raise InputError("place all transmitters in degrees, or all in metres")
        found[new.name.casefold()] = new
    if not found:
        raise InputError('no transmitter; add [[transmitter]] tables, or transmitters = "FILE.csv"')
    return list(found.values())


def places_of(transmitters: Sequence[Transmitter]) -> Places:
    east, north = np.array([(one.east, one.north) for one in transmitters]).T
    return Places(east, north, transmitters[0].geographic)
