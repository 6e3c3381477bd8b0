"""Place and route an ECP5 netlist for its highest clock rate."""

import dataclasses
import json
import math
from pathlib import Path

from goldcell.errors import InputError
from goldcell.runtime.tools import NEXTPNR
from goldcell.synth.fpga import NETLIST
from goldcell.synth.reports import FpgaReport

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
