"""The ``t-encoder`` core: DVB-T coding and mapping, as a reference for a user's RTL."""

from collections.abc import Mapping, Sequence

import numpy as np

from goldcell.cores.core import Core
from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.base.blocks import as_blocks, as_words
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Ints, Stream, StreamResult
from goldcell.refmodel.chains.t_encoder.config import OUTER_STAGES, TEncoderConfig
from goldcell.refmodel.chains.t_encoder.model import PREFIXES, encode, packets_used, symbols_of
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.fixed.arithmetic import quantize
from goldcell.refmodel.interleave.t_outer.interleaver import dispersal_masks
from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE

_DEFAULT_PACKETS = 60


def _packets(arrays: Arrays, *names: str) -> Bytes:
    name = next((name for name in names if name in arrays), None)
    if name is None:
        raise InputError(f"t-encoder needs an array named {names[0]}; found {', '.join(arrays)}")
    values = as_blocks(name, arrays[name])
    if values.shape[1:] in ((), (1,)) and values.size % PACKET_BYTES == 0:
        values = values.reshape(-1, PACKET_BYTES)
    if values.shape[1:] != (PACKET_BYTES,) or not len(values):
        raise InputError(f"{name} must have shape (packets, {PACKET_BYTES}), not {values.shape}")
    packets = as_words(name, values, 8)
    if len(lost := np.flatnonzero(packets[:, 0] != SYNC_BYTE)):
        raise InputError(f"packet {lost[0]} of {name} does not begin with the sync byte 0x47")
    return packets


def _streams(config: TEncoderConfig, arrays: Arrays) -> list[Bytes]:
    if "lp_ts" in arrays and not config.constellation.hierarchical:
        raise InputError("the input has a second stream lp_ts; set hierarchy to 1, 2 or 4")
    return [_packets(arrays, f"{x}ts", f"{x}packets") for x in PREFIXES[: len(config.priorities)]]


def _needs_a_symbol(config: TEncoderConfig, streams: Sequence[Bytes]) -> None:
    if config.stage not in OUTER_STAGES and not symbols_of(config, streams):
        needed = " and ".join(str(config.packets_for(1, p)) for p in config.priorities)
        raise InputError(f"one symbol takes {needed} packets; give more, or set stage=rs")


def _model_arrays(config: TEncoderConfig, arrays: Arrays) -> ArrayResult:
    streams = _streams(config, arrays)
    _needs_a_symbol(config, streams)
    return ArrayResult(encode(config, streams))


def _frame(data: Mapping[str, Ints]) -> Stream:
    return Stream(data, np.array([len(next(iter(data.values())))]))


def _merged(streams: Sequence[Bytes], is_lp: Ints) -> Stream:
    """The packets of one stream, or of two in the given order."""
    if not streams[1:]:
        return _frame({"byte": streams[0].ravel()})
    packets = np.empty((len(is_lp), streams[0].shape[1]), np.uint8)
    packets[is_lp == 0], packets[is_lp == 1] = streams
    return _frame({"byte": packets.ravel(), "lp": is_lp.repeat(packets.shape[1])})


def _input_frame(config: TEncoderConfig, streams: Sequence[Bytes]) -> Stream:
    """Packets come in the order in which the signal begins to need them, hp first in a tie."""
    paces = [config.message_bits(priority) for priority in config.priorities][::-1]
    times = np.concatenate([np.arange(len(ts)) * n for ts, n in zip(streams, paces, strict=True)])
    is_lp = np.argsort(times, kind="stable") >= len(streams[0])
    return _merged(streams, is_lp.astype(np.uint8))


def _to_stream(config: TEncoderConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    return _input_frame(config, packets_used(config, _streams(config, arrays))), {}


def _drawn_packets(count: int, rng: np.random.Generator) -> Bytes:
    """Random packets, then corners: all ones, all zeros, sync bytes, and zeros once dispersed."""
    packets = rng.integers(0, 256, (count, PACKET_BYTES), np.uint8)
    corners = [0xFF, 0, SYNC_BYTE, dispersal_masks()[4]]
    for packet, corner in zip(packets[1:], corners, strict=False):
        packet[:] = corner
    packets[:, 0] = SYNC_BYTE
    return packets


def _stimulus(config: TEncoderConfig, seed: int, words: int | None) -> Stream:
    """By default a long transmission and then a short one, which must start afresh."""
    wanted = _DEFAULT_PACKETS * PACKET_BYTES if words is None else words
    per_symbol = sum(map(config.message_bits, config.priorities)) / 8
    total = max(round(wanted / per_symbol), 3 if words is None else 1)
    whole, rest = divmod(total, config.max_symbols)
    sizes = [config.max_symbols] * whole + [rest] * (rest > 0) + [1] * (total > 1)
    frames = []
    for number, symbols in enumerate([config.symbols] * 2 if config.symbols else sizes):
        counts = [config.packets_for(symbols, priority) for priority in config.priorities]
        streams = [_drawn_packets(n, frame_rng(seed, number, k)) for k, n in enumerate(counts)]
        frames.append(_input_frame(config, streams))
    return Stream.concatenate(frames)


def _transmission(config: TEncoderConfig, data: Mapping[str, Ints]) -> Stream:
    """The output for one input frame."""
    packets = _packets(data, "byte")
    is_lp = data["lp"][::PACKET_BYTES] if "lp" in data else np.zeros(len(packets), np.uint8)
    streams = [packets[is_lp == number] for number in range(len(config.priorities))]
    _needs_a_symbol(config, streams)
    stages = encode(config, streams)
    if config.stage in OUTER_STAGES:
        return _merged([stages[x + config.stage] for x in PREFIXES[: len(streams)]], is_lp)
    if config.stage != "cells":
        return _frame({"word": stages[config.stage].ravel()})
    # From double precision, so that a wide port is rounded only once.
    points = config.constellation.points
    parts, _ = quantize([points.real, points.imag], config.cell_format, "half-even", "saturate")
    return _frame(dict(zip("iq", parts[:, stages["cell_words"].ravel()], strict=True)))


def _model(config: TEncoderConfig, stream: Stream) -> StreamResult:
    frames = [
        _transmission(config, {name: x[start : start + length] for name, x in stream.data.items()})
        for start, length in zip(stream.starts, stream.lengths, strict=True)
    ]
    return StreamResult(Stream.concatenate(frames))


CORE = Core(
    name="t-encoder",
    summary="DVB-T energy dispersal, outer and inner codes, interleavers and mapper (model only)",
    config=TEncoderConfig,
    model=_model,
    stimulus=_stimulus,
    input_arrays={"ts": "[packet, 188] bytes of a transport stream, or a .ts file"},
    optional_arrays={"packets": "another name for ts", "lp_ts": "the lp stream, if hierarchical"},
    other_names=("packets",),
    output_arrays={
        "dispersed": "[packet, 188] after energy dispersal; the lp stream's is lp_dispersed",
        "rs": "[packet, 204] Reed-Solomon codewords; also lp_rs",
        "outer_interleaved": "[packet, 204] after the outer interleaver; also lp_outer_interleaved",
        "inner_coded": "[symbol, cell] words of punctured bits, the first on top, hp above lp",
        "bit_interleaved": "[symbol, cell] after the demultiplexer and bit interleavers",
        "cell_words": "[symbol, cell] after the symbol interleaver, y0 on top",
        "cells": "[symbol, cell] complex data cells",
    },
    mode_keys=("fft", "modulation", "rate", "hierarchy", "lp_rate"),
    to_stream=_to_stream,
    model_arrays=_model_arrays,
)
