"""Frames for the Viterbi decoder: noisy codewords, and the corners.

Every rate has decodable, marginal and pure noise, ties, full scale and constants. Short frames
between them end at each awkward place in a block.
"""

import math
from itertools import count

import numpy as np

from goldcell.refmodel.base.streams import Ints, Stream
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.fec.frames import stream_of
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.fec.viterbi.encoder import encode
from goldcell.refmodel.standards.dvbt import RATES

_KINDS = (
    "decodable",
    "noise",
    "ties",
    "full scale",
    "marginal",
    "extremes",
    "constant",
    "periodic",
)


def _llrs(
    config: ViterbiConfig, rate: str, steps: int, kind: str, rng: np.random.Generator
) -> Ints:
    low, high = config.llr_format.min_raw, config.llr_format.max_raw
    bits = rng.integers(0, 2, steps, np.uint8)
    if config.terminated:
        bits[-config.memory :] = 0
    # A depunctured input keeps values in its gaps, which the core must ignore.
    sent = encode(config, rate, bits, config.input == "punctured")
    signs = config.llr_sign * (
        1.0 - 2 * np.resize(sent, -(-len(sent) // config.lanes) * config.lanes)
    )
    if kind == "noise":
        return rng.integers(low, high + 1, len(signs))
    if kind == "ties":
        return rng.integers(-1, min(high, 1) + 1, len(signs))
    if kind == "extremes":
        return rng.choice([low, high], len(signs))
    if kind == "constant":
        return np.full(len(signs), rng.choice([low, 0, high]))
    if kind == "periodic":  # rival paths never merge, so it shows where each traceback starts
        return np.resize(rng.integers(low, high + 1, 2 * len(config.taps)), len(signs))
    if kind == "full scale":  # which opens the widest gap between rival paths
        return np.where(signs > 0, high, low)
    capacity_snr = 4 ** (steps / len(sent)) - 1
    snr = capacity_snr * (3.0 if kind == "decodable" else 1.4)
    noisy = signs + rng.standard_normal(len(signs)) / math.sqrt(snr)
    return np.clip(np.floor(-low * noisy / 2 + (high > 0) / 2), low, high).astype(np.int64)


def viterbi_stimulus(config: ViterbiConfig, seed: int, words: int | None) -> Stream:
    """Long frames of each kind, between frames that end at each awkward place in a block."""
    block, memory = config.traceback, config.memory
    ends = [block + n for n in (0, -memory, 1, 1 - memory, -1, -1 - memory)]
    short = [1, *ends[:2], memory + 1, 2, *ends[2:], 2 * block, memory, 2 * block - memory, 3]
    frames, user, total = [], [], 0
    rates, kinds = len(config.rates), len(_KINDS)
    for index in count():
        rng, turn = frame_rng(seed, index), index // 2
        # Where the two counts share a factor, only this slip gives each rate each kind.
        slip = turn // math.lcm(rates, kinds) % math.gcd(rates, kinds)
        number = (turn + slip + index % 2) % rates
        if index % 2:
            steps, kind = short[turn % len(short)], ("noise", "ties")[turn % 3 // 2]
        else:
            steps, kind = int(rng.integers(2 * block, 5 * block)) + 300, _KINDS[turn % len(_KINDS)]
            steps = min(steps, max(words // 3, 2 * memory)) if words else steps
        frames.append(_llrs(config, config.rates[number], steps, kind, rng))
        if number == 0 and index > 2 * rates:
            number = int(rng.choice([0, *range(rates, 1 << config.input_layout.tuser_width)]))
        user.append({field.name: number for field in config.mode_fields})
        total += len(frames[-1]) // config.lanes
        if total >= words if words else turn == kinds * max(rates, len(RATES)):
            break
    return stream_of(config.input_layout.data[0], frames, user)
