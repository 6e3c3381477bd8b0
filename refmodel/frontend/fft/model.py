"""The FFT as a core: from port to port, and on a user's arrays."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.config import ANY, flag, one_of
from goldcell.refmodel.base.framing import (
    check_not_transposed,
    numbers_of,
    per_frame,
    rows_of,
    stored_lengths,
    stored_names,
)
from goldcell.refmodel.base.streams import (
    ArrayResult,
    Arrays,
    Ints,
    Stream,
    StreamResult,
    frames_of,
)
from goldcell.refmodel.frontend.fft.config import BAD_FRAME, EXPONENT, INVERSE, SIZE, FftConfig
from goldcell.refmodel.frontend.fft.kernel import tables_of, transform
from goldcell.refmodel.frontend.samples import Parts, complex_of, parts_of, port_data, raw_parts


def whole_frames(config: FftConfig, stream: Stream) -> Iterator[tuple[Parts, bool]]:
    """Each frame, cut or filled with zeros to its size, and whether its transform is inverse."""
    parts = parts_of(stream)
    for words, codes in frames_of(stream.lengths, stream.user):
        frame = np.zeros((2, config.size_of(codes)), np.int32)
        given = parts[:, words][:, : frame.shape[1]]
        frame[:, : given.shape[1]] = given
        yield frame, config.is_inverse(codes)


def transform_stream(config: FftConfig, stream: Stream) -> StreamResult:
    frames, exponents = [], []
    for samples, inverse in whole_frames(config, stream):
        order = [1, 0] if inverse else [0, 1]
        bins, exponent = transform(tables_of(config, samples.shape[1]), samples[order])
        frames.append(bins[order])
        exponents.append(exponent)
    lengths, modes = np.array([frame.shape[1] for frame in frames]), dict(stream.user)
    bad = lengths != stream.lengths
    if SIZE.name in modes:
        bad |= modes[SIZE.name] >= len(config.sizes)
        modes[SIZE.name] = np.minimum(modes[SIZE.name], len(config.sizes) - 1)
    user = {EXPONENT.name: np.array(exponents), BAD_FRAME.name: bad.astype(np.uint8), **modes}
    return StreamResult(Stream(port_data(np.hstack(frames)), lengths, user))


def _frame_lengths(config: FftConfig, arrays: Arrays, samples: NDArray[Any]) -> Ints:
    if "lengths" in arrays:
        return stored_lengths(arrays, "samples", samples.size, config.sizes[-1], "values")
    size = config.sizes[0]
    if config.size == ANY and SIZE.name in arrays:
        sizes, chosen = stored_names(arrays, SIZE.name, one_of(*config.sizes))
        if sizes[1:]:
            return np.array(sizes)[chosen]
        size = sizes[0]
    elif config.size == ANY:
        size = samples.size if samples.shape[1:] in ((), (1,)) else samples.shape[-1]
    if samples.shape[-1:] != (size,):
        check_not_transposed("samples", samples.shape, [size])
    return np.full(len(rows_of("samples", samples, size, "frame")), size)


def arrays_to_stream(config: FftConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    samples = numbers_of(arrays, "samples")
    lengths = _frame_lengths(config, arrays, samples)
    if (wrong := lengths[~np.isin(lengths, config.sizes)]).size:
        allowed = one_of(*config.sizes).allowed
        raise InputError(f"a frame must have {allowed} samples, not {wrong[0]}")
    if lengths.sum() != samples.size:
        raise InputError(f"the sizes add up to {lengths.sum()}, but samples has {samples.size}")
    user: dict[str, Ints] = {}
    if config.size == ANY:
        user[SIZE.name] = np.searchsorted(config.sizes, lengths)
    if config.inverse == ANY:
        values, chosen = stored_names(arrays, INVERSE.name, flag())
        user[INVERSE.name] = per_frame(INVERSE.name, np.array(values, np.uint8)[chosen], lengths)
    parts, clipped = raw_parts(samples.ravel(), config.input_format)
    return Stream(port_data(parts), lengths, user), {"input": clipped}


def _output_arrays(bins: NDArray[Any], scale: NDArray[Any], lengths: Ints) -> Arrays:
    if (lengths == lengths[0]).all():
        return {"bins": bins.reshape(len(lengths), -1), "scale": scale}
    return {"bins": bins, "scale": scale, "lengths": lengths}


def transform_arrays(config: FftConfig, arrays: Arrays) -> ArrayResult:
    stream, counts = arrays_to_stream(config, arrays)
    out = transform_stream(config, stream).output
    inverse = [config.is_inverse(codes) for _, codes in frames_of(out.lengths, stream.user)]
    scale = np.ldexp(config.data_format.step, out.user[EXPONENT.name])
    scale /= np.where(inverse, out.lengths, 1)
    return ArrayResult(_output_arrays(complex_of(parts_of(out)), scale, out.lengths), counts)


def floating_arrays(config: FftConfig, arrays: Arrays) -> Arrays:
    stream, _ = arrays_to_stream(config, arrays)
    bins = [
        (np.fft.ifft if inverse else np.fft.fft)(complex_of(samples))
        for samples, inverse in whole_frames(config, stream)
    ]
    return _output_arrays(np.concatenate(bins), np.ones(len(bins)), stream.lengths)
