"""A flat module of Yosys's RTLIL text, bit by bit.

Yosys's other formats merge the wires that an assignment joins, and with them who drives what.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

Bit = tuple[str, int]
"""A wire and a place in it. A constant has no wire, and its place is in ``"01xz"``."""
ZERO, ONE, X, Z = (("", n) for n in range(4))

_CONSTANTS = {"0": ZERO, "1": ONE, "z": Z}
_CHUNK = re.compile(r"([\\$]\S+)(?: \[(\d+)(?::(\d+))?\])?|(\d+)'s?([01xzm-]*)|(-?\d+)")
_MEMORY_READS = ("$memrd", "$memrd_v2")
_BITWISE = re.compile(r"\$(not|pos|buf|and|or|xor|xnor|p?mux|tribuf|\w*dff\w*|\w*dlatch\w*)")
_DATA_PINS = ("A", "B", "D", "AD")


@dataclass(eq=False)
class Cell:
    kind: str
    pins: dict[str, list[Bit]] = field(default_factory=dict)
    parameters: dict[str, str] = field(default_factory=dict)

    @property
    def is_foreign(self) -> bool:
        """A black box or an FPGA's primitive, any of whose pins may be an output."""
        return not self.kind.startswith("$") or self.kind.startswith("$paramod")

    @property
    def only_moves_data(self) -> bool:
        return "mux" in self.kind or "Q" in self.pins or self.kind in ("$pos", "$buf")

    @property
    def memory(self) -> str:
        return self.parameters.get("MEMID", "").strip('"').replace("\\\\", "\\")

    @property
    def reads_memory(self) -> bool:
        return self.kind in _MEMORY_READS

    @property
    def output(self) -> str:
        return "DATA" if self.reads_memory else "Q" if "Q" in self.pins else "Y"

    def inputs(self, place: int) -> Iterator[tuple[str, Bit]]:
        """The pins and bits on which one bit of the output can depend."""
        for pin, bits in self.pins.items():
            if pin != self.output or self.is_foreign:
                if pin in _DATA_PINS and _BITWISE.fullmatch(self.kind):
                    bits = bits[place :: len(self.pins[self.output])] or bits[-1:]
                yield from ((pin, bit) for bit in bits)

    def is_bitwise(self) -> bool:
        return bool(_BITWISE.fullmatch(self.kind))


class Module:
    def __init__(self, text: str, name: str) -> None:
        found = re.search(rf"^module \\{name}\n(.*?)^end$", text, re.MULTILINE | re.DOTALL)
        self.lines = found[1].splitlines() if found else []
        self.widths: dict[str, int] = {}
        self.ports: dict[str, str] = {}
        """The direction of each."""
        self.memories: dict[str, range] = {}
        self.cells: list[Cell] = []
        self.assigned: defaultdict[Bit, list[Bit]] = defaultdict(list)
        self.initialised: set[Bit] = set()
        self._read()
        self.made_by: defaultdict[Bit, list[tuple[Cell, int]]] = defaultdict(list)
        self.memory_cells: defaultdict[str, list[Cell]] = defaultdict(list)
        for cell in self.cells:
            self.memory_cells[cell.memory].append(cell)
            for pin in cell.pins if cell.is_foreign else cell.pins.keys() & {cell.output}:
                for place, bit in enumerate(cell.pins[pin]):
                    if bit[0]:
                        self.made_by[bit].append((cell, place))

    def _read(self) -> None:
        initial = ""
        for line in self.lines:
            word, _, rest = line.strip().partition(" ")
            if word == "attribute" and rest.startswith("\\init "):
                initial = rest.partition(" ")[2]
            elif word in ("wire", "memory"):
                self._declare(word, rest.split(), initial)
                initial = ""
            elif word == "cell":
                self.cells.append(Cell(rest.split()[0]))
            elif word == "parameter" and line.startswith("    "):
                name, _, value = rest.partition("\\")[2].partition(" ")
                self.cells[-1].parameters[name] = value
            elif word == "connect" and line.startswith("    "):
                pin, _, signal = rest.partition(" ")
                self.cells[-1].pins[pin[1:]] = self.bits(signal)
            elif word == "connect":
                for target, source in self.assignment(rest):
                    self.assigned[target].append(source)

    def _declare(self, kind: str, words: list[str], initial: str) -> None:
        def number(key: str, default: int) -> int:
            return int(words[words.index(key) + 1]) if key in words else default

        name = words[-1]
        if kind == "memory":
            first = number("offset", 0)
            self.memories[name] = range(first, first + number("size", 0))
            return
        self.widths[name] = number("width", 1)
        for direction in {"input", "output", "inout"}.intersection(words):
            self.ports[name] = direction
        self.initialised.update((name, n) for n, bit in enumerate(self.bits(initial)) if bit != X)

    def bits(self, signal: str) -> list[Bit]:
        """Least significant first."""
        bits: list[Bit] = []
        for wire, high, low, width, digits, number in reversed(_CHUNK.findall(signal)):
            if wire and high:
                bits += [(wire, n) for n in range(int(low or high), int(high) + 1)]
            elif wire:
                bits += self.whole(wire)
            else:
                text = f"{int(number) % 2**32:032b}" if number else digits.rjust(int(width), "x")
                bits += [_CONSTANTS.get(digit, X) for digit in reversed(text)][: int(width or 32)]
        return bits

    def assignment(self, both_sides: str) -> list[tuple[Bit, Bit]]:
        bits = self.bits(both_sides)
        return list(zip(bits[len(bits) // 2 :], bits, strict=False))

    def whole(self, wire: str) -> list[Bit]:
        return [(wire, n) for n in range(self.widths[wire])]

    def origins(self, bit: Bit) -> set[Bit]:
        """Where assignments lead back to: a constant, a port, a cell's output or nothing."""
        seen, waiting, ends = {bit}, [bit], set()
        while waiting:
            sources = self.assigned.get(here := waiting.pop(), [])
            if not sources or here in self.made_by or self.ports.get(here[0]) == "input":
                ends.add(here)
            waiting += (fresh := set(sources) - seen)
            seen |= fresh
        return ends

    def passed_on(self, bits: set[Bit]) -> Iterator[Bit]:
        """These bits, and the origins of all that registers and selections pass on to them."""
        seen, waiting = set(bits), list(bits)
        while waiting:
            yield (bit := waiting.pop())
            for cell, place in self.made_by.get(bit, []):
                if cell.only_moves_data:
                    legs = (leg for pin, leg in cell.inputs(place) if pin in ("A", "B", "D"))
                    waiting += (fresh := set().union(*map(self.origins, legs)) - seen)
                    seen |= fresh

    def outputs(self) -> list[Bit]:
        return [b for name, way in self.ports.items() if way != "input" for b in self.whole(name)]

    def cone(self, roots: Iterable[Bit]) -> tuple[set[Bit], set[Cell]]:
        """All that these bits can depend on."""
        bits, cells = set(roots), set[Cell]()
        waiting = list(bits)
        while waiting:
            sources = list(self.assigned.get(bit := waiting.pop(), []))
            for cell, place in self.made_by.get(bit, []):
                if cell not in cells or cell.is_bitwise():
                    sources += (source for _, source in cell.inputs(place))
                if cell not in cells and cell.reads_memory:
                    writers = (c for c in self.memory_cells[cell.memory] if "memwr" in c.kind)
                    for writer in set(writers) - cells:
                        sources += (source for _, source in writer.inputs(0))
                        cells.add(writer)
                cells.add(cell)
            waiting += (fresh := set(sources) - bits)
            bits |= fresh
        return bits, cells
