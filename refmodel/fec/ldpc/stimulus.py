"""Seeded input for the LDPC decoder: frames that decode, frames that do not, and bad frames.

The codes take turns at the corners: full scale, wrong and missing bits among certain ones, ties and
extremes, all zeros, and failing checks that change no sign. The last frame shows how posteriors
saturate, given about 8 iterations. One frame tests the stop rule: its second iteration passes every
check and yet changes a sign, as only one noisy frame in some hundreds does. Very narrow LLRs allow
no such frame.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from goldcell.refmodel.base.streams import Codes, Ints, Stream
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.fec.bch.encoder import bch_encode
from goldcell.refmodel.fec.frames import stimulus_of
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.fec.ldpc.layers import layers_of, to_groups
from goldcell.refmodel.fec.ldpc.model import LdpcDecoder
from goldcell.refmodel.fixed.arithmetic import quantize
from goldcell.refmodel.standards.fec_codes import GROUP_BITS, FecCode

# A frame in the port's order.
Case = Callable[[LdpcConfig, FecCode, Generator], Ints]


def capacity_mean(code: FecCode) -> float:
    """The mean LLR at which BPSK's capacity is the code's rate (Brännström's fit of J)."""
    share = (code.k_ldpc / code.n_ldpc) ** (1 / 1.1064)
    return float((-np.log2(1 - share) / 0.3073) ** (1 / 0.8935) / 2)


def _codeword(code: FecCode, rng: Generator) -> Ints:
    message = rng.integers(0, 2, code.k_bch, np.uint8)
    return ldpc_encode(code, bch_encode(code, message)).astype(np.int64)


def _signs(config: LdpcConfig, code: FecCode, rng: Generator) -> Ints:
    return config.llr_sign * (1 - 2 * to_groups(code, _codeword(code, rng)).ravel())


def noisy(above_capacity_db: float, config: LdpcConfig, code: FecCode, rng: Generator) -> Ints:
    mean = capacity_mean(code) * 10 ** (above_capacity_db / 10)
    llrs = rng.normal(mean * _signs(config, code, rng), np.sqrt(2 * mean))
    return quantize(llrs, config.llr_format, "half-even", "saturate")[0]


def _full_scale(config: LdpcConfig, code: FecCode, rng: Generator) -> Ints:
    llr = config.llr_format
    return np.where(_signs(config, code, rng) > 0, llr.max_raw, llr.min_raw)


def _saturating(config: LdpcConfig, code: FecCode, rng: Generator) -> Ints:
    """Most posteriors sit at their limit while a few wrong and missing bits are put right."""
    llrs = _full_scale(config, code, rng)
    llrs[rng.choice(code.n_ldpc, code.q, replace=False)] ^= -1
    llrs[code.k_ldpc :].reshape(code.q, GROUP_BITS)[:, [0, 1, 2, -1]] = 0
    return llrs


def _extremes(config: LdpcConfig, code: FecCode, rng: Generator) -> Ints:
    """No codeword. Most groups are at full scale; others hold ties, or any value."""
    llr, shape = config.llr_format, (code.n_ldpc // GROUP_BITS, GROUP_BITS)
    kinds = [
        rng.choice([llr.min_raw, llr.max_raw], shape),
        rng.integers(-1, 2, shape),
        rng.integers(llr.min_raw, llr.max_raw + 1, shape),
    ]
    return np.choose(rng.choice(3, (shape[0], 1), p=[0.8, 0.05, 0.15]), kinds).ravel()


def _contradictions(config: LdpcConfig, code: FecCode, rng: Generator) -> Ints:
    """Every bit is certain, and a quarter of the parity is wrong."""
    llrs = _full_scale(config, code, rng)
    llrs[code.k_ldpc :] ^= -(rng.random(code.n_ldpc - code.k_ldpc) < 0.25).astype(np.int64)
    return llrs


def _erased(config: LdpcConfig, code: FecCode, rng: Generator) -> Ints:
    return np.zeros(code.n_ldpc, np.int64)


def _stuck(config: LdpcConfig, code: FecCode, rng: Generator) -> Ints:
    """Checks fail, but no sign changes: with the parity erased, they have nothing to say."""
    llrs = np.zeros(code.n_ldpc, np.int64)
    llrs[: code.k_ldpc] = config.llr_sign * config.llr_format.max_raw
    llrs[rng.integers(code.k_ldpc)] *= -1
    return llrs


def _relapse(config: LdpcConfig, code: FecCode, rng: Generator) -> Ints:
    """The second iteration finds every check passing, and yet turns the last bit wrong again.

    That bit has one check. Its neighbour puts it right, and is then weakened from behind.
    """
    decoder = LdpcDecoder(replace(config, iterations=2, early_stop=False), code)
    behind, neighbour, last = code.n_ldpc - np.array([3, 2, 1])
    # A posterior of 0 reads as bit 0, which must be right for the neighbour and wrong for the last.
    signs = 1 - 2 * _codeword(code, rng)
    while not signs[neighbour] > 0 > signs[last]:
        signs = 1 - 2 * _codeword(code, rng)
    port = config.llr_format
    llrs, posteriors = signs * port.max_raw, np.zeros((2, code.n_ldpc), np.int16)
    # What a rule takes off a message decides which sizes do it. Very narrow LLRs have none.
    for size, less in itertools.product(range(config.arithmetic.channel_limit, 0, -1), (0, 1)):
        llrs[behind:] = signs[behind:] * [-size, size - less, -1]
        # The channel limit may be wider than the port.
        if not all(port.min_raw <= config.llr_sign * llr <= port.max_raw for llr in llrs[behind:]):
            continue
        decoder.decode(llrs, posteriors)
        if np.argwhere((posteriors < 0) != (signs < 0)).tolist() == [[1, last]]:
            break
    return config.llr_sign * to_groups(code, llrs).ravel()


def _resized(length: Callable[[int, int], int]) -> Case:
    """``length`` gives the LLRs from those of a frame and of a word."""
    return lambda config, code, rng: np.resize(
        _full_scale(config, code, rng), length(code.n_ldpc, config.llrs_per_word)
    )


def _unknown_mode(config: LdpcConfig, code: FecCode, rng: Generator) -> Ints:
    """A good frame, so that only its mode, if the core has one, can make it a bad one."""
    return noisy(6, config, code, rng)


_DECODES, _FAILS = partial(noisy, 3), partial(noisy, -0.3)
_CORNERS: list[Case] = [
    _resized(lambda frame, word: word),
    _saturating,
    _resized(lambda frame, word: frame - word),
    _full_scale,
    _resized(lambda frame, word: frame + word),
    _extremes,
    _resized(lambda frame, word: frame - GROUP_BITS),
    _erased,
    _unknown_mode,
    _resized(lambda frame, word: frame + GROUP_BITS),
    _stuck,
    _relapse,
]


def _edges_of_busy_bits(code: FecCode) -> float:
    degrees = np.bincount(layers_of(code).groups)
    return float(degrees[degrees > 4].sum() / code.n_ldpc)


def _one_round(config: LdpcConfig) -> Iterator[tuple[FecCode, Case]]:
    """Each code decodes and fails once, and the codes take turns at the corners."""
    codes = sorted(config.codes, key=lambda code: (code.n_ldpc, code.k_ldpc))
    for n in range(max(len(codes), len(_CORNERS))):
        if n < len(codes):
            yield codes[n], _DECODES
            yield codes[-1 - n], _FAILS
        if n < len(_CORNERS):
            yield codes[n % len(codes)], _CORNERS[n]
    # Only bits of many checks saturate, and only a frame that never settles shows how they did.
    yield max(codes, key=_edges_of_busy_bits), _contradictions


def ldpc_stimulus(config: LdpcConfig, seed: int, words: int | None) -> Stream:
    """One round of the cases, or whole frames, at least two, until there are ``words``."""
    cases = _one_round(config) if words is None else itertools.cycle(_one_round(config))

    def frames() -> Iterator[tuple[Ints, Codes]]:
        for n, (code, case) in enumerate(cases):
            llrs = case(config, code, rng := frame_rng(seed, n)).astype(np.int16)
            yield llrs, config.drawn_mode(code, case is _unknown_mode, rng)

    return stimulus_of(config.input_layout.data[0], frames(), words, least=2)
