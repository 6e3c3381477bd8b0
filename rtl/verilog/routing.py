"""Drop what nothing needs, find each unit's ports, and take out wires that say nothing."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

from goldcell.rtl.verilog import nodes
from goldcell.rtl.verilog.circuit import (
    Cell,
    Foreign,
    Net,
    Pin,
    Process,
    Unit,
    read_by,
    rewritten,
)
from goldcell.rtl.verilog.fitting import SHORT, size_of
from goldcell.rtl.verilog.nodes import Node, is_wiring, nets_in
from goldcell.rtl.verilog.processes import divided, grouped, tidied


def _substitute(unit: Unit, chosen: Callable[[Net, Node], bool]) -> None:
    """Each wire that is ``chosen``, by what it has become, gives way to its expression."""
    busy: set[Net] = set()

    def replacement(net: Net) -> Node | None:
        if net not in unit.wires or net in busy:  # some bits of a wire may feed its others
            return None
        busy.add(net)
        value = rewrite(unit.wires[net])
        busy.remove(net)
        return value if chosen(net, value) and net not in nets_in(value) else None

    rewrite = nodes.rewriter(replacement)
    _apply(unit, rewrite)


def _apply(unit: Unit, rewrite: Callable[[Node], Node]) -> None:
    unit.wires = {net: rewrite(value) for net, value in unit.wires.items()}
    unit.processes = [rewritten(process, lambda x, _: rewrite(x)) for process in unit.processes]
    for cell in unit.cells:
        cell.pins = [replace(pin, value=rewrite(pin.value)) for pin in cell.pins]


def _reached(roots: Iterable[Net], sources: dict[Net, list[Net]]) -> set[Net]:
    live, waiting = set(), list(roots)
    while waiting:
        if (net := waiting.pop()) not in live:
            live.add(net)
            waiting += sources.get(net, ())
    return live


def outputs_of(cell: Cell) -> list[Net]:
    return nets_in(*(pin.value for pin in cell.pins if pin.is_output))


def _prune(top: Unit) -> None:
    """Keeps what the outputs, the taps, the messages and foreign modules depend on."""
    sources: dict[Net, list[Net]] = defaultdict(list)
    roots = list(top.outputs)
    for unit in top.tree():
        roots += [net for net in unit.wires if net.is_tap]
        for net, value in unit.wires.items():
            sources[net] = nets_in(value)
        for process in unit.processes:
            for own, body in divided(tidied(process.body), lambda net: net).items():
                read = [x for x, _ in read_by(Process(process.clocking, body))]
                (sources[own] if own else roots).extend(nets_in(*read))
        for cell in unit.cells:
            read_nets = nets_in(*(pin.value for pin in cell.pins))
            sources |= dict.fromkeys(outputs_of(cell), read_nets)
            roots += read_nets if isinstance(cell.kind, Foreign) else []
    live = _reached(roots, sources)
    for unit in top.tree():
        unit.wires = {net: value for net, value in unit.wires.items() if net in live}
        unit.cells = [
            x for x in unit.cells if isinstance(x.kind, Foreign) or live.intersection(outputs_of(x))
        ]
        unit.processes = [
            block
            for process in unit.processes
            for is_live, body in divided(process.body, live.__contains__).items()
            if is_live is not False
            for block in grouped(Process(process.clocking, body))
        ]
    for unit in reversed(list(top.tree())):
        unit.children = [
            x for x in unit.children if x.wires or x.processes or x.cells or x.children
        ]


def _route(top: Unit) -> None:
    """A net is a port of each unit between its driver and its readers."""
    drivers = dict.fromkeys(top.inputs, top)
    clocks: dict[Net, None] = {}
    for unit in top.tree():
        from_cells = [net for cell in unit.cells for net in outputs_of(cell)]
        drivers |= dict.fromkeys([*unit.wires, *unit.registers, *from_cells], unit)
    ports: dict[Unit, dict[Net, bool]] = defaultdict(dict)
    for unit in top.tree():
        timing = [x.clocking for x in unit.processes if x.clocking]
        edges = [pin.value for cell in unit.cells for pin in cell.pins if pin.name == "clk"]
        edges += [x.clock for x in timing] + [x.reset for x in timing if x.reset]
        clocks |= dict.fromkeys(nets_in(*edges))
        read = nets_in(*(x for x, _ in unit.expressions())) + (top.outputs if unit is top else [])
        for net in read:
            if net not in drivers:  # a register whose only assignment can never happen
                drivers[net], unit.wires[net] = unit, nodes.const(net.init, net.width)
            up, down = drivers[net].path, unit.path
            for crossed in {*up} ^ {*down}:
                ports[crossed][net] = crossed in up
    ports[top] = dict.fromkeys(top.inputs, False) | dict.fromkeys(top.outputs, True)
    clocks |= {net: None for net in top.inputs if net.owner is None}
    for unit in top.tree():
        own = ports[unit]
        others = sorted(own.keys() - {*unit.declared}, key=lambda net: net.order)
        ordered = [*sorted(clocks, key=lambda net: net.order), *(x for x in others if not own[x])]
        ordered += [*unit.declared, *others]
        unit.declared = [net for net in dict.fromkeys(ordered) if net in own]
        unit.inputs = [net for net in unit.declared if not own[net]]
        unit.outputs = [net for net in unit.declared if own[net]]
        if unit.parent:
            pins = [Pin("", net.node, own[net]) for net in unit.declared]
            unit.parent.cells.append(Cell(unit.name, unit, pins))


def _is_foreign_port(net: Net, unit: Unit) -> bool:
    return net.is_glue or net.owner not in (None, unit)


def _take_outputs(unit: Unit) -> None:
    """Where a wire only repeats a cell's output, the cell drives that wire."""
    free = {net for cell in unit.cells for net in outputs_of(cell)} - {*unit.outputs}
    renamed: dict[Net, Node] = {}
    for net, value in sorted(unit.wires.items(), key=lambda item: item[0] not in unit.outputs):
        is_named = net in unit.outputs or not (_is_foreign_port(net, unit) or net.is_tap)
        if value.op == "net" and value.value in free and is_named:
            free.remove(value.value)
            renamed[value.value] = net.node
            del unit.wires[net]
    _apply(unit, nodes.rewriter(renamed.get))


def _reads(unit: Unit) -> tuple[Counter[Net], set[Net]]:
    """How often each net is read, and which must have a name: a slice's, a pin's or a clock's."""
    roots = [x for x, _ in unit.expressions()]
    every = list(nodes.walk(roots))
    reads = Counter(x.value for x in [*roots, *(y for x in every for y in x.args)] if x.op == "net")
    named = [x.args[0] for x in every if x.op in ("slice", "extend", "select")]
    named += [pin.value for cell in unit.cells for pin in cell.pins]
    return reads, set(nets_in(*(x for x in named if is_wiring(x))))


def _drop_idle_wires(unit: Unit) -> None:
    kept = {*unit.outputs, *(net for net in unit.wires if net.is_tap or net.note)}
    names = Counter(net.name for net in {*unit.wires, *unit.registers, *unit.declared})

    def is_nameless(net: Net) -> bool:
        return net not in kept and (names[net.name] > 1 or _is_foreign_port(net, unit))

    def is_alias(net: Net, value: Node) -> bool:
        repeats = value.op == "net" and net not in kept and net.name in value.value.name
        is_short = len(nodes.parts_of(value)) <= 3 or reads[net] == 1
        return repeats or (is_nameless(net) and is_wiring(value) and is_short)

    def is_step(net: Net, value: Node) -> bool:
        return is_nameless(net) and reads[net] == 1 and net not in named and size_of(value) <= SHORT

    for chosen in is_alias, is_step:
        reads, named = _reads(unit)
        _substitute(unit, chosen)
        wires, unit.wires = unit.wires, {}
        roots = [*kept, *nets_in(*(x for x, _ in unit.expressions()))]
        live = _reached(roots, {net: nets_in(value) for net, value in wires.items()})
        unit.wires = {net: value for net, value in wires.items() if net in live}
        if chosen is is_alias:
            _take_outputs(unit)


def connect(top: Unit) -> None:
    for unit in top.tree():
        _substitute(unit, lambda _, value: value.op == "const")
    _prune(top)
    _route(top)
    for unit in top.tree():
        _drop_idle_wires(unit)
