"""`./run` judges the installation of the tools by its result."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

RUN = Path(__file__).resolve().parents[1] / "run"
# The real installer fails in its shutdown only now and then.
INSTALLER_THAT_FAILS_AT_EXIT = """
import atexit, os, pathlib

atexit.register(os._exit, 134)

class VirtualPackage:
    detect = list

async def solve(channels, specs, virtual_packages):
    return specs

async def install(records, prefix, show_progress):
    pathlib.Path(prefix).write_text(" ".join(records))
"""


@pytest.mark.parametrize(("prefix", "installed"), [("tools", True), ("missing/tools", False)])
def test_only_a_failed_installation_fails(tmp_path, prefix, installed):
    (tmp_path / "rattler.py").write_text(INSTALLER_THAT_FAILS_AT_EXIT)
    program = runpy.run_path(str(RUN))["SOLVE_AND_INSTALL"]
    done = subprocess.run(
        [sys.executable, "-c", program, prefix, "yosys"], cwd=tmp_path, capture_output=True
    )
    assert (done.returncode == 0) == installed
    assert (tmp_path / prefix).exists() == installed
