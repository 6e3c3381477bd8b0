"""From Amaranth's values to nodes, at the widths that Amaranth gives them."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

from amaranth.hdl import _ast

from goldcell.errors import InputError
from goldcell.rtl.verilog import nodes
from goldcell.rtl.verilog.nodes import (
    FALSE,
    SIGNED,
    TRUE,
    UNSIGNED,
    Node,
    add,
    bitwise,
    cat,
    compare,
    const,
    cut,
    mux,
    negate,
    resize,
)

Typed = tuple[Node, bool]
"""A node, and whether it is signed."""

_REDUCTIONS = {"b": "any", "r|": "any", "r&": "all", "r^": "parity"}
_MOST_TABLE_BITS = 12


def _common(operands: Sequence[Typed], more: int = 0) -> tuple[list[Node], bool]:
    """At a width that holds the values of all, and ``more`` bits."""
    signed = any(is_signed for _, is_signed in operands)
    width = max((x.width + (signed and not is_signed) for x, is_signed in operands), default=0)
    return [resize(x, width + more, is_signed) for x, is_signed in operands], signed


def _matches_one(test: Node, pattern: str) -> Node:
    cared = [(place, bit) for place, bit in enumerate(pattern[::-1]) if bit != "-"]
    value = sum(int(bit) << number for number, (_, bit) in enumerate(cared))
    return compare("==", cat(cut(test, place, 1) for place, _ in cared), const(value, len(cared)))


def matches(test: Node, patterns: Sequence[str] | None) -> Node:
    if patterns is None:
        return TRUE
    return reduce(partial(bitwise, "|"), (_matches_one(test, x) for x in patterns), FALSE)


def _divided(op: str, a: Typed, b: Typed) -> Typed:
    """Amaranth rounds down and gives 0 for a divisor of 0. Verilog does neither."""
    (x, y), signed = _common([a, b], more=1)
    zero = const(0, x.width)
    x_sign, y_sign = (nodes.top_bit(value) for value in (x, y))
    above, below = mux(x_sign, negate(x), x), mux(y_sign, negate(y), y)
    quotient, rest = (nodes.node(symbol, x.width, above, below) for symbol in "/%")
    differ = bitwise("^", x_sign, y_sign)
    rounds = bitwise("&", differ, nodes.reduced("any", rest))
    if op == "//":
        result = mux(rounds, nodes.invert(quotient), mux(differ, negate(quotient), quotient))
        return cut(mux(compare("==", y, zero), zero, result), 0, a[0].width + b[1]), signed
    rest = mux(rounds, add("-", below, rest), rest)
    result = mux(compare("==", y, zero), zero, mux(y_sign, negate(rest), rest))
    return cut(result, 0, b[0].width), b[1]


def _shifted_down(x: Node, signed: bool, distance: Node) -> Node:
    if x.op == "const" and distance.width <= _MOST_TABLE_BITS:
        value = nodes.as_signed(x.value, x.width) if signed else x.value
        return nodes.table(distance, [value >> n for n in range(1 << distance.width)], x.width)
    return nodes.shift(">>>" if signed else ">>", x, distance)


def _unary(op: str, x: Node, signed: bool) -> Typed:
    if op in "su":
        return x, op == "s"
    if op == "-":
        return negate(resize(x, x.width + 1, signed), SIGNED), True
    return (nodes.invert(x), signed) if op == "~" else (nodes.reduced(_REDUCTIONS[op], x), False)


def _binary(op: str, a: Typed, b: Typed) -> Typed:
    if op in ("//", "%"):
        return _divided(op, a, b)
    if op == "<<":
        wide = resize(a[0], a[0].width + nodes.ones(b[0].width), a[1])
        return nodes.shift("<<", wide, b[0]), a[1]
    if op == ">>":
        return _shifted_down(*a, b[0]), a[1]
    if op == "*":
        signed = a[1] or b[1]
        x, y = (resize(x, x.width + (signed and not own), False) for x, own in (a, b))
        return nodes.product(x, y, a[0].width + b[0].width, SIGNED if signed else UNSIGNED), signed
    (x, y), signed = _common([a, b], more=op in "+-")
    if op in "+-":
        signed = signed or op == "-"
        return add(op, x, y, SIGNED if signed else UNSIGNED), signed
    return (bitwise(op, x, y), signed) if op in "&|^" else (compare(op, x, y, signed), False)


def _one_of(index: Node, words: Sequence[Node], beyond: Node) -> Node:
    if not index.width or not words:
        return words[0] if words else beyond
    lower, half = cut(index, 0, index.width - 1), 1 << index.width - 1
    upper = _one_of(lower, words[half:], beyond)
    return mux(nodes.top_bit(index), upper, _one_of(lower, words[:half], beyond))


def _part(x: Node, signed: bool, index: Node, width: int, stride: int) -> Node:
    """Past its end a value goes on with its sign, where Verilog's would be unknown."""
    if not width or not x.width:
        return const(0, width)
    count = 1 << index.width
    if x.op == "const" and index.width <= _MOST_TABLE_BITS:
        value = nodes.as_signed(x.value, x.width) if signed else x.value
        return nodes.table(index, [value >> stride * n for n in range(count)], width)
    offset = cat([const(0, stride.bit_length() - 1), index])
    if stride.bit_count() == 1 and width <= stride and count > 2 and count * stride <= 2 * x.width:
        return nodes.select(resize(x, count * stride, signed), offset, width)
    if stride == 1 and (width > 1 or count > 2):
        return cut(_shifted_down(resize(x, max(x.width, width), signed), signed, index), 0, width)
    padded = resize(x, x.width + width, signed)
    words = [cut(padded, low, width) for low in range(0, min(x.width, count * stride), stride)]
    return _one_of(index, words, cut(padded, x.width, width))


def _switched(test: Node, cases: Sequence[tuple[Sequence[str] | None, Typed]]) -> Typed:
    values, signed = _common([value for _, value in cases])
    result = const(0, values[0].width if values else 0)
    if len(cases) == 2 and cases[0][0] == ("0" * test.width,) and cases[1][0] is None:
        return mux(nodes.reduced("any", test), values[1], values[0]), signed
    arms = [(patterns, value) for (patterns, _), value in zip(cases, values, strict=True)][::-1]
    exact = all("-" not in "".join(patterns or ()) for patterns, _ in arms)
    if exact and 0 < test.width <= _MOST_TABLE_BITS and all(map(nodes.is_const, values)):
        entries = [0] * (1 << test.width)
        for patterns, value in arms:
            for number in (
                range(len(entries)) if patterns is None else (int(x, 2) for x in patterns)
            ):
                entries[number] = value.value
        return nodes.table(test, entries, result.width), signed
    for patterns, value in arms:
        result = mux(matches(test, patterns), value, result)
    return result, signed


class Values:
    def __init__(self, of_signal: Callable[[Any], Node]) -> None:
        self._of_signal = of_signal
        self._done: dict[int, tuple[Typed, Any]] = {}  # the value is kept, so that its id is too

    def node(self, value: Any) -> Node:
        return self.typed(value)[0]

    def typed(self, value: Any) -> Typed:
        if id(value) not in self._done:
            self._done[id(value)] = self._lowered(value), value
        return self._done[id(value)][0]

    def _lowered(self, value: Any) -> Typed:
        if isinstance(value, _ast.Const):
            return const(value.value, len(value)), value.shape().signed
        if isinstance(value, _ast.Signal):
            return self._of_signal(value), value.shape().signed
        if isinstance(value, _ast.Slice):
            return cut(self.node(value.value), value.start, value.stop - value.start), False
        if isinstance(value, _ast.Concat):
            return cat([self.node(part) for part in value.parts]), False
        if isinstance(value, _ast.Part):
            index = self.node(value.offset)
            return _part(*self.typed(value.value), index, value.width, value.stride), False
        if isinstance(value, _ast.SwitchValue):
            cases = [(patterns, self.typed(x)) for patterns, x in value.cases]
            return _switched(self.node(value.test), cases)
        if isinstance(value, _ast.Operator):
            first, *second = (self.typed(x) for x in value.operands)
            return (
                _binary(value.operator, first, *second)
                if second
                else _unary(value.operator, *first)
            )
        raise InputError(f"Amaranth's {type(value).__name__} is not hardware, and has no Verilog")
