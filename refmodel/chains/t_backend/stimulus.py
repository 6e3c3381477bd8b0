"""Seeded signals for the DVB-T back end. Each stage's own stimulus has its finer corners.

The streams change mode. They are clear, joined late, faded, at full scale, with errors for RS, with
a first packet that fails, cut, of one cell, of an unknown mode, with a lost symbol, with a frame
for each symbol, and of the wrong parity.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.base.config import ANY
from goldcell.refmodel.base.streams import Stream, first_frames
from goldcell.refmodel.chains.backend.stimulus import (
    CLEAR_DB,
    HOPELESS_DB,
    limit_db,
    named,
    received,
    resized,
)
from goldcell.refmodel.chains.t_backend.config import TBackendConfig
from goldcell.refmodel.chains.t_backend.model import arrays_to_stream
from goldcell.refmodel.chains.t_encoder.model import encode_outer
from goldcell.refmodel.fec.viterbi.encoder import convolve, puncture
from goldcell.refmodel.interleave.t_inner.interleaver import modulate
from goldcell.refmodel.interleave.t_outer.interleaver import outer_interleave
from goldcell.refmodel.mapping.dvbt.port_mode import CHOICES
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES
from goldcell.refmodel.standards.dvbt_mode import TMode
from goldcell.refmodel.standards.dvbt_outer import DELAY_PACKETS
from goldcell.refmodel.transport.bb.stimulus import random_packets

_KINDS = (
    *("clear", "first fails", "late", "one cell", "fade", "cut"),
    *("unknown mode", "byte errors", "full scale", "clear"),
    *("lost symbol", "by symbol", "wrong parity"),
)
_PACKET_BITS = 8 * CODED_PACKET_BYTES


class Signal:
    """A transmission in one mode, given as the back end's mode keys."""

    def __init__(self, keys: dict[str, Any]) -> None:
        self.keys, rate = keys, keys["rate"]
        shared = {name: keys[name] for name in ("fft", "modulation", "hierarchy")}
        self.mode = TMode(**shared, rate=rate, lp_rate=rate)
        self.priority = keys["priority"] if self.mode.constellation.hierarchical else "hp"
        self.symbol_bits = self.mode.message_bits(self.priority)

    @property
    def limit_db(self) -> float:
        return limit_db(
            self.mode.bits_per_cell * self.symbol_bits / self.mode.coded_bits(self.priority)
        )

    def packets(self, rng: np.random.Generator, whole: int, skipped: int = 0) -> tuple[Bytes, int]:
        """Enough for so many whole packets after the ``skipped`` bits, and their symbols."""
        symbols = -(-(whole + DELAY_PACKETS) * _PACKET_BITS // self.symbol_bits)
        return random_packets(
            rng, 1 + (skipped + symbols * self.symbol_bits) // _PACKET_BITS
        ), symbols

    def cells(self, rng: np.random.Generator, bits: Bytes, symbols: int) -> NDArray[Any]:
        coded = puncture(convolve(bits[: symbols * self.symbol_bits]), self.keys["rate"])
        streams = [
            coded
            if name == self.priority
            else rng.integers(0, 2, symbols * self.mode.coded_bits(name), np.uint8)
            for name in self.mode.priorities
        ]
        lp_bits, is_odd = streams[1] if streams[1:] else None, self.keys["first_symbol"] == "odd"
        return modulate(self.mode, streams[0], lp_bits, first_symbol=is_odd)["cells"].ravel()


def _signals(config: TBackendConfig) -> Iterator[Signal]:
    """Each open key runs through its values, from the fastest to simulate."""
    backwards = ("modulation", "rate")
    cycles = {
        name: cycle(values[::-1] if name in backwards else values)
        for name, values in CHOICES.items()
    }
    cycles["first_symbol"] = cycle(("even", "even", "odd", "odd"))
    cycles["priority"] = cycle(("hp", "lp", "lp"))
    while True:
        keys = {name: getattr(config, name) for name in CHOICES}
        keys |= {name: next(cycles[name]) for name, value in keys.items() if value == ANY}
        if keys["modulation"] != "qpsk" or keys["hierarchy"] == "none":
            yield Signal(keys)


def _frames(config: TBackendConfig, rng: np.random.Generator) -> Iterator[Stream]:
    for kind, signal in zip(cycle(_KINDS), _signals(config)):
        skipped = 3 * _PACKET_BITS + 5 if kind == "late" else 0
        whole = {"clear": 3, "fade": 28, "one cell": 0, "unknown mode": 0}.get(kind, 11)
        if kind in _KINDS[-3:]:
            whole = 24 + 5 * signal.symbol_bits // _PACKET_BITS
        packets, symbols = signal.packets(rng, whole, skipped)
        words = encode_outer(packets)["rs"]
        if kind == "first fails":
            words[0, 20:40] ^= 0x5A
        if kind == "byte errors":
            words[:, 1:11] ^= np.tri(len(words), 10, -1, np.uint8)
        cells = signal.cells(rng, np.unpackbits(outer_interleave(words))[skipped:], symbols)
        # The lp stream's points lie closer as alpha grows.
        margin_db = CLEAR_DB + 3 * (signal.mode.constellation.alpha - 1)
        arrays = received(rng, cells, signal.limit_db + margin_db)
        if kind == "fade":
            faded = slice(len(cells) // 2, len(cells) * 5 // 8)
            noisy = received(rng, cells[faded], signal.limit_db + HOPELESS_DB)
            arrays["y"][faded], arrays["h"][faded] = noisy["y"], noisy["h"]
        if kind == "full scale":
            arrays |= {"y": 4 * arrays["y"], "h": 4 * arrays["h"]}
        size = signal.mode.data_cells
        if kind in ("lost symbol", "wrong parity"):
            lost = np.arange(size) + size * (symbols // 3 if kind == "lost symbol" else 0)
            arrays |= {name: np.delete(arrays[name], lost) for name in ("y", "h")}
        if kind == "by symbol":  # one of them is cut short
            arrays |= {name: np.delete(arrays[name], range(size, size + 99)) for name in ("y", "h")}
            arrays["lengths"] = np.where(np.arange(symbols) == 1, size - 99, size)
            arrays["noise_var"] = arrays["noise_var"] * rng.uniform(0.5, 2, symbols)
        frame, _ = arrays_to_stream(config, {**arrays, **named(signal.keys)})
        if kind == "unknown mode":
            codes = {name: np.array([n]) for name, n in (("modulation", 3), ("rate", 7))}
            frame = replace(frame, user={k: codes.get(k, x) for k, x in frame.user.items()})
        lengths = {"one cell": 1, "unknown mode": 200, "cut": frame.words - 700}
        yield resized(frame, lengths[kind]) if kind in lengths else frame


def t_stimulus(config: TBackendConfig, seed: int, words: int | None) -> Stream:
    frames = _frames(config, np.random.default_rng(seed))
    return first_frames(frames if words else islice(frames, len(_KINDS)), words)
