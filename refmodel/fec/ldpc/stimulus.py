"""Seeded input for the LDPC decoder: frames that decode, frames that do not, and bad frames.

The codes take turns at the corners: far too much gain, full scale, wrong and missing bits among
certain ones, ties and extremes, all zeros, and failing checks that change no sign. The last frame
shows how posteriors saturate, given about 8 iterations. In DVB's codes, one frame tests the stop
rule: its second iteration passes every check and yet changes a sign, as only one noisy frame in
some hundreds does. Very narrow LLRs allow no such frame.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from goldcell.refmodel.base.streams import Codes, Ints, Stream
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.fec.frames import stimulus_of
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.decoder import LdpcDecoder
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.fec.ldpc.port import to_port
from goldcell.refmodel.fixed.arithmetic import quantize

# A frame's n LLRs in codeword order.
Case = Callable[[LdpcConfig, LdpcCode, Generator], Ints]
# The words of a frame from those that it should have, and those of a column.
Length = Callable[[int, int], int]

_FEW_CODES = 32
_LEAST_LLRS = 60_000


def capacity_mean(code: LdpcCode) -> float:
    """The mean LLR at which BPSK's capacity is the code's rate (Brännström's fit of J)."""
    share = min(code.k / code.sent_bits, 0.99) ** (1 / 1.1064)
    return float((-np.log2(1 - share) / 0.3073) ** (1 / 0.8935) / 2)


def _signs(config: LdpcConfig, code: LdpcCode, rng: Generator) -> Ints:
    codeword = ldpc_encode(code, rng.integers(0, 2, code.k, np.uint8))
    return config.llr_sign * (1 - 2 * codeword.astype(np.int64))


def _parity(code: LdpcCode) -> Ints:
    return np.setdiff1d(np.arange(code.n), code.information, assume_unique=True)


def noisy(above_capacity_db: float, config: LdpcConfig, code: LdpcCode, rng: Generator) -> Ints:
    mean = capacity_mean(code) * 10 ** (above_capacity_db / 10)
    llrs = rng.normal(mean * _signs(config, code, rng), np.sqrt(2 * mean))
    return quantize(llrs, config.llr_format, "half-even", "saturate")[0]


def _overconfident(config: LdpcConfig, code: LdpcCode, rng: Generator) -> Ints:
    """The gain is far too high, so the frame fails with large messages and final posteriors."""
    llr = config.llr_format
    return np.clip(4 * noisy(0.6, config, code, rng).astype(np.int64), llr.min_raw, llr.max_raw)


def _full_scale(config: LdpcConfig, code: LdpcCode, rng: Generator) -> Ints:
    llr = config.llr_format
    return np.where(_signs(config, code, rng) > 0, llr.max_raw, llr.min_raw)


def _saturating(config: LdpcConfig, code: LdpcCode, rng: Generator) -> Ints:
    """Most posteriors sit at their limit while a few wrong and missing bits are put right."""
    llrs, few = _full_scale(config, code, rng), max((code.n - code.k) // 200, 1)
    llrs[rng.choice(code.n, few, replace=False)] ^= -1
    parity = _parity(code)
    llrs[parity[: 3 * few]] = llrs[parity[-few:]] = 0
    return llrs


def _extremes(config: LdpcConfig, code: LdpcCode, rng: Generator) -> Ints:
    """No codeword. Most columns are at full scale; others hold ties, or any value."""
    llr, shape = config.llr_format, (code.columns, code.lifting)
    kinds = [
        rng.choice([llr.min_raw, llr.max_raw], shape),
        rng.integers(-1, 2, shape),
        rng.integers(llr.min_raw, llr.max_raw + 1, shape),
    ]
    return code.from_columns(np.choose(rng.choice(3, (shape[0], 1), p=[0.8, 0.05, 0.15]), kinds))


def _contradictions(config: LdpcConfig, code: LdpcCode, rng: Generator) -> Ints:
    """Every bit is certain, and a quarter of the parity is wrong."""
    llrs, parity = _full_scale(config, code, rng), _parity(code)
    llrs[parity[rng.random(len(parity)) < 0.25]] ^= -1
    return llrs


def _erased(config: LdpcConfig, code: LdpcCode, rng: Generator) -> Ints:
    return np.zeros(code.n, np.int64)


def _stuck(config: LdpcConfig, code: LdpcCode, rng: Generator) -> Ints:
    """Checks fail, but no sign changes: with the parity erased, they have nothing to say."""
    llrs = np.zeros(code.n, np.int64)
    llrs[code.information] = config.llr_sign * config.llr_format.max_raw
    llrs[rng.choice(code.information)] *= -1
    return llrs


def _relapse(config: LdpcConfig, code: LdpcCode, rng: Generator) -> Ints:
    """The second iteration finds every check passing, and yet turns the last bit wrong again.

    That bit has one check. Its neighbour puts it right, and is then weakened from behind.
    """
    if not code.has_gap or code.places is None:
        return noisy(2, config, code, rng)
    decoder = LdpcDecoder(replace(config, iterations=2, early_stop=False), code)
    behind, neighbour, last = code.n - np.array([3, 2, 1])
    # A posterior of 0 reads as bit 0, which must be right for the neighbour and wrong for the last.
    signs = config.llr_sign * _signs(config, code, rng)
    while not signs[neighbour] > 0 > signs[last]:
        signs = config.llr_sign * _signs(config, code, rng)
    port = config.llr_format
    llrs, posteriors = signs * port.max_raw, np.zeros((1, 2, code.n), np.int16)
    # What a rule takes off a message decides which sizes do it. Very narrow LLRs have none.
    largest = min(config.arithmetic.channel_limit, port.max_raw)
    for size, less in itertools.product(range(largest, 0, -1), (0, 1)):
        llrs[behind:] = signs[behind:] * [-size, size - less, -1]
        decoder.decide(llrs[None].astype(np.int16), posteriors)
        if np.argwhere((posteriors[0] < 0) != (signs < 0)).tolist() == [[1, last]]:
            break
    return config.llr_sign * llrs


def _unknown_mode(config: LdpcConfig, code: LdpcCode, rng: Generator) -> Ints:
    """A good frame, so that only its mode, if the core has one, can make it a bad one."""
    return noisy(6, config, code, rng)


def _whole(frame: int, column: int) -> int:
    return frame


_DECODES, _FAILS = partial(noisy, 3), partial(noisy, -0.3)
_CORNERS: list[tuple[Case, Length]] = [
    (_full_scale, lambda frame, column: 1),
    (_overconfident, _whole),
    (_saturating, _whole),
    (_full_scale, lambda frame, column: frame - 1),
    (_full_scale, _whole),
    (_full_scale, lambda frame, column: frame + 1),
    (_extremes, _whole),
    (_full_scale, lambda frame, column: frame - column),
    (_erased, _whole),
    (_unknown_mode, _whole),
    (_full_scale, lambda frame, column: frame + column),
    (_stuck, _whole),
    (_relapse, _whole),
    (_overconfident, _whole),
]


def _edges_of_busy_bits(code: LdpcCode) -> float:
    degrees = np.bincount([column for layer in code.layers for column, _ in layer])
    return float(degrees[degrees > 4].sum() / code.n)


def _one_round(config: LdpcConfig) -> Iterator[tuple[LdpcCode, Case, Length]]:
    """Each code decodes and fails once, or if there are many does one of the two."""
    codes = sorted(config.ldpc_codes, key=lambda code: (code.n, code.k))
    if len(codes) > _FEW_CODES:
        turns = len(codes) - len(codes) // 2
    else:
        turns = max(len(codes), _LEAST_LLRS // (2 * codes[-1].n))
    for n in range(max(turns, len(_CORNERS))):
        if n < turns:
            few = len(codes) <= _FEW_CODES
            yield codes[n % len(codes)], _DECODES if few or n % 2 else _FAILS, _whole
            yield codes[-1 - n % len(codes)], _FAILS if few or n % 2 else _DECODES, _whole
        if n < len(_CORNERS):
            yield codes[n * max(len(codes) // _FEW_CODES, 1) % len(codes)], *_CORNERS[n]
    # Only bits of many checks saturate, and only a frame that never settles shows how they did.
    yield max(codes, key=_edges_of_busy_bits), _contradictions, _whole


def ldpc_stimulus(config: LdpcConfig, seed: int, words: int | None) -> Stream:
    """One round of the cases, or whole frames, at least two, until there are ``words``."""
    cases = _one_round(config) if words is None else itertools.cycle(_one_round(config))
    port, width = config.llr_format, config.llrs_per_word

    def frames() -> Iterator[tuple[Ints, Codes]]:
        for n, (code, case, length) in enumerate(cases):
            rng = frame_rng(seed, n)
            if config.fewest_layers:
                ends = config.fewest_layers, len(code.layers)
                layers = rng.choice([*ends, *rng.integers(*ends, 3)])
                code = config.with_layers(code, int(layers))
            llrs = to_port(config, code, case(config, code, rng)).astype(np.int16)
            filling = llrs[code.sent_bits :]
            filling[:] = rng.integers(port.min_raw, port.max_raw + 1, len(filling))
            count = max(length(len(llrs) // width, -(-code.lifting // width)), 1)
            mode = config.drawn_ldpc_mode(code, case is _unknown_mode, rng)
            yield np.resize(llrs, count * width), mode

    return stimulus_of(config.input_layout.data[0], frames(), words, least=2)
