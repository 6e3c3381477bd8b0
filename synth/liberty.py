"""A user's Liberty file: its cells, their areas, and which of them the mapper may use."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError

Reals = NDArray[np.float64]

_COMMENT = re.compile(r'("[^"]*")|/\*.*?\*/|//[^\n]*', re.DOTALL)
_BRACE = re.compile(r'"[^"]*"|([{}])')
_HEAD = re.compile(r"(\w+)\s*\(([^()]*)\)\s*$")
_NUMBER = re.compile(r"-?\d*\.?\d+(?:e[-+]?\d+)?", re.IGNORECASE)
# Cells for power domains and pads, which no synthesis tool takes for plain logic.
_BARRED_BY = ("dont_use", "is_isolation_cell", "is_level_shifter", "always_on", "pad_cell")
# sky130 marks only some of those.
_BARRED_NAMES = ("*__lpflow_*", "*__probe*")


@dataclass(frozen=True)
class Group:
    kind: str
    arguments: str
    body: str

    @property
    def name(self) -> str:
        return self.arguments.strip().strip('"')

    @cached_property
    def _parts(self) -> tuple[str, list["Group"]]:
        """Its own statements, and the groups in it."""
        own, groups, depth, start, head = [], [], 0, 0, None
        for brace in _BRACE.finditer(self.body):
            depth += (brace[1] == "{") - (brace[1] == "}")
            if brace[1] == "{" and depth == 1:
                before = self.body[start : brace.start()]
                head = _HEAD.search(before, max(len(before) - 300, 0))
                own.append(before[: head.start()] if head else before)
                start = brace.end()
            elif brace[1] == "}" and depth == 0:
                if head:
                    groups.append(Group(head[1], head[2], self.body[start : brace.start()]))
                start = brace.end()
        if depth:
            raise InputError("the Liberty file's braces do not match; is it cut short?")
        return "\n".join([*own, self.body[start:]]), groups

    def groups(self, *kinds: str) -> list["Group"]:
        return [group for group in self._parts[1] if group.kind in kinds]

    def value(self, attribute: str) -> str:
        found = re.search(rf'\b{attribute}\s*:\s*"?([^";\n]*)', self._parts[0])
        return found[1].strip() if found else ""

    def numbers(self, attribute: str) -> list[float]:
        found = re.search(rf"\b{attribute}\s*(?:\(([^)]*)|:([^;\n]*))", self._parts[0])
        return [*map(float, _NUMBER.findall(found[1] or found[2] or ""))] if found else []

    def arcs(self) -> Iterator["Group"]:
        return (arc for pin in self.groups("pin") for arc in pin.groups("timing"))

    def text(self, without: Sequence["Group"] = ()) -> str:
        body = self.body
        if without:
            own, groups = self._parts
            left_out = set(map(id, without))
            body = "\n".join([own, *(x.text() for x in groups if id(x) not in left_out)])
        return f"{self.kind} ({self.arguments}) {{{body}}}\n"


@dataclass(frozen=True)
class Liberty:
    library: Group
    cells: dict[str, Group]
    """Those that may be used."""
    barred: list[Group]
    sha256: str

    @classmethod
    def read(cls, content: bytes, dont_use: Sequence[str] = ()) -> Self:
        text = _COMMENT.sub(lambda found: found[1] or " ", content.decode("latin-1"))
        library = next(iter(Group("", "", text).groups("library")), Group("", "", ""))
        if not (cells := library.groups("cell")):
            raise InputError("the Liberty file has no cells; give an uncompressed one")
        for pattern in dont_use:
            if not any(fnmatchcase(cell.name, pattern) for cell in cells):
                raise InputError(f"--dont-use {pattern[:60]!r} matches no cell of the library")

        def is_barred(cell: Group) -> bool:
            named = any(fnmatchcase(cell.name, x) for x in (*_BARRED_NAMES, *dont_use))
            return named or any(cell.value(x).lower() == "true" for x in _BARRED_BY)

        usable = {cell.name: cell for cell in cells if not is_barred(cell)}
        barred = [cell for cell in cells if cell.name not in usable]
        return cls(library, usable, barred, hashlib.sha256(content).hexdigest())

    @property
    def usable_text(self) -> bytes:
        """Yosys and ABC cannot pick a cell that they never see."""
        return self.library.text(without=self.barred).encode("latin-1")

    @cached_property
    def _templates(self) -> dict[tuple[bool, str], Group]:
        found = self.library.groups("lu_table_template", "power_lut_template")
        return {("power" in x.kind, x.name): x for x in found}

    def look_up(self, table: Group, slews: Reals, loads: Reals, *, extends: bool) -> Reals:
        """For each slew and load. A table is held at its edges, unless it ``extends`` upwards."""
        template = self._templates.get(("power" in table.kind, table.name), table)
        values = np.tile(table.numbers("values"), (len(slews), 1))
        for axis in (3, 2, 1):
            index = np.array(table.numbers(f"index_{axis}") or template.numbers(f"index_{axis}"))
            if len(index) > 1 and values.shape[1] % len(index) == 0:
                at = loads if "capacitance" in template.value(f"variable_{axis}") else slews
                low = np.clip(np.searchsorted(index, at) - 1, 0, len(index) - 2)
                share = (at - index[low]) / (index[low + 1] - index[low])
                share = np.clip(share, 0, None if extends else 1)[:, None]
                rows, each = values.reshape(len(at), -1, len(index)), np.arange(len(at))
                values = (1 - share) * rows[each, :, low] + share * rows[each, :, low + 1]
        if values.shape[1] != 1:
            raise InputError(f"a {table.kind} table of the Liberty file does not fit its indices")
        return values[:, 0]

    @cached_property
    def areas(self) -> dict[str, float]:
        try:
            areas = {name: float(cell.value("area") or 0) for name, cell in self.cells.items()}
        except ValueError:
            raise InputError("the Liberty file has an area that is not a number") from None
        return {name: area for name, area in areas.items() if area > 0}
