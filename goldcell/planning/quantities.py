"""Numbers with units, and the names under which people write them."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from goldcell.errors import InputError

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_WITH_UNIT = re.compile(rf"({_NUMBER})\s*(\D*)")
_PART = r"(\d+(?:\.\d*)?)"
_SEXAGESIMAL = re.compile(
    rf"([-+]?){_PART}\s*(?:[°o:d ]\s*(?:{_PART}\s*(?:[':m ]\s*(?:{_PART}\s*(?:\"|'')?)?)?)?)?"
)
_LETTERED_SECONDS = re.compile(r"(m\s*[\d.]+\s*)s")
_LETTER_O = re.compile(r"^[oO][\s\d]|[\d\W][oO]$")
"""Oeste and ouest are west; Ost and oost are east."""
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2032\u2018\u2019\u201d\u03bc", "--'''\"u")
_TIDY = re.compile(r"[\W_]+")

DIPOLE_GAIN_DB = 2.15


@lru_cache(maxsize=8192)
def tidy(text: str) -> str:
    """A name or a unit without its case, accents, spaces and punctuation."""
    plain = unicodedata.normalize("NFKD", text.replace("°", "deg")).casefold()
    return _TIDY.sub("", plain.translate(_TYPOGRAPHY))


def plain_text(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).strip().lower()


@dataclass(frozen=True, kw_only=True)
class Quantity:
    names: tuple[str, ...]
    """The first is the one in messages."""
    low: float
    high: float
    units: Mapping[str, float] = field(default_factory=dict)
    """Each one's factor; of a power in watts, its dBm. The first is the one of the values."""
    needs_unit: bool = False
    blank: float | None = None
    """What an empty cell means, if it may be empty."""
    hemispheres: str = ""
    """The letters of an angle's two directions, the positive one first."""

    @property
    def name(self) -> str:
        return self.names[0]

    def unit_of(self, text: str) -> str:
        unit = tidy(text)
        # Case is all that tells a milliwatt from a megawatt.
        unit = "megawatt" if unit == "mw" and "MW" in text else unit
        if unit and unit not in self.units:
            known = f"use {', '.join(self.units)}" if self.units else "it takes none"
            raise InputError(f"{text.strip()[:20]!r} is no unit of {self.name}; {known}")
        return unit

    def converted(self, values: Any, unit: str) -> Any:
        if not unit:
            if self.needs_unit:
                raise InputError(f"{self.name} needs a unit: {', '.join(self.units)}")
            return values
        if "dbm" not in self.units:
            return values * self.units[unit]
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.units[unit] + (values if unit.startswith("db") else 10 * np.log10(values))

    def value(self, given: object, unit: str = "") -> float:
        """``unit`` is that of the column or the key, which a value's own must not contradict."""
        if isinstance(given, str) and not given.strip():
            if self.blank is None:
                raise InputError("the value is missing")
            return self.blank
        number, own = self._read(given)
        if own and unit and own != unit:
            raise InputError(f"{str(given)[:40]!r} is not in {unit}, as its name says")
        value = float(self.converted(number, own or unit))
        if not self.low <= value <= self.high:
            limits = f"{self.low:g} to {self.high:g} {next(iter(self.units), '')}".rstrip()
            raise InputError(f"{str(given)[:40]!r} is outside the range of {self.name}, {limits}")
        return value

    def _read(self, given: object) -> tuple[float, str]:
        text = "" if isinstance(given, bool) else plain_text(str(given)[:200]).removeprefix("'")
        if self.hemispheres == "ew" and _LETTER_O.search(str(given)[:200].strip()):
            raise InputError(f"in {str(given)[:40]!r}, O may be west or east; use W or E")
        if self.hemispheres and _LETTERED_SECONDS.search(str(given)[:200]):
            text = _LETTERED_SECONDS.sub(r'\1"', text)  # the s of 41d30m15s is not south
        elif self.hemispheres and _LETTERED_SECONDS.search(text):
            raise InputError(f"in {str(given)[:40]!r}, S may be seconds or south; use degrees")
        if self.hemispheres and (degrees := self._angle(text)) is not None:
            return degrees, ""
        found = _WITH_UNIT.fullmatch(text)
        if not found or not math.isfinite(float(found[1])) or (self.hemispheres and found[2]):
            side = f"{self.hemispheres[:1].upper()}"
            form = f"a {self.name} such as 41.5, -41.5 or 41°30'{side}" if side else "a number"
            raise InputError(f"{str(given)[:40]!r} is not {form}")
        if found[2] and not tidy(found[2]):
            raise InputError(f"{str(given)[:40]!r} is not a number")
        return float(found[1]), self.unit_of(str(given).strip()[-len(found[2]) :] * bool(found[2]))

    def _angle(self, text: str) -> float | None:
        sides = [letter for letter in (text[:1], text[-1:]) if letter in tuple(self.hemispheres)]
        found = _SEXAGESIMAL.fullmatch(text.strip(self.hemispheres).strip())
        if not found or len(sides) + bool(found[1]) > 1:
            return None
        parts = [float(part) for part in found.groups()[1:] if part]
        if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
            return None
        size = sum(part / 60**place for place, part in enumerate(parts))
        return -size if found[1] == "-" or sides == [self.hemispheres[1]] else size


def split_heading(heading: str, quantities: Mapping[str, Quantity]) -> tuple[str, str] | None:
    """The quantity and the unit's text in ``Power (kW)``, ``power_kw`` or ``power / kW``."""
    words = re.findall(r"[^\W_]+|°", heading)
    for count in range(len(words), 0, -1):
        name, unit = tidy("".join(words[:count])), [word for word in words[count:] if word != "in"]
        for key, quantity in quantities.items():
            if name in map(tidy, quantity.names):
                if not quantity.units and re.fullmatch(r"(19|20)\d\d", "".join(unit)):
                    return key, ""  # the year of a census
                bracketed = re.search(r"[(\[]", heading)
                known = tidy("".join(unit)) in quantity.units
                is_unit = len(unit) == 1 and quantity.units and not re.search(r"[,;\t|]", heading)
                if not unit or known or bracketed or is_unit:
                    return key, "".join(unit)
    return None


DEGREES = dict.fromkeys(("deg", "degree", "degrees", "dd", "wgs84"), 1.0)
_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "metres": 1.0, "meters": 1.0}
_MICROSECONDS = {"us": 1.0, "ns": 0.001, "ms": 1000.0}
_POWERS = {"dbm": 0.0, "dbw": 30.0, "dbkw": 60.0, "mw": 0.0, "w": 30.0, "kw": 60.0}
LONGEST_DELAY_US = 100_000


def _delay(*names: str) -> Quantity:
    limit = LONGEST_DELAY_US
    return Quantity(names=names, low=-limit, high=limit, units=_MICROSECONDS, blank=math.nan)


def _power(*names: str) -> Quantity:
    return Quantity(names=names, low=-30, high=100, units=_POWERS, needs_unit=True, blank=math.nan)


POSITION = {
    "latitude": Quantity(
        names=("latitude", "lat"), low=-90, high=90, units=DEGREES, hemispheres="ns"
    ),
    "longitude": Quantity(
        names=("longitude", "lon", "long", "lng"),
        low=-180,
        high=180,
        units=DEGREES,
        hemispheres="ew",
    ),
    "x": Quantity(names=("x", "easting"), low=-4e7, high=4e7, units=_METRES),
    "y": Quantity(names=("y", "northing"), low=-4e7, high=4e7, units=_METRES),
}
TRANSMITTER = POSITION | {
    "power": _power("power", "eirp"),
    "erp": _power("erp", "power erp", "erp power"),
    "height": Quantity(
        names=("height", "antenna height", "height agl", "antenna height agl"),
        low=1,
        high=3000,
        units=_METRES,
        blank=math.nan,
    ),
    "azimuth": Quantity(names=("azimuth",), low=-360, high=360, units=DEGREES, blank=math.nan),
    "delay": _delay("delay"),
    "min_delay": _delay("min_delay", "delay min", "minimum delay"),
    "max_delay": _delay("max_delay", "delay max", "maximum delay"),
}
POPULATION = Quantity(
    names=("population", "pop", "people", "inhabitants", "weight"), low=0, high=1e10
)
