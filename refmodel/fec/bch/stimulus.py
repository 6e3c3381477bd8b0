"""Seeded input for the BCH decoder, with the words that decoders get wrong.

For each field and t: 0 to t + 1 errors; errors at both ends, in the parity only, in one burst and
in adjacent bytes; errors that make syndromes 0; a locator that points before the first bit; random
words, all zeros and all ones. Bad frames have one word, a byte too few or too many, enough to wrap
a counter, or an unknown mode.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.base.streams import Codes, Stream
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.fec.bch.config import BYTE, BchDecoderConfig
from goldcell.refmodel.fec.bch.encoder import bch_encode, bch_generator
from goldcell.refmodel.fec.frames import stimulus_of
from goldcell.refmodel.fec.galois import field_of
from goldcell.refmodel.ofdm.bit_fields import bits_of, remainder
from goldcell.refmodel.standards.fec_codes import FecCode

Case = Callable[[FecCode, Generator], Bits]


def _flipped(code: FecCode, rng: Generator, places: ArrayLike) -> Bits:
    word = bch_encode(code, rng.integers(0, 2, code.k_bch, np.uint8))
    word[np.asarray(places, int)] ^= 1
    return word


def _scattered(count: int, code: FecCode, rng: Generator) -> Bits:
    return _flipped(code, rng, rng.choice(code.k_ldpc, count, replace=False))


def _one_too_many(code: FecCode, rng: Generator) -> Bits:
    return _scattered(code.bch_t + 1, code, rng)


def _at_the_ends(code: FecCode, rng: Generator) -> Bits:
    """t errors, with the first and last bits of the message and of the parity among them."""
    inner = 1 + rng.choice(code.k_bch - 2, code.bch_t - 4, replace=False)
    return _flipped(code, rng, [0, code.k_bch - 1, code.k_bch, code.k_ldpc - 1, *inner])


def _in_the_parity(code: FecCode, rng: Generator) -> Bits:
    places = code.k_bch + rng.choice(code.bch_parity_bits, code.bch_t, replace=False)
    return _flipped(code, rng, places)


def _burst(code: FecCode, rng: Generator) -> Bits:
    """A whole byte, and what is left of t in its two neighbours."""
    first = 8 * rng.integers(1, code.k_bch // 8 - 1) - (code.bch_t - 8) // 2
    return _flipped(code, rng, first + np.arange(code.bch_t))


def _in_adjacent_bytes(code: FecCode, rng: Generator) -> Bits:
    return _flipped(code, rng, 8 * np.arange(code.bch_t) + rng.integers(0, 8, code.bch_t))


def _before_the_first_bit(others: int, code: FecCode, rng: Generator) -> Bits:
    """The syndromes of an error just outside the shortened code, beside ``others`` inside it."""
    # The first bit beyond is x ** k_ldpc.
    rest = remainder([1] + [0] * code.k_bch, bch_generator(code))
    word = _scattered(others, code, rng)
    word[code.k_bch :] ^= bits_of(rest, code.bch_parity_bits)
    return word


def _first_syndrome_zero(code: FecCode, rng: Generator) -> Bits:
    """Errors in the shape of the field polynomial: the locator's degree jumps."""
    powers = np.flatnonzero([code.bch_factors[0] >> power & 1 for power in range(17)])
    return _flipped(code, rng, rng.integers(16, code.k_ldpc) - powers)


def _last_syndrome_only(code: FecCode, rng: Generator) -> Bits:
    """A multiple of every factor of the generator but the last."""
    product = np.ones(1, np.int64)
    for factor in code.bch_factors[:-1]:
        product = np.convolve(product, [int(bit) for bit in f"{factor:b}"]) % 2
    return _flipped(code, rng, np.flatnonzero(product))


def _in_triples(code: FecCode, rng: Generator) -> Bits:
    """Errors a third of the field apart leave two syndromes in three 0, if the code is that long.

    With t = 8 the locator of nine such errors comes out right, and must still be refused.
    """
    third = field_of(code.bch_factors[0]).order // 3
    if code.k_ldpc <= 2 * third:
        return _scattered(code.bch_t, code, rng)
    firsts = rng.choice(code.k_ldpc - 2 * third, -(-code.bch_t // 3), replace=False)
    return _flipped(code, rng, np.add.outer(firsts, third * np.arange(3)).ravel())


def _noise(length: Callable[[int], int]) -> Case:
    """Random bytes; ``length`` gives their count from a codeword's."""
    return lambda code, rng: rng.integers(0, 2, 8 * length(code.k_ldpc // 8), np.uint8)


def _unknown_mode(code: FecCode, rng: Generator) -> Bits:
    """A good word, so that only its mode, if the core has one, can make it a bad frame."""
    return _scattered(1, code, rng)


def _cases(config: BchDecoderConfig, t: int) -> list[Case]:
    """The most telling come first, as a short stimulus ends early."""
    counter_range = 1 << config.buffer_bytes.bit_length()
    return [
        _at_the_ends,  # first, so that the bench reports the latency of a full search
        _noise(lambda n: 1),
        partial(_before_the_first_bit, 0),
        _noise(lambda n: n - 1),
        _burst,
        _one_too_many,
        partial(_scattered, 0),
        _noise(lambda n: n + 1),
        _in_adjacent_bytes,
        _unknown_mode,
        # Any t codes in a row thus have each had errors corrected.
        *(partial(_scattered, count) for count in range(1, t + 1)),
        _in_the_parity,
        _noise(lambda n: n),
        lambda code, rng: np.zeros(code.k_ldpc, np.uint8),
        lambda code, rng: np.ones(code.k_ldpc, np.uint8),
        partial(_before_the_first_bit, t - 1),
        _noise(lambda n: n + counter_range),  # a counter that wraps sees the right length
        _first_syndrome_zero,
        _last_syndrome_only,
        _in_triples,
    ]


def _one_round(config: BchDecoderConfig, lap: int) -> Iterator[tuple[FecCode, Case]]:
    """Every case for each field and t, whose codes take turns. Neighbours differ in family."""
    families: dict[tuple[int, ...], list[FecCode]] = {}
    for code in sorted(config.codes, key=lambda code: code.k_ldpc):
        families.setdefault(code.bch_factors, []).append(code)
    lists = [
        [
            (codes[n % len(codes)], case)
            for n, case in enumerate(_cases(config, codes[0].bch_t), lap)
        ]
        for codes in families.values()
    ]
    return (pair for pairs in itertools.zip_longest(*lists) for pair in pairs if pair)


def bch_stimulus(config: BchDecoderConfig, seed: int, words: int | None) -> Stream:
    """One round of all the cases, or whole frames, at least two, until there are ``words``."""
    laps = range(1) if words is None else itertools.count()

    def frames() -> Iterator[tuple[Bits, Codes]]:
        for n, (code, case) in enumerate(x for lap in laps for x in _one_round(config, lap)):
            word = np.packbits(case(code, rng := frame_rng(seed, n)))
            yield word, config.drawn_mode(code, case is _unknown_mode, rng)

    return stimulus_of(BYTE, frames(), words, least=2)
