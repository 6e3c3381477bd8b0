"""Where a mapped design's area lies, and the shapes of its RAMs."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Container, Mapping
from pathlib import Path

from goldcell.synth.instances import Instances, cell_owners, read_module
from goldcell.synth.power.cell_types import cell_types
from goldcell.synth.reports import InstanceArea

WRITE_MEMORIES = "tee -q -o memories.il dump m:*"
WRITE_NETLIST = "memory_collect; write_blif -noalias -impltf -icells mapped.blif"
UNNAMED = "(unnamed)"

_MEMORY = re.compile(r"^ *memory (?:width (\d+) )?size (\d+)", re.MULTILINE)
# What sets the copies of a value apart: a lane's number, a stage, or the count of a repeated name.
_COPY = re.compile(r"(\$\d+|_t\d+|_?\d+|_loop|_total)+$")


def ram_shapes(folder: Path) -> list[dict[str, int]]:
    found = _MEMORY.findall((folder / "memories.il").read_text(errors="replace"))
    shapes = Counter((int(words), int(width or 1)) for width, words in found)
    largest_first = sorted(shapes, key=lambda shape: (-shape[0] * shape[1], shape))
    return [{"words": s[0], "width": s[1], "count": shapes[s]} for s in largest_first]


def _block_of(net: str) -> str:
    """A net's name and its sub-module's, without what tells their copies apart."""
    names = [_COPY.sub("", name) for name in re.split(r"\[|__", net)[0].split(".")[:2]]
    return ".".join(name if re.match(r"[A-Za-z]", name) else UNNAMED for name in names)


def _merged(totals: Mapping[str, float]) -> dict[str, float]:
    """A sub-module counts as one block, unless it is most of the design."""
    modules: defaultdict[str, float] = defaultdict(float)
    for block, area in totals.items():
        modules[block.partition(".")[0]] += area
    blocks = {name: area for name, area in modules.items() if 2 * area <= sum(totals.values())}
    blocks |= {name: area for name, area in totals.items() if name.partition(".")[0] not in blocks}
    largest_first = sorted(blocks.items(), key=lambda item: (-item[1], item[0]))
    return {block: area for block, area in largest_first if area}


def area_by_block(
    folder: Path, areas: Mapping[str, float], registers: Container[str]
) -> dict[str, float]:
    """Each register under its own name, with the gates that are nearest to it upstream.

    ``areas`` and ``registers`` go by cell type. The gates are ours, whose output is ``Y``.
    """
    ends: list[tuple[str, list[str]]] = []
    totals: defaultdict[str, float] = defaultdict(float)
    gates: list[tuple[str, list[str]]] = []
    for line in (folder / "mapped.blif").read_text(errors="replace").splitlines():
        keyword, *words = line.split() or [""]
        if keyword == ".outputs":
            ends += [(_block_of(net), [net]) for net in words]
        elif keyword == ".names" and len(words) == 2:
            gates.append(("", words))
        elif keyword == ".subckt":
            kind, pins = words[0], dict(word.split("=", 1) for word in words[1:])
            if kind in registers:
                block = _block_of(pins.pop("Q"))
                totals[block] += areas[kind]
                ends.append((block, list(pins.values())))
            elif kind in areas:
                output = pins.pop("Y")
                gates.append((kind, [*pins.values(), output]))
            else:
                ends.append(("RAM ports", list(pins.values())))
    drivers = {nets[-1]: (kind, nets[:-1]) for kind, nets in gates}
    waiting = deque((block, net) for block, nets in ends for net in nets)
    while waiting:
        block, net = waiting.popleft()
        if net in drivers:
            kind, inputs = drivers.pop(net)
            totals[block] += areas.get(kind, 0)
            waiting += ((block, net) for net in inputs)
    return _merged(totals)


def area_by_instance(folder: Path, top: str, areas: Mapping[str, float]) -> dict[str, InstanceArea]:
    mapped = read_module(folder / "gates.json", top)
    types = cell_types({cell["type"] for cell in mapped["cells"].values()} & areas.keys())
    instances, owners = Instances(mapped, top), cell_owners(folder, mapped, top, types)
    paths = sorted({*instances.modules, *owners.values()} - {top}, key=lambda path: path.split("."))
    found = {
        # Yosys names a module with parameters as $paramod\name\parameters.
        path: InstanceArea(module=module.split("\\")[:2][-1], gates=0, total_gates=0, flip_flops=0)
        for path in [top, *paths]
        if (module := instances.modules.get(path, path))
    }
    for name, path in owners.items():
        kind = mapped["cells"][name]["type"]
        found[path]["gates"] += areas[kind]
        found[path]["flip_flops"] += bool(types[kind].storage)
    for path, own in found.items():
        for holder in {top, path, *(path[: dot.start()] for dot in re.finditer(r"\.", path))}:
            if holder in found:
                found[holder]["total_gates"] += own["gates"]
    return found
