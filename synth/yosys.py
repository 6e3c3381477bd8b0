"""Run a Yosys script that ends in a count of cells."""

import json
import re
from collections.abc import Container, Mapping
from dataclasses import dataclass
from pathlib import Path

from goldcell.synth.errors import DesignError
from goldcell.synth.tools import YOSYS

# Assertions and $display are not hardware.
DROP_SIMULATION_CELLS = "delete t:$print t:$check t:$assert t:$assume t:$cover"
_RISKS = {
    "is used but has no driver": "a signal has no driver, so the logic behind it may be missing",
    "multiple conflicting drivers": "a signal has several drivers, so logic may be missing",
    "Driver-driver conflict": "a signal has several drivers, so logic may be missing",
    "is implicitly declared": "a name is not declared, so Yosys made it a one-bit wire",
}


@dataclass(frozen=True)
class Counts:
    cells: dict[str, int]
    memory_bits: int


def count_into(name: str) -> str:
    return f"tee -q -o {name} stat -json"


def run_script(script: list[str], folder: Path) -> list[str]:
    """Returns a warning for each kind of fault that can make a design look smaller than it is."""
    (folder / "flow.ys").write_text("\n".join(script) + "\n")
    log = YOSYS.run(["-q", "-s", "flow.ys"], folder)
    warnings: dict[str, str] = {}
    for sign, risk in _RISKS.items():
        if found := re.search(rf"Warning: (.*{sign}.*)", log):
            warnings.setdefault(risk, f"{risk} ({found[1].rstrip('.:')[:160]})")
    return list(warnings.values())


def read_counts(path: Path) -> Counts:
    design = json.loads(path.read_text())["design"]
    cells = {
        name.removeprefix("\\"): count
        for name, count in sorted(design["num_cells_by_type"].items())
        if name != "$scopeinfo"  # a label that flattening leaves behind
    }
    return Counts(cells, design["num_memory_bits"])


def refuse_uncounted(cells: Mapping[str, int], counted: Container[str], target: str) -> None:
    if left := [f"{count} of {name}" for name, count in cells.items() if name not in counted]:
        raise DesignError(
            f"cannot count {', '.join(left[:5])} for {target}; give each black box its Verilog, "
            "and take out tri-state drivers and cells that the target lacks"
        )
