"""The equaliser as a core: from port to port, and on a user's arrays."""

from collections.abc import Iterator, Mapping

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.config import flag, integer, one_of
from goldcell.refmodel.base.framing import numbers_of, per_frame, stored_lengths, stored_names
from goldcell.refmodel.base.streams import (
    ArrayResult,
    Arrays,
    Ints,
    Stream,
    StreamResult,
    frames_of,
)
from goldcell.refmodel.frontend.samples import complex_of, parts_of, port_data, raw_parts
from goldcell.refmodel.frontend.t_carriers.config import SYMBOL_FIELDS
from goldcell.refmodel.frontend.t_carriers.frames import WORDS, stream_of, user_arrays
from goldcell.refmodel.frontend.t_carriers.plan import carriers_of
from goldcell.refmodel.frontend.t_equaliser.config import EqualiserConfig
from goldcell.refmodel.frontend.t_equaliser.equaliser import Cells, Equaliser
from goldcell.refmodel.mapping.scaling import LOG2_SNR

_COUNTS = [carriers_of(fft).count for fft in range(2)]


def equalised(equaliser: Equaliser, stream: Stream) -> Iterator[Cells | None]:
    parts = parts_of(stream)
    for words, codes in frames_of(stream.lengths, stream.user):
        yield from equaliser.feed(parts[:, words], codes)


def equalise_stream(config: EqualiserConfig, stream: Stream) -> StreamResult:
    frames = filter(None, equalised(Equaliser(config), stream))
    output = stream_of(config.output_layout, frames)
    return StreamResult(output, {"no_cells": int(not output.words)})


def _user(arrays: Arrays, lengths: Ints) -> dict[str, Ints]:
    """What is not given is that of a locked signal with a guard of 1/4, from a frame's start."""
    usual = {"fft": lengths == _COUNTS[1], "guard": 3, "locked": 1, "modulation": 2, "rate": 1}
    user = {}
    for field in SYMBOL_FIELDS:
        name = field.name
        codes = np.atleast_1d(usual.get(name, 0))
        if name in arrays:
            numbers = flag() if name == "locked" else integer(0, field.format.max_raw)
            kind = one_of(*WORDS[name]) if name in WORDS else numbers
            values, chosen = stored_names(arrays, name, kind)
            codes = np.array([WORDS[name].index(x) if name in WORDS else x for x in values])[chosen]
        user[name] = per_frame(name, codes.astype(np.int64), lengths)
    return user


def arrays_to_stream(config: EqualiserConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    """A frame of one word follows the last symbol, so that all symbols leave."""
    carriers = numbers_of(arrays, "carriers")
    row = np.atleast_1d(carriers).shape[-1]
    lengths: Ints = np.full(carriers.size // row, row)
    if "lengths" in arrays:
        lengths = stored_lengths(arrays, "carriers", carriers.size, _COUNTS[1], "values")
    if (wrong := lengths[~np.isin(lengths, [1, *_COUNTS])]).size:
        raise InputError(f"a symbol has {_COUNTS[0]} or {_COUNTS[1]} carriers, not {wrong[0]}")
    parts, clipped = raw_parts(carriers.ravel(), config.input_format, "carriers")
    stream = Stream(port_data(parts), lengths, _user(arrays, lengths))
    end = np.zeros((2, 1), np.int32), {field.name: 0 for field in SYMBOL_FIELDS}
    if lengths[-1] > 1:
        stream = Stream.concatenate([stream, stream_of(config.input_layout, [end])])
    return stream, {"input": clipped}


def equalise_arrays(config: EqualiserConfig, arrays: Arrays) -> ArrayResult:
    stream, counts = arrays_to_stream(config, arrays)
    result = equalise_stream(config, stream)
    cells, step = result.output, config.output_format.step
    out = {"y": complex_of(parts_of(cells)) * step, "h": cells.data["gain"] * step}
    out |= {"lengths": cells.lengths, **user_arrays(cells)}
    out["noise_var"] = np.exp2(-out.pop("log2_snr") * LOG2_SNR.step)
    return ArrayResult(out, {**counts, **result.saturations})
