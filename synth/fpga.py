"""FPGA resources, and an ECP5's highest clock rate. Every cell type is weighed here or refused."""

import dataclasses
import json
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from goldcell.errors import InputError
from goldcell.runtime.tools import NEXTPNR
from goldcell.synth.design import Design
from goldcell.synth.reports import FpgaReport
from goldcell.synth.yosys import (
    DROP_SIMULATION_CELLS,
    count_into,
    read_counts,
    refuse_uncounted,
    run_script,
)

NETLIST = "netlist.json"
DEVICES = ("85f", "45f", "25f")
"""The ECP5s to route on. The first is the default."""
_ARGUMENTS = (
    f"--package CABGA381 --speed 6 --json {NETLIST} --out-of-context "
    "--freq 100 --timing-allow-fail --seed 1 --report routed.json"
)
# The default placer leaves such long wires in a large design that the router may never finish.
_LARGE_DESIGN_CELLS = 30_000
_METHOD = (
    "fmax_mhz is register to register on an ECP5-{} of speed grade 6, routed with one seed; "
    "paths from and to the ports are not timed."
)


@dataclass(frozen=True, kw_only=True)
class Family:
    command: str
    luts: Mapping[str, int]
    flip_flop_prefixes: tuple[str, ...]
    dsp: Mapping[str, int]
    bram: Mapping[str, int]
    beside_luts: tuple[str, ...]
    """Cells that every slice has beside its LUTs. They are listed, and take no LUT."""
    method: str
    has_latches: bool = False


FAMILIES = {
    "ecp5": Family(
        # Wide LUTs more than double the count and gain no speed.
        command="synth_ecp5 -nowidelut",
        luts={"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6},
        flip_flop_prefixes=("TRELLIS_FF",),
        dsp={"MULT18X18D": 1},
        bram={"DP16KD": 1, "PDPW16KD": 1},
        beside_luts=("PFUMX", "L6MUX21"),
        method="lut4 counts a carry cell as 2 and a 16x4 distributed RAM as 6; "
        "dsp is 18x18 multipliers; bram is 18-kbit blocks.",
    ),
    "ice40": Family(
        command="synth_ice40 -dsp",
        luts={"SB_LUT4": 1},
        flip_flop_prefixes=("SB_DFF",),
        dsp={"SB_MAC16": 1},
        bram={f"SB_RAM40_4K{edges}": 1 for edges in ("", "NR", "NW", "NRNW")},
        beside_luts=("SB_CARRY",),
        method="lut4 includes each carry that has no LUT to share a logic cell with; "
        "dsp is UltraPlus 16x16 multipliers; bram is 4-kbit blocks.",
    ),
    "xilinx": Family(
        command="synth_xilinx -family xc7 -flatten -noiopad -noclkbuf",
        luts={
            **{f"LUT{inputs}": 1 for inputs in range(1, 7)},
            **dict.fromkeys(["INV", "LUT6_2", "SRL16E", "SRLC32E", "RAM32X1S", "RAM64X1S"], 1),
            **dict.fromkeys(["RAM32X1D", "RAM64X1D", "RAM128X1S"], 2),
            **dict.fromkeys(["RAM32M", "RAM64M", "RAM128X1D", "RAM256X1S"], 4),
        },
        flip_flop_prefixes=("FDRE", "FDSE", "FDCE", "FDPE", "LDCE", "LDPE"),
        dsp={"DSP48E1": 1},
        bram={"RAMB18E1": 1, "RAMB36E1": 2},
        beside_luts=("CARRY4", "MUXF7", "MUXF8"),
        method="7-series. lut4 counts six-input LUTs here, with those used as RAM or shift "
        "registers; dsp is DSP48E1 slices; bram is 18-kbit blocks.",
        has_latches=True,
    ),
}


def _lone_ice40_carries(netlist: Path, top: str) -> int:
    """A carry shares a logic cell only with a LUT that has the same two operands on I1 and I2."""
    cells = json.loads(netlist.read_text())["modules"][top]["cells"].values()

    def operands(kind: str, first: str, second: str) -> Counter[tuple[object, object]]:
        pins = (cell["connections"] for cell in cells if cell["type"] == kind)
        return Counter((*pin.get(first, ["0"]), *pin.get(second, ["0"])) for pin in pins)

    return (operands("SB_CARRY", "I0", "I1") - operands("SB_LUT4", "I1", "I2")).total()


def count_resources(design: Design, target: str, folder: Path, tools: dict[str, str]) -> FpgaReport:
    family = FAMILIES[target]
    script = [
        *design.read_commands,
        f"hierarchy -top {design.top}",
        "setattr -mod -unset keep_hierarchy; setattr -unset keep_hierarchy",
        DROP_SIMULATION_CELLS,
        f"{family.command} -top {design.top}",
        count_into("area.json"),
        f"write_json {NETLIST}",
    ]
    run_script([*script, *design.last_commands], folder)
    cells = read_counts(folder / "area.json").cells
    flip_flops = {name: 1 for name in cells if name.startswith(family.flip_flop_prefixes)}
    counted = {*family.luts, *flip_flops, *family.dsp, *family.bram, *family.beside_luts}
    refuse_uncounted(cells, counted, target)

    def total(weights: Mapping[str, int]) -> int:
        return sum(weight * cells.get(name, 0) for name, weight in weights.items())

    carries = _lone_ice40_carries(folder / NETLIST, design.top) if "SB_CARRY" in cells else 0
    return FpgaReport(
        target=target,
        top=design.top,
        lut4=total(family.luts) + carries,
        flip_flops=total(flip_flops),
        dsp=total(family.dsp),
        bram=total(family.bram),
        cells=cells,
        method=f"Counted before placement. {family.method}",
        script=script,
        tools=tools,
    )


def place_and_route(report: FpgaReport, folder: Path, device: str = DEVICES[0]) -> FpgaReport:
    large = report.lut4 + report.flip_flops > _LARGE_DESIGN_CELLS
    arguments = f"--{device[:2]}k {_ARGUMENTS}" + (" --placer static" if large else "")
    NEXTPNR.run(arguments.split(), folder)
    # The log's first "Max frequency" is from before routing; the report's is from after.
    clocks = json.loads((folder / "routed.json").read_text()).get("fmax")
    if not clocks:
        raise InputError(f"{report.top} has no path from register to register, so it has no Fmax")
    slowest = min(clock["achieved"] for clock in clocks.values())
    return dataclasses.replace(
        report,
        fmax_mhz=math.floor(slowest * 100) / 100,
        method=f"{report.method} {_METHOD.format(device.upper())}",
        script=[*report.script, f"{NEXTPNR.name} {arguments}"],
    )
