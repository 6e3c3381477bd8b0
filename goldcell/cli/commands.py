"""Call a command's function, and word its result."""

import inspect
import json
import sys
from collections.abc import Callable
from typing import Any

import goldcell
from goldcell.cli.groups import COMMANDS
from goldcell.cli.groups.models import core_list
from goldcell.cli.parser import Call
from goldcell.cli.progress import ProgressLines
from goldcell.cli.progress_bar import ProgressBar
from goldcell.errors import InputError


def _call(function: Callable[..., Any], call: Call) -> Any:
    parameters = inspect.signature(function).parameters
    for key in call.keys:
        if key in parameters and parameters[key].kind is inspect.Parameter.KEYWORD_ONLY:
            raise InputError(f"unknown key {key!r}")
    options = dict(call.options)
    arguments: list[Any] = [call.core] if "core" in parameters else list(call.paths)
    if "arrays" in options:
        arguments.append(options.pop("arrays"))
    with ProgressBar() if call.command == "ber" else ProgressLines() as progress:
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
    result = _call(getattr(goldcell, name), call).to_json()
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
