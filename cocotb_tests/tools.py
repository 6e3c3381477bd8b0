"""Find and run the simulators' programs, never through a shell and never on our own output."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from goldcell.errors import ToolError
from goldcell.runtime import processes, scratch

_BUILD_SECONDS = 3600
_ERROR = re.compile(r"(?i)error|fatal|sorry|no such file|file .* not found")
_PLAIN_PATH = re.compile(r"[\w./+-]+", re.ASCII)
# Settings meant for the caller's own builds and benches would change ours behind the cache.
_FOREIGN_SETTING = re.compile(
    r"(COCOTB|GPI|PYGPI)_.*|MAKEFLAGS|MFLAGS|MAKEFILES|(CXX|CPP|LD)FLAGS|OPT|OBJCACHE|"
    r"USER_(CPPFLAGS|LDFLAGS|LDLIBS)|VERILATOR_TEST_FLAGS|IVERILOG_DUMPER|"
    r"MODULE|TESTCASE|TOPLEVEL|RANDOM_SEED|COVERAGE"
)


def require(program: str) -> str:
    path = shutil.which(program)
    if path is None:
        raise ToolError(
            f"{program} is not on PATH; put ./run before the command, which installs it"
        )
    return os.path.abspath(path)


def scratch_folder() -> AbstractContextManager[Path]:
    """A temporary folder whose path make and the linker can digest."""
    parent = os.path.realpath(tempfile.gettempdir())
    return scratch.scratch_folder(ToolError, parent if _PLAIN_PATH.fullmatch(parent) else "/tmp")


def tool_environment(folder: Path) -> dict[str, str]:
    kept = {k: v for k, v in os.environ.items() if not _FOREIGN_SETTING.fullmatch(k)}
    # iverilog hands the names of its temporary files to a shell.
    return kept | dict.fromkeys(("TMPDIR", "TMP", "TEMP"), str(folder))


def run_tool(
    command: Sequence[str],
    folder: Path,
    settings: Mapping[str, str] | None = None,
    seconds: float = _BUILD_SECONDS,
) -> tuple[int, str]:
    """The exit status and the output of a program."""
    with processes.started(
        command,
        cwd=folder,
        env=tool_environment(folder) | {"LC_ALL": "C"} | dict(settings or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,  # so that make's compilers end with it
    ) as process:
        try:
            output, _ = process.communicate(timeout=seconds)
        except subprocess.TimeoutExpired:
            raise ToolError(f"{Path(command[0]).name} did not finish in {seconds:g} s") from None
    return process.returncode, output.decode(errors="replace")


def first_error(output: str) -> str:
    """The line of a tool's output that best says what went wrong."""
    lines = [" ".join(line.split()) for line in output.splitlines() if line.strip()]
    return next(filter(_ERROR.search, lines), lines[-1] if lines else "it gave no message")[:400]
