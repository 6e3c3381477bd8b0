"""A catalogue entry from a config, a model and a stimulus: the arrays follow from the ports."""

import dataclasses
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from goldcell.cores.core import Core
from goldcell.errors import InputError
from goldcell.refmodel.base.config import CoreConfig, integer, parse_value
from goldcell.refmodel.base.framing import numbers_of, stored_lengths
from goldcell.refmodel.base.streams import (
    ArrayResult,
    Arrays,
    Field,
    Ints,
    Layout,
    Stream,
    StreamResult,
)
from goldcell.vectors.sets.packing import check_stream, lanes

C = TypeVar("C", bound=CoreConfig)

_RESERVED = ("tlast", "padding", "lengths")


def check_ports(config: CoreConfig) -> None:
    """The names of fields go into headers and source files, so they must be plain."""
    for port in ("input_layout", "output_layout"):
        inherited = getattr(type(config), port) is getattr(CoreConfig, port)
        layout = None if inherited else getattr(config, port)
        if not isinstance(layout, Layout) or not isinstance(layout.data, tuple | list):
            raise InputError(f"the config needs a property {port}, as Layout((Field(...), ...))")
        names = [field.name for field in (*layout.data, *layout.user)]
        for name in names or [""]:
            plain = re.fullmatch(r"[a-z][a-z0-9_]{0,39}", str(name)) and name not in _RESERVED
            if not plain or names.count(name) > 1:
                raise InputError(
                    f"{port} cannot have a field named {str(name)[:60]!r}; each needs a "
                    "name of its own, in small letters, digits and underscores"
                )


def _raw(arrays: Arrays, field: Field) -> Ints:
    values = numbers_of(arrays, field.name, "biuf")
    if (
        values.dtype.kind == "f"
        and not ((np.abs(values) < 2**53) & (values == values.round())).all()
    ):
        raise InputError(f"{field.name} must hold raw integers of {field.format}")
    if values.size % field.count or (values.dtype == np.uint64 and values.max() >> 63):
        raise InputError(f"{field.name} must have {field.count} values of {field.format} in a word")
    return values.astype(np.int64).reshape((-1, field.count) if field.count > 1 else -1)


def raw_stream(config: CoreConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    """From an array for each field of the input port."""
    layout = config.input_layout
    data = {field.name: _raw(arrays, field) for field in layout.data}
    first = layout.data[0].name
    words = len(data[first])
    lengths = np.array([words])
    if "lengths" in arrays:
        lengths = stored_lengths(arrays, first, words, words)
    user = {field.name: _raw(arrays, field) for field in layout.user}
    for name, values in user.items():
        if len(values) == 1:
            user[name] = values.repeat(len(lengths), axis=0)
    check_stream(layout, stream := Stream(data, lengths, user), "the input")
    return stream, {}


def raw_arrays(result: StreamResult) -> ArrayResult:
    """An array for each field of the output port."""
    made = {**result.output.data, **result.output.user, "lengths": result.output.lengths}
    return ArrayResult(made, result.saturations)


def _widened(layout: Layout, stream: Stream) -> Stream:
    """A stored set holds narrow integers, in which a user's arithmetic would overflow."""

    def columns(fields: tuple[Field, ...], values: Mapping[str, Ints]) -> dict[str, Ints]:
        rows = {f.name: lanes(values[f.name], f).astype(np.int64) for f in fields}
        return {name: x if x.shape[1] > 1 else x[:, 0] for name, x in rows.items()}

    data, user = columns(layout.data, stream.data), columns(layout.user, stream.user)
    return Stream(data, np.asarray(stream.lengths, np.int64), user)


def _checked(layout: Layout, stream: object, function: Callable[..., Any], role: str) -> Stream:
    code = getattr(function, "__code__", None)
    place = f"{code.co_filename!r}, line {code.co_firstlineno}: " if code else ""
    if not isinstance(stream, Stream) or not isinstance(stream.data, Mapping):
        raise InputError(f"{place}the {role} must return Stream({{field: values}}, lengths)")
    data, user = (
        {n: np.asarray(x) for n, x in part.items()} for part in (stream.data, stream.user)
    )
    stream = Stream(data, np.asarray(stream.lengths), user)
    check_stream(layout, stream, f"{place}the {role}'s")
    if not stream.words:
        raise InputError(f"{place}the {role} gave no word")
    return _widened(layout, stream)


def define_core(
    *,
    name: str,
    summary: str,
    config: type[C],
    model: Callable[[C, Stream], Stream | StreamResult],
    stimulus: Callable[[C, int, int | None], Stream],
    component: Callable[[C], Any] | None = None,
    busy_cycles: int = 0,
    revision: int = 1,
) -> Core[C]:
    """``stimulus`` takes the config, a seed, and roughly how many words or None."""
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name) or len(name) > 60:
        raise InputError(f"a core's name has small letters, digits and hyphens, not {name[:60]!r}")
    if not (isinstance(config, type) and issubclass(config, CoreConfig)):
        raise InputError("config must be a class that derives from CoreConfig")
    if config.__dict__.keys() & {"__dataclass_fields__", "__annotations__"} == {"__annotations__"}:
        raise InputError("put @dataclass(frozen=True, kw_only=True) before the config's class")
    if any(not item.metadata for item in dataclasses.fields(config)):
        raise InputError("give each field of the config as key(default, kind, about)")
    check_ports(config())
    takes, gives = config().input_layout, config().output_layout

    def answer(keys: C, stream: Stream) -> StreamResult:
        result = model(keys, _widened(keys.input_layout, stream))
        result = result if isinstance(result, StreamResult) else StreamResult(result)
        output = _checked(keys.output_layout, result.output, model, "model")
        return StreamResult(output, result.saturations, result.taps)

    def model_arrays(keys: C, arrays: Arrays) -> ArrayResult:
        return raw_arrays(answer(keys, raw_stream(keys, arrays)[0]))

    def described(fields: tuple[Field, ...], row: str) -> dict[str, str]:
        return {f.name: f"[{row}] raw integers; {f.about}".removesuffix("; ") for f in fields}

    lengths = {"lengths": "[frame] words in each frame"}
    return Core(
        name=name,
        summary=" ".join(str(summary).split()),
        config=config,
        revision=parse_value("revision", integer(1, 1_000_000), revision),
        model=answer,
        stimulus=lambda keys, seed, words: _checked(
            keys.input_layout, stimulus(keys, seed, words), stimulus, "stimulus"
        ),
        input_arrays=described(takes.data, "word") | described(takes.user, "frame"),
        optional_arrays=lengths,
        output_arrays=described(gives.data, "word") | described(gives.user, "frame") | lengths,
        to_stream=raw_stream,
        model_arrays=model_arrays,
        component=component,
        busy_cycles=lambda keys: busy_cycles,
    )
