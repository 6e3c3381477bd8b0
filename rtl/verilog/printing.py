"""A whole design as modules, of which equal ones are printed once."""

import re
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from goldcell.rtl.verilog.circuit import Cell, Foreign, Net, Unit
from goldcell.rtl.verilog.comments import comment_line, prose
from goldcell.rtl.verilog.fitting import fit
from goldcell.rtl.verilog.lowering import lowered
from goldcell.rtl.verilog.memories import MemoryShape, memory_module
from goldcell.rtl.verilog.modules import ModuleText
from goldcell.rtl.verilog.naming import Scope, identifier
from goldcell.rtl.verilog.routing import connect

_OWN_NAME = "\0own\0"
_DEEPEST_EXPRESSION = 20_000


@dataclass(eq=False)
class PrintedModule:
    name: str
    text: str
    summary: str
    memory: MemoryShape | None = None
    instances: dict[str, "PrintedModule"] = field(default_factory=dict)

    def tree(self, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], "PrintedModule"]]:
        """Itself and every instance below it, each with the names that lead there."""
        yield path, self
        for name, module in self.instances.items():
            yield from module.tree((*path, name))


@dataclass(frozen=True)
class Printed:
    top: PrintedModule
    registers: dict[str, Net]
    """By their paths in the Verilog."""
    memories: dict[str, Any]
    """Amaranth's fragment for each instance of a memory, by its path."""

    @property
    def modules(self) -> list[PrintedModule]:
        """From the top down, and the memories last."""
        every = dict.fromkeys(module for _, module in self.top.tree())
        return sorted(every, key=lambda module: module.memory is not None)

    def one_file(self, header: Sequence[str]) -> str:
        top, *others = (module.text for module in self.modules)
        if others:  # Verilator's lint wants a file for each module
            others = ["/* verilator lint_off DECLFILENAME */\n", *others]
            others.append("/* verilator lint_on DECLFILENAME */\n")
        return _file(header, [top, *others])

    def files(self, header: Sequence[str]) -> dict[str, str]:
        """A file for each module. All but the top's have only the header's first line."""
        return {
            f"{module.name}.v": _file(header if module is self.top else header[:1], [module.text])
            for module in self.modules
        }


def _file(header: Sequence[str], texts: Sequence[str]) -> str:
    return "\n".join(["".join(f"{comment_line(line)}\n" for line in header), *texts])


@contextmanager
def _deep_recursion() -> Iterator[None]:
    """A ``Switch`` of a thousand cases is an expression as deep."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, _DEEPEST_EXPRESSION))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)


class _Library:
    """Modules by their text, in which numbers stand for their names until all are known."""

    def __init__(self) -> None:
        self._by_text: dict[str, PrintedModule] = {}
        self._choices: dict[PrintedModule, list[str]] = {}
        self.texts: dict[Unit, ModuleText] = {}

    def _add(self, module: PrintedModule, choices: list[str]) -> PrintedModule:
        module.name = f"\0{len(self._by_text)}\0"
        module = self._by_text.setdefault(choices[0] + module.text, module)
        self._choices.setdefault(module, choices)
        return module

    def add(self, unit: Unit) -> PrintedModule:
        fit(unit)
        own = self.texts[unit] = ModuleText(unit)
        inner: dict[Cell, PrintedModule] = {}
        for cell in unit.cells:
            if isinstance(kind := cell.kind, Unit):
                inner[cell] = self.add(kind)
            elif isinstance(kind, MemoryShape):
                memory = PrintedModule(
                    "", memory_module(kind, _OWN_NAME), _summary(kind.about), kind
                )
                inner[cell] = self._add(memory, [kind.kind, f"{cell.name}_{kind.kind}"])

        def of_cell(cell: Cell) -> tuple[str, list[str]]:
            if isinstance(kind := cell.kind, Unit):
                return inner[cell].name, [self.texts[kind].names[net] for net in kind.declared]
            name = kind.name if isinstance(kind, Foreign) else inner[cell].name
            return name, [pin.name for pin in cell.pins]

        instances = {own.instances[cell]: module for cell, module in inner.items()}
        module = PrintedModule(
            "", own.text(_OWN_NAME, of_cell), _summary(unit.about), None, instances
        )
        role = unit.name if unit.kind in unit.name else f"{unit.name}_{unit.kind}"
        path = [x.name for x in unit.path[1:-1]]
        paths = ["_".join([*path[start:], role]) for start in range(len(path), -1, -1)]
        return self._add(module, [unit.kind, *paths])

    def name_all(self, top: PrintedModule, top_name: str) -> None:
        """Each takes the first of its choices that no other module has."""
        del self._choices[top]
        wanted = Counter(name for choices in self._choices.values() for name in set(choices))
        scope, names = Scope(), {top.name: top_name}
        for module, choices in self._choices.items():
            name = next((x for x in choices if wanted[x] == 1), choices[-1])
            names[module.name] = scope.claim(f"{top_name}_{identifier(f'x_{name}').lower()[2:]}")
        for module in self._by_text.values():
            module.name = names[_OWN_NAME] = names[module.name]
            module.text = re.sub("\0\\w+\0", lambda found: names[found[0]], module.text)


def _summary(about: str) -> str:
    return " ".join(prose(about).split("\n\n")[0].split())


def print_design(design: Any, top_name: str) -> Printed:
    """``design`` is what :func:`lowering.elaborated` gives."""
    library = _Library()
    with _deep_recursion():
        unit = lowered(design)
        connect(unit)
        top = library.add(unit)
    library.name_all(top, top_name)
    printed = Printed(top, {}, {})

    def note_state(unit: Unit, path: str) -> None:
        own = library.texts[unit]
        printed.registers.update({path + own.names[net]: net for net in unit.registers})
        for cell, name in own.instances.items():
            if isinstance(cell.kind, Unit):
                note_state(cell.kind, f"{path}{name}.")
            elif cell.source:
                printed.memories[path + name] = cell.source

    note_state(unit, "")
    return printed
