"""Frozen configs that validate themselves and read the spellings that people type."""

import dataclasses
import difflib
import math
import numbers
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Layout

AUTO = "auto"
_TRUE, _FALSE = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
ANY = "any"


@dataclass(frozen=True)
class Kind:
    """What a key accepts. ``parse`` takes text or a typed value and raises ValueError."""

    allowed: str
    parse: Callable[[Any], Any]
    values: tuple[Any, ...] = ()
    """For type hints: its options, or their type. If empty, that of the key's default."""

    def accepts(self, value: object) -> bool:
        try:
            self.parse(value)
        except (ValueError, OverflowError, TypeError):
            return False
        return True


def _squash(value: object) -> str:
    """Drop what varies between spellings: ``256-QAM`` and ``256qam`` are one name."""
    return re.sub(r"(?<=\w)[\s_-]+|\s+", "", str(value)).lower()


def one_of(*options: Any) -> Kind:
    """One of a few names, whole numbers or truth values."""
    spellings = {_squash(option): option for option in options}
    for option in options:
        if isinstance(option, bool):
            spellings |= dict.fromkeys(_TRUE if option else _FALSE, option)
        elif qam := re.fullmatch(r"(\d+)qam", str(option)):
            spellings[f"qam{qam[1]}"] = option

    def parse(value: object) -> Any:
        if _squash(value) not in spellings:
            raise ValueError
        return spellings[_squash(value)]

    names = [str(option).lower() for option in options]
    return Kind(" or ".join(filter(None, [", ".join(names[:-1]), names[-1]])), parse, options)


def flag() -> Kind:
    return one_of(True, False)


def _as_number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise ValueError
    number = float(value)
    if not math.isfinite(number):
        raise ValueError
    return number


def integer(low: int, high: int) -> Kind:
    def parse(value: object) -> int:
        number = _as_number(value)
        if not number.is_integer() or not low <= number <= high:
            raise ValueError
        return int(number)

    return Kind(f"a whole number from {low} to {high}", parse, (int,))


def real(low: float, high: float) -> Kind:
    def parse(value: object) -> float:
        number = _as_number(value)
        if not low <= number <= high:
            raise ValueError
        return number

    return Kind(f"a number from {low:g} to {high:g}", parse, (float,))


def hertz(low: float, high: float) -> Kind:
    """A frequency or a sample rate, also as radio tools spell it: 2.4M, 333kHz, 10Msps."""
    plain = real(low, high)

    def parse(value: object) -> Any:
        found = re.fullmatch(r"(.*[\d.]) ?([kmg]?)(?:hz|sps|s/s)?", str(value).strip().lower())
        if not (found and isinstance(value, str)):
            return plain.parse(value)
        return plain.parse(round(float(found[1]) * 1000 ** " kmg".index(found[2] or " "), 9))

    return Kind(f"{plain.allowed}, which may end in k or M", parse, (float,))


def _parse_sign(value: Any) -> int:
    if str(value).strip() not in ("1", "+1", "-1"):
        raise ValueError
    return int(value)


LLR_SIGN = Kind("1 or -1", _parse_sign)


def or_auto(kind: Kind) -> Kind:
    """Also accept ``auto``, stored as None: the config derives the value from its other keys."""

    def parse(value: object) -> Any:
        return None if value is None or _squash(value) == AUTO else kind.parse(value)

    return Kind(f"{kind.allowed}, or {AUTO}", parse, (*(kind.values or (str,)), AUTO))


def key(default: Any, kind: Kind, about: str) -> Any:
    """Declare a config's key."""
    return dataclasses.field(default=default, metadata={"kind": kind, "about": about})


def key_name(text: object) -> str:
    """The one spelling of a key: lower case, with underscores."""
    return str(text).strip().lower().replace("-", "_")


def parse_value(name: str, kind: Kind, value: object) -> Any:
    try:
        return kind.parse(value)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(f"{name} must be {kind.allowed}, not {str(value)[:60]!r}") from None


def unknown_name(what: str, name: str, known: Iterable[str]) -> InputError:
    known = list(known)
    close = difflib.get_close_matches(name, known, n=1)
    close = close or [other for other in known if other.endswith(f"-{name}")]
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"
    return InputError(f"unknown {what} {name[:60]!r}; {hint}")


def flatten_keys(keys: Mapping[str, Any], known: Iterable[str], prefix: str = "") -> dict[str, Any]:
    """Spell keys one way, and turn nested tables into dotted names."""
    known = list(known)
    flat: dict[str, Any] = {}
    for text, value in keys.items():
        name = prefix + key_name(text)
        if isinstance(value, Mapping) and name not in known:
            flat |= flatten_keys(value, known, f"{name}.")
        else:
            flat[name] = value
    return flat


def known_keys(
    given: Mapping[str, Any], known: Collection[str], what: str = "key"
) -> dict[str, Any]:
    """Flattened. Any other key is refused."""
    keys = flatten_keys(given, known)
    for name in keys:
        if name not in known:
            raise unknown_name(what, name, known)
    return keys


@dataclass(frozen=True)
class KeyInfo:
    default: Any
    kind: Kind
    about: str


def _plain(value: Any) -> Any:
    if value is None:
        return AUTO
    return value.to_json() if hasattr(value, "to_json") else value


@dataclass(frozen=True, kw_only=True)
class Config:
    """Base of every config. A field is a :func:`key`, or a nested config with a default."""

    def __post_init__(self) -> None:
        for item in dataclasses.fields(self):
            if "kind" in item.metadata:
                value = parse_value(item.name, item.metadata["kind"], getattr(self, item.name))
                object.__setattr__(self, item.name, value)
        self.validate()

    def validate(self) -> None:
        """Raise InputError for keys that are each allowed but do not go together."""

    def fill(self, values: Mapping[str, Any], fixed_by: str | None = None) -> None:
        """For ``validate``: the values of keys that are ``auto``. ``fixed_by`` allows no others."""
        for name, value in values.items():
            if (given := getattr(self, name)) is None:
                object.__setattr__(self, name, value)
            elif fixed_by and given != value:
                raise InputError(
                    f"{fixed_by} has {name}={str(value).lower()}, not {str(given).lower()}; "
                    "leave one of them out"
                )

    def idle_keys(self) -> dict[str, str]:
        """The keys that the others leave without effect, and what each would need."""
        return {}

    def auto_keys(self) -> dict[str, Any]:
        """What ``auto`` comes to, for the keys that store that value in its place."""
        return {}

    @classmethod
    def key_info(cls) -> dict[str, KeyInfo]:
        """Every key, those of nested configs behind their stage's name."""
        info: dict[str, KeyInfo] = {}
        for item in dataclasses.fields(cls):
            if isinstance(item.default, Config):
                info |= {f"{item.name}.{k}": v for k, v in item.default.key_info().items()}
            else:
                info[item.name] = KeyInfo(_plain(item.default), **item.metadata)
        return info

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> Self:
        flat = known_keys(keys, cls.key_info())
        values = {name: value for name, value in flat.items() if "." not in name}
        for item in dataclasses.fields(cls):
            if isinstance(item.default, Config):
                prefix = f"{item.name}."
                own = {k.removeprefix(prefix): v for k, v in flat.items() if k.startswith(prefix)}
                values[item.name] = item.default.from_keys(item.default.to_keys() | own)
        return cls(**values)

    def to_keys(self) -> dict[str, Any]:
        """JSON values from which :meth:`from_keys` rebuilds this config."""
        keys: dict[str, Any] = {}
        for item in dataclasses.fields(self):
            value = getattr(self, item.name)
            if isinstance(value, Config):
                keys |= {f"{item.name}.{k}": v for k, v in value.to_keys().items()}
            else:
                keys[item.name] = _plain(value)
        return keys


@dataclass(frozen=True, kw_only=True)
class CoreConfig(Config):
    """The config of a core, which also describes the core's ports."""

    @property
    def input_layout(self) -> Layout:
        raise NotImplementedError

    @property
    def output_layout(self) -> Layout:
        raise NotImplementedError

    @property
    def no_rtl(self) -> str | None:
        """Why a core that has RTL has none for these keys."""
        return None

    def derived(self) -> dict[str, Any]:
        """Internal widths and scales that follow from the keys, as JSON values."""
        return {}


Part = TypeVar("Part", bound=Config)


def part_of(part: type[Part], keys: Mapping[str, Any], prefix: str = "", **defaults: Any) -> Part:
    own = {name: keys[prefix + name] for name in part.key_info() if prefix + name in keys}
    return part.from_keys(defaults | own)


def keys_of_parts(parts: Mapping[type[Config], str]) -> dict[str, KeyInfo]:
    """The keys of several configs, each behind its prefix."""
    return {
        prefix + name: info
        for part, prefix in parts.items()
        for name, info in part.key_info().items()
    }


def parsed_keys(
    given: Mapping[str, Any], known: Mapping[str, KeyInfo], what: str = "key"
) -> dict[str, Any]:
    """Every value checked under its full name, even one that the design has no use for."""
    keys = known_keys(given, known, what)
    return {name: parse_value(name, known[name].kind, value) for name, value in keys.items()}
