"""What each cell of a library does, and how large it is."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.synth.gate_library import ASYNC_CONTROL_GATES, FLIP_FLOP_GATES, liberty_text
from goldcell.synth.liberty import Group, Liberty

Table = NDArray[np.uint8]
"""An output for each value of the inputs, of which the first is bit 0."""
Literal = tuple[str, bool]
"""A pin, and whether it is inverted."""

_GENERIC = re.compile(r"\$_(DFF|DLATCH)(SR)?_([NP01]+)_")
_TOKEN = re.compile(r"[\w\[\]]+|\S")


@dataclass(frozen=True)
class Storage:
    """A flip-flop, or a latch whose ``clock`` is its enable."""

    clock: Literal
    data: Literal
    outputs: tuple[Literal, ...] = (("Q", False),)
    clear: Literal | None = None
    preset: Literal | None = None
    is_latch: bool = False


@dataclass(frozen=True)
class CellType:
    size: float
    """In NAND2 equivalents."""
    inputs: tuple[str, ...]
    tables: Mapping[str, Table] = field(default_factory=dict)
    """Of each output of a gate."""
    storage: Storage | None = None

    @property
    def outputs(self) -> list[str]:
        return [pin for pin, _ in self.storage.outputs] if self.storage else [*self.tables]


def truth_table(function: str, inputs: Iterable[str]) -> Table:
    """Of a Liberty function. There ``^`` binds tighter than AND, which a space may stand for."""
    names = list(inputs)
    rows = np.arange(1 << len(names))
    values = {name: rows >> bit & 1 for bit, name in enumerate(names)}
    values |= {"0": rows & 0, "1": rows & 0 | 1}
    tokens = ["", *_TOKEN.findall(function)[::-1]]

    def taken(*wanted: str) -> bool:
        return tokens[-1] in wanted and bool(tokens.pop())

    def factor() -> NDArray[np.int64]:
        if taken("!"):
            return factor() ^ 1
        if taken("("):
            value = either()
            taken(")")
        elif tokens[-1] in values:
            value = values[tokens.pop()]
        else:
            raise InputError(f"cannot read the Liberty function {function[:60]!r}")
        while taken("'"):
            value = value ^ 1
        return value

    def odd() -> NDArray[np.int64]:
        value = factor()
        return value ^ odd() if taken("^") else value

    def both() -> NDArray[np.int64]:
        value = odd()
        return value & both() if taken("&", "*") or tokens[-1] not in "|+)" else value

    def either() -> NDArray[np.int64]:
        value = both()
        return value | either() if taken("|", "+") else value

    return either().astype(np.uint8)


def _literal(cell: Group, function: str, names: Iterable[str]) -> Literal:
    names = list(names)
    table = truth_table(function, names)
    for bit, name in enumerate(names):
        if np.ptp(differences := table ^ np.arange(len(table)) >> bit & 1) == 0:
            return name, bool(differences[0])
    raise InputError(f"--power cannot simulate {cell.name}; bar it with --dont-use")


def pins_of(cell: Group, direction: str) -> list[Group]:
    return [pin for pin in cell.groups("pin") if pin.value("direction") == direction]


def _of_library(cell: Group, unit: float) -> CellType:
    inputs = tuple(pin.name for pin in pins_of(cell, "input"))
    functions = {pin.name: pin.value("function") for pin in pins_of(cell, "output")}
    size = float(cell.value("area")) / unit
    if not cell.groups("ff"):
        return CellType(size, inputs, {pin: truth_table(x, inputs) for pin, x in functions.items()})
    state = cell.groups("ff")[0]
    names = re.findall(r"\w+", state.arguments)
    held = {pin: _literal(cell, function, names) for pin, function in functions.items()}
    outputs = tuple((pin, inverted != (name != names[0])) for pin, (name, inverted) in held.items())
    clock, data = (_literal(cell, state.value(x), inputs) for x in ("clocked_on", "next_state"))
    clear, preset = (
        _literal(cell, state.value(x), inputs) if state.value(x) else None
        for x in ("clear", "preset")
    )
    return CellType(size, inputs, storage=Storage(clock, data, outputs, clear, preset))


def _of_yosys(name: re.Match[str]) -> CellType:
    """Its name has the polarities of the clock and the controls, and the value of a reset."""
    is_latch, edge, controls = name[1] == "DLATCH", name[3][0], name[3][1:]
    clear = preset = None
    if name[2]:
        preset, clear = ("S", controls[0] == "N"), ("R", controls[1] == "N")
    elif controls:
        reset = "R", controls[0] == "N"
        clear, preset = (reset, None) if controls[1] == "0" else (None, reset)
    clock, used = ("E" if is_latch else "C", edge == "N"), [x[0] for x in (clear, preset) if x]
    storage = Storage(clock, ("D", False), clear=clear, preset=preset, is_latch=is_latch)
    size = FLIP_FLOP_GATES + ASYNC_CONTROL_GATES * len(used)
    return CellType(size, (clock[0], "D", *used), storage=storage)


def cell_types(
    names: Iterable[str], liberty: Liberty | None = None, nand2_area: float = 1
) -> dict[str, CellType]:
    """In ``liberty``, or else in the library of the gate count."""
    cells = (liberty or Liberty.read(liberty_text().encode())).cells
    generic = {name: _GENERIC.fullmatch(name) for name in names}
    return {
        name: _of_yosys(found) if found else _of_library(cells[name], nand2_area)
        for name, found in generic.items()
    }
