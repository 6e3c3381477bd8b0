"""What a user's HDL needs besides its files. Every name and value is checked, and stays text."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from goldcell.errors import InputError

VHDL_SUFFIXES = (".vhd", ".vhdl")

_NAME = re.compile(r"[A-Za-z_]\w{0,199}", re.ASCII)
_VERILOG_VALUE = re.compile(
    r"-?\d[\d_]*(\.\d+)?([eE][-+]?\d+)?|-?\d*'[sS]?[bodhBODH][\da-fA-F_]+|[A-Za-z_]\w*::\w+",
    re.ASCII,
)


def is_vhdl(path: Path) -> bool:
    return path.suffix.lower() in VHDL_SUFFIXES


def _check_name(what: str, name: object) -> None:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(f"the name of a {what} must be a plain HDL name, not {str(name)[:60]!r}")


def _check_value(what: str, value: Any, *, lists: bool) -> None:
    if lists and isinstance(value, list | tuple) and value:
        for item in value:
            _check_value(what, item, lists=False)
    elif not (
        isinstance(value, int)
        or (isinstance(value, float) and math.isfinite(value))
        or (isinstance(value, str) and value.isprintable())
    ):
        raise InputError(f"{what} must be a number or one line of text, not {repr(value)[:60]}")


def typed(value: Any) -> Any:
    """A value from a command line, where ``true`` and ``0x11d`` arrive as text."""
    if not isinstance(value, str):
        return value
    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    return int(value, 16) if re.fullmatch(r"0[xX][\da-fA-F]{1,256}", value) else value


def unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] == '"' else text


def verilog_literal(value: Any) -> str:
    """Text that is no number becomes a string, so a value can never be code."""
    value = typed(value)
    if isinstance(value, list | tuple):
        return f"'{{{','.join(map(verilog_literal, value))}}}"
    if isinstance(value, int):
        fits = abs(value) < 2**31
        return (
            f"{value:d}" if fits else f"{'-' * (value < 0)}{value.bit_length() + 1}'sd{abs(value)}"
        )
    if _VERILOG_VALUE.fullmatch(str(value)):
        return str(value)
    # Octal escapes, because a preprocessor may look for macros and comments inside a string.
    text = re.sub(rb'["\\`]|[^ -~]|(?<=/)[/*]', _octal, unquoted(value).encode())
    return f'"{text.decode()}"'


def _octal(found: re.Match[bytes]) -> bytes:
    return b"\\%03o" % found[0][0]


@dataclass(frozen=True)
class HdlOptions:
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """Of the top module; in VHDL, its generics."""
    defines: Mapping[str, Any] = field(default_factory=dict)
    include: tuple[Path, ...] = ()
    libraries: Mapping[str, tuple[Path, ...]] = field(default_factory=dict)
    flags: tuple[str, ...] = ()
    """For the tool that reads the HDL."""

    def __post_init__(self) -> None:
        for what, table in (("parameter", self.parameters), ("define", self.defines)):
            for name, value in table.items():
                _check_name(what, name)
                _check_value(f"the {what} {name}", value, lists=what == "parameter")
        for name, value in self.defines.items():
            if str(value).rstrip().endswith("\\") or "/*" in str(value):
                raise InputError(f"the define {name} must end on its own line")
        for name in self.libraries:
            _check_name("library", name)
        for flag in self.flags:
            if not isinstance(flag, str) or not flag.isprintable() or not flag.strip():
                raise InputError(f"a tool flag must be one line of text, not {repr(flag)[:60]}")
        for folder in self.include:
            if not os.path.isdir(folder):
                raise InputError(f"the include path {str(folder)!r} is not a folder")

    def check_language(self, sources: list[Path]) -> bool:
        """Whether the design is VHDL. Refuses options of the other language."""
        files = [*sources, *(path for paths in self.libraries.values() for path in paths)]
        vhdl = [path for path in files if is_vhdl(path)]
        if other := next((path for path in files if vhdl and not is_vhdl(path)), None):
            raise InputError(
                f"{str(vhdl[0])!r} is VHDL and {str(other)!r} is not; the tools take one language"
            )
        if vhdl and (self.defines or self.include):
            raise InputError("VHDL has no defines and no include paths; leave them out")
        if self.libraries and not vhdl:
            raise InputError("libraries are for VHDL; list Verilog files with the others")
        return bool(vhdl)

    @property
    def define_lines(self) -> bytes:
        values = {name: int(v) if isinstance(v, bool) else v for name, v in self.defines.items()}
        return "".join(f"`define {name} {value}\n" for name, value in values.items()).encode()

    @property
    def verilog_parameters(self) -> str:
        """What stands between a module's name and its instance's."""
        given = [f".{name}({verilog_literal(value)})" for name, value in self.parameters.items()]
        return f" #({', '.join(given)})" if given else ""
