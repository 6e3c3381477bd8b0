"""A decoder's frames and LLRs, from a user's arrays and from a port's stream."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes, as_blocks, as_words
from goldcell.refmodel.base.config import ANY, Config
from goldcell.refmodel.base.framing import first_named, rows_of
from goldcell.refmodel.base.streams import (
    Arrays,
    Codes,
    Field,
    Ints,
    Stream,
    enough,
    frames_of,
    passed_on,
)
from goldcell.refmodel.fec.bch.config import BYTE
from goldcell.refmodel.fec.code_choice import CodeChoice
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.fec_codes import FecCode

Code = TypeVar("Code")
Frame = tuple[FecCode, NDArray[Any]]
Length = Callable[[FecCode], int]

_SUREST_LLR = 10_000  # an infinite one would turn a sum into NaN

MODE_ARRAYS = {
    "rate": "each frame's rate, such as 2/3, for rate=any",
    "frame": "each frame's size, normal or short, for frame=any",
}


def mode_names(config: Config, arrays: Arrays, name: str) -> list[str] | None:
    """What the input says of a key such as ``rate``: one name, or one for each frame."""
    if getattr(config, name) != ANY:
        return [getattr(config, name)]
    if name not in arrays or not np.size(arrays[name]):
        return None
    values = np.ravel(arrays[name]).tolist()
    return [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]


def _named_codes(
    config: CodeChoice, arrays: Arrays, values: NDArray[Any], length_of: Length
) -> list[FecCode]:
    rates, frames = mode_names(config, arrays, "rate"), mode_names(config, arrays, "frame")
    if rates is None:
        raise InputError("rate=any needs an array named rate, with each frame's rate")
    if frames is None:
        sizes = {code.frame for code in config.codes if length_of(code) == values.shape[-1]}
        if len(sizes) != 1 or values.ndim == 1:
            raise InputError("frame=any needs an array named frame, with each frame's size")
        frames = list(sizes)
    if len(rates) != len(frames) and min(len(rates), len(frames)) > 1:
        raise InputError(f"rate has {len(rates)} values, but frame has {len(frames)}")
    pairs = list(zip(*(x.tolist() for x in np.broadcast_arrays(frames, rates)), strict=True))
    codes = {(f, r): FecCode(f, r, config.standard) for f, r in dict.fromkeys(pairs)}
    return [codes[pair] for pair in pairs]


def _codes_of_rows(rows: list[Code], length_of: Callable[[Code], int]) -> list[Code]:
    """Each frame's code, from a table that names it beside every value."""
    codes: list[Code] = []
    for code, run in groupby(rows):
        frames, rest = divmod(count := sum(1 for _ in run), length_of(code))
        if rest:
            raise InputError(f"{count} rows of {code} are no whole frames of {length_of(code)}")
        codes += [code] * frames
    return codes


def split_frames(config: CodeChoice, arrays: Arrays, name: str, length_of: Length) -> list[Frame]:
    """The frames of ``arrays[name]``, which is ``[frame, value]`` or frames end to end."""
    values = frame_values(arrays, name)
    return cut_frames(name, values, _named_codes(config, arrays, values, length_of), length_of)


def frame_values(arrays: Arrays, name: str) -> NDArray[Any]:
    values = as_blocks(name, arrays[first_named(arrays, name)])
    if values.ndim > 2 or not values.size:
        raise InputError(f"{name} must have a row for each frame, not shape {values.shape}")
    return values.ravel() if values.shape[1:] == (1,) else values


def cut_frames(
    name: str,
    values: NDArray[Any],
    codes: list[Code],
    length_of: Callable[[Code], int],
    keys: str = "frame and rate",
) -> list[tuple[Code, NDArray[Any]]]:
    """``codes`` has one for all frames, one for each frame, or one for each value."""
    if len(codes) == values.size > 1:
        codes, values = _codes_of_rows(codes, length_of), values.ravel()
    if len(codes) == 1:
        codes *= len(values) if values.ndim == 2 else max(len(values) // length_of(codes[0]), 1)
    known = {code: length_of(code) for code in dict.fromkeys(codes)}
    lengths = [known[code] for code in codes]
    if values.ndim == 2 and len(values) != len(codes):
        raise InputError(f"{name} has {len(values)} frames, but there are modes for {len(codes)}")
    for code, length in known.items():
        if values.shape not in ((len(codes), length), (sum(lengths),)):
            raise InputError(
                f"a frame of {code} has {length} values, which does not fit {name} "
                f"of shape {values.shape}; check {keys}"
            )
    rows = values if values.ndim == 2 else np.split(values, np.cumsum(lengths)[:-1])
    return list(zip(codes, rows, strict=True))


def join_frames(frames: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """``[frame, value]``, or end to end if their lengths differ."""
    return np.array(frames) if len(set(map(len, frames))) == 1 else np.concatenate(frames)


def stream_of(data: Field, frames: Sequence[Ints], user: Sequence[Mapping[str, int]]) -> Stream:
    """A port's stream, from each frame's values in order and its ``tuser`` fields."""
    values = np.concatenate(frames)
    return Stream(
        {data.name: values.reshape(-1, data.count) if data.count > 1 else values},
        np.array([len(frame) // data.count for frame in frames]),
        {name: np.array([fields[name] for fields in user]) for name in user[0]},
    )


def stimulus_of(
    data: Field, frames: Iterable[tuple[Ints, Codes]], words: int | None, least: int = 1
) -> Stream:
    """The same of :func:`enough` frames."""
    taken = enough(frames, words, lambda frame: len(frame[0]) // data.count, least)
    return stream_of(data, *zip(*taken, strict=True))


def port_frames(
    config: CodeChoice, stream: Stream, length_of: Length
) -> Iterator[tuple[FecCode | None, Codes, Ints]]:
    """Each input frame's code (None if it is a bad frame), mode fields and values."""
    (data,) = stream.data.values()
    for words, mode in frames_of(stream.lengths, passed_on(stream, config.mode_fields)):
        code, values = config.code_of(mode), data[words].ravel()
        yield code if code and len(values) == length_of(code) else None, mode, values


def packets_of(arrays: Arrays, length: int) -> Bytes:
    """The array ``bytes``, which is ``[packet, length]`` or packets end to end. It may be empty."""
    values = np.asarray(arrays[first_named(arrays, "bytes")])
    return as_words("bytes", rows_of("bytes", values, length, "packet"), 8)


def packet_stream(packets: Bytes, user: Mapping[str, Ints] | None = None) -> Stream:
    return Stream({BYTE.name: packets.ravel()}, np.full(len(packets), packets.shape[1]), user or {})


def round_llrs(natural: NDArray[np.floating[Any]], llr: Format) -> Ints:
    """Raw LLRs from natural-log ones: half to even, and symmetric, as the demapper's default."""
    if llr.width == 1:
        return -(natural < 0).astype(np.int16)
    return np.clip(np.rint(natural / llr.step), -llr.max_raw, llr.max_raw).astype(np.int16)


def natural_llrs(llrs: NDArray[Any], port: Format) -> NDArray[Any]:
    """A user's LLRs for a floating-point decoder. Integers are raw, as for the bit-true one."""
    if llrs.dtype.kind not in "iuf" or np.isnan(llrs).any():
        raise InputError("llr must hold real numbers, and no NaN")
    if llrs.dtype.kind != "f":
        return np.where(llrs < 0, -1.0, 1.0) if port.width == 1 else llrs * port.step
    return np.clip(llrs, -_SUREST_LLR, _SUREST_LLR)


def port_llrs(llrs: NDArray[Any], port: Format, saturations: Counter[str]) -> NDArray[Any]:
    """A user's raw LLRs as whole numbers that fit the port, of any type."""
    if llrs.dtype.kind in "bc":
        raise InputError(f"llr must hold raw integers, not {llrs.dtype}")
    if llrs.dtype.kind == "f":
        wrong = llrs[~np.isfinite(llrs) | (llrs != np.floor(llrs))]
        if wrong.size:
            scale = f"divide natural-log LLRs by {port.step:g}" if port.frac_bits else "scale them"
            raise InputError(
                f"llr must hold raw integers, not {wrong[0]:g}; {scale} and round them"
            )
    low, high = port.min_raw, port.max_raw
    if port.width == 1:  # only the sign is asked for, so nothing is lost
        return -(llrs < 0).view(np.int8)
    if llrs.min(initial=0) < low or llrs.max(initial=0) > high:
        llrs = llrs.astype(np.float64)
        saturations["input_llr"] += int(np.count_nonzero((llrs < low) | (llrs > high)))
        llrs = np.clip(llrs, low, high)
    return llrs
