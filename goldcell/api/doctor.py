"""Which outside tools are installed, and how to get the others."""

import platform
import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import TypedDict

from goldcell import __version__
from goldcell.cocotb_tests.simulators import find_simulator
from goldcell.errors import ToolError
from goldcell.results import Result
from goldcell.runtime.tools import GHDL, IVERILOG, MAKE, NEXTPNR, VERILATOR, YOSYS, Tool, from_conda

_LIBRARIES = ("amaranth", "cocotb", "numba", "numpy")


class ToolStatus(TypedDict):
    found: bool
    version: str | None
    path: str | None
    needed_for: str
    problem: str | None
    install: str


@dataclass(frozen=True, kw_only=True)
class DoctorResult(Result):
    version: str
    libraries: dict[str, str]
    tools: dict[str, ToolStatus]
    """Each tool's ``found``, ``version``, ``path``, ``needed_for``, ``problem`` and ``install``."""
    missing: list[str]
    """The names of the missing tools. The exit status is 0 all the same."""


def _verilators_compiler() -> str:
    """Verilator calls the compiler that it was configured with, which need not be the system's."""
    try:
        root = VERILATOR.run(["--getenv", "VERILATOR_ROOT"]).strip().rpartition("\n")[2]
        settings = Path(root, "include", "verilated.mk").read_text()
    except (ToolError, OSError):
        return "c++"
    found = re.search(r"^CXX *\??= *(\S+)", settings, re.MULTILINE)
    return found[1] if found else "c++"


def _examine(tool: Tool, needed_for: str, version: Callable[[], str] | None = None) -> ToolStatus:
    found = problem = None
    try:
        found = (version or tool.version)()
    except ToolError as error:
        problem = str(error)
    return {
        "found": problem is None,
        "version": found,
        "path": tool.find(),
        "needed_for": needed_for,
        "problem": problem,
        "install": tool.remedy,
    }


def _library_version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "missing"


def doctor() -> DoctorResult:
    """Each outside tool: its version, or what is wrong and how to get it."""
    compiler = Tool(_verilators_compiler(), from_conda("cxx-compiler"))
    tools = {
        "yosys": _examine(YOSYS, "area, coverage, run and explore"),
        "verilator": _examine(
            VERILATOR, "cosim and run", lambda: find_simulator("verilator").version
        ),
        "make": _examine(MAKE, "verilator"),
        "c++": _examine(compiler, "verilator"),
        "iverilog": _examine(IVERILOG, "--sim icarus", lambda: find_simulator("icarus").version),
        "nextpnr-ecp5": _examine(NEXTPNR, "area --route"),
    }
    missing = [name for name, tool in tools.items() if not tool["found"]]
    tools["ghdl"] = _examine(GHDL, "--dut in VHDL")  # nothing else needs it, so it is never missed
    libraries = {name: _library_version(name) for name in _LIBRARIES}
    return DoctorResult(
        version=__version__,
        libraries={"python": platform.python_version(), **libraries},
        tools=tools,
        missing=missing,
    )
