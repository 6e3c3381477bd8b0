"""goldcell's mW beside OpenSTA's, on one netlist with the same activity at every pin.

    ./run python benchmarks/power_opensta.py LIBERTY [CORE key=value ...]

It needs `sta` on PATH, and is written for OpenSTA 2.0.17 (Debian's `opensta`). That release takes
one activity for all pins. It charges the internal energy of a rise and a fall for every toggle,
where later releases charge their mean, so the last column halves it.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
from markdown_table import print_row

import goldcell
from goldcell.api import power
from goldcell.synth.liberty import Liberty
from goldcell.synth.power.library_power import LibraryPower
from goldcell.synth.power.netlist import Netlist

MHZ, ACTIVITY = 50, 0.25


def verilog(netlist: Netlist) -> str:
    ports = [
        f"{'input' if port.is_input else 'output'} n{net}"
        for port in netlist.ports.values()
        for net in port.nets
        if net > 1
    ]
    lines = [f"module top({', '.join(dict.fromkeys(ports))});"]
    for name, cells in netlist.cells.items():
        for n in range(len(cells.modules)):
            pins = (f".{pin}(n{nets[n]})" for pin, nets in cells.pins.items())
            lines.append(f"{name} {name}_{n}({', '.join(pins)});")
    return "\n".join([*lines, "endmodule\n"])


def main(liberty: Path, core: str, keys: dict[str, str]) -> None:
    with patch.object(power, "power_report", wraps=power.power_report) as reported:
        goldcell.area(core, power=True, liberty=liberty, clock=MHZ, **keys)
    netlist = reported.call_args.args[0].netlist
    (clock,) = netlist.ports["clk"].nets
    script = ["read_liberty cells.lib", "read_verilog top.v", "link_design top"]
    script += [f"create_clock -period {1000 / MHZ} n{clock}"]
    script += [f"set_power_activity -global -activity {ACTIVITY} -duty 0.5"]
    script += ["report_power -digits 5", "exit"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "cells.lib").symlink_to(liberty.absolute())
        Path(folder, "top.v").write_text(verilog(netlist))
        Path(folder, "power.tcl").write_text("\n".join(script) + "\n")
        command = ["sta", "-no_splash", "power.tcl"]
        log = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    total = next(line for line in log.splitlines() if line.startswith("Total"))
    internal, switching, leakage = map(float, total.split()[1:4])
    library = LibraryPower(Liberty.read(liberty.read_bytes()), netlist)
    toggles = np.full(netlist.nets, ACTIVITY * MHZ * 1e6)
    toggles[clock] = 2 * MHZ * 1e6
    ours = library.dynamic(toggles)
    # OpenSTA charges a net to the cell that drives it, and so leaves out the inputs.
    toggles[[net for port in netlist.ports.values() if port.is_input for net in port.nets]] = 0
    rows = {
        "switching": (library.dynamic(toggles).switching, switching),
        "leakage": (library.leakage_watts, leakage),
        "internal": (ours.internal, internal, internal / 2),
    }
    print_row("mW", "goldcell", "OpenSTA", "OpenSTA, halved")
    for name, watts in rows.items():
        print_row(name, *(f"{1e3 * x:.4g}" for x in watts))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("liberty", type=Path)
    parser.add_argument("core", nargs="?", default="mimo-metric")
    parser.add_argument("keys", nargs="*")
    given = parser.parse_args()
    main(given.liberty, given.core, dict(word.split("=", 1) for word in given.keys))
