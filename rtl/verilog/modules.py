"""One unit as the text of a module."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from amaranth import Const

from goldcell.rtl.verilog import nodes
from goldcell.rtl.verilog.circuit import (
    Assign,
    Body,
    Branch,
    Cell,
    Foreign,
    Message,
    Net,
    Process,
    Unit,
    assignments,
    read_by,
)
from goldcell.rtl.verilog.comments import INDENT, LINE, comment
from goldcell.rtl.verilog.expressions import Expressions, bits_of, listed, literal
from goldcell.rtl.verilog.layout import (
    Declaration,
    Text,
    aligned,
    around,
    bit_range,
    broken,
    flat,
    module_head,
)
from goldcell.rtl.verilog.naming import Scope, identifier, net_names
from goldcell.rtl.verilog.nodes import TRUE, Node, nets_in
from goldcell.rtl.verilog.processes import as_case, tidied
from goldcell.rtl.verilog.routing import outputs_of
from goldcell.runtime.reserved_words import VERILOG_WORDS


def _string(text: str) -> str:
    def escaped(byte: int) -> str:
        return chr(byte) if 32 <= byte < 127 and chr(byte) not in '"\\`' else f"\\{byte:03o}"

    return '"' + "".join(map(escaped, text.encode())).replace("\\012", "\\n") + '"'


def _foreign_name(name: str) -> str:
    """Another's module must be called what it is called."""
    is_plain = re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and name not in VERILOG_WORDS
    return name if is_plain else f"\\{''.join(name.split())} "


def _parameter(value: Any) -> str:
    if isinstance(value, int) and not -(1 << 31) <= value < 1 << 31:
        value = Const(value)  # a number with no size may be cut to 32 bits
    if isinstance(value, Const):
        return literal(
            value.value & nodes.ones(len(value)), len(value), signed=value.shape().signed
        )
    return _string(value) if isinstance(value, str) else repr(value + 0)


def _runs(mask: int) -> Iterable[tuple[int, int]]:
    return ((x.start(), len(x[0])) for x in re.finditer("1+", f"{mask:b}"[::-1]))


class ModuleText:
    """Registers come first. Each wire then stands just above the first block that needs it."""

    def __init__(self, unit: Unit) -> None:
        self._unit, self._scope = unit, Scope()
        self.instances = {x: self._scope.claim(identifier(f"u_{x.name}")) for x in unit.cells}
        self.names = net_names(unit, self._scope)
        self._expressions = Expressions(self.names, self._scope)
        self._ports = set(unit.declared)
        self._waiting = dict(unit.wires)
        self._open: set[Net] = set()
        self._early: dict[Net, None] = {}

    def _declaration(self, kind: str, net: Net) -> Declaration:
        return Declaration(kind, net.width, self.names[net], net.signed, net.note)

    def _declared(self, kind: str, nets: Iterable[Net]) -> list[str]:
        inner = sorted((net for net in nets if net not in self._ports), key=lambda net: net.order)
        rows = [self._declaration("(* keep *) " * net.is_copy + kind, net) for net in inner]
        return aligned(rows, ";" * len(rows))

    def _right_side(self, value: Node, net: Net) -> Text:
        self._expressions.target = self.names[net]
        return self._expressions.right_side(value, net)

    def _wires(self, nets: Iterable[Net]) -> list[str]:
        """Those of ``nets`` that are not written yet, each below what it reads."""
        lines = []
        for net in sorted(nets, key=lambda net: net.order):
            if net in self._open:
                self._early[net] = None
            if (value := self._waiting.pop(net, None)) is None:
                continue
            self._open.add(net)
            lines += self._wires(nets_in(value))
            self._open.remove(net)
            words = ["assign", self.names[net]]
            if net not in self._ports and net not in self._early:
                words[:1] = filter(None, ["wire", bit_range(net.width, net.signed)])
                lines += comment(net.note, INDENT)
            lines += broken(
                around(f"{' '.join(words)} = ", self._right_side(value, net), ";"), INDENT
            )
        return lines

    def _statements(self, body: Body, indent: str) -> list[str]:
        lines = []
        for x in body:
            if isinstance(x, Assign):
                target = self.names[x.net]
                if x.value.width < x.net.width:
                    target = bits_of(target, x.low, x.value.width)
                lines += broken(
                    around(f"{target} <= ", self._right_side(x.value, x.net), ";"), indent
                )
            elif isinstance(x, Message):
                values = [_string(x.format), *map(self._expressions.shown, x.values, x.signs)]
                lines += (
                    broken(listed("$write(", values, ");"), indent) + [f"{indent}$stop;"] * x.stops
                )
            else:
                lines += self._case(x, indent) or self._if(x, indent)
        return lines

    def _one_line(self, head: str, body: Body, indent: str) -> str | None:
        if len(body) != 1 or not isinstance(body[0], Assign):
            return None
        line = f"{indent}{head} {' '.join(self._statements(body, ''))}"
        return line if len(line) <= LINE else None

    def _if(self, branch: Branch, indent: str) -> list[str]:
        arms = list(branch.arms)
        while arms[-1][0] is TRUE and len(last := arms[-1][1]) == 1:
            if not isinstance(last[0], Branch) or as_case(last[0].arms):
                break
            arms[-1:] = last[0].arms
        heads: list[Text] = [
            "else"
            if x is TRUE
            else around(f"{'else ' * (n > 0)}if (", self._expressions.text(x), ")")
            for n, (x, _) in enumerate(arms)
        ]
        pairs = list(zip(heads, (body for _, body in arms), strict=True))
        if all(len(body) == 1 for _, body in pairs):
            short = [self._one_line(flat(head), body, indent) for head, body in pairs]
            if all(short):
                return list(filter(None, short))
        lines: list[str] = []
        for head, body in pairs:
            lines += broken(around("end " if lines else "", head, " begin"), indent)
            lines += self._statements(body, indent + INDENT)
        return [*lines, f"{indent}end"]

    def _case(self, branch: Branch, indent: str) -> list[str]:
        if not (found := as_case(branch.arms)):
            return []
        (test, labels), text, inner = found, self._expressions.text, indent + INDENT
        like = test.value if test.op == "net" else None
        heads = [
            ", ".join(flat(text(nodes.const(x, test.width), like)) for x in own) for own in labels
        ]
        lines = broken(around("case (", text(test), ")"), indent)
        bodies = [body for _, body in branch.arms] + [()]
        for head, body in zip([*heads, "default"], bodies, strict=False):
            if line := self._one_line(f"{head}:", body, inner) if body else f"{inner}{head}: ;":
                lines.append(line)
            else:
                lines += [
                    f"{inner}{head}: begin",
                    *self._statements(body, inner + INDENT),
                    f"{inner}end",
                ]
        return [*lines, f"{indent}endcase"]

    def _process(self, process: Process) -> list[str]:
        body, clocking, text = tidied(process.body), process.clocking, self._expressions.text
        registers = list(dict.fromkeys(x.net for x in assignments(body)))
        event = f"({clocking.edge} {flat(text(clocking.clock))})" if clocking else "*"
        if clocking and clocking.reset:
            first = tuple(Assign(net, 0, nodes.const(net.init, net.width)) for net in registers)
            body = (Branch(((clocking.reset, first), (TRUE, body))),)
            if clocking.is_async:
                event = f"{event[:-1]} or posedge {flat(text(clocking.reset))})"
        self._expressions.target = self.names[registers[0]] if registers else "message"
        lines = [f"  always @{event} begin", *self._statements(body, 2 * INDENT), "  end"]
        if not registers:
            return ["`ifndef SYNTHESIS", *lines, "`endif"]
        if registers[0].is_copy:
            return [
                "  // Copies that share a load, and must not be merged.",
                "  (* keep *)",
                *lines,
            ]
        return lines

    def _instance(self, cell: Cell, module: str, pins: Sequence[str]) -> list[str]:
        if isinstance(cell.kind, Foreign):
            values = [
                f".{_foreign_name(k)}({_parameter(x)})" for k, x in cell.kind.parameters.items()
            ]
            module = _foreign_name(module) + f" #({', '.join(values)})" * bool(values)
            pins = list(map(_foreign_name, pins))
        lines, room = [f"  {module} {self.instances[cell]} ("], max(map(len, pins), default=0)
        for name, pin in zip(pins, cell.pins, strict=True):
            value = self._expressions.text(pin.value) if pin.value.width else ""
            end = ")" if pin is cell.pins[-1] else "),"
            lines += broken(around(f".{name:{room}} (", value, end), 2 * INDENT)
        return [*lines, "  );"]

    def _unused(self) -> list[str]:
        """Bits that nothing reads are listed, so that lint can still report any other."""
        used: dict[Net, int] = defaultdict(int)
        roots = [x for x, _ in self._unit.expressions()]
        operands = (y for x in nodes.walk(roots) if x.op != "slice" for y in x.args)
        for x in [*roots, *operands]:
            base, low = nodes.base_of(x)
            if base.op == "net":
                used[base.value] |= nodes.ones(x.width) << low
        idle = [
            nodes.cut(net.node, low, width)
            for net in self.names
            if net not in self._unit.outputs
            for low, width in _runs(nodes.ones(net.width) & ~used[net])
        ]
        if not idle:
            return []
        words = ["wire", bit_range(sum(x.width for x in idle)), self._scope.claim("unused")]
        parts = [self._expressions.text(x) for x in idle]
        value = listed("{", parts, "}") if parts[1:] else parts[0]
        about = "Bits that the logic does not need"
        about += ", and taps for a bench." if any(net.is_tap for net in self.names) else "."
        return [
            f"  // {about}",
            *broken(around(f"{' '.join(filter(None, words))} = ", value, ";"), INDENT),
        ]

    def text(self, name: str, of_cell: Callable[[Cell], tuple[str, Sequence[str]]]) -> str:
        """``of_cell`` gives the name of a cell's module, and those of its pins."""
        unit, blocks = self._unit, []
        registers = dict.fromkeys(unit.registers)
        # An instance stands where its first output was made, a block where its last register was.
        places: dict[Cell | int, tuple[int, int]] = {
            cell: min(
                ((net in self._ports, net.order) for net in outputs_of(cell)), default=(0, (0, 0))
            )[1]
            for cell in unit.cells
        }
        children = [cell for cell in unit.cells if isinstance(cell.kind, Unit)]
        for before, cell in itertools.pairwise(children):
            places[cell] = max(places[before], places[cell])
        for number, process in enumerate(unit.processes):
            places[number] = max((x.net.order for x in assignments(process.body)), default=(0, 0))
        for item in sorted(places, key=places.__getitem__):
            if isinstance(item, Cell):
                blocks.append(
                    self._wires(nets_in(*(x.value for x in item.pins if not x.is_output)))
                )
                blocks.append(self._instance(item, *of_cell(item)))
            else:
                blocks.append(self._wires(nets_in(*(x for x, _ in read_by(unit.processes[item])))))
                blocks.append(self._process(unit.processes[item]))
        blocks += [self._wires(list(self._waiting)), self._unused()]

        def kind(net: Net) -> str:
            if net in unit.inputs:
                return "input  wire"
            return "output reg" if net in registers else "output wire"

        ports = [self._declaration(kind(net), net) for net in unit.declared]
        wires = [*(net for cell in unit.cells for net in outputs_of(cell)), *self._early]
        blocks = [
            [*comment(unit.about), *module_head(name, ports)],
            *self._expressions.definitions(),
            self._declared("reg", registers),
            self._declared("wire", wires),
            *blocks,
            ["endmodule\n"],
        ]
        return "\n\n".join("\n".join(block) for block in blocks if block)
