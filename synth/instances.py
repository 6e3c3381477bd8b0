"""Which instance each cell of a flattened and mapped design came from.

Before mapping, the nets of each instance's ports still fence its gates in. The mapper then makes
the gates anew, and each goes to the instance that had a net with the same values on random input.
"""

import json
import random
import re
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from goldcell.synth.power.cell_types import CellType, truth_table

LIST_PORTS = "tee -q -o inputs.txt select -list i:*; tee -q -o outputs.txt select -list o:*"
WRITE_UNMAPPED = "write_json unmapped.json"
WRITE_GATES = "memory_collect; write_json gates.json"

_Json = Mapping[str, Any]
_PLACE = re.compile(r"([^|:]+):(\d+)\.\d+-(\d+)")
_PATTERNS = 256
_ONES = (1 << _PATTERNS) - 1
_FUNCTIONS = {"NOT": "!A", "AND": "A&B", "OR": "A|B", "XOR": "A^B", "XNOR": "!(A^B)"}
_UNMAPPED = {
    f"$_{name}_": CellType(0, pins, {"Y": truth_table(function, pins)})
    for name, function in (_FUNCTIONS | {"MUX": "(A&!S)|(B&S)"}).items()
    if (pins := tuple(sorted(set(re.findall("[A-Z]", function)))))
}


class Instances:
    """Of a module in Yosys's JSON. An instance is named by its path, as ``u_front.u_cordic``."""

    def __init__(self, module: _Json, top: str) -> None:
        self._top = top
        self._texts = {
            name: _PLACE.match(cell["attributes"].get("module_src", ""))
            for name, cell in module["cells"].items()
            if cell["type"] == "$scopeinfo"
        }
        self.modules = {top: top} | {
            name: module["cells"][name]["attributes"]["module"] for name in self._texts
        }
        """The module of each instance."""
        self._seen_in: defaultdict[int, set[str]] = defaultdict(set)
        for name, wire in module["netnames"].items():
            for net in () if wire["hide_name"] else wire["bits"]:
                self._seen_in[net].add(self._instance(name))

    def _instance(self, name: str) -> str:
        """A name's path may end in generate blocks. A reader that flattens leaves only names."""
        path = name.rpartition(".")[0]
        while self._texts and path and path not in self._texts:
            path = path.rpartition(".")[0]
        return path

    def _holds(self, path: str, place: re.Match[str]) -> bool:
        text = self._texts.get(path)
        return bool(text and text[1] == place[1] and int(text[2]) <= int(place[2]) <= int(text[3]))

    def of_register(self, cell: _Json, outputs: Iterable[int]) -> str:
        """Its output has a name in each instance that sees it; its source line tells which."""
        seeing = {path for net in outputs for path in self._seen_in[net]}
        paths = sorted(seeing, key=lambda path: (-len(path), path))
        if self._texts and (place := _PLACE.match(cell["attributes"].get("src", ""))):
            paths = [path for path in paths if self._holds(path, place)] or [
                path for path in self._texts if self._holds(path, place)
            ]
        return next(filter(None, paths), self._top)

    def around(self, name: str) -> str:
        """The instance that holds a RAM, or another instance."""
        return self._instance(name) or self._top


class _Gates:
    """A flat netlist's combinational cells, by the net that each drives."""

    def __init__(self, module: _Json, types: Mapping[str, CellType]) -> None:
        self._wires = {
            name: x["bits"] for name, x in module["netnames"].items() if not x["hide_name"]
        }
        self.inputs: dict[int, list[int]] = {}
        self._rows: dict[int, list[int]] = {}
        rows = {
            (name, pin): table.nonzero()[0].tolist()
            for name, kind in types.items()
            for pin, table in kind.tables.items()
        }
        for cell in module["cells"].values():
            if (kind := types.get(cell["type"])) and not kind.storage:
                pins = cell["connections"]
                for pin in kind.tables.keys() & pins.keys():
                    self.inputs[pins[pin][0]] = [pins[x][0] for x in kind.inputs]
                    self._rows[pins[pin][0]] = rows[cell["type"], pin]

    def on_ports(self, ports: Sequence[tuple[str, str]]) -> Iterator[tuple[str, int]]:
        return ((owner, net) for owner, name in ports for net in self._wires.get(name, ()))

    def signatures(self) -> dict[int, int]:
        """Each gate's values, or their inverse. The other nets take theirs from their names."""
        values: dict[Any, int] = {"0": 0, "1": _ONES}
        for name in sorted(self._wires):
            for place, net in enumerate(self._wires[name]):
                if net not in values and net not in self.inputs:
                    values[net] = random.Random(f"{name} {place}").getrandbits(_PATTERNS)
        waiting, begun = list(self.inputs), set()
        while waiting:
            if (net := waiting.pop()) in values or net not in self.inputs:
                continue
            if net not in begun:
                begun.add(net)
                waiting += [net, *(x for x in self.inputs[net] if x not in begun)]
                continue
            operands, values[net] = [values.get(x, 0) for x in self.inputs[net]], 0
            for row in self._rows[net]:
                term = _ONES
                for place, value in enumerate(operands):
                    term &= value if row >> place & 1 else ~value
                values[net] |= term
        return {net: min(values[net], values[net] ^ _ONES) for net in self.inputs}

    def nearest_downstream(self, ends: Iterable[tuple[str, int]]) -> dict[int, str]:
        owners: dict[int, str] = {}
        waiting = deque(ends)
        while waiting:
            owner, net = waiting.popleft()
            if net in self.inputs and net not in owners:
                owners[net] = owner
                waiting += ((owner, net) for net in self.inputs[net])
        return owners


def _ports(folder: Path, instances: Instances, top: str) -> list[tuple[str, str]]:
    """Each port's flat name, after the instance that drives it. The first for a net is right."""
    found, paths = [], sorted(instances.modules.keys() - {top}, key=lambda x: (x.count("."), x))
    for way, ordered in ("outputs", paths[::-1]), ("inputs", paths):
        names = defaultdict(list)
        for line in (folder / f"{way}.txt").read_text(errors="replace").splitlines():
            module, _, name = line.rpartition("/")
            names[module].append(name)
        for path in ordered:
            owner = path if way == "outputs" else instances.around(path)
            found += [(owner, f"{path}.{name}") for name in names[instances.modules[path]]]
    return found


def read_module(path: Path, top: str) -> Any:
    return json.loads(path.read_text(errors="replace"))["modules"][top]


def cell_owners(
    folder: Path, mapped: _Json, top: str, types: Mapping[str, CellType]
) -> dict[str, str]:
    """The instance of each cell that has one of the ``types``, by the cell's name."""
    instances = Instances(mapped, top)
    ports = _ports(folder, instances, top)

    def owned(
        module: _Json, gates: _Gates, known: Iterable[tuple[str, int]]
    ) -> tuple[dict[int, str], dict[str, str]]:
        names, registers = Instances(module, top), {}
        ends = [*gates.on_ports(ports), *known]
        for name, cell in module["cells"].items():
            kind, pins = types.get(cell["type"]), cell["connections"]
            if kind and kind.storage:
                outputs = (pins[pin][0] for pin in kind.outputs if pin in pins)
                registers[name] = names.of_register(cell, outputs)
                ends += [(registers[name], pins[pin][0]) for pin in kind.inputs]
            elif cell["type"] == "$mem_v2":
                ends += [(names.around(name), net) for nets in pins.values() for net in nets]
        ends += [(top, net) for port in module["ports"].values() for net in port["bits"]]
        return gates.nearest_downstream(ends), registers

    gates, matched = _Gates(mapped, types), []
    if ports:
        unmapped = read_module(folder / "unmapped.json", top)
        earlier = _Gates(unmapped, _UNMAPPED)
        before, by_values = owned(unmapped, earlier, ())[0], defaultdict(set)
        for net, values in earlier.signatures().items():
            by_values[values].add(before.get(net, top))
        for net, values in gates.signatures().items():
            if values and len(by_values[values]) == 1:
                matched.append((min(by_values[values]), net))
    nets, owners = owned(mapped, gates, matched)
    for name, cell in mapped["cells"].items():
        if cell["type"] in types and name not in owners:
            outputs = (cell["connections"].get(pin, [0])[0] for pin in types[cell["type"]].outputs)
            owners[name] = next((nets[net] for net in outputs if net in nets), top)
    return owners
