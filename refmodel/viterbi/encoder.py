"""The convolutional encoder, and DVB-T's puncturing (EN 300 744, section 4.3.3)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.standards.dvbt import GENERATORS, PUNCTURING


def convolve(
    bits: NDArray[np.uint8], generators: Sequence[int] = GENERATORS, constraint_length: int = 0
) -> NDArray[np.uint8]:
    """``[step, generator]``, from state 0. A generator's top bit taps the newest input."""
    memory = (constraint_length or max(generators).bit_length()) - 1
    history = np.concatenate([np.zeros(memory, np.uint8), np.asarray(bits, np.uint8)])
    coded = np.zeros((len(generators), len(bits)), np.uint8)
    for output, generator in zip(coded, generators, strict=True):
        for place in range(memory + 1):
            if generator >> place & 1:
                output ^= history[place : place + len(bits)]
    return np.stack(list(coded), axis=1)


def sent_mask(rate: str) -> NDArray[np.bool_]:
    """``[step, generator]`` over one period. DVB-T punctures only a code of two generators."""
    if rate in PUNCTURING:
        return np.array([[flag == "1" for flag in row] for row in PUNCTURING[rate]]).T
    return np.ones((1, int(rate.removeprefix("1/"))), bool)


def puncture(coded: NDArray[Any], rate: str) -> NDArray[Any]:
    """The values of ``coded[step, generator]`` that are sent, in order."""
    mask, flat = sent_mask(rate).ravel(), coded.ravel()
    periods, rest = divmod(len(flat), len(mask))
    whole = flat[: len(flat) - rest].reshape(periods, len(mask)).take(np.flatnonzero(mask), axis=1)
    return np.concatenate([whole.ravel(), flat[len(flat) - rest :][mask[:rest]]])


def depuncture(sent: NDArray[Any], rate: str) -> NDArray[Any]:
    """``[step, generator]`` with 0 in the gaps. Values that do not complete a step are dropped."""
    mask = sent_mask(rate)
    places = np.flatnonzero(mask)
    periods, rest = divmod(len(sent), len(places))
    full = np.zeros((periods + 1, mask.size), sent.dtype)
    full[:periods, places] = sent[: len(sent) - rest].reshape(periods, len(places))
    full[periods, places[:rest]] = sent[len(sent) - rest :]
    return full.reshape(-1, mask.shape[1])[: whole_steps(len(sent), rate)]


def whole_steps(values: int, rate: str) -> int:
    """The trellis steps that so many sent values complete."""
    ends = np.cumsum(sent_mask(rate).sum(axis=1))
    periods, rest = divmod(values, int(ends[-1]))
    return periods * len(ends) + int(np.count_nonzero(ends <= rest))
