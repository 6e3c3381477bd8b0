"""The convolutional encoder, and puncturing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.fec.viterbi.code import ConvolutionalCode
from goldcell.refmodel.fec.viterbi.puncturing import Pattern
from goldcell.refmodel.standards.dvbt import GENERATORS, sent_mask


def convolve(bits: NDArray[np.uint8], generators: Sequence[int] = GENERATORS) -> NDArray[np.uint8]:
    """``[step, generator]``, from state 0.

    A generator's top bit taps the newest input, and a negative one inverts its output.
    """
    memory = max(map(abs, generators)).bit_length() - 1
    history = np.concatenate([np.zeros(memory, np.uint8), np.asarray(bits, np.uint8)])
    outputs = []
    for generator in generators:
        outputs.append(np.full(len(bits), generator < 0, np.uint8))
        for place in range(memory + 1):
            if abs(generator) >> place & 1:
                outputs[-1] ^= history[place : place + len(bits)]
    return np.stack(outputs, axis=1)


def encode(code: ConvolutionalCode, rate: str, bits: Bits, punctured: bool = True) -> Bits:
    """One frame's coded bits in sent order, from state 0."""
    coded = convolve(bits, code.generators_at(rate))
    return puncture(coded, code.patterns[rate]) if punctured else coded.ravel()


def puncture(coded: NDArray[Any], pattern: Pattern | str) -> NDArray[Any]:
    """The values of ``coded[step, generator]`` that are sent. Text names a rate of DVB-T."""
    mask = (sent_mask(pattern) if isinstance(pattern, str) else pattern.mask).ravel()
    flat = coded.ravel()
    periods, rest = divmod(len(flat), len(mask))
    places = np.flatnonzero(mask)
    sent = np.empty(periods * len(places) + np.count_nonzero(mask[:rest]), flat.dtype)
    for phase, place in enumerate(places):
        sent[phase :: len(places)] = flat[place :: len(mask)]
    return sent


def depuncture(sent: NDArray[Any], pattern: Pattern) -> NDArray[Any]:
    """``[step, generator]`` with 0 in the gaps. Values that do not complete a step are dropped."""
    mask = pattern.mask
    places = np.flatnonzero(mask)
    periods, rest = divmod(len(sent), len(places))
    full = np.zeros((periods + 1, mask.size), sent.dtype)
    full[:periods, places] = sent[: len(sent) - rest].reshape(periods, len(places))
    full[periods, places[:rest]] = sent[len(sent) - rest :]
    return full.reshape(-1, mask.shape[1])[: whole_steps(len(sent), pattern)]


def whole_steps(values: int, pattern: Pattern) -> int:
    """The trellis steps that so many sent values complete."""
    ends = np.cumsum(pattern.mask.sum(axis=1))
    periods, rest = divmod(values, int(ends[-1]))
    return periods * len(ends) + int(np.count_nonzero(ends <= rest))
