"""A core's config, from keys, a config file and the mode stored beside the input."""

import difflib
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.api.option_checks import checked_path
from goldcell.api.options import ArraySource, ConfigSource, Pathlike
from goldcell.api.own_cells import gain_controlled
from goldcell.cores import find_core
from goldcell.cores.core import Core
from goldcell.cores.own_file import blamed
from goldcell.cores.plain_core import check_ports
from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    ANY,
    AUTO,
    Config,
    KeyInfo,
    flatten_keys,
    key_name,
    parse_value,
    unknown_name,
)
from goldcell.refmodel.base.streams import Arrays, Scale
from goldcell.refmodel.frontend.samples import RECORDING
from goldcell.vectors.io.config_reader import read_config
from goldcell.vectors.io.readers import ARRAY_SUFFIXES, read_arrays, read_recording


@dataclass(frozen=True)
class Job:
    core: Core[Any]
    config: Any
    arrays: Arrays | None
    conditions: Config | None
    """Where to measure the loss, if that was asked for and the core has a measure."""
    input_scale: Scale = 1.0
    """What the gain control has multiplied the user's ``y`` and ``h`` by, to give ``arrays``."""


def spelled(value: object) -> str:
    """A value as one would type it after ``key=``."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def file_keys(config: ConfigSource, known: Iterable[str]) -> dict[str, Any]:
    if config is None or isinstance(config, Mapping):
        return flatten_keys(config or {}, known)
    return flatten_keys(read_config(checked_path("--config", config)), known)


def _as_array(name: str, value: Any) -> NDArray[Any]:
    # An Fxp is known by its method, as importing fxpmath for every call would be slow.
    try:
        return np.asarray(value.get_val() if hasattr(value, "get_val") else value)
    except ValueError:
        raise InputError(f"{name} must be an array whose rows have one length") from None


def load_arrays(core: Core[Any], source: ArraySource) -> Arrays:
    if isinstance(source, str | os.PathLike):
        path, names = checked_path("--in", source), list(core.input_arrays)
        if RECORDING in core.other_names and path.suffix.lower() not in ARRAY_SUFFIXES:
            return read_recording(path, RECORDING)
        return read_arrays(path, names, core.other_names, core.columns)
    if not isinstance(source, Mapping):
        raise InputError(f"the input must be a path, or a dict with {', '.join(core.input_arrays)}")
    return {key_name(name): _as_array(name, value) for name, value in source.items()}


def one_input(
    core: Core[Any], arrays: ArraySource | None, named: Mapping[str, ArrayLike]
) -> ArraySource:
    """Other arrays pass, so that one core's output can be the next one's input. A key or a
    misspelt array would be ignored with them, and give a wrong result."""
    taken = {*core.input_arrays, *core.optional_arrays, *core.other_names, *core.mode_keys}
    given = set(map(key_name, named))
    for name in sorted(given - taken):
        if any(key.partition(".")[0] == name for key in core.config.key_info()):
            raise InputError(f"{name} is a key, not an array; set it with core.replace({name}=...)")
        if meant := difflib.get_close_matches(name, taken - given, cutoff=0.8):
            raise unknown_name("array", name, meant)
    return joined(arrays, named)


def joined(arrays: ArraySource | None, named: Mapping[str, ArrayLike]) -> ArraySource:
    if arrays is None or isinstance(arrays, Mapping):
        return {**(arrays or {}), **named}
    if named:
        raise InputError("give the arrays by name, or in one dict or file")
    return arrays


def _stored_values(name: str, info: KeyInfo, array: NDArray[Any]) -> list[Any]:
    """The distinct values that an input holds for a key."""
    what = f"{name} in the input"
    distinct = np.unique(array.astype(str) if array.dtype.kind == "O" else array)
    values = []
    for value in distinct.tolist():
        if isinstance(value, bytes):
            value = value.decode(errors="replace")
        elif isinstance(value, float) and value.is_integer():
            value = int(value)  # a CSV column of 0 and 1
        if (parsed := parse_value(what, info.kind, value)) not in values:
            values.append(parsed)
    return values


def _fill_from_input(keys: dict[str, Any], name: str, info: KeyInfo, array: NDArray[Any]) -> None:
    stored = _stored_values(name, info, array)
    if not stored:
        return
    found = f"the input has {name}={' and '.join(map(spelled, stored[:4]))}"
    if len(stored) > 1:
        try:
            info.kind.parse(ANY)
        except ValueError:
            raise InputError(f"{found}; split it so that each part has one {name}") from None
    wanted = stored[0] if len(stored) == 1 else ANY
    given = parse_value(name, info.kind, keys.setdefault(name, wanted))
    if given not in (wanted, ANY) and not _same_number(given, wanted):
        raise InputError(f"{name}={spelled(given)} was given, but {found}; leave the key out")


def _same_number(given: object, stored: object) -> bool:
    """0.15 is still 0.15 after a file has stored it in single precision."""
    both = isinstance(given, float) and isinstance(stored, float)
    return both and bool(np.float32(given) == np.float32(stored))  # type: ignore[arg-type]


def make_job(
    core_name: Pathlike,
    keys: Mapping[str, Any],
    config: ConfigSource = None,
    source: ArraySource | None = None,
    *,
    measures_loss: bool = False,
) -> Job:
    if isinstance(core_name, os.PathLike):
        core_name = os.fspath(core_name)
    if not isinstance(core_name, str):
        raise InputError(f"a core is chosen by its name, not by {repr(core_name)[:60]}")
    core = find_core(core_name)
    own = core.config.key_info()
    conditions = core.loss.conditions.key_info() if core.loss else {}
    known = conditions | own
    words = flatten_keys(keys, known)
    merged = file_keys(config, known) | words
    for name in merged:
        if name not in known:
            raise unknown_name("key", name, known if measures_loss else own)
        # One config file serves every command, but a word that does nothing would mislead.
        if name in words and name not in own and not measures_loss:
            raise InputError(f"{name} says where to measure the loss, so only `run` takes it")

    def build(kind: type[Config]) -> Any:
        with blamed(core.file):
            return kind.from_keys({k: v for k, v in merged.items() if k in kind.key_info()})

    arrays = None if source is None else load_arrays(core, source)
    for name in (*core.mode_keys, *(conditions if measures_loss else ())):
        if arrays is not None and name in arrays and name in known:
            # Where the given keys imply `any`, the input must not narrow the ports.
            with suppress(InputError):
                if name in own and build(core.config).to_keys()[name] == ANY:
                    merged[name] = ANY
            _fill_from_input(merged, name, known[name], arrays[name])
    where = build(core.loss.conditions) if core.loss and measures_loss else None
    resolved = build(core.config)
    for name, needed in resolved.idle_keys().items():
        if name in words and resolved.to_keys()[name] not in (own[name].default, AUTO):
            raise InputError(f"{name} has no effect without {needed}")
    if core.file is not None:
        with blamed(core.file):
            check_ports(resolved)
    if arrays is None:
        return Job(core, resolved, None, where)
    arrays, input_scale = gain_controlled(core, resolved, arrays)
    return Job(core, resolved, arrays, where, input_scale)
