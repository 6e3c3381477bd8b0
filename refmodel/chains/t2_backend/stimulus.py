"""Seeded FEC blocks for the DVB-T2 back end. Each stage's own stimulus has its finer corners.

The blocks change mode. They are clear, drowned, erased, blank, at full scale, with errors for BCH
and with too many, with a wrong CRC-8, in the other input mode, cut, too long, of one cell, and of
an unknown mode. Their streams have ISSY and deleted null packets, and some fields have odd bits.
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
from goldcell.refmodel.chains.t2_backend.config import T2BackendConfig
from goldcell.refmodel.chains.t2_backend.model import arrays_to_stream
from goldcell.refmodel.fec.bch.encoder import bch_encode
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.interleave.t2_bit.interleaver import cell_words
from goldcell.refmodel.interleave.t2_bit.stimulus import unknown_fields
from goldcell.refmodel.mapping.qam.mapper import map_cells
from goldcell.refmodel.standards.constellations import MODULATIONS
from goldcell.refmodel.standards.prbs import bb_scramble
from goldcell.refmodel.standards.t2_modes import T2Mode
from goldcell.refmodel.transport.bb.config import HEADER_BYTES
from goldcell.refmodel.transport.bb.in_band import TYPE_B_BITS
from goldcell.refmodel.transport.bb.stimulus import FORMATS, Sender

_KINDS = (
    *("clear", "noise", "bch errors", "cut", "one cell", "wrong crc", "new stream"),
    *("unknown mode", "normal frame", "too long", "full scale", "bch fails", "clear"),
    *("erased", "clear", "blank", "clear"),
)


def mode_limit_db(mode: T2Mode) -> float:
    return limit_db(mode.code.k_ldpc / mode.cells_per_block)


def next_frame(sender: Sender, mode: T2Mode, spare_bits: int = 0) -> Bytes:
    return sender.frame_of(mode.code.k_bch - 8 * HEADER_BYTES - spare_bits, spare_bits // 8)


def cells_of(mode: T2Mode, frame: Bytes, wrong_bits: Any = ()) -> NDArray[Any]:
    """``wrong_bits`` are flipped where only the BCH decoder can mend them."""
    word = bch_encode(mode.code, bb_scramble(np.unpackbits(frame)))
    word[list(wrong_bits)] ^= 1
    return map_cells(mode.constellation, cell_words(mode, ldpc_encode(mode.code, word)))


def _modes(config: T2BackendConfig, rng: np.random.Generator) -> Iterator[T2Mode]:
    """The modulations take turns. Frames are short if they may be, which simulates faster."""
    known = config.deinterleaver.modes
    short = [mode for mode in known if mode.frame == "short"] or known
    for index, modulation in enumerate(cycle(MODULATIONS[::-1])):
        if choices := [mode for mode in short if mode.modulation == modulation]:
            rotation = index % 3 < 2 if config.rotation == ANY else bool(config.rotation)
            yield replace(choices[rng.integers(len(choices))], rotation=rotation)


def _blocks(config: T2BackendConfig, rng: np.random.Generator) -> Iterator[Stream]:
    senders = (Sender(rng, how) for how in cycle(FORMATS))
    sender, unknown = next(senders), unknown_fields(config.deinterleaver)
    for kind, mode in zip(cycle(_KINDS), _modes(config, rng)):
        if kind == "new stream":
            sender = next(senders)
        if kind == "normal frame":
            normal = [x for x in config.deinterleaver.modes if x.frame == "normal"] or [mode]
            mode = replace(normal[-1], rotation=mode.rotation)
        frame = next_frame(sender, mode, TYPE_B_BITS * (kind == "clear"))
        frame[len(frame) // 2] ^= kind == "wrong crc"
        wrong = rng.choice(
            mode.code.k_ldpc, {"bch errors": 5, "bch fails": 13}.get(kind, 0), replace=False
        )
        if kind == "blank":  # zeros once scrambled, with errors that BCH would mend
            frame = np.packbits(bb_scramble(np.zeros(mode.code.k_bch, np.uint8)))
            wrong = 9 * np.arange(mode.code.bch_t)
        cn_db = mode_limit_db(mode) + (HOPELESS_DB if kind == "noise" else CLEAR_DB)
        arrays = received(rng, cells_of(mode, frame, wrong), cn_db)
        if kind == "full scale":
            arrays |= {"y": 6 * arrays["y"], "h": 4 * arrays["h"]}
        if kind == "erased":
            arrays["h"] *= 0
        block, _ = arrays_to_stream(config, {**arrays, **named(mode.to_keys())})
        cells = block.words
        lengths = {"cut": cells // 2, "one cell": 1, "too long": cells + 1}
        if kind == "unknown mode" and unknown:
            fields = {
                name: np.array([n]) for name, n in unknown[rng.integers(len(unknown))].items()
            }
            block = replace(block, user={**block.user, **fields})
        yield resized(block, lengths.get(kind, cells))


def t2_stimulus(config: T2BackendConfig, seed: int, words: int | None) -> Stream:
    blocks = _blocks(config, np.random.default_rng(seed))
    return first_frames(blocks if words else islice(blocks, len(_KINDS)), words)
