"""The conditioner as a core: from port to port, and on a user's arrays."""

from collections.abc import Mapping

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.framing import numbers_of, per_frame, stored_lengths
from goldcell.refmodel.base.streams import (
    ArrayResult,
    Arrays,
    Field,
    Ints,
    Stream,
    StreamResult,
    frames_of,
)
from goldcell.refmodel.frontend.conditioner.config import CARRIER, CLOCK, ConditionerConfig
from goldcell.refmodel.frontend.conditioner.kernel import Conditioner
from goldcell.refmodel.frontend.conditioner.plan import BLOCK, TARGET_LEVEL, filter_shape
from goldcell.refmodel.frontend.samples import complex_of, parts_of, port_data, raw_parts


def condition_stream(config: ConditionerConfig, stream: Stream) -> StreamResult:
    """A frame that is too short to give a sample gives no frame."""
    conditioner, parts = Conditioner(config), parts_of(stream)
    frames = [
        conditioner.feed(parts[:, words], codes[CARRIER.name], codes[CLOCK.name])
        for words, codes in frames_of(stream.lengths, stream.user)
    ]
    lengths, out = np.array([frame.shape[1] for frame in frames]), np.hstack(frames)
    clipped = int((np.abs(out) == config.output_format.max_raw).any(axis=0).sum())
    return StreamResult(Stream(port_data(out), lengths[lengths > 0]), {"output": clipped})


def _control(arrays: Arrays, name: str, field: Field, unit: float, lengths: Ints) -> Ints:
    """``unit`` is the user's value that makes the field 1."""
    values = numbers_of(arrays, name, "iuf").ravel() if name in arrays else np.zeros(1)
    raw = np.rint(per_frame(name, values, lengths) / unit / field.format.step)
    if not (np.abs(raw) <= field.format.max_raw).all():
        most = field.format.max_raw * field.format.step * unit
        raise InputError(f"{name} must be within {most:,.0f} of 0")
    return np.asarray(raw, np.int64)


def arrays_to_stream(config: ConditionerConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    samples = numbers_of(arrays, "samples")
    if samples.size < config.taps:
        raise InputError(f"samples must fill the filter's {config.taps} taps, not {samples.size}")
    if samples.ndim > 1 and samples.shape[-1] == 2 and samples.dtype.kind != "c":
        raise InputError("samples must be complex; join the two columns as I + jQ")
    rows = len(samples) if samples.ndim > 1 and samples.shape[-1] > 1 else 1
    lengths: Ints = np.full(rows, samples.size // rows)
    if "lengths" in arrays:
        lengths = stored_lengths(arrays, "samples", samples.size, samples.size, "values")
    user = {
        CARRIER.name: _control(arrays, "carrier_offset_hz", CARRIER, config.adc_rate, lengths),
        CLOCK.name: _control(arrays, "clock_offset_ppm", CLOCK, 1e6 / config.ratio, lengths),
    }
    parts, clipped = raw_parts(samples.ravel(), config.input_format)
    return Stream(port_data(parts), lengths, user), {"input": clipped}


def condition_arrays(config: ConditionerConfig, arrays: Arrays) -> ArrayResult:
    stream, counts = arrays_to_stream(config, arrays)
    result = condition_stream(config, stream)
    out = {"samples": complex_of(parts_of(result.output)), "lengths": result.output.lengths}
    return ArrayResult(out, {**counts, **result.saturations})


def floating_arrays(config: ConditionerConfig, arrays: Arrays) -> Arrays:
    """With exact phases, times and coefficients, and one DC and one gain for the whole input."""
    stream, _ = arrays_to_stream(config, arrays)
    samples = complex_of(parts_of(stream))
    carrier = stream.user[CARRIER.name].repeat(stream.lengths) * CARRIER.format.step
    mixed = (samples - samples.mean()) * np.exp(-2j * np.pi * (np.cumsum(carrier) - carrier))
    frames, time = [], config.taps - 1.0
    for words, codes in frames_of(stream.lengths, stream.user):
        step = (config.step + codes[CLOCK.name]) * CLOCK.format.step
        frames.append(np.arange(time, words.stop, step))
        time += len(frames[-1]) * step
    newest, late = np.divmod(np.concatenate(frames), 1)
    out = sum(
        mixed[newest.astype(np.intp) - age] * filter_shape(config.ratio, config.taps, age + late)
        for age in range(config.taps)
    )
    level = np.mean(np.abs(out.real) + np.abs(out.imag)) * BLOCK / -config.output_format.min_raw
    lengths = np.array([len(frame) for frame in frames if len(frame)])
    return {"samples": np.asarray(out * (TARGET_LEVEL / level if level else 0)), "lengths": lengths}
