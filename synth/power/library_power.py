"""Joules and watts, from the power tables of a Liberty file."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from goldcell.errors import InputError
from goldcell.synth.liberty import Group, Liberty, Reals
from goldcell.synth.power.cell_types import pins_of
from goldcell.synth.power.netlist import Cells, Netlist

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
# A gate's output edge depends little on its input's, so a few gates settle it.
_SLEW_ROUNDS = 6


@dataclass(frozen=True)
class Dynamic:
    """In joules."""

    switching: float
    internal: float


def _unit(text: str, symbol: str) -> float | None:
    found = re.fullmatch(rf'([\d.]+)[\s,"]*([munpf]?){symbol}"?', text.strip(), re.IGNORECASE)
    return float(found[1]) * _PREFIXES[found[2].lower()] if found else None


@dataclass(frozen=True)
class _Units:
    farads: float
    volts: float
    leakage_watts: float
    supply: float
    """In the library's unit of voltage."""

    @classmethod
    def of(cls, library: Group) -> "_Units":
        load = re.search(r"capacitive_load_unit\s*\(([^)]*)", library.body)
        usual = library.value("default_operating_conditions")
        conditions = [x for x in library.groups("operating_conditions") if x.name == usual]
        supplies = [*(x.numbers("voltage") for x in conditions), library.numbers("nom_voltage")]
        found = {
            "capacitive_load_unit": _unit(load[1] if load else "", "f"),
            "voltage_unit": _unit(library.value("voltage_unit") or "1V", "v"),
            "leakage_power_unit": _unit(library.value("leakage_power_unit"), "w"),
            "nom_voltage": next((x[0] for x in supplies if x), None),
        }
        if missing := [name for name, value in found.items() if not value]:
            raise InputError(f"--power needs {missing[0]} in the Liberty file")
        return cls(*filter(None, found.values()))


def _has_power_tables(cell: Group) -> bool:
    return any(pin.groups("internal_power") for pin in cell.groups("pin"))


def require_power_tables(liberty: Liberty) -> None:
    if not any(map(_has_power_tables, liberty.cells.values())):
        raise InputError(
            "the Liberty file has no power tables (internal_power), which --power needs; "
            "leave out --liberty for the energy in pin toggles"
        )
    _Units.of(liberty.library)


def _wire_loads(library: Group, fan_outs: Reals) -> Reals:
    """By the library's default model, if it has one."""
    for model in library.groups("wire_load"):
        if model.name == library.value("default_wire_load"):
            points = re.findall(r"fanout_length\s*\(([^,]*),([^,)]*)", model.body)
            pins, lengths = np.array(sorted((float(x), float(y)) for x, y in points) or [(0, 0)]).T
            beyond = sum(model.numbers("slope")) * np.maximum(fan_outs - pins[-1], 0)
            per_length = sum(model.numbers("capacitance")) * (fan_outs > 0)
            return np.asarray((np.interp(fan_outs, pins, lengths) + beyond) * per_length)
    return np.zeros(len(fan_outs))


class LibraryPower:
    """Inputs and clocks have the steepest edge of each table."""

    def __init__(self, liberty: Liberty, netlist: Netlist) -> None:
        self._liberty, self._units = liberty, _Units.of(liberty.library)
        self._used = [(liberty.cells[name], cells) for name, cells in netlist.cells.items()]
        if bare := [cell.name for cell, _ in self._used if not _has_power_tables(cell)]:
            raise InputError(f"{bare[0]} has no power tables; bar it with --dont-use")
        self._loads, self._slews = np.zeros(netlist.nets), np.zeros(netlist.nets)
        fan_outs = np.zeros(netlist.nets)
        for pin, cells in self._pins("input"):
            np.add.at(fan_outs, cells.pins[pin.name], 1)
            np.add.at(self._loads, cells.pins[pin.name], sum(pin.numbers("capacitance")))
        self._loads += _wire_loads(liberty.library, fan_outs)
        for _ in range(_SLEW_ROUNDS):
            for pin, cells in self._pins("output"):
                self._slews[cells.pins[pin.name]] = self._slew(pin, cells)

    def _pins(self, direction: str) -> Iterator[tuple[Group, Cells]]:
        for cell, cells in self._used:
            yield from ((x, cells) for x in pins_of(cell, direction) if x.name in cells.pins)

    def _of_edges(
        self, group: Group, kinds: Sequence[str], cause: str, pin: str, cells: Cells
    ) -> list[Reals]:
        at = self._slews[cells.pins[cause]], self._loads[cells.pins[pin]]
        return [self._liberty.look_up(x, *at, extends=True) for x in group.groups(*kinds)]

    @staticmethod
    def _causes(group: Group, pin: Group, cells: Cells) -> list[str]:
        related = group.value("related_pin").split() if pin.value("direction") == "output" else []
        return [name for name in related if name in cells.pins] or [pin.name]

    def _slew(self, pin: Group, cells: Cells) -> Reals:
        """The mean of a rise and a fall, each by its slowest arc."""
        slowest = np.zeros((2, len(cells.modules)))
        for arc in pin.groups("timing"):
            for cause in self._causes(arc, pin, cells):
                for edge, kind in zip(slowest, ("rise_transition", "fall_transition"), strict=True):
                    for slews in self._of_edges(arc, [kind], cause, pin.name, cells):
                        np.maximum(edge, slews, out=edge)
        return np.asarray(slowest.mean(axis=0))

    def _per_toggle(self, pin: Group, cells: Cells, toggles: Reals) -> Reals:
        """Half of a rise and a fall. The inputs share an output's toggles as they toggle."""
        found: defaultdict[str, defaultdict[str, list[Reals]]]
        found = defaultdict(lambda: defaultdict(list))
        for group in pin.groups("internal_power"):
            for cause in self._causes(group, pin, cells):
                at = cause, pin.name, cells
                edges = [x / 2 for x in self._of_edges(group, ("rise_power", "fall_power"), *at)]
                edges += self._of_edges(group, ("power",), *at)
                if edges:
                    found[cause][group.value("related_pg_pin")].append(np.sum(edges, axis=0))
        if not found:
            return np.zeros(len(cells.modules))
        # The states of the other inputs count alike, and the supplies add up.
        energies = [sum(np.mean(x, axis=0) for x in rails.values()) for rails in found.values()]
        shares = [toggles[cells.pins[cause]] + 1e-9 for cause in found]
        return np.asarray(np.average(np.array(energies), axis=0, weights=shares))

    def dynamic(self, toggles: Reals) -> Dynamic:
        joules = self._units.farads * self._units.volts**2
        internal = sum(
            toggles[cells.pins[pin.name]] @ self._per_toggle(pin, cells, toggles)
            for direction in ("input", "output")
            for pin, cells in self._pins(direction)
        )
        switching = toggles @ self._loads * self._units.supply**2 / 2
        return Dynamic(float(switching * joules), float(internal * joules))

    @property
    def leakage_watts(self) -> float:
        def of(cell: Group) -> float:
            states = [x for state in cell.groups("leakage_power") for x in state.numbers("value")]
            return float(np.mean(cell.numbers("cell_leakage_power") or states or [0]))

        each = (of(cell) * len(cells.modules) for cell, cells in self._used)
        return sum(each) * self._units.leakage_watts
