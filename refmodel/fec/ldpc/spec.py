"""The bit-true LDPC decoder, written to be read. :mod:`kernel` is held to it."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Longs
from goldcell.refmodel.base.nodes import Watch, unwatched
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.config import (
    DENSE_DEGREE,
    NORMALISED,
    OFFSET,
    THREE_MIN,
    Arithmetic,
)
from goldcell.refmodel.fec.ldpc.order import work_of


def box_plus(a: Longs, b: Longs, reach: int, gently: bool = False) -> Longs:
    """Of two magnitudes in half steps, each with 1 added so that halving rounds."""
    lesser = np.minimum(a, b)
    correction = np.maximum(2 * reach - abs(a - b), 0)
    return lesser - (np.minimum(correction, lesser + 1 if gently else 2 * lesser) >> 2)


def _magnitudes(arithmetic: Arithmetic, sizes: Longs) -> tuple[Longs, Longs]:
    """What goes to the least input, and what goes to the rest."""
    strength, full = arithmetic.strength, np.full(sizes.shape[1], arithmetic.magnitude_limit)
    least, second, third = np.sort([*sizes, full], axis=0)[:3]
    least = np.minimum(least, arithmetic.rest_limit)
    if arithmetic.rule == OFFSET:
        return np.maximum(second - strength, 0), np.maximum(least - strength, 0)
    if arithmetic.rule == NORMALISED:
        return (second * strength + 8) >> 4, (least * strength + 8) >> 4
    if arithmetic.rule == THREE_MIN:
        rest = box_plus(2 * second + 1, 2 * third + 1, strength)
    else:
        rest = 2 * full + 1
        for so_far, size in zip(np.minimum.accumulate(sizes), sizes[1:], strict=False):
            rest = box_plus(rest, 2 * np.maximum(so_far, size) + 1, strength)
    return rest >> 1, box_plus(rest, 2 * least + 1, strength, len(sizes) < DENSE_DEGREE) >> 1


def check_messages(arithmetic: Arithmetic, inputs: Longs) -> Longs:
    """What checks send back, given ``inputs[edge, check]``."""
    sizes = np.minimum(abs(inputs), arithmetic.magnitude_limit)
    to_least, to_rest = _magnitudes(arithmetic, sizes)
    is_least = np.arange(len(inputs))[:, None] == sizes.argmin(axis=0)
    sent = np.where(is_least, to_least, to_rest)
    negative = inputs < 0
    return np.where(negative ^ np.logical_xor.reduce(negative), -sent, sent)


def _plus(values: Longs, change: Longs, limit: int) -> Longs:
    """A value that has saturated is final."""
    ends = -limit - 1, limit
    return np.where(np.isin(values, ends), values, np.clip(values + change, *ends))


def plain_iterations(
    arithmetic: Arithmetic, code: LdpcCode, llrs: NDArray[np.integer], see: Watch = unwatched
) -> Iterator[tuple[Longs, bool]]:
    """After each iteration without end: the posteriors, and whether it confirmed a codeword.

    ``llrs`` and the posteriors have all n bits, in codeword order.
    """
    clip, limit, work = arithmetic.channel_limit, arithmetic.posterior_limit, work_of(code)
    posteriors = code.to_columns(
        np.clip(llrs.astype(np.int64), -clip, clip) << arithmetic.guard_bits
    )
    posteriors[sorted(code.punctured)], posteriors[sorted(code.shortened)] = 0, limit
    messages = [np.zeros((len(edges), code.lifting), np.int64) for edges in work]
    for iteration in count(1):
        quiet = True
        for layer, edges, old in zip(code.layer_order, work, messages, strict=True):
            gap = [n for n, edge in enumerate(edges) if edge.is_gap], 0
            seen = np.array([np.roll(posteriors[column], -shift) for column, shift, _ in edges])
            seen[gap] = limit
            quiet &= not np.logical_xor.reduce(seen < 0).any()
            new = check_messages(arithmetic, _plus(seen, -old, limit))
            new[gap] = 0
            for n, (column, shift, _) in reversed(list(enumerate(edges))):
                before = np.roll(posteriors[column], -shift)
                after = _plus(_plus(before, -old[n], limit), new[n], limit)
                quiet &= np.array_equal(before < 0, after < 0)
                posteriors[column] = np.roll(after, shift)
                see(iteration=iteration, layer=layer, column=column)
                see(messages=new[n], posteriors=after)
            old[:] = new
        yield code.from_columns(posteriors).copy(), quiet
