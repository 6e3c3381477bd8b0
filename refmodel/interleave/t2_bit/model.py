"""DVB-T2's bit de-interleaver as a core: on a user's arrays, and from port to port."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.config import ANY, one_of
from goldcell.refmodel.base.framing import (
    check_rows_are_frames,
    numbers_of,
    per_frame,
    stored_lengths,
    stored_names,
)
from goldcell.refmodel.base.streams import (
    ArrayResult,
    Arrays,
    Columns,
    Ints,
    Stream,
    StreamResult,
    frames_of,
    passed_on,
)
from goldcell.refmodel.fec.frames import join_frames, port_llrs
from goldcell.refmodel.fec.ldpc.staircase import ldpc_code_of
from goldcell.refmodel.interleave.t2_bit.config import T2BitDeinterleaverConfig
from goldcell.refmodel.interleave.t2_bit.interleaver import deinterleave_bits
from goldcell.refmodel.mapping.qam.config import MAX_FRAME_CELLS
from goldcell.refmodel.standards.constellations import FRAME_BITS, MODULATIONS
from goldcell.refmodel.standards.t2_modes import RATES, T2Mode

_CHOICES = {"frame": FRAME_BITS, "rate": RATES["short"], "modulation": MODULATIONS}
MODE_ARRAYS = {name: f"each block's {name}, for {name}=any" for name in _CHOICES}


@cache
def _mode(frame: str, rate: str, modulation: str) -> T2Mode:
    return T2Mode(frame=frame, rate=rate, modulation=modulation)


def _columns(config: T2BitDeinterleaverConfig, arrays: Arrays) -> Columns:
    """Of each key: one value, or one for each block or cell."""
    columns = {}
    for name, choices in _CHOICES.items():
        given = getattr(config, name)
        columns[name] = np.array([given])
        if given == ANY or name in arrays:
            values, where = stored_names(arrays, name, one_of(*choices))
            if given != ANY and values != [given]:
                raise InputError(f"the input's {name} is not {given}; set the key to match")
            columns[name] = np.array(values)[where]
    return columns


def _whole_blocks(columns: Columns, name: str, cells: int) -> Ints:
    lengths: list[int] = []
    start = 0
    while start < cells:
        places = [start if len(x) == cells else len(lengths) for x in columns.values()]
        pairs = zip(columns.values(), places, strict=True)
        mode = _mode(*(str(x[min(place, len(x) - 1)]) for x, place in pairs))
        lengths.append(mode.cells_per_block)
        start += lengths[-1]
    if start != cells:
        raise InputError(
            f"{name} has {cells} cells, not a whole number of FEC blocks of {lengths[-1]} "
            f"({mode.modulation}, frame={mode.frame}); check modulation and frame, or give lengths"
        )
    return np.array(lengths)


def blocks_of(
    config: T2BitDeinterleaverConfig, arrays: Arrays, name: str, shape: tuple[int, ...]
) -> tuple[list[T2Mode], Ints]:
    """The modes and lengths of the blocks in ``arrays[name]``, whose cells have ``shape``."""
    cells, columns = int(np.prod(shape)), _columns(config, arrays)
    if "lengths" in arrays:
        lengths = stored_lengths(arrays, name, cells, MAX_FRAME_CELLS)
    else:
        lengths = _whole_blocks(columns, name, cells)
    check_rows_are_frames(name, shape, lengths, "FEC block", hint="")
    names = [per_frame(key, column, lengths).tolist() for key, column in columns.items()]
    return [_mode(*row) for row in zip(*names, strict=True)], lengths


def mode_columns(config: T2BitDeinterleaverConfig, modes: list[T2Mode]) -> dict[str, Ints]:
    """Each block's ``tuser`` fields."""
    rows = [config.fields_of(mode) for mode in modes]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _codewords(
    config: T2BitDeinterleaverConfig, stream: Stream
) -> Iterator[tuple[T2Mode, Ints] | None]:
    """None for a frame of a wrong length or an unknown mode."""
    for words, fields in frames_of(stream.lengths, stream.user):
        mode, cells = config.mode_of(fields), stream.data["llr"][words]
        if mode is None or len(cells) != mode.cells_per_block:
            yield None
        else:
            yield mode, deinterleave_bits(mode, cells[:, : mode.constellation.bits])


def deinterleave_stream(config: T2BitDeinterleaverConfig, stream: Stream) -> StreamResult:
    lanes = config.output_layout.data[0].count
    frames = [
        ldpc_code_of(found[0].code).to_columns(found[1]).reshape(-1, lanes)
        if found
        else np.zeros((1, lanes), np.int8)
        for found in _codewords(config, stream)
    ]
    lengths, user = np.array([*map(len, frames)]), passed_on(stream, config.output_layout.user)
    return StreamResult(Stream({"llr": np.concatenate(frames)}, lengths, user))


def arrays_to_stream(
    config: T2BitDeinterleaverConfig, arrays: Arrays
) -> tuple[Stream, Mapping[str, int]]:
    given, counts = numbers_of(arrays, "llr"), Counter(input_llr=0)
    if given.ndim not in (2, 3):
        raise InputError(f"llr must be [cell, bit] or [block, cell, bit], not {given.shape}")
    modes, lengths = blocks_of(config, arrays, "llr", given.shape[:-1])
    bits, needed = given.shape[-1], max(mode.constellation.bits for mode in modes)
    if bits < needed or (bits > needed and bits != 8):
        raise InputError(f"llr has {bits} bits for each cell, but its modulation has {needed}")
    llr = np.zeros((lengths.sum(), config.lanes), np.int16)
    values = given.reshape(-1, bits)[:, :needed]
    llr[:, :needed] = port_llrs(values, config.decoder.llr_format, counts)
    return Stream({"llr": llr}, lengths, mode_columns(config, modes)), dict(counts)


def deinterleave_arrays(config: T2BitDeinterleaverConfig, arrays: Arrays) -> ArrayResult:
    stream, counts = arrays_to_stream(config, arrays)
    found = [frame for frame in _codewords(config, stream) if frame]
    if not found:
        raise InputError("no frame of lengths is a whole FEC block; check modulation and frame")
    result = {"llr": join_frames([llrs for _, llrs in found])}
    for name in ("frame", "rate"):
        names = np.array([getattr(mode, name) for mode, _ in found])
        result[name] = names if getattr(config, name) == ANY else names[0, ...]
    return ArrayResult(result, {**counts, "bad_frames": len(stream.lengths) - len(found)})
