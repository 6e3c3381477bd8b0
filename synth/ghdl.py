"""GHDL's command lines, for synthesis and simulation alike."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from goldcell.errors import InputError
from goldcell.synth.hdl_options import HdlOptions, typed, unquoted

WORK = "work"

_RUN_FLAG = re.compile(r"--(assert|ieee-asserts|backtrace|stop-|max-stack|unbuffered)")
_PLACE = re.compile(r"^\S+:\d+:\d+:(?! ?(?:warning|note)).*", re.MULTILINE)


def analysis_flags(options: HdlOptions) -> list[str]:
    """Lenient, as the vendors' tools for which most VHDL is written."""
    own = [flag for flag in options.flags if not _RUN_FLAG.match(flag)]
    standard = [] if any(flag.startswith("--std=") for flag in own) else ["--std=08"]
    return [*standard, "-frelaxed", "-fsynopsys", *own]


def run_flags(options: HdlOptions) -> list[str]:
    return [flag for flag in options.flags if _RUN_FLAG.match(flag)]


def generic_flags(generics: Mapping[str, Any]) -> list[str]:
    flags = []
    for name, given in generics.items():
        value = typed(given)
        if isinstance(value, list | tuple | float):
            raise InputError(f"GHDL cannot set the generic {name} to a list or a real number")
        text = str(value).lower() if isinstance(value, bool) else unquoted(str(value))
        flags.append(f"-g{name}={text}")
    return flags


def make_commands(
    libraries: Mapping[str, Sequence[str]], top: str, options: HdlOptions
) -> list[list[str]]:
    """GHDL finds the order of the files itself."""
    flags = analysis_flags(options)
    imports = [["-i", *flags, f"--work={name}", *files] for name, files in libraries.items()]
    return [*imports, ["-m", *flags, top]]


def ghdl_error(output: str) -> str:
    """GHDL 2 does not write the word ``error`` before one."""
    found = _PLACE.search(output) or re.search(r"^.*ghdl[^:]*:(?!warning).*", output, re.MULTILINE)
    line = found[0] if found else output.strip().rpartition("\n")[2] or "it gave no message"
    return " ".join(re.sub(r"^\S*ghdl[^:]*: ?(error:)?", "", line).split())[:400]
