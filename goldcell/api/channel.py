"""Echoes, noise and offsets, added to a recording."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from goldcell.api.job import file_keys
from goldcell.api.option_checks import checked_path, checked_seed, tell
from goldcell.api.options import SEED, ConfigSource, Pathlike, Progress
from goldcell.api.signal_options import (
    check_room,
    checked_format,
    checked_rate,
    idle_warnings,
    recorded,
)
from goldcell.errors import InputError
from goldcell.records import Keys
from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.base.config import (
    Config,
    flatten_keys,
    key,
    one_of,
    or_auto,
    parsed_keys,
    part_of,
)
from goldcell.refmodel.channel.bandwidth import USUAL_BANDWIDTH, bandwidth_of, holds
from goldcell.refmodel.channel.cells import noise_var_of
from goldcell.refmodel.channel.impairments import CELL_CHANNELS, Impairments, through_links
from goldcell.refmodel.channel.resampling import BAND_EDGE
from goldcell.refmodel.ofdm.mode import (
    BANDWIDTH,
    FFT_SIZES,
    GUARDS,
    ofdm_table,
    sample_seconds,
)
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.ofdm.symbols import Shape
from goldcell.refmodel.transport.multiplex import T2Signal
from goldcell.results import Result
from goldcell.runtime.threads import plain_blas
from goldcell.vectors.io.iq_reader import IqReader
from goldcell.vectors.io.iq_writer import IqWriter
from goldcell.vectors.io.streamed_files import refuse_inputs

_MEASURED_SAMPLES = 1 << 21
_FFT, _CARRIERS = 8192, 6817  # every mode fills about this share of its sample rate


@dataclass(frozen=True, kw_only=True)
class Hints(Config):
    bandwidth: str | None = key(None, or_auto(BANDWIDTH), "channel width in MHz")
    fft: str | None = key(None, or_auto(one_of(*FFT_SIZES)), "for echo_delay")
    guard: str | None = key(None, or_auto(one_of(*GUARDS)), "for echo_delay")

    @property
    def guard_samples(self) -> float | None:
        if not (self.fft and self.guard):
            return None
        return float(ofdm_table("fft")[self.fft]["n_fft"] * Fraction(self.guard))


@dataclass(frozen=True, kw_only=True)
class ChannelResult(Result):
    config: Keys
    samples: int
    sample_rate: float
    sample_format: str
    clipped: int
    warnings: list[str]
    files: list[Path]


def _measured(reader: IqReader) -> tuple[float, Cells, Iterator[Cells]]:
    """The mean power of the start, silence aside; its strongest piece; and all the pieces."""
    pieces, first, energies, count = reader.pieces(), [], [], 0
    for piece in pieces:
        first.append(piece)
        energies.append(float(np.sum(np.square(piece.view(np.float32), dtype=np.float64))))
        count += int(np.count_nonzero(piece))
        if count >= _MEASURED_SAMPLES or reader.samples >= 16 * _MEASURED_SAMPLES:
            break
    if (energy := sum(energies)) < 1e-40 * count or not count:
        raise InputError(f"{reader.name} starts with no signal whose power could be measured")
    return energy / count, first[np.argmax(energies)], chain(first, pieces)


def channel(
    recording: Pathlike,
    out: Pathlike,
    /,
    *,
    format: str | None = None,
    out_format: str | None = None,
    sample_rate: float | None = None,
    out_rate: float | None = None,
    seed: int = SEED,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> ChannelResult:
    """Pass ``recording`` through a channel, into ``out``. ``-`` is a pipe."""
    known, seed = Impairments.key_info() | Hints.key_info(), checked_seed(seed)
    stored = file_keys(config, ())
    of_signals = {"group", *T2Signal.key_info(stored), *TSignal.key_info()} - known.keys()
    stored = {name: x for name, x in stored.items() if name not in of_signals}
    parsed = parsed_keys(stored | flatten_keys(keys, ()), known)
    impairments, hints = part_of(Impairments, parsed), part_of(Hints, parsed)
    if impairments.channel in CELL_CHANNELS:
        raise InputError(
            f"channel={impairments.channel} fades each cell by itself; give it to `goldcell tx`"
        )
    if (
        impairments.channel == "echo"
        and impairments.echo_us is None
        and hints.guard_samples is None
    ):
        raise InputError("channel=echo needs echo_us, or the fft and guard of the signal")
    target = checked_path("OUT", out)

    with ExitStack() as stack:
        stack.enter_context(plain_blas())
        source = checked_path("IN", recording)
        reader = IqReader(stack, source, checked_format(format), checked_rate(sample_rate))
        if reader.format_warning:
            reader.notes.append(reader.format_warning)
        writer = IqWriter(target, checked_format(out_format), usual=reader.type.name)
        refuse_inputs(writer.paths, reader.paths)
        power, start, pieces = _measured(reader)
        shown = bandwidth_of(start, reader.rate) if reader.rate else None
        bandwidth = hints.bandwidth or shown or USUAL_BANDWIDTH
        if reader.rate and not (hints.bandwidth or holds(reader.rate, bandwidth)):
            raise InputError(f"the channel's width does not show in {reader.name}; give bandwidth")
        own_rate = float(1 / sample_seconds(bandwidth))
        in_rate = reader.rate or own_rate
        rate, band_hz = checked_rate(out_rate) or in_rate, own_rate * _CARRIERS / _FFT
        check_room(impairments, band_hz, min(rate, in_rate))
        ratio = in_rate / own_rate
        shape = Shape(round(_FFT * ratio), round((hints.guard_samples or 0) * ratio), _CARRIERS)
        links = impairments.links(shape, in_rate, 1, seed)
        noise_var = (
            0.0 if impairments.cn_db is None else noise_var_of(impairments.cn_db) * rate / band_hz
        )

        def scaled() -> Iterator[list[Cells]]:
            for piece in pieces:
                tell(progress, f"{reader.samples // int(in_rate)} s of signal")
                yield [piece * np.float32(power**-0.5)]

        edge = min(BAND_EDGE / ratio, 0.49)
        done = recorded(
            through_links(scaled(), links), impairments, (in_rate, rate), noise_var, seed, edge
        )
        writer.write(zip(done), math.sqrt(1 + noise_var), rate, "through a channel of goldcell")

    return ChannelResult(
        config=parsed | {"bandwidth": bandwidth},
        samples=writer.samples,
        sample_rate=rate,
        sample_format=writer.type.name,
        clipped=writer.clipped,
        warnings=reader.notes
        + idle_warnings(impairments, flatten_keys(keys, ()))
        + writer.warnings,
        files=writer.files,
    )
