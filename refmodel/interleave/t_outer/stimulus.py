"""Seeded input for the outer de-interleaver, with slips, losses and decoys.

It has late starts and early ends, slips of words and of a row, missing sync bytes on both sides of
the limit, payloads that imitate sync bytes, and noise that rises until nothing else is left.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.random import Generator

from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.base.streams import Stream, enough
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.fec.frames import stream_of
from goldcell.refmodel.fec.rs.encoder import rs_encode
from goldcell.refmodel.interleave.t_outer.config import (
    CHECK_LAG,
    FIRST_PACKET_ROWS,
    LOSING_MISSES,
    MOST_DOUBT,
    OUTER_CODE,
    OuterDeinterleaverConfig,
)
from goldcell.refmodel.interleave.t_outer.interleaver import disperse, outer_interleave
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import (
    BRANCHES,
    GROUP_PACKETS,
    GROUP_SYNC_BYTES,
)

Case = Callable[[OuterDeinterleaverConfig, Generator], Bytes]

_DECOY_PLACE = 5 * BRANCHES  # of the undelayed branch, so that it stays beside its sync byte


def dispersed_packets(rng: Generator, count: int) -> Bytes:
    packets = rng.integers(0, 256, (count, PACKET_BYTES), np.uint8)
    packets[:, 0] = SYNC_BYTE
    packets[:, 1] >>= 1  # so that the error indicator shows
    return disperse(packets)


def _rows(rng: Generator, count: int, decoy: Sequence[int] = ()) -> Bytes:
    """What is sent. ``decoy`` repeats in one place of the scrambled packets."""
    dispersed = dispersed_packets(rng, count)
    if decoy:
        dispersed[:, _DECOY_PLACE] = np.resize(decoy, count)
    return outer_interleave(rs_encode(OUTER_CODE, dispersed))


def _words(config: OuterDeinterleaverConfig, rows: Bytes) -> Bytes:
    return np.unpackbits(rows) if config.word_bits == 1 else rows.ravel()


def _clean(count: int, spare: int, config: OuterDeinterleaverConfig, rng: Generator) -> Bytes:
    words = _words(config, _rows(rng, count + 1))
    return words[: count * config.row_words + spare]


def _late_start(config: OuterDeinterleaverConfig, rng: Generator) -> Bytes:
    """It lacks the first word of a group, which the stream before it ends with."""
    return _words(config, _rows(rng, 22))[1 : -rng.integers(1, config.row_words)]


def _slips(config: OuterDeinterleaverConfig, rng: Generator) -> Bytes:
    """A word is lost just ahead of a group, a few are gained, and then a whole row is lost."""
    words, row = _words(config, _rows(rng, 62)), config.row_words
    gained = rng.integers(2, 20)
    pieces = [
        (0, 16 * row - 1),
        (16 * row, 31 * row),
        (31 * row - gained, 47 * row),
        (48 * row, None),
    ]
    return np.concatenate([words[first:end] for first, end in pieces])


def _missing_syncs(config: OuterDeinterleaverConfig, rng: Generator) -> Bytes:
    """One spoils the first group. Later come one too few to lose the lock, and just enough."""
    rows = _rows(rng, 54)
    corrupted = [rng.integers(GROUP_PACKETS), *range(17, 16 + LOSING_MISSES)]
    corrupted += range(26, 26 + LOSING_MISSES)
    rows[corrupted, 0] ^= np.uint8(1) << rng.integers(0, 8, len(corrupted), np.uint8)
    return _words(config, rows)


def _slip_onto_a_constant(config: OuterDeinterleaverConfig, rng: Generator) -> Bytes:
    """No sync byte seems to be missing, so only doubt frees the lock."""
    values, first = _rows(rng, 39, [SYNC_BYTE]).ravel(), 12 * CODED_PACKET_BYTES
    return _words(config, np.delete(values, slice(first, first + _DECOY_PLACE)))


def _perfect_decoy(config: OuterDeinterleaverConfig, rng: Generator) -> Bytes:
    """The decoy is found first. Later, errors in many packets hand the lock back to it."""
    rows = _rows(rng, 70, GROUP_SYNC_BYTES)
    rows[[*range(24, 33), *range(34, 48)], BRANCHES] ^= 1
    return _words(config, rows.ravel()[1:])


def _near_decoys(config: OuterDeinterleaverConfig, rng: Generator) -> Bytes:
    """Each would be found first, but for one bit of an inverted or a plain sync byte."""
    rows = _rows(rng, GROUP_PACKETS + BRANCHES + 2)
    for number, (packet, bit) in enumerate(itertools.product((0, GROUP_PACKETS - 1), range(8))):
        decoy = np.array(GROUP_SYNC_BYTES, np.uint8)
        decoy[packet] ^= 1 << bit
        rows[:, BRANCHES * (number + 1)] = np.resize(decoy, len(rows))
    return _words(config, rows.ravel()[1:])


def _just_enough_doubt(config: OuterDeinterleaverConfig, rng: Generator) -> Bytes:
    """All but two packets have an error, so doubt reaches its limit as a decoy's group ends."""
    rows = _rows(rng, 34, GROUP_SYNC_BYTES)
    rows[np.delete(np.arange(len(rows)), [2, 10]), BRANCHES] ^= 1
    return _words(config, rows)


def _doubt_from_its_limit(config: OuterDeinterleaverConfig, rng: Generator) -> Bytes:
    """Doubt stops at its most. A decoy then meets one too little, and the next just enough."""
    before_decoys = "x" * (MOST_DOUBT + 2) + ".x.x", "xxxx.xxx.xx"  # x: a packet with an error
    script, lag = "".join(before_decoys), BRANCHES + CHECK_LAG - 1
    decoy = np.zeros(len(script) + lag + FIRST_PACKET_ROWS + 1, np.uint8)
    for counted in itertools.accumulate(map(len, before_decoys)):
        decoy[: counted + lag + 1][-GROUP_PACKETS:] = GROUP_SYNC_BYTES
    rows = _rows(rng, len(decoy), decoy.tolist())
    rows[[packet for packet, letter in enumerate(script) if letter == "x"], BRANCHES] ^= 1
    return _words(config, rows)


def _only_sync_bytes(config: OuterDeinterleaverConfig, rng: Generator) -> Bytes:
    return _words(config, np.full((BRANCHES + 1, CODED_PACKET_BYTES), SYNC_BYTE, np.uint8))


def _heavy_noise(config: OuterDeinterleaverConfig, rng: Generator) -> Bytes:
    """From no wrong bytes to far more than the RS code corrects, and then to nothing but noise."""
    rows = _rows(rng, 48)
    share = np.concatenate([np.zeros(8), np.linspace(0, 0.12, 30), np.ones(10)])
    wrong = rng.random(rows.shape) < share[:, None]
    return _words(config, rows ^ wrong * rng.integers(1, 256, rows.shape, np.uint8))


_STREAMS: list[Case] = [
    partial(_clean, BRANCHES + 1, 0),
    partial(_clean, 0, 1),
    _late_start,
    _slips,
    _slip_onto_a_constant,
    _missing_syncs,
    partial(_clean, BRANCHES, -1),
    _perfect_decoy,
    _just_enough_doubt,
    # A stream that ends within a group must not lend its sync bytes to the next.
    partial(_clean, 4, 0),
    _only_sync_bytes,
    _heavy_noise,
    _doubt_from_its_limit,
    _near_decoys,
]


def deinterleaver_stimulus(
    config: OuterDeinterleaverConfig, seed: int, words: int | None
) -> Stream:
    """One round of all the cases, or whole streams until there are ``words``."""
    cases = _STREAMS if words is None else itertools.cycle(_STREAMS)
    frames = (case(config, frame_rng(seed, n)) for n, case in enumerate(cases))
    return stream_of(config.input_field, enough(frames, words, len), [{}])
