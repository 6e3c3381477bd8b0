"""Seeded input for the Reed-Solomon decoder, with the words that decoders get wrong.

It has 0 to t + 1 errors; errors at the ends of message and parity; bursts; errors that make the
first syndromes 0, that show only in the last, or that point before the first byte; a word that must
be miscorrected; random words, all zeros and all ones. Bad frames have one word, a byte too few or
too many, or enough to wrap a counter.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.base.streams import Stream, enough
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.fec.bch.config import BYTE
from goldcell.refmodel.fec.frames import stream_of
from goldcell.refmodel.fec.rs.config import ORDER, RsConfig
from goldcell.refmodel.fec.rs.encoder import generator, rs_encode
from goldcell.refmodel.fec.rs.kernel import powers_of_b, products
from goldcell.refmodel.standards.ccsds import TO_DUAL

Case = Callable[[RsConfig, Generator], Bytes]


def _corrupted(config: RsConfig, rng: Generator, places: ArrayLike) -> Bytes:
    word, places = rs_encode(config, rng.integers(0, 256, config.k, np.uint8)), np.unique(places)
    word[places.astype(int)] ^= rng.integers(1, 256, len(places), np.uint8)
    return word


def _scattered(count: int, config: RsConfig, rng: Generator) -> Bytes:
    return _corrupted(config, rng, rng.choice(config.length, count, replace=False))


def _at_the_ends(config: RsConfig, rng: Generator) -> Bytes:
    """t errors, with the first and last bytes of the message and of the parity among them."""
    places = [0, config.length - 1, config.k - 1, config.k, *rng.permutation(config.length)]
    return _corrupted(config, rng, list(dict.fromkeys(places))[: config.t])


def _burst(first: int, config: RsConfig, rng: Generator) -> Bytes:
    return _corrupted(config, rng, max(first, 0) + np.arange(config.t))


def _before_the_first_byte(others: int, config: RsConfig, rng: Generator) -> Bytes:
    """The syndromes of an error just outside a shortened code, beside ``others`` inside it."""
    word = _scattered(others, config, rng)
    if config.length < ORDER:
        longer = replace(config, length=config.length + 1)
        word ^= rs_encode(longer, np.pad(rng.integers(1, 256, 1), (0, config.k)))[1:]
    return word


def _zero_syndromes(count: int, config: RsConfig, rng: Generator) -> Bytes:
    """Errors in the shape of the generator's first factors: the locator's degree jumps."""
    word, first = _scattered(0, config, rng), rng.integers(config.length - count)
    shape = products(config.field_polynomial)[rng.integers(1, 256), generator(config, count)]
    word[first : first + count + 1] ^= shape
    return word


def _last_syndrome_only(power: int, config: RsConfig, rng: Generator) -> Bytes:
    """The locator gets the highest degree there is, and a counter that wraps sees no errors."""
    field, word = config.field_polynomial, _scattered(0, config, rng)
    word[config.k :] ^= products(field)[
        powers_of_b(config, power), generator(config, config.parity - 1)
    ]
    return word


def _last_syndrome_wrong(config: RsConfig, rng: Generator) -> Bytes:
    """A decoder that leaves out the last syndrome would correct it."""
    errors = np.zeros(config.length, np.uint8)
    errors[rng.choice(config.length, config.t - 1, replace=False)] = 1
    return _zero_syndromes(config.parity - 1, config, rng) ^ errors


def _near_another_codeword(config: RsConfig, rng: Generator) -> Bytes:
    """Too many errors, but t short of another codeword, which the decoder must then give."""
    word, kept = _scattered(0, config, rng), config.parity + 1 - config.t
    word[:kept] ^= generator(config)[:kept]
    return word


def _evenly_spaced(config: RsConfig, rng: Generator) -> Bytes:
    """Errors a fifth or a third of the field apart leave a locator with terms that are 0."""
    places = np.arange(0, config.length, ORDER // (5 if config.length > 204 else 3))
    return _corrupted(config, rng, places[: config.t])


def _noise(length: int) -> Case:
    return lambda config, rng: rng.integers(0, 256, length, np.uint8)


def _constant(byte: int) -> Case:
    return lambda config, rng: np.full(config.length, byte, np.uint8)


def _cases(config: RsConfig) -> list[Case]:
    """The most telling come first, as a short stimulus ends early."""
    length, t = config.length, config.t
    return [
        _at_the_ends,
        _noise(1),
        partial(_before_the_first_byte, 0),
        partial(_burst, 0),
        _noise(length - 1),
        partial(_zero_syndromes, t - 1),
        partial(_scattered, t + 1),
        _noise(length + 1),
        *(partial(_scattered, count) for count in range(t + 1)),
        partial(_burst, config.k - t),
        partial(_burst, length - t),
        _noise(length),
        _constant(0),
        _constant(255),
        partial(_before_the_first_byte, t - 1),
        _noise(length + (1 << (length - 1).bit_length())),  # a counter that wraps is content
        partial(_zero_syndromes, 1),
        partial(_zero_syndromes, t),
        *(partial(_last_syndrome_only, power) for power in range(0, ORDER, ORDER // 5)),
        _last_syndrome_wrong,
        _near_another_codeword,
        _evenly_spaced,
        # These fill every bank while the packet ahead of them is still being solved.
        *[_noise(1)] * (config.schedule.banks + 1),
        partial(_scattered, t),
    ]


def rs_stimulus(config: RsConfig, seed: int, words: int | None) -> Stream:
    """One round of all the cases, or whole frames, at least three, until there are ``words``."""
    cases = _cases(config) if words is None else itertools.cycle(_cases(config))
    # The cases are stated in the field's own basis, and one of them lengthens the code.
    plain = replace(config, standard=None, dual_basis=False)
    frames = (case(plain, frame_rng(seed, n)) for n, case in enumerate(cases))
    sent = (TO_DUAL[frame] if config.dual_basis else frame for frame in frames)
    return stream_of(BYTE, enough(sent, words, len, least=3), [{}])
