"""DVB-T's coding and mapping stages in a row, from the start of a superframe."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.chains.t_encoder.config import TEncoderConfig
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.rs.encoder import rs_encode
from goldcell.refmodel.fec.viterbi.encoder import convolve, puncture
from goldcell.refmodel.interleave.t_inner.interleaver import modulate
from goldcell.refmodel.interleave.t_outer.interleaver import disperse, outer_interleave
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES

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
