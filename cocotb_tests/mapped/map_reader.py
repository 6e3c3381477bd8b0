"""Read a port map, and refuse a wrong one with its line."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from goldcell.cocotb_tests.mapped.port_map import (
    FORMAT,
    Control,
    FieldMap,
    Input,
    Output,
    PortMap,
    Strobe,
)
from goldcell.cocotb_tests.node_bindings import Binding, NodeKeys
from goldcell.errors import InputError
from goldcell.refmodel.base.config import Config, key_name, parse_value, real, unknown_name
from goldcell.synth.hdl_options import HdlOptions
from goldcell.vectors.io.config_reader import MAX_CONFIG_BYTES, read_config
from goldcell.vectors.io.input_files import opened, read_text
from goldcell.vectors.judge.comparison_rules import Comparison

C = TypeVar("C", bound=Config)
Place = tuple[str, ...]
"""A key's tables and its name, in lower case."""

_SIDES = ("input", "output", "status")
_PORT_TABLES = ("clocks", "control", "tie", *_SIDES)
_TABLES = (*_PORT_TABLES, "parameters", "defines", "compare", "nodes")
_KEY = r"""(?:"[^"]*"|'[^']*'|[\w-]+)"""
_DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_PERIOD_NS = real(0.1, 10_000)


def _lines(text: str) -> dict[Place, int]:
    """Where each table and key first stands, which a TOML parser does not tell."""
    lines: dict[Place, int] = {}
    table: Place = ()
    for number, line in enumerate(text.split("\n"), 1):
        if found := re.match(rf"\s*(?:\[\s*({_DOTTED})\s*\]|({_DOTTED})\s*=)", line):
            names = tuple(key_name(n.strip("\"'")) for n in re.findall(_KEY, found[1] or found[2]))
            table, place = (names, names) if found[1] else (table, table + names)
            for size in range(1, len(place) + 1):
                lines.setdefault(place[:size], number)
    return lines


class _LocatedError(InputError):
    """It names its line already."""


@dataclass(frozen=True)
class _Reader:
    origin: str
    """How a message names the map."""
    lines: Mapping[Place, int]

    @contextmanager
    def at(self, *place: str) -> Iterator[None]:
        """An InputError raised meanwhile gains the line of the key, or else of its table."""
        try:
            yield
        except _LocatedError:
            raise
        except InputError as error:
            names = tuple(name.lower().replace("-", "_") for name in place)
            known = (self.lines.get(names[:n]) for n in range(len(names), 0, -1))
            line = next((f", line {number}" for number in known if number), "")
            raise _LocatedError(f"{self.origin}{line}: {error}") from None

    def table(self, value: Any, *place: str) -> dict[str, Any]:
        with self.at(*place):
            if not isinstance(value, Mapping):
                raise InputError(f"{place[-1]} must be a table, as in [{'.'.join(place)}]")
        return dict(value)

    def keys(self, value: Any, *place: str) -> dict[str, Any]:
        return {key_name(name): item for name, item in self.table(value, *place).items()}

    def config(self, kind: type[C], keys: Mapping[str, Any], *place: str) -> C:
        known = kind.key_info()
        for name, value in keys.items():
            with self.at(*place, name):
                if name not in known:
                    raise unknown_name(f"key in [{'.'.join(place)}]", name, known)
                parse_value(name, known[name].kind, value)
        with self.at(*place):
            return kind(**keys)

    def field(self, value: Any, *place: str) -> FieldMap | None:
        if value is False:
            return None
        keys = self.keys(value, *place) if isinstance(value, Mapping) else {"port": value}
        rule = self.config(FieldMap, keys, *place)
        with self.at(*place):
            if not rule.port:
                raise InputError(f"{place[-1]} needs a port, or false if the core lacks it")
        return rule

    def hdl_values(self, value: Any, kind: str) -> dict[str, Any]:
        table = self.table(value, kind)
        for name, item in table.items():
            with self.at(kind, name):
                HdlOptions(**{kind: {name: item}})  # type: ignore[arg-type]
        return table

    def binding(self, name: str, value: Any) -> Binding:
        keys = self.config(NodeKeys, self.keys(value, "nodes", name), "nodes", name)
        return Binding(name, keys, partial(self.at, "nodes", name))

    def clocks(self, value: Any) -> dict[str, float]:
        periods = {}
        for name, period in self.table(value, "clocks").items():
            with self.at("clocks", name):
                periods[name] = parse_value(f"the period of {name}, in ns,", _PERIOD_NS, period)
        with self.at("clocks"):
            if not periods:
                raise InputError("[clocks] must give a clock's period in ns, as in clk = 10")
        return periods


def port_map_of(
    tables: Mapping[str, Any], origin: str, lines: Mapping[Place, int] | None = None
) -> PortMap:
    reader = _Reader(origin, lines or {})
    given = reader.keys(tables)
    with reader.at("format"):
        if key_name(stated := given.pop("format", FORMAT)) != key_name(FORMAT):
            raise InputError(f"format is {str(stated)[:60]!r}, but a port map has {FORMAT!r}")
    for name in given:
        with reader.at(name):
            if name not in _TABLES:
                raise unknown_name("table", name, _TABLES)
    has_our_ports = bool(given.get("nodes")) and given.keys().isdisjoint(_PORT_TABLES)
    given = {name: given.get(name, {}) for name in _TABLES}
    sides = {side: reader.keys(given[side], side) for side in _SIDES}
    fields = {
        side: {
            name: reader.field(value, side, "fields", name)
            for name, value in reader.keys(keys.pop("fields", {}), side, "fields").items()
        }
        for side, keys in sides.items()
    }
    compare = reader.keys(given["compare"], "compare")
    reader.config(Comparison, compare, "compare")
    return PortMap(
        at=reader.at,
        clocks={} if has_our_ports else reader.clocks(given["clocks"]),
        control=reader.config(Control, reader.keys(given["control"], "control"), "control"),
        tie=reader.table(given["tie"], "tie"),
        input=reader.config(Input, sides["input"], "input"),
        output=reader.config(Output, sides["output"], "output"),
        status=reader.config(Strobe, sides["status"], "status"),
        fields=fields,
        parameters=reader.hdl_values(given["parameters"], "parameters"),
        defines=reader.hdl_values(given["defines"], "defines"),
        compare=compare,
        nodes=tuple(reader.binding(*x) for x in reader.keys(given["nodes"], "nodes").items()),
    )


def read_port_map(path: Path) -> PortMap:
    tables = read_config(path)
    with opened(path) as file:
        lines = _lines(read_text(file, MAX_CONFIG_BYTES))
    return port_map_of(tables, repr(str(path)), lines)
