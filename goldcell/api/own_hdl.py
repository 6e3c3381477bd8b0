"""The options that go with ``--dut``, as Python gives them or as a command line does."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from goldcell.api.option_checks import checked_path
from goldcell.api.options import Pathlike
from goldcell.errors import InputError
from goldcell.synth.hdl_options import HdlOptions

Values = Mapping[str, Any] | Sequence[str]
"""By name, or as ``NAME=VALUE`` words."""
Libraries = Mapping[str, Sequence[Pathlike]] | Sequence[Sequence[Pathlike]]
"""Files by library, or lists that each begin with the library's name."""


def _listed(value: Any) -> list[Any]:
    return [value] if isinstance(value, str | os.PathLike) else list(value)


def _values(flag: str, given: Values, default: str | None) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return dict(given)
    values: dict[str, Any] = {}
    for word in map(str, _listed(given)):
        name, equals, text = map(str.strip, word.partition("="))
        value = text if equals else default
        if value is None:
            raise InputError(f"{flag} takes NAME=VALUE, not {word[:60]!r}")
        if values.setdefault(name, value) != value:
            raise InputError(f"{flag} {name[:60]} is given twice, with different values")
    return values


def _libraries(given: Libraries) -> dict[str, Any]:
    rows = [[k, *_listed(v)] for k, v in given.items()] if isinstance(given, Mapping) else given
    libraries: dict[str, Any] = {}
    for row in map(_listed, rows):
        if len(row) < 2:
            raise InputError("--library takes a library's name, and then its files")
        files = tuple(checked_path("--library", path) for path in row[1:])
        libraries[str(row[0])] = libraries.get(str(row[0]), ()) + files
    return libraries


def checked_hdl(
    parameters: Values,
    defines: Values,
    include: Pathlike | Sequence[Pathlike],
    libraries: Libraries,
    tool_flags: str | Sequence[str],
) -> HdlOptions:
    return HdlOptions(
        _values("--parameter", parameters, None),
        _values("--define", defines, "1"),
        tuple(checked_path("--include", path) for path in _listed(include)),
        _libraries(libraries),
        tuple(_listed(tool_flags)),
    )


def refuse_without_dut(options: Sequence[tuple[str, Any]]) -> None:
    for flag, value in options:
        if value is not None:
            raise InputError(f"{flag.partition('=')[0]} is for your own HDL; give --dut")


def hdl_words(hdl: HdlOptions) -> list[tuple[str, Any]]:
    """As the options of a command line."""

    def words(values: Mapping[str, Any]) -> list[Any]:
        """A list cannot be typed, and so stays as it is."""
        return [{k: v} if isinstance(v, list | tuple) else f"{k}={v}" for k, v in values.items()]

    defines = {name: int(v) if isinstance(v, bool) else v for name, v in hdl.defines.items()}
    return [
        *(("--parameter", word) for word in words(hdl.parameters)),
        *(("--define", word) for word in words(defines)),
        *(("--include", path) for path in hdl.include),
        *(("--library", [name, *paths]) for name, paths in hdl.libraries.items()),
        *((f"--tool-flag={flag}", True) for flag in hdl.flags),
    ]
