"""The frames of an LDPC encoder or decoder, each with its code."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.config import ANY
from goldcell.refmodel.base.streams import Arrays, Codes, Ints, Stream, frames_of, passed_on
from goldcell.refmodel.fec.frames import (
    MODE_ARRAYS,
    cut_frames,
    frame_values,
    mode_names,
    split_frames,
)
from goldcell.refmodel.fec.ldpc.choice import LdpcChoice
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.staircase import ldpc_code_of

LdpcFrame = tuple[LdpcCode, NDArray[Any]]
Length = Callable[[LdpcCode], int]

LDPC_MODE_ARRAYS = MODE_ARRAYS | {
    "length": "each frame's length in Wi-Fi, for length=any",
    "base_graph": "each frame's graph in NR, for base_graph=any",
    "lifting": "each frame's lifting size in NR, for lifting=any",
    "layers": "each frame's layers in NR, for layers=any; else as many as a row's length allows",
}
LDPC_MODE_KEYS = ("standard", *LDPC_MODE_ARRAYS)


def split_ldpc_frames(
    config: LdpcChoice, arrays: Arrays, name: str, length_of: Length
) -> list[LdpcFrame]:
    """The frames of ``arrays[name]``, which is ``[frame, value]`` or frames end to end."""
    if config.has_bch:
        frames = split_frames(config, arrays, name, lambda code: length_of(ldpc_code_of(code)))
        return [(ldpc_code_of(code), values) for code, values in frames]
    values = frame_values(arrays, name)
    codes = _named_codes(config, arrays)
    if config.layers == ANY and mode_names(config, arrays, "layers") is None:
        fitting = {c: _fitting(config, c, values.shape[-1], length_of) for c in set(codes)}
        codes = [fitting[code] for code in codes] if values.ndim == 2 else codes
    keys = ("code", "lifting", "punctured", "shortened") if config.code else config.code_keys
    return cut_frames(name, values, codes, length_of, f"{', '.join(keys[:-1])} and {keys[-1]}")


def _named_codes(config: LdpcChoice, arrays: Arrays) -> list[LdpcCode]:
    names = {}
    for key in (field.name for field in config.mode_fields):
        if given := mode_names(config, arrays, key):
            names[key] = [text.removesuffix(".0") for text in given]
        elif key != "layers":
            raise InputError(f"{key}=any needs an array named {key}, with each frame's {key}")
    if len({len(given) for given in names.values()} - {1}) > 1:
        raise InputError(", but ".join(f"{key} has {len(x)} values" for key, x in names.items()))
    columns = (column.tolist() for column in np.broadcast_arrays(*names.values()))
    modes = list(zip(*columns, strict=True)) or [()]
    codes = {}
    for mode in dict.fromkeys(modes):
        keys: dict[str, Any] = dict(zip(names, mode, strict=True))
        if wrong := [key for key, text in keys.items() if text.strip().lower() in (ANY, "auto")]:
            raise InputError(f"the array {wrong[0]} must name one code, not {keys[wrong[0]]!r}")
        codes[mode] = replace(config, **keys).ldpc_codes[0]
    return [codes[mode] for mode in modes]


def _fitting(config: LdpcChoice, code: LdpcCode, length: int, length_of: Length) -> LdpcCode:
    """With the most layers that give frames of this length, or else with all."""
    counts = range(len(code.layers), (config.fewest_layers or 1) - 1, -1)
    cuts = (config.with_layers(code, count) for count in counts)
    return next((cut for cut in cuts if length_of(cut) == length), code)


def ldpc_port_frames(
    config: LdpcChoice, stream: Stream, length_of: Length
) -> Iterator[tuple[LdpcCode | None, Codes, Ints]]:
    """Each input frame's code (None if it is a bad frame), mode fields and values."""
    (data,) = stream.data.values()
    for words, mode in frames_of(stream.lengths, passed_on(stream, config.mode_fields)):
        code, values = config.ldpc_code_of(mode), data[words].ravel()
        yield code if code and len(values) == length_of(code) else None, mode, values


def mode_arrays(config: LdpcChoice, codes: Sequence[LdpcCode]) -> Arrays:
    """What names the frames' codes: a scalar for a fixed key, and else a value for each frame."""
    names = {code: config.names_of(code) for code in dict.fromkeys(codes)}
    return {
        key: np.array([names[x][key] for x in codes] if getattr(config, key) == ANY else value)
        for key, value in names[codes[0]].items()
        if getattr(config, key) is not None
    }
