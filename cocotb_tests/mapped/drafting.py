"""Guess a port map from the names and widths of a core's ports."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from goldcell.cocotb_tests.mapped.cells import has_cells
from goldcell.cocotb_tests.mapped.port_map import FORMAT, VERSION
from goldcell.cocotb_tests.mapped.ports import Port, Ports
from goldcell.cocotb_tests.mapped.standard_ports import packed_fields
from goldcell.refmodel.base.streams import Field, Layout

OPEN = "?"

_ENABLE = r"cl(oc)?k_?en(a|able)?|ce|en|ena|enable"
_FOR_TEST = r"test|scan|bist|dft|debug|dbg"
_WEIGHT = r"csi|weight|wt|wgt"
_SIGNALS = {
    "valid": r"val|valid|vld|dv|stb|strobe",
    "ready": r"ready|rdy",
    "first": r"sop|sof|first|start|sync",
    "last": r"eop|eof|last|end",
}
_DATA = r"dat|data|d|din|dout|payload"
_SYNONYMS = {
    "i": "i|re|real",
    "q": "q|im|imag",
    "gain": f"gain|rho|h|mag|{_WEIGHT}",
    "log2_snr": "snr",
    "llr": "llrs?|soft",
    "errors": "errors?|errs?|corrected",
    "failed": r"\w*fail(ed|ure)?|uncorrectable",
    "iterations": "iter(ation)?s?",
}
_ACTIVE_LOW = re.compile(r"(?i)(rst|reset)\w*?_?[nb](_?i)?$|(^|_)n_?(rst|reset)|_n$")


def _named(port: Port, words: str) -> bool:
    """Whether a word of the name is one of these, perhaps behind a letter, as in ``ival``."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", port.name).lower()
    prefix = "[tai]" if port.is_input else "[tao]"
    return bool(re.search(rf"(^|_){prefix}?({words})\d*($|_)", spaced))


def _are_twins(one: Port, other: Port) -> bool:
    """Whether the names differ just in an ``i`` for a ``q``."""
    letters = zip_longest(one.name.lower(), other.name.lower())
    return [{a, b} for a, b in letters if a != b] == [{"i", "q"}]


def _level(port: Port) -> str:
    return "!" * bool(_ACTIVE_LOW.search(port.name)) + port.name


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{name} = {_toml(item)}' for name, item in value.items())} }}"
    return json.dumps(value, ensure_ascii=False)


def _describe(port: Port) -> str:
    shape, text = port.shape, f"{port.shape.width} bit(s)"
    if shape.has_lanes:
        text = f"{len(shape.parts)} of {shape.parts[0][1].width} bit(s)"
    elif shape.kind == "record":
        text += f", with {', '.join(str(name) for name, _ in shape.parts)}"
    return f"{text}: {', '.join(shape.literals)}" if shape.kind == "enum" else text


class Draft:
    def __init__(self, ports: Ports, given: Layout, made: Layout) -> None:
        self._ports, self._free = ports, [port for port in ports if port.shape.width]
        self._notes: dict[tuple[str, str], str] = {}
        enables = self._take(True, _ENABLE)[:1]
        self._use(enables)
        clocks = self._use(self._take(True, r"\w*(clk|clock)"))
        resets = self._use(self._take(True, r"\w*(rst|reset)[nb]?"))
        control = {"reset": list(map(_level, resets)), "enable": list(map(_level, enables))}
        self.tables: dict[str, dict[str, Any]] = {
            "clocks": {port.name: 10 for port in clocks} or {OPEN: 10},
            "control": {key: " & ".join(names) for key, names in control.items() if names},
        }
        for table, layout in (("input", given), ("output", made)):
            self.tables[table] = self._handshake(table, clocks)
            self.tables[f"{table}.fields"] = self._fields(table, layout)
        if has_cells(given):
            self._guess_equalised()
        # Any other input may carry data, and a core that is fed a constant fails with no clue.
        harmless = self._take(True, _FOR_TEST)
        self.tables["tie"] = {}
        for port in self._use([port for port in self._free if port.is_input]):
            self.tables["tie"][port.name] = (
                int(_level(port) != port.name) if port in harmless else OPEN
            )
            advice = "; a constant, unless it belongs to a field" * (port not in harmless)
            self._notes["tie", port.name] = _describe(port) + advice

    def _guess_equalised(self) -> None:
        """A weight and no noise level go with cells that are ``y / h``."""
        fields, about = self.tables["input.fields"], "|h|^2 / noise_var; or power, or gain"
        gain = self._ports.by_name.get(str(fields["gain"]))
        if not gain or not _named(gain, _WEIGHT) or fields.get("log2_snr") != OPEN:
            return
        self.tables["input"]["cells"] = "equalised"
        self._notes["input", "cells"] = 'y / h; or "faded", as ours are'
        del fields["log2_snr"]
        fields["weight"] = fields.pop("gain")
        for name, note in (("i", "Re(y / h)"), ("q", "Im(y / h)"), ("weight", about)):
            fields[name] = {"port": fields[name], "frac_bits": OPEN}
            self._notes["input.fields", name] = note

    def _take(self, is_input: bool, words: str, *, one_bit: bool = True) -> list[Port]:
        ports = (port for port in self._free if port.is_input == is_input and _named(port, words))
        return [port for port in ports if port.shape.width == 1 or not one_bit]

    def _use(self, ports: list[Port]) -> list[Port]:
        self._free = [port for port in self._free if port not in ports]
        return ports

    def _handshake(self, table: str, clocks: Sequence[Port]) -> dict[str, Any]:
        keys = {}
        if len(clocks) > 1:
            words = r"i|in|s|wr?" if table == "input" else r"o|out|m|rd?"
            own = [port.name for port in clocks if _named(port, f"({words})(clk)?")]
            keys["clock"] = own[0] if len(own) == 1 else OPEN
        for key, words in _SIGNALS.items():
            found = self._take((table == "input") != (key == "ready"), words)
            if found or key == "valid":
                keys[key] = _level(self._use(found[:1])[0]) if found else OPEN
            if found[1:]:
                self._notes[table, key] = f"or {', '.join(port.name for port in found[1:])}"
        return keys

    def _port_for_each_lane(self, table: str, field: Field) -> list[str]:
        words = _SYNONYMS.get(field.name, field.name)
        found = self._take(table == "input", words, one_bit=False)
        if len(found) != field.count or field.count == 1:
            return []
        if {port.shape.width for port in found} != {field.format.width}:
            return []
        return sorted((port.name for port in self._use(found)), key=lambda name: (len(name), name))

    def _is_part(self, port: Port, field: Field) -> bool:
        """Of a cell. A lone ``i`` may only say that the port is an input."""
        spelt_out = _named(port, _SYNONYMS[field.name].partition("|")[2])
        has_twin = any(_are_twins(port, other) for other in self._ports)
        return port.shape.width > 1 and (spelt_out or has_twin)

    def _port_for(self, table: str, field: Field, is_only: bool) -> Port | None:
        is_input, bits = table == "input", field.count * field.format.width
        found = self._take(is_input, _SYNONYMS.get(field.name, field.name), one_bit=False)
        if field.name in ("i", "q"):
            parts = [port for port in found if self._is_part(port, field)]
            found = parts or [port for port in found if port.shape.width == bits]
        if is_only and not found:
            found = self._take(is_input, _DATA, one_bit=False)
        found.sort(key=lambda port: (port.shape.width != bits, len(port.name)))
        if found[1:]:
            self._notes[f"{table}.fields", field.name] = (
                f"or {', '.join(p.name for p in found[1:])}"
            )
        return self._use(found[:1])[0] if found else None

    def _fields(self, table: str, layout: Layout) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for words, placed in ((_DATA, layout.placed_data), ("user", layout.placed_user)):
            for port in self._take(table == "input", words, one_bit=False) if placed else ():
                indices = [key for key, _ in port.shape.parts] or [0]
                if indices == list(range(placed[-1].end))[::-1] and not port.shape.has_lanes:
                    entries |= packed_fields(self._use([port])[0].name, placed)
                    break
        for field in (*layout.data, *layout.user):
            place, ours = (f"{table}.fields", field.name), f"{field.count} of {field.format}"
            if field.name in entries:
                continue
            if by_lane := self._port_for_each_lane(table, field):
                entries[field.name] = by_lane
                continue
            found = self._port_for(table, field, layout.data == (field,))
            entries[field.name] = found.name if found else OPEN
            if found and found.shape.kind == "enum":
                entries[field.name] = {"port": found.name, "values": [OPEN]}
                self._notes[place] = f"{field.about}; the port has {_describe(found)}"
            elif not found:
                self._notes[place] = f"{ours}; false if the core has none"
            elif found.shape.width != field.count * field.format.width:
                other = f"; {self._notes[place]}" if place in self._notes else ""
                self._notes[place] = f"ours is {ours}, the port {_describe(found)}{other}"
        return entries

    @property
    def open_keys(self) -> list[str]:
        """What the user must fill in."""
        return [
            f"{table}.{key}"
            for table, keys in self.tables.items()
            for key, value in keys.items()
            if OPEN in key + _toml(value)
        ]

    def lines(self, more: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
        yield f'format = "{FORMAT}"'
        yield f"format_version = {VERSION}"
        for table, keys in (dict(more) | self.tables).items():
            if keys:
                yield from ("", f"[{table}]")
            for key, value in keys.items():
                name = key if re.fullmatch(r"\w+", key, re.ASCII) else _toml(key)
                note = self._notes.get((table, key))
                yield f"{name} = {_toml(value)}" + (f"  # {note}" if note else "")
        if self._free:
            yield from ("", "# Outputs that are not looked at:")
            yield from (f"#   {port.name}, {_describe(port)}" for port in self._free)
