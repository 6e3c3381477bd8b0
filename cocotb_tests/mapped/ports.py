"""A top module's ports, whatever its language, and the bits that a name such as ``llr[1]`` means.

All ports lie in one row of bits, inputs first. The bench drives and samples that row.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from goldcell.errors import InputError
from goldcell.refmodel.base.config import unknown_name

MAX_BITS = 65_536

Kind = Literal["logic", "bit", "boolean", "integer", "enum", "array", "record"]
Key = int | str

_STEP = r"\[(-?\d{1,9})(?::(-?\d{1,9}))?\]|\.([A-Za-z_][\w$]*)"
_REFERENCE = re.compile(rf"([A-Za-z_][\w$]*)((?:{_STEP})*)", re.ASCII)


@dataclass(frozen=True)
class Shape:
    kind: Kind
    width: int = 1
    parts: tuple[tuple[Key, "Shape"], ...] = ()
    """Elements or members as declared. The first has the highest bits."""
    packed: bool = True
    literals: Mapping[str, int] = field(default_factory=dict)
    bounds: tuple[int, int] = (0, 1)
    """Of a VHDL integer or enumeration."""

    @classmethod
    def of_parts(cls, kind: Kind, parts: Sequence[tuple[Key, "Shape"]], packed: bool) -> "Shape":
        return cls(kind, sum(part.width for _, part in parts), tuple(parts), packed)

    @classmethod
    def array(cls, indices: range, element: "Shape", packed: bool) -> "Shape":
        if len(indices) * element.width > MAX_BITS:
            raise InputError(f"it has more than {MAX_BITS:,} bits")
        return cls.of_parts("array", [(index, element) for index in indices], packed)

    def placed(self, offset: int) -> Iterator[tuple[Key, "Shape", int]]:
        offset += self.width
        for key, part in self.parts:
            offset -= part.width
            yield key, part, offset

    @property
    def has_lanes(self) -> bool:
        """An array of numbers, as against a vector of bits."""
        first = self.parts[0][1] if self.kind == "array" and self.parts else None
        return first is not None and (first.width > 1 or not self.packed)


@dataclass(frozen=True)
class Port:
    name: str
    is_input: bool
    shape: Shape
    type_text: str = ""
    """How VHDL declares a signal for it."""
    offset: int = 0

    @property
    def bits(self) -> range:
        return range(self.offset, self.offset + self.shape.width)


@dataclass(frozen=True)
class Selection:
    port: Port
    shape: Shape
    offset: int

    @property
    def bits(self) -> range:
        return range(self.offset, self.offset + self.shape.width)

    @property
    def lanes(self) -> list[range]:
        """An array's elements from the lowest index up, or else the whole as one."""
        if not self.shape.has_lanes:
            return [self.bits]
        placed = sorted(self.shape.placed(self.offset), key=lambda item: item[0])
        return [range(offset, offset + part.width) for _, part, offset in placed]

    @property
    def literals(self) -> Mapping[str, int]:
        return (self.shape.parts[0][1] if self.shape.has_lanes else self.shape).literals


def find_name(what: str, name: str, known: Sequence[str]) -> str:
    """Letter case counts only where it tells two names apart."""
    alike = [other for other in known if other.lower() == name.lower()]
    if name not in known and len(alike) != 1:
        raise unknown_name(what, name, known)
    return name if name in known else alike[0]


def _narrowed(whole: Selection, first: str, second: str, member: str) -> Selection:
    placed = {key: (part, offset) for key, part, offset in whole.shape.placed(whole.offset)}
    keys = list(placed)
    if member:
        if whole.shape.kind != "record":
            raise InputError(f"{whole.port.name} has no member {member}")
        return Selection(whole.port, *placed[find_name("member", member, list(map(str, keys)))])
    if whole.shape.kind != "array" or not keys:
        raise InputError(f"{whole.port.name} has no index {first}")
    left, right = int(first), int(second or first)
    if left not in placed or right not in placed or keys.index(left) > keys.index(right):
        asked = f"{first}:{second}" if second else first
        raise InputError(f"{whole.port.name} has [{keys[0]}:{keys[-1]}], and so no [{asked}]")
    if not second:
        return Selection(whole.port, *placed[left])
    parts = whole.shape.parts[keys.index(left) : keys.index(right) + 1]
    shape = Shape.of_parts("array", parts, whole.shape.packed)
    return Selection(whole.port, shape, placed[right][1])


class Ports:
    def __init__(self, top: str, ports: Sequence[Port]) -> None:
        self.top, self.width, self.input_width = top, 0, 0
        self.by_name: dict[str, Port] = {}
        for port in sorted(ports, key=lambda port: not port.is_input):
            self.by_name[port.name] = replace(port, offset=self.width)
            self.width += port.shape.width
            self.input_width += port.shape.width * port.is_input
        if self.width > MAX_BITS:
            raise InputError(f"the ports of {top} have more than {MAX_BITS:,} bits")
        if not 0 < self.input_width < self.width:
            raise InputError(f"{top} needs inputs and outputs; is it a test bench?")

    def __iter__(self) -> Iterator[Port]:
        return iter(self.by_name.values())

    def select(self, text: str) -> Selection:
        """Indices may be written as in Verilog or as in VHDL."""
        plain = re.sub(r"(?i)\s+(?:downto|to)\s+", ":", text).replace("(", "[").replace(")", "]")
        found = _REFERENCE.fullmatch(re.sub(r"\s*([][:.])\s*", r"\1", plain.strip()))
        if not found:
            raise InputError(f"{text[:60]!r} is no port, such as data, data[7:0] or bus.data")
        port = self.by_name[find_name("port", found[1], list(self.by_name))]
        chosen = Selection(port, port.shape, port.offset)
        for step in re.findall(_STEP, found[2]):
            chosen = _narrowed(chosen, *step)
        return chosen
