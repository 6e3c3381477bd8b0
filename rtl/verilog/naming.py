"""A plain, distinct identifier for everything in a module."""

import re
from collections import Counter, defaultdict

from goldcell.rtl.verilog.circuit import Net, Unit, assignments
from goldcell.rtl.verilog.nodes import nets_in
from goldcell.rtl.verilog.routing import outputs_of
from goldcell.runtime.reserved_words import VERILOG_WORDS

# Icarus and Verilator keep a few words beyond the standard's.
_RESERVED = VERILOG_WORDS | {"bool", "wone", "wreal", "mailbox", "process", "semaphore"}
_LONGEST = 100


def identifier(name: str) -> str:
    name = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:_LONGEST] or "value"
    name = f"n{name}" if name[0].isdigit() else name
    return f"{name}_value" if name in _RESERVED else name


class Scope:
    """Gives each name once. A name that is asked for again gets a serial number."""

    def __init__(self) -> None:
        # Two plain names can join into a reserved word, such as first_match.
        self._taken, self._serials = set(_RESERVED), Counter[str]()

    def claim(self, name: str, *, numbered: bool = False) -> str:
        found = name
        while numbered or found in self._taken:
            self._serials[name] += 1
            found, numbered = f"{name}_{self._serials[name]}", False
        self._taken.add(found)
        return found


def _wanted(net: Net, unit: Unit) -> str:
    """Outside its component, a port bears the name of the instance."""
    if net.owner is None or net.owner in unit.path:
        return identifier(net.name)
    nearest = next(x for x in net.owner.path if x not in unit.path)
    return identifier(f"{nearest.name}_{net.name}")


def _delay_lines(unit: Unit, wanted: dict[Net, str]) -> dict[Net, tuple[Net, str]]:
    """Registers that only repeat a net whose name they share: that net, and a suffix to it."""
    sources: dict[Net, list[Net | None]] = defaultdict(list)
    for x in (x for process in unit.processes for x in assignments(process.body)):
        sources[x.net].append(x.value.value if x.value.op == "net" else None)
    found = {}
    for net in sources:
        root, clocks, stem = net, 0, re.sub(r"_t\d+$", "", wanted[net])
        while len(own := sources.get(root, [])) == 1 and own[0] and own[0].order < root.order:
            if re.sub(r"_t\d+$", "", wanted[own[0]]) != stem:
                break
            root, clocks = own[0], clocks + 1
        if clocks:
            found[net] = root, wanted[net].removeprefix(stem) or f"_d{clocks}"
    return found


def _qualify(unit: Unit, wanted: dict[Net, str], open_nets: list[Net]) -> None:
    """Tells nets of one name apart by the cell that drives them, or by the one net they feed."""
    counts = Counter(wanted[net] for net in open_nets)
    cells = {net: cell.name for cell in unit.cells for net in outputs_of(cell)}
    readers: dict[Net, set[Net | None]] = defaultdict(set)
    for value, target in unit.expressions():
        for net in nets_in(value):
            readers[net].add((target and target.named_after) or target)
    offers = {}
    for net in (net for net in open_nets if counts[wanted[net]] > 1 and not net.is_glue):
        reader, *others = readers[net] - {net} or [None]
        if net in cells and cells[net] != wanted[net]:
            offers[net] = identifier(f"{cells[net]}_{wanted[net]}")
        elif reader and not others and counts[wanted[reader]] == 1:
            offers[net] = f"{wanted[reader]}_{wanted[net]}"
    offered = Counter(offers.values())
    wanted |= {net: name for net, name in offers.items() if offered[name] == 1 and not counts[name]}


def net_names(unit: Unit, scope: Scope) -> dict[Net, str]:
    """The top's ports and taps keep their names exactly."""
    from_cells = [net for cell in unit.cells for net in outputs_of(cell)]
    inner = sorted(
        dict.fromkeys([*unit.wires, *unit.registers, *from_cells]), key=lambda x: x.order
    )
    nets = list(dict.fromkeys([*unit.declared, *inner]))
    wanted = {net: _wanted(net, unit) for net in nets}
    names = {
        net: scope.claim(net.name)
        for net in nets
        if net.is_tap or (not unit.parent and net in unit.declared)
    }
    counts = Counter(wanted.values())
    follows = {net: x for net, x in _delay_lines(unit, wanted).items() if counts[wanted[net]] > 1}
    follows |= {net: (net.named_after, net.name) for net in nets if net.named_after}
    open_nets = [net for net in nets if net not in follows]
    _qualify(unit, wanted, open_nets)
    counts = Counter(wanted[net] for net in open_nets)
    for net in sorted(open_nets, key=lambda net: net.owner is not unit):
        if net not in names:
            numbered = counts[wanted[net]] > 1 and net.owner is not unit
            names[net] = scope.claim(wanted[net], numbered=numbered)

    def name_of(net: Net) -> str:
        if net not in names:
            root, suffix = follows[net]
            stem = (
                re.sub(r"_t\d+(?=_\d+$|$)", "", name_of(root))
                if suffix[:2] == "_t"
                else name_of(root)
            )
            names[net] = scope.claim(stem + suffix)
        return names[net]

    return {net: name_of(net) for net in nets}
