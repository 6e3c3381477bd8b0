"""Run a Yosys script that ends in a count of cells."""

import json
from collections.abc import Container, Mapping
from dataclasses import dataclass
from pathlib import Path

from goldcell.errors import InputError
from goldcell.runtime.tools import YOSYS

# Assertions and $display are not hardware.
DROP_SIMULATION_CELLS = "delete t:$print t:$check t:$assert t:$assume t:$cover"


@dataclass(frozen=True)
class Counts:
    cells: dict[str, int]
    memory_bits: int


def count_into(name: str) -> str:
    return f"tee -q -o {name} stat -json"


def run_script(script: list[str], folder: Path) -> str:
    """Returns Yosys's warnings."""
    (folder / "flow.ys").write_text("\n".join(script) + "\n")
    return YOSYS.run(["-q", "-s", "flow.ys"], folder)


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
        raise InputError(
            f"cannot count {', '.join(left[:5])} for {target}; give each black box its Verilog, "
            "and take out tri-state drivers and cells that the target lacks"
        )
