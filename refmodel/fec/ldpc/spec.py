"""The bit-true LDPC decoder, written to be read. :mod:`kernel` is held to it."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Longs
from goldcell.refmodel.fec.ldpc.config import DENSE_DEGREE, NORMALISED, OFFSET, Arithmetic
from goldcell.refmodel.fec.ldpc.layers import from_groups, layers_of, to_groups
from goldcell.refmodel.standards.fec_codes import GROUP_BITS, FecCode


def _combine(a: Longs, b: Longs, reach: int, dense: bool) -> Longs:
    return a - np.minimum(np.maximum(reach + a - b, 0) >> 2, (a + dense) >> 1)


def check_messages(arithmetic: Arithmetic, inputs: Longs) -> Longs:
    """What checks send back, given ``inputs[edge, check]``."""
    magnitudes, strength = np.minimum(abs(inputs), arithmetic.magnitude_limit), arithmetic.strength
    least, second, third = np.sort(magnitudes, axis=0)[:3]
    if arithmetic.rule == OFFSET:
        to_rest, to_least = np.maximum([least - strength, second - strength], 0)
    elif arithmetic.rule == NORMALISED:
        to_rest, to_least = (np.array([least, second]) * strength + 8) >> 4
    else:
        dense = len(inputs) >= DENSE_DEGREE
        to_least = _combine(second, third, strength, dense)
        to_rest = _combine(least, to_least, strength, dense)
    sizes = np.where((magnitudes == least) & (least < second), to_least, to_rest)
    negative = inputs < 0
    return np.where(negative ^ np.logical_xor.reduce(negative), -sizes, sizes)


def plain_iterations(
    arithmetic: Arithmetic,
    code: FecCode,
    llrs: NDArray[np.integer],
    see_messages: Callable[[Longs], None] = lambda messages: None,
) -> Iterator[tuple[Longs, bool]]:
    """After each iteration without end: the posteriors, and whether it confirmed a codeword."""
    starts, groups, shifts = layers_of(code)
    limit, top = arithmetic.channel_limit, (1 << (arithmetic.posterior_bits - 1)) - 1
    posteriors = to_groups(code, np.clip(llrs.astype(np.int64), -limit, limit))
    messages = np.zeros((len(groups), GROUP_BITS), np.int64)
    while True:
        quiet = True
        for layer in reversed(range(code.q)):
            edges = np.arange(starts[layer], starts[layer + 1])
            seen = np.array([np.roll(posteriors[groups[e]], shifts[e]) for e in edges])
            if layer == 0:
                seen[0, 0] = arithmetic.magnitude_limit
            quiet &= not np.logical_xor.reduce(seen < 0).any()
            new = check_messages(arithmetic, seen - messages[edges])
            if layer == 0:
                new[0, 0] = 0
            for edge, change in zip(edges, new - messages[edges], strict=True):
                before = posteriors[groups[edge]]
                after = np.clip(before + np.roll(change, -shifts[edge]), -top - 1, top)
                quiet &= np.array_equal(before < 0, after < 0)
                posteriors[groups[edge]] = after
            messages[edges] = new
        see_messages(messages)
        yield from_groups(code, posteriors), quiet
