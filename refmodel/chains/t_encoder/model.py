"""DVB-T's coding and mapping stages in a row, from the start of a superframe."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes, as_words
from goldcell.refmodel.base.framing import first_named, numbers_of, rows_of
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Ints, Stream, StreamResult
from goldcell.refmodel.chains.t_encoder.config import OUTER_STAGES, TEncoderConfig
from goldcell.refmodel.chains.transmit_stages.ports import CellPort
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.rs.encoder import rs_encode
from goldcell.refmodel.fec.viterbi.encoder import convolve, puncture
from goldcell.refmodel.interleave.t_inner.interleaver import modulate
from goldcell.refmodel.interleave.t_outer.interleaver import disperse, outer_interleave
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, PACKET_BYTES, SYNC_BYTE

PREFIXES = ("", "lp_")
"""Before the names of each stream's arrays."""


def symbols_of(config: TEncoderConfig, streams: Sequence[Bytes]) -> int:
    """How many symbols are made from these packets."""
    pairs = list(zip(config.priorities, streams, strict=True))
    filled = [8 * CODED_PACKET_BYTES * len(ts) // config.message_bits(p) for p, ts in pairs]
    if max(filled) > config.max_symbols and not config.symbols:
        raise InputError(
            f"the packets fill {max(filled):,} symbols, and the limit is {config.max_symbols:,}; "
            "set symbols to encode their start"
        )
    for (priority, ts), prefix in zip(pairs, PREFIXES, strict=False):
        if len(ts) < (needed := config.packets_for(config.symbols or 0, priority)):
            raise InputError(
                f"symbols={config.symbols} needs {needed} packets, but {prefix}ts has {len(ts)}"
            )
    return config.symbols or min(filled)


def packets_used(config: TEncoderConfig, streams: Sequence[Bytes]) -> list[Bytes]:
    symbols_of(config, streams)
    return [
        ts[: config.packets_for(config.symbols, priority)] if config.symbols else ts
        for priority, ts in zip(config.priorities, streams, strict=True)
    ]


def encode_outer(packets: Bytes) -> dict[str, Bytes]:
    dispersed = disperse(packets)
    rs = rs_encode(RsConfig(), dispersed)
    return {"dispersed": dispersed, "rs": rs, "outer_interleaved": outer_interleave(rs)}


def encode(config: TEncoderConfig, streams: Sequence[Bytes]) -> dict[str, NDArray[Any]]:
    """Every stage, from ``[packet, 188]`` of each stream. No inner ones if no symbol is filled."""
    symbols, coded = symbols_of(config, streams), []
    stages: dict[str, NDArray[Any]] = {}
    used = packets_used(config, streams)
    for priority, prefix, packets in zip(config.priorities, PREFIXES, used, strict=False):
        outer = encode_outer(packets)
        stages |= {prefix + name: array for name, array in outer.items()}
        bits = np.unpackbits(
            outer["outer_interleaved"], count=symbols * config.message_bits(priority)
        )
        coded.append(puncture(convolve(bits), config.rate_of(priority)))
    lp_bits = coded[1] if coded[1:] else None
    return {**stages, **(modulate(config, coded[0], lp_bits) if symbols else {})}


def _packets(arrays: Arrays, *names: str) -> Bytes:
    name = first_named(arrays, *names)
    values = rows_of(name, numbers_of(arrays, name, "biufc"), PACKET_BYTES, "packet")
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


def encode_arrays(config: TEncoderConfig, arrays: Arrays) -> ArrayResult:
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


def input_frame(config: TEncoderConfig, streams: Sequence[Bytes]) -> Stream:
    """Packets come in the order in which the signal begins to need them, hp first in a tie."""
    paces = [config.message_bits(priority) for priority in config.priorities][::-1]
    times = np.concatenate([np.arange(len(ts)) * n for ts, n in zip(streams, paces, strict=True)])
    is_lp = np.argsort(times, kind="stable") >= len(streams[0])
    return _merged(streams, is_lp.astype(np.uint8))


def arrays_to_stream(config: TEncoderConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    return input_frame(config, packets_used(config, _streams(config, arrays))), {}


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
    points, _ = CellPort(config.cell_bits).to_data(config.constellation.points)
    return _frame({name: part[stages["cell_words"].ravel()] for name, part in points.items()})


def encode_stream(config: TEncoderConfig, stream: Stream) -> StreamResult:
    frames = [
        _transmission(config, {name: x[start : start + length] for name, x in stream.data.items()})
        for start, length in zip(stream.starts, stream.lengths, strict=True)
    ]
    return StreamResult(Stream.concatenate(frames))
