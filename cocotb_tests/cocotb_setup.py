"""Load cocotb into a simulator.

cocotb's own runner prints, exits the process under pytest, cannot stop a hung simulator and
passes paths through make. So we use the settings that cocotb documents for custom flows.
"""

import os
import sys
from pathlib import Path

import find_libpython
from cocotb_tools import config

from goldcell.errors import ToolError
from goldcell.runtime.tools import tool_environment

LIBRARIES = "cocotb_libs"
RESULTS = "results.xml"


def verilator_main() -> bytes:
    """With no idle threads, beside which the C library would lock a file for each character."""
    main = (config.share_dir / "lib" / "verilator" / "verilator.cpp").read_bytes()
    start = b"Verilated::commandArgs(argc, argv);"
    return main.replace(start, start + b" Verilated::defaultContextp()->threads(1);")


def link_libraries(folder: Path) -> None:
    """Give cocotb's libraries a plain path, wherever Python is installed."""
    (folder / LIBRARIES).symlink_to(config.libs_dir)


def _plain_path(library: str, link: Path) -> str:
    """cocotb splits its list of libraries at commas and semicolons."""
    link.symlink_to(Path(library).parent)
    return str(link / Path(library).name)


def prepare(folder: Path, top: str, test_module: str) -> dict[str, str]:
    """Set ``folder`` up for the test module in it, and return the simulator's environment."""
    libpython = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if not libpython:
        raise ToolError("cocotb needs a shared libpython; put ./run before the command")
    link_libraries(folder)
    library, _, function = config.pygpi_entry_point().rpartition(",")
    users = (
        _plain_path(libpython, folder / "python_libs"),
        _plain_path(library, folder / "entry_libs"),
    )
    search = [str(folder), *(p for p in sys.path if os.path.isabs(p) and os.pathsep not in p)]
    shared = [str(folder / LIBRARIES), os.environ.get("LD_LIBRARY_PATH", "")]
    return tool_environment() | {
        "GPI_USERS": f"{users[0]};{users[1]},{function}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(search),
        "LD_LIBRARY_PATH": os.pathsep.join(filter(None, shared)),
        "TOPLEVEL_LANG": "verilog",
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": test_module,
        "COCOTB_RESULTS_FILE": RESULTS,
        "COCOTB_RANDOM_SEED": "0",
        "COCOTB_ANSI_OUTPUT": "0",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
    }


def without_python(environment: dict[str, str]) -> dict[str, str]:
    """cocotb's library stays loaded, but starts no interpreter."""
    return environment | {"GPI_USERS": environment["GPI_USERS"].partition(";")[0]}
