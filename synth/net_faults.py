"""Nets and ROMs with no value, or with two. Yosys picks the value that saves the most logic."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from goldcell.errors import InputError
from goldcell.synth.rtlil import ONE, ZERO, Bit, Cell, Module, X, Z
from goldcell.synth.yosys import run_script

_PROBE = "\\goldcell_undriven"
# As GHDL and Yosys name the nets of the Verilog that they write.
_NUMBERED = re.compile(r"(.*\.)?(n\d+_(o|q|data)|_\d+_)")


def listed(names: Iterable[str]) -> str:
    """The outermost first, as the names inside a sub-module are mostly the same nets."""
    ordered = sorted({name.removeprefix("\\") for name in names}, key=lambda x: (x.count("."), x))
    return ", ".join(ordered[:4]) + f" and {len(ordered) - 4} more" * (len(ordered) > 4)


def is_named(wire: str) -> bool:
    """By the designer, and not by a tool."""
    return wire.startswith("\\") and "$" not in wire and not _NUMBERED.fullmatch(wire[1:])


def _names(bits: Iterable[Bit]) -> str:
    wires = {wire for wire, _ in bits}
    return listed([*filter(is_named, wires)] or wires)


def _may_float(module: Module, bit: Bit) -> bool:
    """The output of a tri-state driver, which shares its net by design."""
    for source in module.passed_on({bit}):
        makers = module.made_by.get(source, [])
        if source == Z or any(cell.is_foreign or cell.kind == "$tribuf" for cell, _ in makers):
            return True
    return False


def _drivers(module: Module, bit: Bit) -> int:
    count = 0
    for origin in module.origins(bit):
        if origin in (ZERO, ONE) or module.ports.get(origin[0]) == "input":
            count += 1
        if not _may_float(module, origin):
            count += len(module.made_by.get(origin, []))
    return count


def refuse_several_drivers(module: Module, live: set[Bit]) -> None:
    def sources(bit: Bit) -> int:
        port = module.ports.get(bit[0]) == "input"
        return port + len(module.assigned.get(bit, [])) + len(module.made_by.get(bit, []))

    if clashing := [bit for bit in live if sources(bit) > 1 and _drivers(module, bit) > 1]:
        raise InputError(
            f"several drivers on {_names(clashing)}: synthesis would keep one, "
            "and drop the logic of the others"
        )


def _undriven(module: Module, live: set[Bit]) -> list[Bit]:
    """slang and GHDL assign x or z to what nothing drives, so a named net of that counts too."""

    def is_driven(bit: Bit) -> bool:
        from_outside = module.ports.get(bit[0], "output") != "output"
        return bit in (ZERO, ONE) or from_outside or bit in module.made_by

    def is_first(bit: Bit) -> bool:
        """No named net lies between this one and the missing driver."""
        sources = module.assigned.get(bit, [])
        return not any(is_named(source[0]) or not is_first(source) for source in sources)

    def has_no_value(bit: Bit) -> bool:
        origins = module.origins(bit)
        given = any(is_driven(x) or x in module.initialised for x in (bit, *origins))
        return bool(origins) and not given

    candidates = (bit for bit in live if bit not in module.made_by and is_named(bit[0]))
    return sorted(bit for bit in candidates if has_no_value(bit) and is_first(bit))


def _with_probe(module: Module, top: str, undriven: list[Bit], folder: Path) -> Module:
    """Optimised with an input in place of each bit, so that only those that matter are left."""

    def text(bit: Bit) -> str:
        return f"{bit[0]} [{bit[1]}]" if bit[0] else f"1'{'01xz'[bit[1]]}"

    cut = set(undriven)
    lines = [f"module \\{top}", f"  wire width {len(cut)} input {len(module.ports) + 1} {_PROBE}"]
    for line in module.lines:
        pairs = module.assignment(line[10:]) if line.startswith("  connect ") else []
        if any(target in cut for target, _ in pairs):
            lines += [f"  connect {text(a)} {text(b)}" for a, b in pairs if a not in cut]
        else:
            lines.append(line)
    lines += [f"  connect {text(bit)} {_PROBE} [{n}]" for n, bit in enumerate(undriven)]
    (folder / "probe.il").write_text("\n".join([*lines, "end\n"]))
    clean = "opt -keepdc -fine -nodffe -nosdff; wreduce -keepdc; opt_clean"
    run_script(["read_rtlil probe.il", clean, "write_rtlil probed.il"], folder)
    return Module((folder / "probed.il").read_text(errors="replace"), top)


def _operands(module: Module, cells: Iterable[Cell]) -> set[Bit]:
    """What is computed with or steers, at once or after registers, and is not merely passed on."""
    found: set[Bit] = set()
    for cell in cells:
        passed = ("A", "B", "D", "DATA") if cell.only_moves_data or cell.memory else ()
        if not cell.is_foreign and cell.kind not in ("$shiftx", "$tribuf"):
            pins = cell.pins.keys() - {cell.output, *passed}
            found.update(bit for pin in pins for bit in cell.pins[pin])
    waiting = list(found)
    while waiting:
        sources = set(module.assigned.get(bit := waiting.pop(), []))
        for cell, place in module.made_by.get(bit, []):
            sources.update(source for pin, source in cell.inputs(place) if pin == "D")
        waiting += sources - found
        found |= sources
    return found


def check_undriven(module: Module, top: str, live: set[Bit], folder: Path) -> list[str]:
    """Refuses those that logic computes with, and warns of those that only reach an output."""
    if not (undriven := _undriven(module, live)):
        return []
    probed = _with_probe(module, top, undriven, folder)
    bits, cells = probed.cone(probed.outputs())
    operands = _operands(probed, cells)
    mattering = {bit: (_PROBE, n) for n, bit in enumerate(undriven) if (_PROBE, n) in bits}
    if used := [bit for bit, probe in mattering.items() if probe in operands]:
        raise InputError(
            f"no driver on all or part of {_names(used)}: synthesis would drop the logic "
            "that reads it"
        )
    warning = f"no driver on all or part of {_names(mattering)}, so logic may be missing"
    return [warning] * bool(mattering)


def _unset_words(module: Module, memory: str, readers: list[Cell], least_words: int = 1) -> int:
    """Those that an address can reach, and that no load of ``least_words`` or more sets."""
    unset = set(module.memories[memory])
    for cell in module.memory_cells[memory]:
        if "meminit" in cell.kind and int(cell.parameters["WORDS"]) >= least_words:
            width = int(cell.parameters["WIDTH"])
            address, data = ([*map(module.origins, cell.pins[pin])] for pin in ("ADDR", "DATA"))
            first = sum(1 << n for n, bit in enumerate(address) if bit == {ONE})
            unset -= {first + n // width for n, bit in enumerate(data) if not bit <= {X, Z}}
    reached = set()
    for cell in readers:
        address = [*map(module.origins, cell.pins["ADDR"])]
        ones = sum(1 << n for n, bit in enumerate(address) if bit == {ONE})
        free = sum(1 << n for n, bit in enumerate(address) if bit not in ({ZERO}, {ONE}))
        reached |= {word for word in unset if word & ~free == ones}
    return len(reached)


def short_files(module: Module, live: set[Cell]) -> Iterator[str]:
    """A warning for each ROM that is filled word by word, and then loaded in part from a file."""
    for memory, words in module.memories.items():
        cells = module.memory_cells[memory]
        inits = (x.parameters for x in cells if "meminit" in x.kind)
        loads = [int(x["WORDS"]) for x in sorted(inits, key=lambda x: int(x["PRIORITY"]))]
        is_rom = not any("memwr" in cell.kind for cell in cells)
        if not is_rom or sum(loads) <= len(words) or max(loads) == 1:
            continue
        if loads[-len(words) :] == [1] * len(words):
            raise InputError(
                f"Yosys lets the loop that fills the ROM {listed([memory])} overwrite its file, "
                "and would drop its logic; leave the loop out, and give every word in the file"
            )
        if left := _unset_words(module, memory, [x for x in cells if x in live], 2):
            yield (
                f"its file leaves {left:,} of the {len(words):,} words of the ROM "
                f"{listed([memory])} as they were filled, so logic may be missing"
            )


def open_roms(module: Module, live: set[Cell]) -> Iterator[tuple[str, int, int]]:
    """The name, the words with no value and the size of each ROM that has such words."""
    for memory, words in module.memories.items():
        cells = module.memory_cells[memory]
        is_rom = not any("memwr" in cell.kind for cell in cells)
        if is_rom and (unset := _unset_words(module, memory, [x for x in cells if x in live])):
            yield f"the ROM {listed([memory])}" if is_named(memory) else "a ROM", unset, len(words)
