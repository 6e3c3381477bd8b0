"""The command line: each command is a thin call of one public function."""

import io
import os
import signal
import sys
from collections.abc import Sequence

from goldcell.cli.commands import execute
from goldcell.cli.parser import parse
from goldcell.cli.tuning import tune_process
from goldcell.errors import InputError, ToolError


def _exit_on_signal(number: int, _frame: object) -> None:
    raise SystemExit(128 + number)  # unwinds, so that tools stop and scratch folders go


def _describe(error: Exception) -> str:
    if isinstance(error, InputError | ToolError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller input"
    if isinstance(error, OSError):
        return f"{error.strerror or error}{f': {error.filename!r}' if error.filename else ''}"
    return (
        f"internal error ({type(error).__name__}: {str(error)[:200]}); "
        "set GOLDCELL_TRACEBACK=1 to see where"
    )


def _discard_output() -> None:
    """Python flushes standard output again as it exits, and would report the same failure."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _run(words: Sequence[str]) -> int:
    try:
        status, text = execute(parse(words))
    except SystemExit as stop:
        if stop.code:
            raise
        status, text = 0, ""  # argparse has printed the help or the version
    try:
        print(text, end="\n" if text else "", flush=True)
    except OSError as error:
        _discard_output()
        if not isinstance(error, BrokenPipeError):
            raise
        return status or 128 + signal.SIGPIPE
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 if all passed, 1 if a check failed, and 2 for bad input or a missing tool."""
    if argv is None:
        tune_process(sys.argv[1:])
        signal.signal(signal.SIGTERM, _exit_on_signal)
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # a path need not be valid text
    try:
        return _run(sys.argv[1:] if argv is None else argv)
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except Exception as error:
        if os.environ.get("GOLDCELL_TRACEBACK"):
            raise
        print("goldcell:", " ".join(_describe(error).splitlines()), file=sys.stderr)
        return 2
