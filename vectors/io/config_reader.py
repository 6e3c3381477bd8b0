"""Read a config from TOML, from JSON, or from a vector set's manifest."""

import json
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import key_name
from goldcell.vectors.io.input_files import opened, read_text
from goldcell.vectors.sets import manifest

MAX_CONFIG_BYTES = 4 << 20
_MAX_DEPTH = 16
_VERSION = 1


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for name, value in pairs:
        if name in table:
            raise InputError(f"the key {name[:60]!r} is there twice")
        table[name] = value
    return table


def _dotted_keys(table: dict[str, Any], prefix: str = "") -> list[tuple[str, Any]]:
    """Keys in one spelling, so that ``LLR-bits`` and ``llr_bits`` collide."""
    if prefix.count(".") > _MAX_DEPTH:
        raise InputError("its tables are nested too deeply")
    keys = []
    for text, value in table.items():
        name = prefix + key_name(text)
        keys += _dotted_keys(value, f"{name}.") if isinstance(value, dict) else [(name, value)]
    return keys


def _parse(text: str, is_json: bool) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_distinct) if is_json else tomllib.loads(text)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg}") from None
    except tomllib.TOMLDecodeError as error:
        hint = '; text needs straight quotes, as in modulation = "256qam"'
        needs_hint = str(error).startswith(("Invalid value", "Expected newline"))
        raise InputError(f"not valid TOML: {error}{hint if needs_hint else ''}") from None
    except (ValueError, RecursionError):
        raise InputError("a number is too long, or values are nested too deeply") from None


def read_config(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keys in a file, as they are spelled there."""
    path = Path(path)
    with opened(path) as file:
        # Text pasted from a web page has no-break spaces around its = and : signs.
        text = re.sub("(?<=[=:])\xa0|\xa0(?=[=:])", " ", read_text(file, MAX_CONFIG_BYTES))
        table = _parse(text, path.suffix.lower() == ".json" or text.lstrip().startswith("{"))
        if isinstance(table, dict) and table.get("format") == manifest.FORMAT:
            manifest.check_version(table)
            table = table.get("config")
        if not isinstance(table, dict):
            raise InputError("a config must be a table of keys and values")
        version = _distinct(_dotted_keys(table)).get("format_version", _VERSION)
        if isinstance(version, bool) or version not in (_VERSION, str(_VERSION)):
            raise InputError(
                f"format_version is {str(version)[:20]!r}, but this goldcell reads {_VERSION}"
            )
        return {name: value for name, value in table.items() if key_name(name) != "format_version"}
