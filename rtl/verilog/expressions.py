"""Fitted expressions as text. Every operand has the width of its operator, or says why not."""

import textwrap
from collections.abc import Mapping, Sequence

from goldcell.rtl.verilog import nodes
from goldcell.rtl.verilog.circuit import Net
from goldcell.rtl.verilog.comments import comment
from goldcell.rtl.verilog.layout import Group, Text, around, broken, flat
from goldcell.rtl.verilog.naming import Scope, identifier
from goldcell.rtl.verilog.nodes import BITWISE, ORDERS, SIGNED, SUMS, WIRING, Node

_PREFIXES = {"~": "~", "neg": "-", "any": "|", "all": "&", "parity": "^"}
_LOGICAL = {"~": "!", "&": "&&", "|": "||"}
_MOST_DECIMAL = 1 << 16
_BITS_IN_A_ROW = 32
_SMALL_TABLE_BITS, _SMALL_TABLE_ENTRIES = 8, 16


def literal(value: int, width: int, *, signed: bool = False, is_mask: bool = False) -> str:
    if width == 1:
        return f"1'b{value}"
    number = nodes.as_signed(value, width) if signed else value
    if abs(number) > _MOST_DECIMAL or (number > 9 and (is_mask or value == nodes.ones(width))):
        return f"{width}'{'s' * signed}h{value:x}"
    return f"{'-' * (number < 0)}{width}'{'s' * signed}d{abs(number)}"


def bits_of(name: str, low: int, width: int) -> str:
    return f"{name}[{low + width - 1}:{low}]" if width > 1 else f"{name}[{low}]"


def listed(head: str, items: Sequence[Text], tail: str) -> Group:
    return Group(head, [*(around("", x, ",") for x in items[:-1]), items[-1]], tail, fills=True)


def _is_signed(x: Node) -> bool:
    """Whether Verilog may take its text, as :meth:`Expressions.text` gives it, for signed."""
    if x.op == "net":
        return x.value.signed
    if x.op in SUMS:
        return _is_signed_sum(x) or all(map(_is_signed, x.args))
    if x.op in BITWISE or x.op == "?":
        return all(_is_signed(y) or y.op == "const" for y in x.args[x.op == "?" :])
    return x.op in ("<<", ">>") and _is_signed(x.args[0])


def _terms(x: Node) -> list[Node]:
    return [term for y in x.args for term in _terms(y)] if x.op in SUMS else [x]


def _sign_bits(x: Node) -> int:
    top = nodes.parts_of(x)[-1]
    return top.width - top.args[0].width if top.op in ("extend", "repeat") else 0


def _is_signed_sum(x: Node) -> bool:
    """Synthesis trims an adder to the bits that count only if it knows the copies for signs."""
    spare = [_sign_bits(term) for term in _terms(x) if term.op != "const"]
    return sum(count > 1 for count in spare) > 1 or (len(spare) == 1 and spare[0] > 1)


class Expressions:
    def __init__(self, names: Mapping[Net, str], scope: Scope) -> None:
        self._names, self._scope = names, scope
        self._tables: dict[tuple[int, tuple[int, ...]], str] = {}
        self._states: dict[tuple[str, int, int], str] = {}
        self.target = ""
        """What a table that is met next is named after."""

    def right_side(self, x: Node, net: Net | None = None) -> Text:
        """Here alone the context is known to be as wide as ``x``, so a carry needs no padding."""
        if x.op == "*":
            a, b = (self._factor(y, x) for y in x.args)
            return Group("", [a, around("* ", b)])
        if x.op in ("+", "-"):
            for signed in True, False:
                short = [nodes.cut(y, 0, x.width - 1) for y in x.args]
                if all(
                    y.op == "net"
                    and y.value.signed == signed
                    and nodes.resize(y, x.width, signed) is z
                    for y, z in zip(short, x.args, strict=True)
                ):
                    return f"{flat(self.text(short[0]))} {x.op} {flat(self.text(short[1]))}"
        return self.text(x, net)

    def shown(self, x: Node, signed: bool) -> Text:
        """An argument of ``$write``, which has no context to take a width or a sign from."""
        return self._as(x, signed)

    def _factor(self, x: Node, product: Node) -> Text:
        signed = product.value == SIGNED
        if x.op == "const":
            x = nodes.resize(x, product.width, signed)
        return self._as(x, signed)

    def _as(self, x: Node, signed: bool, like: Net | None = None) -> Text:
        """An operand that is read as signed, or as unsigned."""
        if x.op == "const" and x.width > 1:
            text = self._state(x, like) if not signed else None
            text = text or literal(x.value, x.width, signed=signed)
            return f"({text})" if text[0] == "-" else text
        if (x.op == "net" and x.value.signed == signed) or not (signed or _is_signed(x)):
            return self._operand(x)
        return around("$signed(" if signed else "$unsigned(", self.text(x), ")")

    def _operand(self, x: Node, like: Net | None = None, is_mask: bool = False) -> Text:
        if x.op == "const" and is_mask:
            return literal(x.value, x.width, is_mask=True)
        text = self.text(x, like)
        is_tight = x.op in WIRING or x.op in ("table", "select", "~")
        return text if is_tight and flat(text)[0] != "-" else around("(", text, ")")

    def _state(self, x: Node, like: Net | None) -> str | None:
        if like is None or like.width != x.width or x.value not in like.states:
            return None
        key = identifier(like.states[x.value]).upper(), x.width, x.value
        if key not in self._states:
            self._states[key] = self._scope.claim(key[0])
        return self._states[key]

    def text(self, x: Node, like: Net | None = None) -> Text:
        """Constants are written as the values of ``like`` are."""
        op, args = x.op, x.args
        if op == "const":
            signed = bool(like and like.signed and like.width == x.width)
            return self._state(x, like) or literal(x.value, x.width, signed=signed)
        if op == "net":
            return self._names[x.value]
        if op == "slice":
            return bits_of(self._names[args[0].value], x.value, x.width)
        if op == "repeat":
            return around(f"{{{x.width}{{", self.text(args[0]), "}}")
        if op in ("cat", "extend"):
            return listed("{", [self.text(y) for y in self._parts(x)], "}")
        if op == "?":
            return self._choice(x, like)
        if op in ("table", "select"):
            return self._look_up(x)
        if op in SUMS:
            return self._sum(x, _is_signed_sum(x))
        if op in _PREFIXES:
            symbol = _LOGICAL["~"] if op == "~" and x.width == 1 else _PREFIXES[op]
            inner = self._operand(args[0])
            return around(symbol, around("(", inner, ")") if args[0].op == "~" else inner)
        if op in BITWISE:
            return self._chain(x)
        a, b = args
        if op in ORDERS or op in "/%":
            left, right = (self._as(y, x.value == SIGNED) for y in args)
        elif op in ("==", "!="):
            left, right = self._operand(a), self._operand(b, a.value if a.op == "net" else None)
        else:
            left, right = self._as(a, True) if op == ">>>" else self._operand(a), self._operand(b)
        return Group("", [left, around(f"{op} ", right)])

    @staticmethod
    def _parts(x: Node) -> list[Node]:
        """Highest first."""
        parts = []
        for y in nodes.parts_of(x):
            if y.op == "extend":
                parts += [y.args[0], nodes.repeat(nodes.top_bit(y), y.width - y.args[0].width)]
            else:
                parts.append(y)
        return parts[::-1]

    def _choice(self, x: Node, like: Net | None) -> Text:
        items: list[Text] = []
        while x.op == "?":
            condition, chosen, x = x.args
            then = around("? ", self._operand(chosen, like))
            items.append(Group(": " if items else "", [self._operand(condition), then]))
        last = around(": ", self._operand(x, like))
        if len(items) == 1 and isinstance(items[0], Group):
            return Group("", [*items[0].items, last])
        return Group("", [*items, last])

    def _sum(self, x: Node, signed: bool) -> Text:
        def term(y: Node, is_first: bool = False) -> Text:
            if y.op in SUMS:
                inner = self._sum(y, signed)
                return inner if is_first else around("(", inner, ")")
            return self._as(y, True) if signed else self._operand(y)

        if x.op == "neg":
            inner = term(x.args[0])
            return around("-", around("(", inner, ")") if x.args[0].op == "~" else inner)
        items: list[Text] = []
        while x.op in ("+", "-"):
            items.insert(0, around(f"{x.op} ", term(x.args[1])))
            x = x.args[0]
        return Group("", [term(x, is_first=True), *items], fills=True)

    def _chain(self, x: Node) -> Text:
        op, operands = x.op, list[Node]()
        symbol = _LOGICAL.get(op, op) if x.width == 1 else op
        while x.op == op:  # brackets on the right stay, as they make a balanced tree
            operands.insert(0, x.args[1])
            x = x.args[0]
        rest = [around(f"{symbol} ", self._operand(y, is_mask=True)) for y in operands]
        return Group("", [self._operand(x, is_mask=True), *rest], fills=True)

    def _look_up(self, x: Node) -> Text:
        index = x.args[-1]
        if x.op == "select":
            return self._indexed(self._names[x.args[0].value], index, x.width)
        if (key := (x.width, x.value)) not in self._tables:
            self._tables[key] = self._scope.claim(f"{self.target}_table".upper())
        name = self._tables[key]
        if _is_by_bit(*key):
            bits = [self._indexed(f"{name}_BIT{n}", index, 1) for n in range(x.width)]
            return listed("{", bits[::-1], "}")
        offset = nodes.cat([nodes.const(0, (x.width - 1).bit_length()), index])
        return self._indexed(name, offset, x.width)

    def _indexed(self, name: str, index: Node, width: int) -> str:
        """In braces, a sum cannot keep its carry and nothing is signed."""
        text = flat(self.text(index))
        text = text if index.op in WIRING and not _is_signed(index) else f"{{{text}}}"
        return f"{name}[{text}{f' +: {width}' * (width > 1)}]"

    def definitions(self) -> list[list[str]]:
        """The constants and the tables that the expressions so far refer to, in paragraphs."""
        states = [
            f"  localparam [{width - 1}:0] {name} = {literal(value, width)};"
            for (_, width, value), name in sorted(self._states.items(), key=lambda x: x[0][1:])
        ]
        return [states, [line for key, name in self._tables.items() for line in _table(name, *key)]]


def _is_by_bit(width: int, entries: tuple[int, ...]) -> bool:
    """Yosys takes a ``case`` or a list of words for a ROM, and copies the register of its index.

    For a small table that costs more than the table.
    """
    return 1 < width <= _SMALL_TABLE_BITS and len(entries) <= _SMALL_TABLE_ENTRIES


def _table(name: str, width: int, entries: tuple[int, ...]) -> list[str]:
    stride, last = 1 << (width - 1).bit_length(), len(entries) - 1
    columns = ["".join(str(x >> bit & 1) for x in entries[::-1]) for bit in range(width)]
    if _is_by_bit(width, entries):
        return [
            *comment(
                f"Entries {last} down to 0, bit by bit: {', '.join(map(str, entries[::-1]))}.", "  "
            ),
            *(
                f"  localparam [{last}:0] {name}_BIT{bit} = {last + 1}'b{columns[bit]};"
                for bit in reversed(range(width))
            ),
        ]
    parts = [literal(entry, stride) for entry in entries[::-1]]
    if width == 1:
        parts = [f"{len(row)}'b{row}" for row in textwrap.wrap(columns[0], _BITS_IN_A_ROW)]
    value = listed("{", parts, "}") if parts[1:] else parts[0]
    head = f"localparam [{stride * len(entries) - 1}:0] {name} = "
    return [f"  // Entries {last} down to 0.", *broken(around(head, value, ";"), "  ")]
