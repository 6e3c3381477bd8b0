"""DVB-T2's bit de-interleaver as a core: on a user's arrays, and from port to port."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.framing import numbers_of
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Ints, Stream, StreamResult
from goldcell.refmodel.fec.code_choice import ANY
from goldcell.refmodel.fec.frames import join_frames
from goldcell.refmodel.fec.ldpc.layers import to_groups
from goldcell.refmodel.fec.llrs import port_llrs
from goldcell.refmodel.interleave.t2_bit.blocks import blocks_of, mode_columns
from goldcell.refmodel.interleave.t2_bit.config import T2BitDeinterleaverConfig
from goldcell.refmodel.interleave.t2_bit.interleaver import deinterleave_bits
from goldcell.refmodel.mapping.dvbt.port_frames import frames_of, passed_on
from goldcell.refmodel.standards.t2_modes import T2Mode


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
        to_groups(found[0].code, found[1]).reshape(-1, lanes)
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
