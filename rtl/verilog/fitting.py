"""Fit a unit's expressions to Verilog, which can slice nothing but a name.

An operation is cut down to the bits that are used of it. It gets a wire of its own, named after
the signal that it feeds, if it is shared or if its upper bits are wanted without its lower ones.
"""

from collections import Counter
from dataclasses import replace

from goldcell.rtl.verilog import nodes
from goldcell.rtl.verilog.circuit import Net, Unit, assignments, rewritten
from goldcell.rtl.verilog.nodes import (
    BITWISE,
    SIGNED,
    SUMS,
    TRUE,
    UNSIGNED,
    WIRING,
    Node,
    cat,
    cut,
    resize,
)
from goldcell.rtl.verilog.processes import tidied

SHORT = 6
"""The most operators of an expression that reads better in place than under a name."""
_REPEATABLE, _FIELDS = 3, 24
# These take their width or their sign from the expression around them.
_ALONE = frozenset(("*", ">>>"))
_ROLES = {
    **{"+": "sum", "-": "difference", "neg": "negated", "*": "product", "?": "choice"},
    **{"<<": "shifted", ">>": "shifted", ">>>": "shifted", "/": "quotient", "%": "remainder"},
    **{"cat": "bits", "slice": "bits", "extend": "bits", "table": "entry", "select": "part"},
    **{"&": "masked", "|": "merged", "^": "xor", "~": "inverted"},
}

Place = tuple[Net | None, str]
"""The net that an expression is for, and the lane of it."""


def size_of(x: Node, most: int = SHORT) -> int:
    """Its operators, counted only until they pass ``most``."""
    size, waiting = 0, [x]
    while waiting and size <= most:
        size += (y := waiting.pop()).op not in WIRING
        waiting += y.args
    return size


def _is_cheap(x: Node) -> bool:
    """Whether it may be written out again for each use."""
    if x.op in ("table", "?") and all(map(nodes.is_wiring, x.args)):
        # A choice between two structures is a choice for each field.
        return x.op == "table" or all(y.op == "cat" and len(y.args) <= _FIELDS for y in x.args[1:])
    if size_of(x) > _REPEATABLE:
        return False
    return not any(y.op in _ROLES and y.op not in {*BITWISE, *WIRING} for y in nodes.walk([x]))


def _narrowed(x: Node, low: int, width: int) -> Node | None:
    """Those bits of an operation, as the same operation on fewer bits."""

    def part(y: Node) -> Node:
        return cut(y, low, width)

    if x.op in BITWISE:
        return (
            nodes.invert(part(*x.args)) if x.op == "~" else nodes.bitwise(x.op, *map(part, x.args))
        )
    if x.op == "?":
        return nodes.mux(x.args[0], *map(part, x.args[1:]))
    if low:
        return None
    if x.op in SUMS:
        a, *b = map(part, x.args)
        return nodes.add(x.op, a, b[0]) if b else nodes.negate(a)
    if x.op == "<<":
        return nodes.shift("<<", part(x.args[0]), x.args[1])
    return nodes.product(x.args[0], x.args[1], width, x.value) if x.op == "*" else None


def _widened(x: Node, width: int, reading: str) -> Node | None:
    """An operation's extension, as the same operation on more bits."""

    def wide(y: Node) -> Node:
        return resize(y, width, reading == SIGNED)

    if x.op in SUMS and x.value == reading:
        return nodes.node(x.op, width, *map(wide, x.args), value=reading)
    if x.op == "*" and x.value == reading and sum(y.width for y in x.args) <= x.width:
        return nodes.product(x.args[0], x.args[1], width, reading)
    if reading == SIGNED and x.op == "?":
        return nodes.mux(x.args[0], *map(wide, x.args[1:]))
    if reading == SIGNED and x.op in BITWISE:
        return nodes.node(x.op, width, *map(wide, x.args))
    return None


def _plain_table(x: Node) -> Node | None:
    """A table that a comparison or a choice says better."""
    (index,), entries = x.args, x.value
    if index.width == 1:
        return nodes.mux(index, *(nodes.const(entry, x.width) for entry in entries[::-1]))
    for op, rare in ("==", 1), ("!=", 0):
        if x.width == 1 and entries.count(rare) == 1:
            return nodes.compare(op, index, nodes.const(entries.index(rare), index.width))
    return None


class _Fitting:
    def __init__(self, unit: Unit) -> None:
        self._unit = unit
        self._uses: Counter[Node] = Counter()
        self._needed: Counter[Node] = Counter()
        self._named: dict[Node, Net] = {}
        self._fitted: dict[Node, Node] = {}
        for x, _ in unit.expressions():
            self._count(x, x.width)

    def _count(self, x: Node, needed: int) -> None:
        if x.op not in WIRING:
            self._uses[x] += 1
            self._needed[x] = max(self._needed[x], needed)
        if self._uses[x] < 2:
            for y in x.args:
                self._count(y, x.value + x.width if x.op == "slice" else y.width)

    def _is_shared(self, x: Node) -> bool:
        return self._uses[x] > 1 and not _is_cheap(x)

    def wire(self, x: Node, place: Place, needed: int = 0, name: str = "") -> Node:
        """A wire that holds ``x``, or at least its ``needed`` low bits."""
        needed = max(needed or x.width, self._needed[x] if self._is_shared(x) else 0)
        role = _ROLES.get(x.op, "flag") if x.width > 1 else "flag"
        x = (needed < x.width and _narrowed(x, 0, needed)) or x
        if x not in self._named:
            target, lane = place
            suffix = f"{lane}_{role}"
            signed = x.width > 1 and (x.value == SIGNED or x.op == ">>>")
            net = Net(name or suffix, x.width, target.order if target else (0, 0), signed)
            net.named_after = None if name else target
            self._named[x] = net
            self._unit.wires[net] = self.whole(x, (net, "") if name else place, is_named=True)
        return self._named[x].node

    def whole(self, x: Node, place: Place, is_named: bool = False) -> Node:
        """``x`` as all of an assignment's right side."""
        while x.op in ("slice", "extend", "cat") and (inner := self._resized(x)):
            x, is_named = inner, False
        if x.op in WIRING or (self._is_shared(x) and not is_named):
            return self.fitted(x, place)
        return self._operation(x, place)

    def _resized(self, x: Node) -> Node | None:
        """A slice or an extension of an operation that nothing else uses, as an operation."""
        inner = x.args[0]
        if inner.op in WIRING or self._is_shared(inner):
            return None
        if x.op == "slice":
            return _narrowed(inner, x.value, x.width)
        if x.op == "extend":
            return _widened(inner, x.width, SIGNED)
        is_padded = len(x.args) == 2 and nodes.is_const(x.args[1], 0)
        return _widened(inner, x.width, UNSIGNED) if is_padded else None

    def fitted(self, x: Node, place: Place) -> Node:
        if x not in self._fitted:
            self._fitted[x] = self._fit(x, place)
        return self._fitted[x]

    def _fit(self, x: Node, place: Place) -> Node:
        if not x.args:
            return x
        if x.op not in WIRING:
            is_alone = x.op in _ALONE or self._is_shared(x)
            return self.wire(x, place) if is_alone else self._operation(x, place)
        if x.op != "repeat" and (resized := self._resized(x)):
            return self.fitted(resized, place)
        inner = x.args[0]
        if x.op == "cat":
            return cat(self.fitted(y, self._lane(x, n, place)) for n, y in enumerate(x.args))
        if x.op == "repeat" or inner.op == "net":
            return nodes.with_args(x, [self.fitted(inner, place)])
        if x.op == "slice":
            return cut(self.wire(inner, place, x.value + x.width), x.value, x.width)
        fitted = self.fitted(inner, place)
        return resize(fitted if nodes.is_wiring(fitted) else self.wire(inner, place), x.width, True)

    @staticmethod
    def _lane(whole: Node, number: int, place: Place) -> Place:
        width = whole.args[0].width
        if place[1] or len(whole.args) * width != whole.width or whole.args[-1].width != width:
            return place
        return place[0], f"_{'bit' if width == 1 else 'lane'}{number}"

    def _operation(self, x: Node, place: Place) -> Node:
        if x.op == "table" and (plain := _plain_table(x)):
            return self.fitted(plain, place)
        args = [self.fitted(y, place) for y in x.args]
        if x.op == "select" and args[0].op != "net":
            base, low = nodes.base_of(args[0])
            if base.op == "net" and not low:
                args = [base, resize(args[1], (base.width - 1).bit_length(), False)]
            else:
                args[0] = self.wire(x.args[0], place)
        if x.op == "*":  # a narrow operand that is not wiring would be worked out at full width
            pairs = zip(x.args, args, strict=True)
            args = [y if y.op in WIRING else self.wire(old, place) for old, y in pairs]
        return nodes.node(x.op, x.width, *args, value=x.value)


def _settle_registers(unit: Unit) -> None:
    """A register that folded constants leave with no assignment keeps its first value."""
    registers = unit.registers
    unit.processes = [
        x
        for x in unit.processes
        if tidied(x.body) and not (x.clocking and x.clocking.reset is TRUE)
    ]
    assigned = {x.net for process in unit.processes for x in assignments(tidied(process.body))}
    if constants := {x: nodes.const(x.init, x.width) for x in registers if x not in assigned}:
        unit.wires |= constants
        unit.processes = [replace(x, body=tidied(x.body)) for x in unit.processes]


def fit(unit: Unit) -> None:
    """No pin of an instance is left with logic on it."""
    fitting = _Fitting(unit)
    for net, value in list(unit.wires.items()):
        unit.wires[net] = fitting.whole(value, (net, ""))

    def fitted(x: Node, net: Net | None) -> Node:
        """With no net to give it a width, a product needs a wire."""
        return fitting.whole(x, (net, "")) if net else fitting.fitted(x, (None, ""))

    unit.processes = [rewritten(process, fitted) for process in unit.processes]
    _settle_registers(unit)
    for cell in unit.cells:
        cell.pins = [
            pin
            if nodes.is_wiring(pin.value)
            else replace(
                pin, value=fitting.wire(pin.value, (None, ""), name=f"{cell.name}_{pin.name}")
            )
            for pin in cell.pins
        ]
