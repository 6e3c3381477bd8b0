"""From Amaranth's elaborated fragments to units. The author's ``if`` statements stay as written."""

import inspect
import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from amaranth import Module, Value
from amaranth.hdl import _ast, _ir, _mem, _xfrm
from amaranth.lib import wiring

from goldcell.errors import InputError
from goldcell.rtl.verilog import nodes
from goldcell.rtl.verilog.circuit import (
    Assign,
    Body,
    Branch,
    Cell,
    Clocking,
    Foreign,
    Message,
    Net,
    Pin,
    Process,
    Statement,
    Unit,
    assignments,
)
from goldcell.rtl.verilog.marks import NO_COLLISIONS
from goldcell.rtl.verilog.memories import MemoryShape, Port
from goldcell.rtl.verilog.nodes import TRUE, Node, cat, compare, const, cut, mux, resize
from goldcell.rtl.verilog.processes import as_case, divided
from goldcell.rtl.verilog.signals import mask_edges, nets_of
from goldcell.rtl.verilog.values import Values, matches

_AXIS_ORDER = ("tdata", "tvalid", "tready", "tlast", "tuser")
_FORMATS = {"x": "%0h", "X": "%0h", "b": "%0b", "o": "%0o", "c": "%c"}


def _members(component: Any) -> Iterator[tuple[tuple[str, ...], bool, Any]]:
    """The path of each port, whether it is an input, and its signal."""
    if isinstance(getattr(component, "signature", None), wiring.Signature):
        for path, member, value in component.signature.flatten(component):
            if isinstance(signal := Value.cast(value), _ast.Signal):
                yield tuple(map(str, path)), member.flow == wiring.In, signal


def elaborated(component: Any, top: str) -> _ir.Design:
    """Raises Amaranth's own errors for a loop or a second driver."""
    ways = _ir.PortDirection
    ports = [
        ("__".join(path), signal, ways.Input if is_input else ways.Output)
        for path, is_input, signal in _members(component)
    ]
    design = _ir.Fragment.get(component, None).prepare(ports=ports, hierarchy=(top,))
    netlist = _ir._nir.Netlist()
    _ir._emit_netlist(netlist, design)
    netlist.check_comb_cycles()
    if netlist.io_ports:
        raise InputError(
            f"a core has no pads, so it cannot have the IOPort {netlist.io_ports[0].name}"
        )
    return design


def _in_port_order(nets: Sequence[Net]) -> list[Net]:
    """As declared, but that each AXI4-Stream port has its signals together and in one order."""
    groups: dict[str, list[Net]] = {}
    for net in nets:
        found = re.fullmatch(rf"(.*)_({'|'.join(_AXIS_ORDER)})", net.name)
        groups.setdefault(f"{found[1]}_t" if found else net.name, []).append(net)
    ranks = {name: rank for rank, name in enumerate(_AXIS_ORDER)}
    return [
        net
        for group in groups.values()
        for net in sorted(group, key=lambda net: ranks.get(net.name.rpartition("_")[2], 0))
    ]


def _described(fragment: Any, name: str | None) -> tuple[str, str]:
    """What a fragment's module is called, and its comment."""
    origins = [x for x in fragment.origins or () if type(x) is not _xfrm.TransformedElaboratable]
    own = [x for x in origins if type(x) is not Module]
    texts = [vars(x).get("__doc__") for x in origins] + [type(x).__doc__ for x in own]
    words = re.sub(r"(?<=[a-z\d])(?=[A-Z])", "_", type(own[0]).__name__).lower() if own else ""
    kind = words.strip("_") or re.sub(r"_?\d+$", "", name or "") or "logic"
    return kind, inspect.cleandoc(next(filter(None, texts), ""))


def _message(form: Any, values: Values, failure: str = "") -> Message:
    text, shown = "", []
    for chunk in form._chunks if form else ():
        if isinstance(chunk, str):
            text += chunk.replace("%", "%%")
        elif len(chunk[0]):
            text += _FORMATS.get(chunk[1][-1:], "%0d")
            shown.append(values.typed(chunk[0]))
        else:
            text += "0"
    text = f"{failure} failed in %m: {text}\n" if failure else text
    return Message(text, tuple(x for x, _ in shown), tuple(x for _, x in shown), bool(failure))


class _Lowering:
    def __init__(self, design: _ir.Design) -> None:
        self._design, self._values = design, Values(self._of_signal)
        self._nets: dict[int, list[Net]] = {}
        self._masks: dict[int, list[tuple[int, bool]]] = defaultdict(list)
        self._names = {id(signal): name for name, signal, _ in design.ports}
        self._whole = set(self._names)
        for _, signal, way in design.ports:
            if way == _ir.PortDirection.Input:
                self._masks[id(signal)].append((nodes.ones(len(signal)), False))
        for fragment in design.fragments:
            self._survey(fragment)

    def _survey(self, fragment: Any) -> None:
        """Notes which bits each driver has, and what components call their ports."""
        driven = []
        if isinstance(fragment, _mem.MemoryInstance):
            driven = [port._data for port in fragment._read_ports]
        elif isinstance(fragment, _ir.Instance):
            driven = [value for value, way in fragment.ports.values() if way == "o"]
        for domain, statements in [*fragment.statements.items(), (None, ())]:
            collector = _xfrm.LHSMaskCollector()
            collector.visit_stmt(statements)
            for value in driven if domain is None else ():
                collector.visit_value(value, ~0)
            for signal, mask in collector.masks():
                self._masks[id(signal)].append((mask, domain == "comb"))
        if type(fragment) is _ir.Fragment and fragment.origins:
            for path, _, signal in _members(fragment.origins[0]):
                self._names.setdefault(id(signal), "_".join(path))

    def _nets_of(self, signal: Any) -> list[Net]:
        if id(signal) not in self._nets:
            masks = self._masks[id(signal)]
            is_one_wire = len(masks) == 1 and masks[0][1]
            edges = set() if is_one_wire else set().union(*(mask_edges(x) for x, _ in masks))
            name = self._names.get(id(signal), signal.name)
            self._nets[id(signal)] = nets_of(signal, name, edges, id(signal) in self._whole)
        return self._nets[id(signal)]

    def _of_signal(self, signal: Any) -> Node:
        """What nothing drives keeps its first value."""
        masks = [mask for mask, _ in self._masks[id(signal)]]
        return cat(
            net.node
            if any(mask >> net.offset & nodes.ones(net.width) for mask in masks)
            else const(net.init, net.width)
            for net in self._nets_of(signal)
        )

    def _assign(self, target: Any, low: int, value: Node) -> Iterator[Statement]:
        """``value`` goes to the bits of ``target`` from ``low`` on."""

        def overlap(start: int, width: int) -> tuple[int, Node] | None:
            first, end = max(low, start), min(low + value.width, start + width)
            return (first - start, cut(value, first - low, end - first)) if first < end else None

        if isinstance(target, _ast.Signal):
            for net in self._nets_of(target):
                if part := overlap(net.offset, net.width):
                    yield Assign(net, *part)
        elif isinstance(target, _ast.Slice):
            yield from self._assign(target.value, low + target.start, value)
        elif isinstance(target, _ast.Operator):
            yield from self._assign(target.operands[0], low, value)
        elif isinstance(target, _ast.Concat):
            starts = itertools.accumulate(map(len, target.parts), initial=0)
            for start, inner in zip(starts, target.parts, strict=False):
                if part := overlap(start, len(inner)):
                    yield from self._assign(inner, *part)
        elif isinstance(target, _ast.Part):
            index, width = self._values.node(target.offset), len(target.value)
            starts_by_index = zip(
                range(1 << index.width), range(low, width, target.stride), strict=False
            )
            yield Branch(
                tuple(
                    (
                        compare("==", index, const(number, index.width)),
                        tuple(
                            self._assign(
                                target.value, start, cut(value, 0, min(value.width, width - start))
                            )
                        ),
                    )
                    for number, start in starts_by_index
                )
            )
        else:
            test, arms = self._values.node(target.test), []
            for patterns, inner in target.cases:
                part = overlap(0, len(inner))
                arms.append(
                    (matches(test, patterns), tuple(self._assign(inner, *part) if part else ()))
                )
            yield Branch(tuple(arms))

    def _body(self, statements: Sequence[Any]) -> Body:
        values, body = self._values, list[Statement]()
        for x in statements:
            if isinstance(x, _ast.Assign):
                value, signed = values.typed(x.rhs)
                body += self._assign(x.lhs, 0, resize(value, len(x.lhs), signed))
            elif isinstance(x, _ast.Switch):
                test = values.node(x.test)
                arms = (
                    (matches(test, patterns), self._body(inner)) for patterns, inner, _ in x.cases
                )
                body.append(Branch(tuple(arms)))
            elif isinstance(x, _ast.Print):
                body.append(_message(x.message, values))
            elif x.kind.value != "cover":
                fails = nodes.invert(nodes.reduced("any", values.node(x.test)))
                body.append(Branch(((fails, (_message(x.message, values, x.kind.value),)),)))
        return tuple(body)

    def _clocking(self, domain: Any) -> Clocking:
        reset = None if domain.rst is None else self._values.node(domain.rst)
        return Clocking(
            self._values.node(domain.clk), f"{domain.clk_edge}edge", reset, domain.async_reset
        )

    def _checking(self, domain: Any, checks: Body) -> Process:
        """Registers power up at any value, so nothing is checked in a reset or between edges."""
        clocking = self._clocking(domain)
        if clocking.reset:
            checks = (Branch(((nodes.invert(clocking.reset), checks),)),)
        return Process(clocking, checks)

    def _memory(self, fragment: Any, name: str) -> Cell | None:
        data, node = fragment._data, self._values.node
        width, ports = (
            _ast.Shape.cast(data.shape).width,
            fragment._write_ports + fragment._read_ports,
        )
        if not width or not fragment._read_ports:
            return None
        timed = {
            x._domain: self._clocking(fragment.domains[x._domain])
            for x in ports
            if x._domain != "comb"
        }
        clocks = list(dict.fromkeys(x.clock for x in timed.values()))

        def port_of(port: Any) -> Port:
            if port._domain == "comb":
                return Port(None, has_enable=False)
            clocking = timed[port._domain]
            is_needed = bool(fragment._write_ports) or node(port._en) is not TRUE
            sees = tuple(getattr(port, "_transparent_for", ()))
            return Port(clocks.index(clocking.clock), clocking.edge, is_needed, len(port._en), sees)

        contents = tuple(word & nodes.ones(width) for word in data.init._raw) or (0,)
        shape = MemoryShape(
            len(contents),
            width,
            tuple(map(port_of, fragment._write_ports)),
            tuple(map(port_of, fragment._read_ports)),
            NO_COLLISIONS in fragment._attrs,
            () if fragment._write_ports else contents,
            loses_contents=bool(fragment._write_ports) and any(contents),
        )
        pins = list(itertools.starmap(Pin, zip(shape.clocks, clocks, strict=True)))
        for (side, own), port in zip(
            (shape.named_writes | shape.named_reads).items(), ports, strict=True
        ):
            address = resize(node(port._addr), shape.address_bits, False)
            parts = {"enable": node(port._en)} if own.has_enable else {}
            for part, value in (parts | {"address": address, "data": node(port._data)}).items():
                pins.append(
                    Pin(f"{side}_{part}", value, part == "data" and side in shape.named_reads)
                )
                for net in nodes.nets_in(value):
                    if found := re.search(r"(?:^|__)(?:en|addr|data)(_.*|\d*)$", net.name):
                        net.name, net.is_glue = f"{name}_{side}_{part}{found[1]}", True
        return Cell(name, shape, pins, fragment)

    def unit(self, fragment: Any, name: str | None, parent: Unit | None) -> Unit:
        kind, about = _described(fragment, name)
        unit = Unit(name or kind, kind, about, parent)
        members = _members(fragment.origins[0]) if fragment.origins else ()
        unit.declared = _in_port_order([net for *_, x in members for net in self._nets_of(x)])
        for net in unit.declared:
            net.owner = net.owner or unit
        for domain, statements in fragment.statements.items():
            body = self._body(statements)
            timing = fragment.domains.get("sync" if domain == "comb" else domain)
            if timing and (checks := _checks(body, True)):
                body = _checks(body, False)
                unit.processes.append(self._checking(timing, checks))
            if domain == "comb":
                bodies = divided(body, lambda net: net)
                if messages := bodies.pop(None, None):
                    unit.processes.append(Process(None, messages))
                unit.wires = {net: _value_of(net, own) for net, own in bodies.items() if net}
            else:
                unit.processes.append(Process(self._clocking(timing), body))
        for inner, inner_name, _ in fragment.subfragments:
            if isinstance(inner, _mem.MemoryInstance):
                unit.cells += filter(None, [self._memory(inner, inner_name or "memory")])
            elif isinstance(inner, _ir.Instance):
                pins = [
                    Pin(pin, self._values.node(x), way == "o")
                    for pin, (x, way) in inner.ports.items()
                ]
                unit.cells.append(
                    Cell(inner_name or inner.type, Foreign(inner.type, inner.parameters), pins)
                )
            elif type(inner) is _ir.Fragment:
                unit.children.append(self.unit(inner, inner_name, unit))
        if parent is None:
            self._give_ports(unit)
        return unit

    def _give_ports(self, top: Unit) -> None:
        ports = []
        for name, signal, way in self._design.ports:
            nets, is_input = self._nets_of(signal), way == _ir.PortDirection.Input
            if not nets:
                continue
            net, value = nets[0], self._of_signal(signal)
            if not is_input and (value is not net.node or net.name != name):
                net = Net(name, len(signal), net.order, signal.shape().signed, net.note, owner=top)
                top.wires[net] = value
            (top.inputs if is_input else top.outputs).append(net)
            ports.append(net)
        top.declared = _in_port_order(ports)


def _checks(body: Body, wanted: bool) -> Body:
    """Only the assertions, or all but them."""
    kept: list[Statement] = []
    for x in body:
        if isinstance(x, Branch):
            arms = tuple((condition, _checks(inner, wanted)) for condition, inner in x.arms)
            kept += [Branch(arms)] * any(inner for _, inner in arms)
        elif (isinstance(x, Message) and x.stops) == wanted:
            kept.append(x)
    return tuple(kept)


def _value_of(net: Net, body: Body) -> Node:
    """A wire's statements as one expression, in which the last assignment that applies wins."""

    def after(statements: Body, low: int, value: Node) -> Node:
        for x in statements:
            if isinstance(x, Assign) and x.low <= low < x.low + x.value.width:
                value = cut(x.value, low - x.low, value.width)
            elif isinstance(x, Branch):
                before, arms = value, [(c, after(inner, low, value)) for c, inner in x.arms]
                if as_case(x.arms):  # no two arms hold at once, so their order says nothing
                    before = next((own for c, own in arms if c is TRUE), before)
                    arms = list(itertools.takewhile(lambda arm: arm[0] is not TRUE, arms))
                    arms = [(c, own) for c, own in arms if own is not before]
                value = before
                for condition, own in reversed(arms):
                    value = mux(condition, own, value)
        return value

    edges = {edge for x in assignments(body) for edge in (x.low, x.low + x.value.width)}
    spans = itertools.pairwise(sorted(edges | {0, net.width}))
    return cat(after(body, low, const(net.init >> low, end - low)) for low, end in spans)


def lowered(design: _ir.Design) -> Unit:
    return _Lowering(design).unit(design.fragment, None, None)
