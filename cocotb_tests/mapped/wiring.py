"""Hold a port map against a core's real ports and our layouts, and find the bits of everything."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from goldcell.cocotb_tests.mapped.cells import Equaliser, port_layout
from goldcell.cocotb_tests.mapped.coding import FieldWires, lane_codings
from goldcell.cocotb_tests.mapped.port_map import FieldMap, PortMap, Side, Strobe
from goldcell.cocotb_tests.mapped.ports import Ports, Selection, find_name
from goldcell.cocotb_tests.mapped.wrappers import Clock, Surroundings
from goldcell.errors import InputError
from goldcell.refmodel.base.config import unknown_name
from goldcell.refmodel.base.streams import Field, Layout

Levels = Mapping[int, int]
"""Bits, and the level at which each is asserted."""

_BASES = {"b": 2, "o": 8, "d": 10, "h": 16, "x": 16}


def asserted(levels: Levels) -> int:
    return sum(level << bit for bit, level in levels.items())


def mask_of(bits: Iterable[int]) -> int:
    return sum(1 << bit for bit in set(bits))


@dataclass(frozen=True)
class SideWires:
    clock: int
    signals: Mapping[str, Levels]
    """``valid``, ``ready``, ``first`` and ``last``; empty where the core has none."""
    keep: range
    data: tuple[FieldWires, ...]
    user: tuple[FieldWires, ...]


def _code(value: Any, chosen: Selection, width: int) -> int:
    """A number, or the name of an enumerated value."""
    if isinstance(value, str):
        text = value.strip().lower()
        if digits := re.fullmatch(r"(?:(?:\d*'|0)([bodhx]))?(-?[\da-f_]{1,999})", text):
            base = _BASES[digits[1] or "d"]
            if all(int(digit, 16) < base for digit in digits[2] if digit not in "-_"):
                value = int(digits[2].replace("_", "") or "0", base)
    if isinstance(value, str) and chosen.literals:
        return chosen.literals[find_name("value", value.strip(), list(chosen.literals))]
    if not isinstance(value, int):
        raise InputError(f"{chosen.port.name} takes a whole number, not {str(value)[:60]!r}")
    low, high = -(1 << width - 1), (1 << width) - 1
    if chosen.shape.kind == "integer":
        low, high = chosen.shape.bounds
    if not low <= value <= high:
        raise InputError(f"{value} does not fit {chosen.port.name}, which takes {low} to {high}")
    return value % (1 << width)


def _lanes(chosen: Sequence[Selection], count: int, rule: FieldMap) -> tuple[range, ...]:
    lanes = [lane for one in chosen for lane in one.lanes]
    if len(chosen) == 1 and len(lanes) != count and chosen[0].shape.packed:
        bits, stride = chosen[0].bits, len(chosen[0].bits) // count
        if not stride or len(bits) % count:
            raise InputError(f"the {len(bits)} bits of {rule.port[0]} do not make {count} lane(s)")
        lanes = [bits[n * stride : (n + 1) * stride] for n in range(count)]
    if len(lanes) != count:
        raise InputError(f"a beat has {count} lane(s) of this field, not {len(lanes)}")
    lanes = [lane[: rule.width] for lane in lanes]
    if {len(lane) for lane in lanes} != {rule.width or len(lanes[0])} or not lanes[0]:
        raise InputError(f"every lane must have {rule.width or 'the same number of'} bits")
    return tuple(lanes[::-1] if rule.lane_order == "reversed" else lanes)


def _lanes_and_pieces(field: Field, side: Side) -> tuple[int, int]:
    lanes, beats = field.count * side.words_per_beat, side.beats_per_word
    if lanes % beats == 0:
        return lanes // beats, 1
    if beats % lanes or field.format.width % (beats // lanes):
        size = f"{field.count} lane(s) of {field.format.width} bits"
        raise InputError(f"{field.name} has {size}, which {beats} beats cannot share evenly")
    return 1, beats // lanes


class Wiring:
    def __init__(
        self, port_map: PortMap, ports: Ports, layouts: tuple[Layout, Layout], unseen: Sequence[str]
    ) -> None:
        """``unseen`` are the output fields that are not compared, and so need no port."""
        self.map, self.ports = port_map, ports
        self._drivers: dict[int, str] = {}
        self._clock_bits = [self._clock(name) for name in port_map.clocks]
        self.periods_ps = [2 * round(period * 500) for period in port_map.clocks.values()]
        self.reset = self._levels("control", "reset", drives=True)
        self.enable = self._levels("control", "enable", drives=True)
        self.ties = sum(self._tie(name, value) for name, value in port_map.tie.items())
        given, made = port_layout(port_map, layouts[0]), layouts[1]
        self.input = self._side("input", given.data, given.user)
        self.output = self._side("output", made.data, made.user)
        self.status = self._side("status", (), made.user)
        self._require_fields("input", given, port_map.fields["input"])
        mapped = [*port_map.fields["output"], *port_map.fields["status"]]
        self._require_fields("output", made, [*mapped, *unseen])
        self._require_the_rest(mapped)
        is_equalised = port_map.input.cells == "equalised"
        self.equaliser = Equaliser(layouts[0], self.input.data) if is_equalised else None

    @property
    def at_rest(self) -> int:
        """The inputs with the core enabled and out of reset, and no handshake asserted."""
        idle = [self.reset, self.input.signals["valid"], self.output.signals["ready"]]
        idle += [self.input.signals["first"], self.input.signals["last"]]
        low = sum(asserted(levels) ^ mask_of(levels) for levels in idle)
        return self.ties | asserted(self.enable) | low

    @property
    def padding(self) -> int:
        """The outputs that must be zero in a beat."""
        if self.map.padded is None:
            return 0
        used = (bit for wires in self.output.data for lane in wires.lanes for bit in lane)
        return mask_of(self.ports.select(self.map.padded).bits) & ~mask_of(used)

    @property
    def surroundings(self) -> Surroundings:
        clocks = map(Clock, self.periods_ps, ((bit,) for bit in self._clock_bits))
        tables = self.input.clock, self.output.clock, self.status.clock
        return Surroundings(self.ports, tuple(clocks), tables, self.at_rest ^ mask_of(self.reset))

    def _drive(self, chosen: Selection, bits: Iterable[int], driver: str) -> None:
        name = chosen.port.name
        if not chosen.port.is_input:
            raise InputError(
                f"{name} is an output of {self.ports.top}, but {driver} needs an input"
            )
        for bit in bits:
            if bit in self._drivers:
                raise InputError(f"{name} is driven twice, as {self._drivers[bit]} and as {driver}")
            self._drivers[bit] = driver

    def _one_bit(self, name: str) -> Selection:
        chosen = self.ports.select(name)
        if len(chosen.bits) != 1:
            raise InputError(f"{name} has {len(chosen.bits)} bits, but must have one")
        return chosen

    def _clock(self, name: str) -> int:
        with self.map.at("clocks", name):
            chosen = self._one_bit(name)
            self._drive(chosen, chosen.bits, "a clock")
        return chosen.offset

    def _tie(self, name: str, value: Any) -> int:
        with self.map.at("tie", name):
            chosen = self.ports.select(name)
            self._drive(chosen, chosen.bits, "a tie")
            lanes = chosen.lanes if chosen.bits else []
            values = value if isinstance(value, list) else [value] * len(lanes)
            if len(values) != len(lanes):
                raise InputError(f"{name} has {len(lanes)} element(s), not {len(values)}")
            pairs = zip(values, lanes, strict=True)
            return sum(_code(item, chosen, len(lane)) << lane.start for item, lane in pairs)

    def _levels(self, table: str, key: str, *, drives: bool) -> Levels:
        levels: dict[int, int] = {}
        with self.map.at(table, key):
            for term in getattr(getattr(self.map, table), key, ()):
                name = re.sub(r"^(?:[!~]|(?i:not)\s)\s*", "", term)
                chosen = self._one_bit(name)
                if drives:
                    self._drive(chosen, chosen.bits, f"{table}.{key}")
                if levels.setdefault(chosen.offset, int(name == term)) != (name == term):
                    raise InputError(f"{name} cannot be both high and low")
            if levels and not drives and max(levels) < self.ports.input_width:
                raise InputError(f"{table}.{key} must name an output of {self.ports.top}")
        return levels

    def _watch_or_drive(self, table: str, chosen: Selection, bits: range, what: str) -> None:
        if table == "input":
            self._drive(chosen, bits, what)
        elif chosen.port.is_input:
            name, top = chosen.port.name, self.ports.top
            raise InputError(f"{name} is an input of {top}, but {what} needs an output")

    def _field(self, table: str, field: Field, rule: FieldMap, side: Side | None) -> FieldWires:
        """``side`` is None for a field that holds for a whole frame."""
        lane_codings(field, rule)  # refuses here, where the line is known
        if rule.at != "every" and (side or table != "output"):
            raise InputError("`at` is for a frame's field in [output.fields]")
        chosen = [self.ports.select(name) for name in rule.port]
        count, pieces = _lanes_and_pieces(field, side or Side())
        lanes = _lanes(chosen, count, rule)
        width = len(lanes[0]) * pieces
        if width > 62 or (pieces > 1 and width != field.format.width):
            needed = field.format.width // pieces
            raise InputError(f"a lane has {len(lanes[0])} bits here, but needs {needed}")
        for one in chosen:
            for lane in (lane for lane in lanes if lane.start in one.bits):
                self._watch_or_drive(table, one, lane, field.name)
        codes = {ours: _code(theirs, chosen[0], width) for ours, theirs in rule.values}
        if table != "input" and len(set(codes.values())) < len(codes):
            raise InputError("two of `values` are alike, so an output could mean either")
        return FieldWires(field, rule, lanes, pieces, codes)

    def _keep(self, table: str, side: Side) -> range:
        with self.map.at(table, "keep"):
            chosen = self.ports.select(",".join(side.keep))
            self._watch_or_drive(table, chosen, chosen.bits, "keep")
            if not chosen.bits or side.words_per_beat % len(chosen.bits):
                raise InputError(f"words_per_beat must be a multiple of keep's {len(chosen.bits)}")
        return chosen.bits

    def _side(self, table: str, data: Sequence[Field], user: Sequence[Field]) -> SideWires:
        side: Strobe = getattr(self.map, table)
        paced = side if isinstance(side, Side) else None
        with self.map.at(table, "clock"):
            bit = self._one_bit(",".join(side.clock)).offset if side.clock else self._clock_bits[0]
            if bit not in self._clock_bits:
                raise InputError(f"{side.clock[0]} is not in [clocks]")
        signals = {
            key: self._levels(table, key, drives=(table == "input") != (key == "ready"))
            for key in ("valid", "ready", "first", "last")
        }
        known, wires = {field.name: field for field in (*data, *user)}, []
        for name, rule in self.map.fields[table].items():
            with self.map.at(table, "fields", name):
                if name not in known:
                    raise unknown_name(f"{table} field", name, known or ["none"])
                if rule is not None:
                    is_data = known[name] in data
                    wires.append(self._field(table, known[name], rule, paced if is_data else None))
        with self.map.at(table):
            if wires and not signals["valid"] and not paced:
                raise InputError("[status] needs `valid`, the strobe of its fields")
        return SideWires(
            self._clock_bits.index(bit),
            signals,
            self._keep(table, paced) if paced and paced.keep else range(0),
            tuple(item for item in wires if item.field in data),
            tuple(item for item in wires if item.field in user),
        )

    def _require_fields(self, table: str, layout: Layout, named: Iterable[str]) -> None:
        with self.map.at(table, "fields"):
            if missing := [f.name for f in (*layout.data, *layout.user) if f.name not in named]:
                raise InputError(
                    f"[{table}.fields] lacks {', '.join(missing)}; give each a port, or write "
                    f"{missing[0]} = false if the core has none"
                )

    def _require_the_rest(self, output_fields: list[str]) -> None:
        with self.map.at("status", "fields"):
            if twice := [name for name in output_fields if output_fields.count(name) > 1]:
                raise InputError(f"{twice[0]} is in both [output.fields] and [status.fields]")
        loose = [
            port.name
            for port in self.ports
            if port.is_input and port.bits and not self._drivers.keys() & port.bits
        ]
        with self.map.at("tie"):
            if loose:
                raise InputError(f"nothing drives {', '.join(loose)}; give each a value in [tie]")
