"""Expressions on bit vectors of stated widths. The constructors fold constants and wiring.

Equal expressions are one object, so ``is`` compares them. No operator extends its operands, as
Verilog's would: they have its own width, except for a product's, a shift's distance and an index.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

WIRING = frozenset(("const", "net", "slice", "cat", "repeat", "extend"))
BITWISE = frozenset(("~", "&", "|", "^"))
SUMS = frozenset(("+", "-", "neg"))
ORDERS = frozenset(("<", "<=", ">", ">="))
REDUCTIONS = frozenset(("any", "all", "parity"))
SIGNED, UNSIGNED = "signed", "unsigned"

_OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


@dataclass(frozen=True, eq=False)
class Node:
    op: str
    width: int
    args: tuple["Node", ...]
    value: Any
    """A constant's bits, a net, a slice's lowest bit or a table's entries. For an order or a
    product, how it reads its operands; for a sum, the reading in which it cannot overflow."""


_NODES: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()


def node(op: str, width: int, *args: Node, value: Any = None) -> Node:
    # A key that held the net would keep its whole design alive.
    key = op, width, *map(id, args), id(value) if op == "net" else value
    return _NODES.setdefault(key, Node(op, width, args, value))


def const(value: int, width: int) -> Node:
    return node("const", width, value=value & ones(width))


def ones(width: int) -> int:
    return (1 << width) - 1


def as_signed(value: int, width: int) -> int:
    return value - (1 << width) if width and value >> (width - 1) else value


def is_const(x: Node, value: int | None = None) -> bool:
    return x.op == "const" and (value is None or x.value == value & ones(x.width))


TRUE, FALSE = const(1, 1), const(0, 1)


def parts_of(x: Node) -> tuple[Node, ...]:
    """Lowest first."""
    return x.args if x.op == "cat" else (x,)


def base_of(x: Node) -> tuple[Node, int]:
    """What ``x`` is a slice of, and from which bit."""
    return (x.args[0], x.value) if x.op == "slice" else (x, 0)


def cut(x: Node, low: int, width: int) -> Node:
    assert 0 <= low <= low + width <= x.width
    if width == x.width:
        return x
    if x.op == "const" or not width:
        return const(x.value >> low if width else 0, width)
    if x.op == "slice":
        return cut(x.args[0], x.value + low, width)
    if x.op == "repeat":
        return repeat(x.args[0], width)
    if x.op == "table":
        return table(x.args[0], [entry >> low for entry in x.value], width)
    if x.op == "extend":
        (inner,) = x.args
        start = min(low, inner.width - 1)
        return resize(cut(inner, start, min(width, inner.width - start)), width, True)
    if x.op == "cat":
        parts, start = [], 0
        for part in x.args:
            first, end = max(low - start, 0), min(low + width - start, part.width)
            if first < end:
                parts.append(cut(part, first, end - first))
            start += part.width
        return cat(parts)
    return node("slice", width, x, value=low)


def top_bit(x: Node) -> Node:
    return cut(x, x.width - 1, 1)


def repeat(bit: Node, count: int) -> Node:
    if bit.op == "const" or not count:
        return const(-bit.value if count else 0, count)
    return bit if count == 1 else node("repeat", count, bit)


def _repeated(x: Node) -> Node:
    return x.args[0] if x.op == "repeat" else x


def _joined(low: Node, high: Node) -> Node | None:
    width = low.width + high.width
    if low.op == high.op == "const":
        return const(low.value | high.value << low.width, width)
    if _repeated(low) is _repeated(high) and _repeated(low).width == 1:
        return repeat(_repeated(low), width)
    if low.op == high.op == "table" and low.args == high.args:
        pairs = zip(low.value, high.value, strict=True)
        return table(low.args[0], [a | b << low.width for a, b in pairs], width)
    (base, start), (other, next_start) = base_of(low), base_of(high)
    return cut(base, start, width) if base is other and next_start == start + low.width else None


def cat(parts: Iterable[Node]) -> Node:
    joined: list[Node] = []
    for part in (x for whole in parts for x in parts_of(whole) if x.width):
        # A column of a table that is the same in every row must not split the table.
        if [x.op for x in (*joined[-2:], part)] == ["table", "const", "table"]:
            below, gap = joined[-2:]
            column = node("table", gap.width, *part.args, value=(gap.value,) * len(part.value))
            if wider := _joined(below, column):
                joined[-2:] = [wider]
        if joined and (both := _joined(joined[-1], part)):
            joined[-1] = both
        else:
            joined.append(part)
    if len(joined) < 2:
        return joined[0] if joined else const(0, 0)
    return node("cat", sum(part.width for part in joined), *joined)


def resize(x: Node, width: int, signed: bool) -> Node:
    if width <= x.width:
        return cut(x, 0, width)
    if not signed or not x.width:
        return cat([x, const(0, width - x.width)])
    if x.op == "const":
        return const(as_signed(x.value, x.width), width)
    if x.op == "cat":
        *lower, top = x.args
        return cat([*lower, resize(top, top.width + width - x.width, True)])
    if _repeated(x).width == 1:
        return repeat(_repeated(x), width)
    return node("extend", width, x.args[0] if x.op == "extend" else x)


def table(index: Node, entries: Sequence[int], width: int) -> Node:
    """An entry for each value of ``index``."""
    words = tuple(entry & ones(width) for entry in entries)
    if index.op == "const" or len(set(words)) == 1:
        return const(words[index.value if index.op == "const" else 0], width)
    if is_const(low := parts_of(index)[0]):
        rest = cut(index, low.width, index.width - low.width)
        return table(rest, words[low.value :: 1 << low.width], width)
    return node("table", width, index, value=words)


def invert(x: Node) -> Node:
    if x.op == "const":
        return const(~x.value, x.width)
    if x.op in _OPPOSITE:
        return node(_OPPOSITE[x.op], 1, *x.args, value=x.value)
    return x.args[0] if x.op == "~" else node("~", x.width, x)


def bitwise(op: str, a: Node, b: Node) -> Node:
    if a.op == b.op == "const":
        results = {"&": a.value & b.value, "|": a.value | b.value, "^": a.value ^ b.value}
        return const(results[op], a.width)
    for one, other in (a, b), (b, a):
        if is_const(one, 0):
            return one if op == "&" else other
        if is_const(one, -1):
            return {"&": other, "|": one, "^": invert(other)}[op]
    if a.op == "cat" and b.op == "const" and is_wiring(a):
        lows = itertools.accumulate((part.width for part in a.args), initial=0)
        parts = [bitwise(op, x, cut(b, low, x.width)) for x, low in zip(a.args, lows, strict=False)]
        if all(map(is_wiring, parts)):
            return cat(parts)
    return node(op, a.width, a, b)


def mux(select: Node, chosen: Node, other: Node) -> Node:
    if select.op == "const" or chosen is other:
        return other if is_const(select, 0) else chosen
    if chosen.width == 1 and chosen.op == "const":
        return bitwise("|", select, other) if chosen.value else bitwise("&", invert(select), other)
    if other.width == 1 and other.op == "const":
        return bitwise("|", invert(select), chosen) if other.value else bitwise("&", select, chosen)
    return node("?", chosen.width, select, chosen, other)


def reduced(op: str, x: Node) -> Node:
    if x.op == "const":
        results = {"any": x.value != 0, "all": is_const(x, -1), "parity": x.value.bit_count() & 1}
        return const(results[op], 1)
    return x if x.width == 1 else node(op, 1, x)


def _span(x: Node, signed: bool) -> tuple[int, int]:
    """The least and the most that ``x`` can be, for what its constant top bits say."""
    top = parts_of(x)[-1]
    if top.op != "const":
        return (-1 << x.width - 1, ones(x.width - 1)) if signed else (0, ones(x.width))
    least = (as_signed(top.value, top.width) if signed else top.value) << x.width - top.width
    return least, least + ones(x.width - top.width)


def compare(op: str, a: Node, b: Node, signed: bool = False) -> Node:
    (a_least, a_most), (b_least, b_most) = _span(a, signed), _span(b, signed)
    least, most = a_least - b_most, a_most - b_least
    if op in ORDERS:
        holds = [{"<": x < 0, "<=": x <= 0, ">": x > 0, ">=": x >= 0}[op] for x in (least, most)]
        if holds[0] == holds[1]:
            return const(holds[0], 1)
        return node(op, 1, a, b, value=SIGNED if signed else UNSIGNED)
    if least == most == 0 or not least <= 0 <= most:
        return const((least == most == 0) == (op == "=="), 1)
    if a.width == 1 and b.op == "const":
        return a if b.value == (op == "==") else invert(a)
    return node(op, 1, a, b)


def add(op: str, a: Node, b: Node, exact: str | None = None) -> Node:
    """``op`` is + or -."""
    if a.op == b.op == "const":
        return const(a.value + b.value if op == "+" else a.value - b.value, a.width)
    if is_const(b, 0):
        return a
    if is_const(a, 0):
        return b if op == "+" else negate(b, exact)
    return node(op, a.width, a, b, value=exact)


def negate(x: Node, exact: str | None = None) -> Node:
    return const(-x.value, x.width) if x.op == "const" else node("neg", x.width, x, value=exact)


def product(a: Node, b: Node, width: int, reading: str) -> Node:
    a, b = (cut(x, 0, min(x.width, width)) for x in (a, b))
    for one, other in (a, b), (b, a):
        if one.op == "const":
            factor = as_signed(one.value, one.width) if reading == SIGNED else one.value
            wide = resize(other, width, reading == SIGNED)
            if other.op == "const" or not factor:
                return const(wide.value * factor if factor else 0, width)
            if factor > 0 and factor.bit_count() == 1:
                return shift("<<", wide, const(factor.bit_length() - 1, factor.bit_length()))
    return node("*", width, a, b, value=reading)


def shift(op: str, x: Node, distance: Node) -> Node:
    """``op`` is <<, >> or >>>."""
    if is_const(x, 0):
        return x
    if distance.op != "const":
        return node(op, x.width, x, distance)
    if op == "<<":
        return cut(cat([const(0, min(distance.value, x.width)), x]), 0, x.width)
    low = min(distance.value, x.width - (op == ">>>"))
    return resize(cut(x, low, x.width - low), x.width, op == ">>>")


def select(x: Node, index: Node, width: int) -> Node:
    """``width`` bits from bit ``index``. ``x`` has a bit for each value of the index."""
    if index.op == "const":
        return cut(x, index.value, width)
    if x.op == "const":
        return table(index, [x.value >> low for low in range(x.width)], width)
    return node("select", width, x, index)


def with_args(x: Node, args: Sequence[Node]) -> Node:
    """``x`` on other operands, folded anew."""
    if tuple(args) == x.args:
        return x
    op, first = x.op, args[0]
    if op in ("slice", "extend", "repeat", "table"):
        if op == "slice":
            return cut(first, x.value, x.width)
        return table(first, x.value, x.width) if op == "table" else resize(first, x.width, True)
    if op == "cat":
        return cat(args)
    if op == "?":
        return mux(*args)
    if op in BITWISE:
        return invert(first) if op == "~" else bitwise(op, *args)
    if op in SUMS:
        return negate(first, x.value) if op == "neg" else add(op, first, args[1], x.value)
    if op in REDUCTIONS:
        return reduced(op, first)
    if op in _OPPOSITE:
        return compare(op, first, args[1], x.value == SIGNED)
    if op == "*":
        return product(first, args[1], x.width, x.value)
    if op == "select":
        return select(first, args[1], x.width)
    return node(op, x.width, *args) if op in "/%" else shift(op, *args)


def rewriter(replacement: Callable[[Any], Node | None]) -> Callable[[Node], Node]:
    """A function that puts ``replacement(net)`` for each net that has one."""
    done: dict[Node, Node] = {}

    def rewritten(x: Node) -> Node:
        if x not in done:
            if x.op == "net":
                done[x] = replacement(x.value) or x
            else:
                done[x] = with_args(x, [rewritten(arg) for arg in x.args])
        return done[x]

    return rewritten


def walk(roots: Iterable[Node]) -> Iterator[Node]:
    """Each node once, from left to right."""
    seen, waiting = set(), list(roots)[::-1]
    while waiting:
        if (x := waiting.pop()) not in seen:
            seen.add(x)
            yield x
            waiting += x.args[::-1]


def nets_in(*roots: Node) -> list[Any]:
    return [x.value for x in walk(roots) if x.op == "net"]


def is_wiring(x: Node) -> bool:
    return x.op in WIRING and all(map(is_wiring, x.args))
