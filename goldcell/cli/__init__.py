"""The command line: each command is a thin call of one public function."""

import inspect
import io
import json
import os
import signal
import sys
from collections.abc import Callable, Sequence
from typing import Any

import goldcell
from goldcell.cli.groups import COMMANDS
from goldcell.cli.groups.models import core_list
from goldcell.cli.parser import Call, parse
from goldcell.cli.progress import ProgressDisplay
from goldcell.cli.tuning import tune_process
from goldcell.errors import InputError, ToolError


def _call(function: Callable[..., Any], call: Call) -> Any:
    parameters = inspect.signature(function).parameters
    for key in call.keys:
        if key in parameters and parameters[key].kind is inspect.Parameter.KEYWORD_ONLY:
            raise InputError(f"unknown key {key!r}")
    options = dict(call.options)
    arguments: list[Any] = [call.core] if "core" in parameters else list(call.paths)
    if "arrays" in options:
        arguments.append(options.pop("arrays"))
    with ProgressDisplay() as progress:
        if "progress" in parameters:
            options["progress"] = progress
        return function(*arguments, **options, **call.keys)


def execute(call: Call) -> tuple[int, str]:
    """The exit status, and the text for standard output."""
    name, as_lines = COMMANDS[call.command].function, COMMANDS[call.command].as_lines
    if call.command == "cores" and call.core is None:
        if call.keys or call.options:
            raise InputError("keys describe one core; name it, as in `goldcell cores CORE`")
        name, as_lines = "list_cores", core_list
    # Unwrapped, its errors name flags.
    result = _call(inspect.unwrap(getattr(goldcell, name)), call).to_json()
    for warning in result.get("warnings", ()):
        print(f"goldcell: warning: {warning}", file=sys.stderr)
    status = 0 if result.get("passed", True) else 1
    text = (
        json.dumps(result, indent=2, allow_nan=False)
        if call.as_json
        else "\n".join(as_lines(result))
    )
    if call.paths[1:] in (["-"], ["/dev/stdout"]):  # standard output has the signal or the stream
        print(text, file=sys.stderr)
        return status, ""
    return status, text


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
