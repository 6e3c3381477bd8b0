"""A design as the printer holds it: a tree of units, with nets, statements and cells."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from goldcell.rtl.verilog.memories import MemoryShape
from goldcell.rtl.verilog.nodes import Node, node


@dataclass(eq=False)
class Net:
    """A signal, or a part of one. It is one object in every unit that it passes through."""

    name: str
    width: int
    order: tuple[int, int]
    """Where it stands among the others: the order in which they were made."""
    signed: bool = False
    note: str = ""
    states: Mapping[int, str] = field(default_factory=dict)
    """The names of an enumeration's values."""
    signal: Any = None
    offset: int = 0
    init: int = 0
    resets: bool = False
    is_copy: bool = False
    is_tap: bool = False
    is_glue: bool = False
    """No author named it, so it goes wherever an expression can stand for it."""
    owner: "Unit | None" = None
    """The component whose port it is."""
    named_after: "Net | None" = None
    """If set, ``name`` is a suffix to that net's."""

    @property
    def node(self) -> Node:
        return node("net", self.width, value=self)


@dataclass(frozen=True)
class Assign:
    net: Net
    low: int
    value: Node


@dataclass(frozen=True)
class Message:
    """A line for a simulator's log."""

    format: str
    values: tuple[Node, ...]
    signs: tuple[bool, ...]
    """Whether each value is shown as signed."""
    stops: bool


@dataclass(frozen=True)
class Branch:
    """The first arm whose condition holds. A constant 1 is the ``else``."""

    arms: tuple[tuple[Node, tuple["Statement", ...]], ...]


Statement = Assign | Message | Branch
Body = tuple[Statement, ...]
Rewrite = Callable[[Node, Net | None], Node]
"""From an expression, and the net that it is for if there is one."""


@dataclass(frozen=True)
class Clocking:
    clock: Node
    edge: str
    reset: Node | None = None
    is_async: bool = False


@dataclass(frozen=True)
class Process:
    clocking: Clocking | None
    """None for messages that no clock times."""
    body: Body


@dataclass(frozen=True)
class Foreign:
    """A module that the design instantiates and does not define."""

    name: str
    parameters: Mapping[str, Any]


@dataclass(frozen=True)
class Pin:
    name: str
    value: Node
    is_output: bool = False


@dataclass(eq=False)
class Cell:
    name: str
    kind: "MemoryShape | Foreign | Unit"
    pins: list[Pin]
    source: Any = None
    """A memory's fragment."""


@dataclass(eq=False)
class Unit:
    """One instance of a module."""

    name: str
    kind: str
    about: str
    parent: "Unit | None"
    children: list["Unit"] = field(default_factory=list)
    declared: list[Net] = field(default_factory=list)
    """The ports that its component declares."""
    inputs: list[Net] = field(default_factory=list)
    outputs: list[Net] = field(default_factory=list)
    wires: dict[Net, Node] = field(default_factory=dict)
    processes: list[Process] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    """Memories and foreign modules; and its children too, once their ports are known."""

    def tree(self) -> Iterator["Unit"]:
        yield self
        for child in self.children:
            yield from child.tree()

    @property
    def path(self) -> tuple["Unit", ...]:
        return (*self.parent.path, self) if self.parent else (self,)

    @property
    def registers(self) -> list[Net]:
        return list(dict.fromkeys(x.net for p in self.processes for x in assignments(p.body)))

    def expressions(self) -> Iterator[tuple[Node, Net | None]]:
        """All that it reads, each with the net that it is for."""
        yield from ((value, net) for net, value in self.wires.items())
        for process in self.processes:
            yield from read_by(process)
        yield from ((pin.value, None) for c in self.cells for pin in c.pins if not pin.is_output)


def assignments(body: Sequence[Statement]) -> Iterator[Assign]:
    for statement in body:
        if isinstance(statement, Assign):
            yield statement
        elif isinstance(statement, Branch):
            for _, inner in statement.arms:
                yield from assignments(inner)


def _read_in(body: Body) -> Iterator[tuple[Node, Net | None]]:
    for statement in body:
        if isinstance(statement, Assign):
            yield statement.value, statement.net
        elif isinstance(statement, Message):
            yield from ((value, None) for value in statement.values)
        else:
            for condition, inner in statement.arms:
                yield condition, None
                yield from _read_in(inner)


def read_by(process: Process) -> Iterator[tuple[Node, Net | None]]:
    if clocking := process.clocking:
        yield from ((x, None) for x in (clocking.clock, clocking.reset) if x)
    yield from _read_in(process.body)


def _rewritten(statement: Statement, rewrite: Rewrite) -> Statement:
    if isinstance(statement, Assign):
        return replace(statement, value=rewrite(statement.value, statement.net))
    if isinstance(statement, Message):
        return replace(statement, values=tuple(rewrite(x, None) for x in statement.values))
    first = next((x.net for x in assignments([statement])), None)
    return Branch(
        tuple(
            (rewrite(condition, first), tuple(_rewritten(x, rewrite) for x in inner))
            for condition, inner in statement.arms
        )
    )


def rewritten(process: Process, rewrite: Rewrite) -> Process:
    if clocking := process.clocking:
        reset = clocking.reset and rewrite(clocking.reset, None)
        clocking = replace(clocking, clock=rewrite(clocking.clock, None), reset=reset)
    return Process(clocking, tuple(_rewritten(x, rewrite) for x in process.body))
