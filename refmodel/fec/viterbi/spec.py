"""The Viterbi decoder in plain numpy: the statement that the fast kernel is held to."""

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.nodes import Watch, unwatched
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.fec.viterbi.encoder import convolve, depuncture


def step_llrs(config: ViterbiConfig, rate: str, raw: Ints) -> NDArray[np.int64]:
    """``[step, generator]``, with the steps that flush an unterminated frame."""
    outputs, pattern = len(config.taps), config.patterns[rate]
    llrs = raw.astype(np.int64) * 2 + 1 if config.llr_bits == 1 else raw.astype(np.int64)
    if config.input == "punctured":
        steps = depuncture(llrs, pattern)
    else:
        steps = llrs[: len(llrs) // outputs * outputs].reshape(-1, outputs)
        steps = steps * np.resize(pattern.mask, steps.shape)
    flush = np.zeros((0 if config.terminated else config.memory, outputs), np.int64)
    return np.concatenate([steps * config.llr_sign, flush])


def decode_plain(
    config: ViterbiConfig, rate: str, raw: Ints, see: Watch = unwatched
) -> NDArray[np.uint8]:
    """One frame. A state is the last inputs, with the newest in bit 0."""
    memory, states, block = config.memory, config.states, config.traceback
    # A branch is the input that drops out, above the state that it enters.
    branches = np.arange(2 * states).reshape(2, states)
    inputs = branches.reshape(-1, 1) >> np.arange(memory, -1, -1) & 1
    coded = np.array([convolve(row, config.generators_at(rate))[-1] for row in inputs])
    # Each word of coded bits has a cost. The first generator's is its top bit.
    places = np.arange(len(config.taps))[::-1]
    words, sent = np.arange(1 << len(places))[:, None] >> places & 1, coded @ (1 << places)

    metrics = np.zeros(states)
    metrics[1:] = np.inf if config.start == "zero" else 0
    decisions, origins = [], []
    for llrs in step_llrs(config, rate, raw):
        costs = words @ llrs
        without, with_one = metrics[branches >> 1] + costs[sent[branches]]
        decisions.append(with_one < without)
        metrics = np.minimum(without, with_one)
        origins.append(0)
        if config.is_reduced:
            ranking = np.argsort(metrics, kind="stable")
            metrics[ranking[config.survivors :]] = np.inf
            origins[-1] = int(ranking[0])
        see(step_llrs=llrs, costs=costs, decisions=decisions[-1], metrics=metrics)
    if config.terminated and origins and np.isfinite(metrics[0]):
        origins[-1] = 0

    bits = np.zeros(len(decisions), np.uint8)
    for first in range(0, len(decisions), block):
        end = min(first + 2 * block, len(decisions))
        state = origins[end - 1]
        for step in reversed(range(first, end)):
            bits[step] = dropped = int(decisions[step][state])
            state = (dropped << memory | state) >> 1
    return bits[memory:]
