"""Read an entity's ports from what GHDL prints of the elaborated design."""

import re
from collections.abc import Iterator

from goldcell.cocotb_tests.design import Design
from goldcell.cocotb_tests.mapped.ports import Port, Ports, Shape
from goldcell.errors import InputError

_COMMENT = re.compile(r"--[^\n]*|/\*.*?\*/", re.DOTALL)
_CLAUSE = r"\b(?:library|use|context)\s+[\w.,\s]+;"
_RANGE = r"(-?\d+) (to|downto) (-?\d+)"
_SCALARS = {
    "std_ulogic": Shape("logic"),
    "std_logic": Shape("logic"),
    "bit": Shape("bit"),
    "boolean": Shape("boolean", literals={"false": 0, "true": 1}),
}


def context_clauses(design: Design) -> list[str]:
    """The entity's own ``library`` and ``use`` clauses, under which its types have their names."""
    for name in design.sources:
        text = _COMMENT.sub(" ", design.files[name].decode("latin-1"))
        if entity := re.search(rf"\bentity\s+{design.top}\s+is\b", text, re.IGNORECASE):
            clauses: list[str] = []
            for statement in reversed(text[: entity.start()].split(";")[:-1]):
                if not re.fullmatch(_CLAUSE, f"{statement.strip()};", re.IGNORECASE | re.ASCII):
                    break
                clauses.insert(0, f"{' '.join(statement.split())};")
            return clauses
    return []


def _indices(left: str, direction: str, right: str) -> range:
    step = 1 if direction == "to" else -1
    return range(int(left), int(right) + step, step)


def _integer(low: int, high: int) -> Shape:
    width = max(high, ~low).bit_length() + 1 if low < 0 else max(high.bit_length(), 1)
    return Shape("integer", width, bounds=(low, high))


class _Types:
    """The types of the packages. Those that the entity uses win over others of the same name."""

    def __init__(self, dump: str, clauses: list[str]) -> None:
        used = set(re.findall(r"\w+", " ".join(clauses).lower()))
        packages = re.findall(r"^ghdl_rtik_package, .*: (\w+)\n((?: .*\n)*)", dump, re.MULTILINE)
        declaration = r"^ ghdl_rtik_(?:sub)?type[^:]*: (\w+) is (.*(?:\n  ghdl_rtik_element.*)*)"
        self.texts: dict[str, str] = {}
        for _, body in sorted(packages, key=lambda package: package[0] in used):
            self.texts |= re.findall(declaration, body, re.MULTILINE)

    def shape(self, text: str, ranges: tuple[range, ...] = ()) -> Shape:
        """``ranges`` are the constraints given so far, the outermost first."""
        if array := re.fullmatch(r"\w+ \(([^,()]*)\) of (.*)", text):
            if own := re.search(_RANGE, array[1]):
                ranges = ranges or (_indices(*own.groups()),)
            if not ranges:
                raise InputError("the bench cannot drive its type")
            element = self.shape(array[2], ranges[1:])
            return Shape.array(ranges[0], element, element.kind in ("logic", "bit"))
        if text.startswith("record"):
            members = re.findall(r"element: (\w+): (.*)", text)
            return Shape.of_parts("record", [(n, self.shape(kind)) for n, kind in members], False)
        if literals := re.fullmatch(r"\(([\w, ]+)\)", text):
            names = {name: number for number, name in enumerate(literals[1].split(", "))}
            last = len(names) - 1
            return Shape("enum", _integer(0, last).width, literals=names, bounds=(0, last))
        if bounds := re.fullmatch(rf"(?:\w+ range )?{_RANGE}", text):
            return _integer(*sorted((int(bounds[1]), int(bounds[3]))))
        name, constraints = (text + " ").split(" ", 1)
        if name in _SCALARS:
            return _SCALARS[name]
        if self.texts.get(name, text) == text:
            raise InputError("the bench cannot drive its type")
        given = tuple(_indices(*found) for found in re.findall(rf"\({_RANGE}\)", constraints))
        return self.shape(self.texts[name], (*given, *ranges))


def _entity(dump: str, top: str, kind: str) -> Iterator[tuple[str, str, str]]:
    """The name, type and value of each port or generic."""
    body = re.search(rf"^ ghdl_rtik_entity, .*: {top.lower()}\n((?:  .*\n)*)", dump, re.MULTILINE)
    yield from re.findall(
        rf"ghdl_rtik_{kind}, [^;]*; (\w+): (.*?) := (.*)", body[1] if body else ""
    )


def generic_values(dump: str, top: str) -> dict[str, str]:
    """As literals. Under VHDL-93, GHDL prints a vector bit by bit."""
    return {
        name: f'"{value[2::5]}"' if re.fullmatch(r"\('.'(, '.')*\)", value) else value
        for name, _, value in _entity(dump, top, "generic")
    }


def read_vhdl_ports(dump: str, top: str, clauses: list[str]) -> Ports:
    types, ports = _Types(dump, clauses), []
    modes = dict(re.findall(r"^[+`]-(\w+) \[port (\w+)\]", dump, re.MULTILINE))
    for name, text, _ in _entity(dump, top, "port"):
        if modes.get(name) in ("in", "out", "buffer"):
            try:
                ports.append(Port(name, modes[name] == "in", types.shape(text), text))
            except InputError as error:
                raise InputError(f"port {name} of {top}: {error}; wrap the core") from None
    return Ports(top, ports)
