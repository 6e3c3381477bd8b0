"""Refuse, or warn of, whatever makes a user's design count as smaller than it was meant to be.

It has its own runs of Yosys, as any step more in a counting script would move the count.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from goldcell.errors import InputError
from goldcell.synth.design import Design
from goldcell.synth.frontends import FROM_VHDL
from goldcell.synth.ghdl_netlist import open_tables
from goldcell.synth.hidden_code import hidden_hardware
from goldcell.synth.idle_ports import IdlePorts, removed_logic
from goldcell.synth.net_faults import (
    check_undriven,
    is_named,
    listed,
    open_roms,
    refuse_several_drivers,
    short_files,
)
from goldcell.synth.rtlil import Module
from goldcell.synth.widths import narrow_nets
from goldcell.synth.yosys import DROP_SIMULATION_CELLS, run_script

_ELABORATED = "elaborated.il"
_READER_WARNINGS = {
    r"Identifier `\\?(\S+)' is implicitly declared": "not declared, and so one bit wide",
    r"Range (?:select )?(?:\[\S+\] )?(?:select )?out of bounds on signal `\\?([^']+)'": (
        "bits are selected that do not exist, so logic may be missing"
    ),
}


def _open_table(name: str, unset: int, words: int, from_files: bool) -> str:
    """A table in the source may leave words open on purpose. A file that does is cut short."""
    fault = f"{name} has no value in {unset:,} of its {words:,} words"
    if from_files or unset == words:
        raise InputError(f"{fault}: synthesis would drop their logic; give every word")
    return f"{fault}, which cost no logic"


@dataclass(frozen=True)
class Inspection:
    design: Design
    module: Module
    latches: str
    """Their names, as a list in words."""
    source_warnings: list[str]

    @classmethod
    def of(cls, design: Design, folder: Path) -> Self:
        script = [
            *design.read_commands,
            f"hierarchy -top {design.top}",
            "setattr -mod -unset keep_hierarchy; setattr -unset keep_hierarchy",
            # slang writes its assignments as buffers.
            f"proc -noopt -norom; simplemap t:$buf; flatten; {DROP_SIMULATION_CELLS}",
            f"write_rtlil {_ELABORATED}",
        ]
        log = run_script(script, folder)
        module = Module((folder / _ELABORATED).read_text(errors="replace"), design.top)
        if not (outputs := module.outputs()):
            raise InputError(f"{design.top} has no output, so synthesis would leave nothing")
        bits, cells = module.cone(outputs)
        refuse_several_drivers(module, bits)
        tables = [*open_roms(module, cells)]
        if design.libraries:
            tables += open_tables((folder / FROM_VHDL).read_text(errors="replace"))
        warnings = [_open_table(*table, design.reads_tables) for table in tables]
        warnings += short_files(module, cells)
        warnings += check_undriven(module, design.top, bits, folder)
        for sign, risk in _READER_WARNINGS.items():
            if names := re.findall(sign, log):
                warnings.append(f"{risk}: {listed(names)}")
        if not design.libraries:  # VHDL converts no width unasked
            warnings += narrow_nets(design, folder, log)
        held = {bit for cell in cells if "dlatch" in cell.kind for bit in cell.pins["Q"]}
        aliases = (bit for bit, sources in module.assigned.items() if held.intersection(sources))
        latches = listed(wire for wire, _ in (*held, *aliases) if is_named(wire))
        return cls(design, module, latches, warnings)

    def warnings(self, idle: IdlePorts) -> list[str]:
        return [
            *self.source_warnings,
            *hidden_hardware(self.design, [*idle.inputs, *idle.outputs]),
            *removed_logic(self.module, idle),
        ]
