"""Verilator's lint, with every warning on."""

import os
import re
from collections.abc import Sequence

from goldcell.cocotb_tests.design import read_design
from goldcell.runtime.scratch import scratch_folder
from goldcell.runtime.tools import VERILATOR, first_error


def lint(sources: Sequence[str | os.PathLike[str]], top: str) -> list[str]:
    """One line for each warning or error. An empty list is a pass."""
    design = read_design(sources, top)
    command = ["--lint-only", "-Wall", "--top-module", top]
    with scratch_folder(design.files) as folder:
        done = VERILATOR.call([*command, *design.sources], folder)
    found = re.findall(
        r"^%(?!Error: Exiting due to)((?:Warning|Error).*)", done.stdout, re.MULTILINE
    )
    if done.returncode and not found:
        found = [first_error(done.stdout)]
    return [design.with_own_names(line) for line in found]
