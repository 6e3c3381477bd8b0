"""Ports with no logic behind them after synthesis, and whether the source gave them any."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from goldcell.synth.net_faults import listed
from goldcell.synth.rtlil import Module, X, Z

_WORK = re.compile(r"\$(add|sub|mul|div.*|mod.*|pow|neg|s?sh.*|[lg][te]|x.*or|mem.*|.*dff.*)")


@dataclass(frozen=True)
class IdlePorts:
    inputs: list[str]
    outputs: list[str]

    @classmethod
    def of(cls, netlist: Path, top: str) -> Self:
        module = json.loads(netlist.read_text(errors="replace"))["modules"][top]
        wired: set[int | str] = set()
        for cell in module["cells"].values():
            nets = {bit for bits in cell["connections"].values() for bit in bits} - set("01xz")
            if len(nets) > 1:  # else a tie cell, or the buffer of a constant
                wired |= nets
        ports = {
            way: {k: set(x["bits"]) for k, x in module["ports"].items() if x["direction"] in ways}
            for way, ways in (("in", ("input", "inout")), ("out", ("output", "inout")))
        }
        read, driven = (wired.union(*ports[way].values()) for way in ("out", "in"))
        return cls(
            [name for name, bits in ports["in"].items() if not bits & read],
            [name for name, bits in ports["out"].items() if not bits & driven],
        )


def _is_computed(module: Module, port: str) -> bool:
    """False if the source gives each bit one constant, through any registers and selections."""
    for start in module.whole(port):
        constants = set()
        for bit in module.passed_on(module.origins(start)):
            works = any(not cell.only_moves_data for cell, _ in module.made_by.get(bit, []))
            if works or module.ports.get(bit[0]) == "input":
                return True
            if not bit[0]:
                constants.add(bit)
        if len(constants - {X, Z}) > 1:
            return True
    return False


def _feeding_logic(module: Module, ports: list[str]) -> list[str]:
    """Those that reach arithmetic, a register or a memory, unlike ``wire unused = &port``."""
    if not ports:
        return []
    working = (cell for cell in module.cells if _WORK.fullmatch(cell.kind))
    read = (bit for x in working for pin in x.pins.keys() - {x.output} for bit in x.pins[pin])
    fed = {wire for wire, _ in module.cone(read)[0]}
    return [port for port in ports if port in fed]


def removed_logic(module: Module, idle: IdlePorts) -> list[str]:
    """One-bit inputs are left out: options often leave a clock, a reset or an enable idle."""
    outputs = [port for name in idle.outputs if (port := f"\\{name}") in module.ports]
    inputs = [port for name in idle.inputs if module.widths.get(port := f"\\{name}", 0) > 1]
    warnings = []
    if constant := [port for port in outputs if _is_computed(module, port)]:
        warnings.append(f"synthesis found {listed(constant)} constant, and removed the logic")
    if lost := _feeding_logic(module, inputs):
        warnings.append(f"no output depends on {listed(lost)}, so synthesis removed the logic")
    return warnings
