"""Standard-cell area, in our generic library or in a user's Liberty file."""

import re
from collections.abc import Mapping
from pathlib import Path

from goldcell.errors import InputError, prefixed
from goldcell.synth.breakdown import (
    WRITE_MEMORIES,
    WRITE_NETLIST,
    area_by_block,
    area_by_instance,
    ram_shapes,
)
from goldcell.synth.design import Design
from goldcell.synth.gate_library import (
    ASYNC_CONTROL_GATES,
    CELL_GATES,
    FLIP_FLOP_GATES,
    liberty_text,
)
from goldcell.synth.instances import LIST_PORTS, WRITE_GATES, WRITE_UNMAPPED
from goldcell.synth.liberty import Liberty
from goldcell.synth.reports import GateReport
from goldcell.synth.timing import Clock
from goldcell.synth.yosys import (
    DROP_SIMULATION_CELLS,
    count_into,
    read_counts,
    refuse_uncounted,
    run_script,
)

# None of these has an enable or a synchronous reset, so both become logic and are counted there.
_STORAGE = ("DFF_?", "DFF_???", "DFFSR_???", "DLATCH_?", "DLATCH_???", "DLATCHSR_???")
_STORAGE_CELL = re.compile(r"\$_(DFF|DLATCH)(SR)?_([NP01]+)_")
_RAM_PORTS = ("$memrd", "$memrd_v2", "$memwr", "$memwr_v2", "$meminit", "$meminit_v2")
_SCOPE = "ROMs are logic. RAM, with its ports and read registers, is only in ram_bits."
_UNTIMED = "Mapped for area: no timing, buffering, clock tree or scan."


def _map_logic(library: str) -> str:
    # ABC's default script can stall for minutes on multipliers.
    return f"abc -liberty {library} -script +strash;dch;amap,-m;topo"


def _to_generic_cells(design: Design) -> list[str]:
    return [
        *design.read_commands,
        f"hierarchy -check -top {design.top}",
        "setattr -mod -unset keep_hierarchy; setattr -unset keep_hierarchy",
        # Without `tribuf`, Yosys takes a z for a don't-care and drops the driver.
        f"proc; {LIST_PORTS}; flatten; tribuf -logic",
        DROP_SIMULATION_CELLS,
        f"synth -flatten -noabc -top {design.top} -run :fine",
        "memory_map -rom-only",
        "opt -fast -full; techmap; opt -fast",
        "dfflegalize " + " ".join(f"-cell $_{cell}_ 01" for cell in _STORAGE),
    ]


def _storage(cells: Mapping[str, int]) -> dict[str, int]:
    return {name: count for name, count in cells.items() if _STORAGE_CELL.fullmatch(name)}


def _latches(storage: Mapping[str, int]) -> int:
    return sum(count for name, count in storage.items() if "LATCH" in name)


def _async_controls(cell: str) -> int:
    return 2 if "SR_" in cell else 1 if cell[-2] in "01" else 0


def _area(cells: Mapping[str, int], areas: Mapping[str, float]) -> float:
    return float(sum(count * areas[name] for name, count in cells.items() if name in areas))


def count_gates(design: Design, folder: Path, tools: dict[str, str]) -> GateReport:
    (folder / "ge.lib").write_text(liberty_text())
    script = [
        *_to_generic_cells(design),
        WRITE_UNMAPPED,
        _map_logic("ge.lib"),
        "opt_clean; memory_unpack",
        count_into("area.json"),
        WRITE_MEMORIES,
        WRITE_NETLIST,
        WRITE_GATES,
    ]
    run_script([*script, *design.last_commands], folder)
    counts = read_counts(folder / "area.json")
    storage = _storage(counts.cells)
    refuse_uncounted(counts.cells, {*CELL_GATES, *storage, *_RAM_PORTS}, "gates")
    controls = sum(count * _async_controls(name) for name, count in storage.items())
    logic = _area(counts.cells, CELL_GATES) + ASYNC_CONTROL_GATES * controls
    flip_flops = sum(storage.values())
    registers = {n: FLIP_FLOP_GATES + ASYNC_CONTROL_GATES * _async_controls(n) for n in storage}
    return GateReport(
        target="gates",
        top=design.top,
        gates=logic + FLIP_FLOP_GATES * flip_flops,
        logic_gates=logic,
        flip_flops=flip_flops,
        flip_flop_weight=FLIP_FLOP_GATES,
        latches=_latches(storage),
        ram_bits=counts.memory_bits,
        rams=ram_shapes(folder),
        blocks=area_by_block(folder, CELL_GATES | registers, registers),
        modules=area_by_instance(folder, design.top, CELL_GATES | registers),
        cells=counts.cells,
        method=(
            f"NAND2 equivalents (transistors / 4): logic plus {FLIP_FLOP_GATES:g} for each "
            f"flip-flop or latch. Enables and resets are logic. {_SCOPE} {_UNTIMED}"
        ),
        script=script,
        tools=tools,
    )


def _lone_cell(function: str, folder: Path) -> str | None:
    """The cell that the mapper picks for a function of ``a`` and ``b``, if one cell does it."""
    (folder / "probe.v").write_text(
        f"module probe(input a, b, output y); assign y = {function}; endmodule\n"
    )
    read = "read_verilog probe.v; hierarchy -top probe; techmap"
    with prefixed("cannot map to the Liberty file"):
        run_script([read, _map_logic("user.lib"), count_into("probe.json")], folder)
    cells = read_counts(folder / "probe.json").cells
    return next(iter(cells)) if list(cells.values()) == [1] else None


def _clock(mhz: float, liberty: Liberty, to_flip_flops: list[str], folder: Path) -> Clock:
    """What is left of a clock period for the logic depends on which flip-flops are used."""
    if (inverter := _lone_cell("~a", folder)) not in liberty.cells or not inverter:
        raise InputError("--clock needs a Liberty file with an inverter")
    run_script(to_flip_flops, folder)
    return Clock.of(mhz, liberty, inverter, read_counts(folder / "storage.json").cells)


def count_in_library(
    design: Design, liberty: Liberty, folder: Path, tools: dict[str, str], clock_mhz: float | None
) -> GateReport:
    (folder / "user.lib").write_bytes(liberty.usable_text)
    areas, nand2 = liberty.areas, _lone_cell("~(a & b)", folder)
    if nand2 is None or nand2 not in areas:
        raise InputError(
            "the Liberty file needs a two-input NAND with an area and no dont_use, as the unit"
        )
    script = [
        *_to_generic_cells(design),
        count_into("generic.json"),
        "dfflibmap -liberty user.lib",
        count_into("storage.json"),
    ]
    clock = None if clock_mhz is None else _clock(clock_mhz, liberty, script, folder)
    script += [
        WRITE_UNMAPPED,
        clock.map_logic("user.lib", folder) if clock else _map_logic("user.lib"),
        "opt_clean; memory_unpack",
        count_into("area.json"),
        WRITE_MEMORIES,
    ]
    run_script([*script, *design.last_commands], folder)
    counts = read_counts(folder / "area.json")
    generic = read_counts(folder / "generic.json").cells
    # A black box may share a library cell's name, but nothing says whether it is a flip-flop.
    refuse_uncounted(generic, {name for name in generic if name[0] == "$"}, "a Liberty file")
    refuse_uncounted(counts.cells, {*areas, *_RAM_PORTS}, "the areas in this Liberty file")
    storage = _storage(generic)
    flip_flops = sum(storage.values())
    storage_area = _area(read_counts(folder / "storage.json").cells, areas)
    area, unit = _area(counts.cells, areas), areas[nand2]
    return GateReport(
        target="gates",
        top=design.top,
        gates=round(area / unit, 2),
        logic_gates=round((area - storage_area) / unit, 2),
        flip_flops=flip_flops,
        flip_flop_weight=round(storage_area / unit / max(flip_flops, 1), 4),
        latches=_latches(storage),
        ram_bits=counts.memory_bits,
        rams=ram_shapes(folder),
        library={
            "sha256": liberty.sha256,
            "dont_use": [cell.name for cell in liberty.barred],
            "area": round(area, 6),
            "logic_area": round(area - storage_area, 6),
            "flip_flop_area": round(storage_area, 6),
            "nand2_cell": nand2,
            "nand2_area": unit,
            "timing": clock.timing(folder) if clock else None,
        },
        cells=counts.cells,
        method=(
            f"Area in the Liberty file, flip-flops included, over that of {nand2}. {_SCOPE} "
            f"{clock.method if clock else _UNTIMED}"
        ),
        script=script,
        tools=tools,
    )
