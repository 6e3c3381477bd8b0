"""The bit-true LDPC decoder in explicit vectors. :mod:`spec` states what it computes.

A group's posteriors lie in a row, rotated as the last layer saw them. The row repeats its first
vector after lane 359, so a rotation is an unaligned load. A layer writes to spare rows, so all its
checks read the old values. The 24 lanes that pad 360 to whole vectors repeat the first 24.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from goldcell.refmodel.base import simd as v
from goldcell.refmodel.base.arrays import Longs
from goldcell.refmodel.fec.ldpc.config import DENSE_DEGREE, NORMALISED, OFFSET, Arithmetic
from goldcell.refmodel.fec.ldpc.layers import layers_of, repeats_of
from goldcell.refmodel.standards.fec_codes import GROUP_BITS, FecCode
from goldcell.runtime.jit import cached_njit

_LANES = 6 * v.INT_LANES
_ROW = _LANES + v.INT_LANES


class Graph(NamedTuple):
    """The layers, with their second visits to a group put last, from ``repeats`` on."""

    starts: Longs
    repeats: Longs
    groups: Longs
    shifts: Longs


class State(NamedTuple):
    rows: NDArray[Any]
    """All rows, end to end."""
    messages: NDArray[Any]
    places: Longs
    """Where each group's row starts."""
    rotations: Longs
    """The shift by which each group lies rotated."""
    spares: Longs
    sources: Longs
    """The row of each of a layer's circulants, and the lane that its first check reads."""


@cache
def graph_of(code: FecCode) -> Graph:
    layers = layers_of(code)
    starts, repeated = layers.starts, repeats_of(code)
    order = np.lexsort([repeated, np.repeat(np.arange(code.q), np.diff(starts))])
    repeats = starts[1:] - np.add.reduceat(repeated.astype(np.int64), starts[:-1])
    return Graph(starts, repeats, layers.groups[order], layers.shifts[order])


def new_state(arithmetic: Arithmetic, code: FecCode) -> State:
    narrow = arithmetic.posterior_bits <= 8 and arithmetic.strength < 128
    dtype, graph = np.int8 if narrow else np.int16, graph_of(code)
    groups, degree = code.n_ldpc // GROUP_BITS, int(np.diff(graph.starts).max())
    return State(
        v.aligned_zeros(1, (groups + degree + 1) * _ROW, dtype),
        v.aligned_zeros(len(graph.groups), _LANES, dtype),
        np.arange(groups) * _ROW,
        np.zeros(groups, np.int64),
        np.arange(groups, groups + degree + 1) * _ROW,
        np.zeros((degree, 2), np.int64),
    )


@njit(inline="always")
def _wrap(rows: NDArray[Any], place: int) -> None:
    v.store(rows, 0, place + GROUP_BITS, v.load(rows, 0, place))


@njit(inline="always")
def _wrapped(lane: int) -> int:
    return lane - GROUP_BITS if lane >= GROUP_BITS else lane


@cached_njit(nogil=True)
def start(arithmetic: Arithmetic, state: State, llrs: NDArray[Any], q: int) -> int:
    """Load a frame in codeword order. Gives how many LLRs were clipped."""
    information = len(state.places) - q
    # numba would widen each of these to 64 bits, and the vectors with them.
    low, high = np.int16(-arithmetic.channel_limit), np.int16(arithmetic.channel_limit)
    clipped = np.empty(len(llrs), state.rows.dtype)
    count = np.int32(0)
    for i in range(len(llrs)):
        clipped[i] = kept = min(max(llrs[i], low), high)
        count = np.int32(count + np.int32(kept != llrs[i]))
    for group, place in enumerate(state.places):
        row = state.rows[0, place : place + _ROW]
        if group < information:
            source = clipped[group * GROUP_BITS :]
            for lane in range(GROUP_BITS):
                row[lane] = source[lane]
        else:
            source = clipped[information * GROUP_BITS + group - information :]
            for lane in range(GROUP_BITS):
                row[lane] = source[np.uint64(lane * q)]
        _wrap(state.rows, place)
    state.rotations[:] = 0
    state.messages[:] = 0
    return int(count)


@cached_njit(nogil=True)
def read_posteriors(state: State, groups: NDArray[Any]) -> None:
    """Fill ``groups[group, lane]``, which may stop short of the parity."""
    for group in range(len(groups)):
        for column in range(0, _LANES, v.INT_LANES):
            lane = min(column, GROUP_BITS - v.INT_LANES)
            source = state.places[group] + _wrapped(state.rotations[group] + lane)
            v.store(groups, group, lane, v.load(state.rows, 0, source))


@njit(inline="always")
def _combine(a: v.Vector, b: v.Vector, reach: v.Vector, dense: v.Vector) -> v.Vector:
    correction = v.half(v.half(v.excess(v.add(reach, a), b)))
    return v.subtract(a, v.lesser(correction, v.half(v.add(a, dense))))


@cached_njit(nogil=True)
def iterate(
    arithmetic: Arithmetic, graph: Graph, state: State, most: int, early_stop: bool
) -> tuple[int, bool]:
    """Gives the iterations run, and whether the last one confirmed a codeword."""
    rows, messages, places, rotations, spares, sources = state
    starts, repeats, groups, shifts = graph
    limit, top = (1 << (arithmetic.message_bits - 1)) - 1, 1 << (arithmetic.posterior_bits - 1)
    full, strength = v.splat(rows, limit), v.splat(rows, arithmetic.strength)
    lowest, highest, zero = v.splat(rows, -top), v.splat(rows, top - 1), v.splat(rows, 0)
    quiet, kept = False, rows[0, 0]
    for iteration in range(most):
        unsettled = zero
        for layer in range(len(repeats) - 1, -1, -1):
            first = starts[layer]
            degree, distinct = starts[layer + 1] - first, repeats[layer] - first
            dense = v.splat(rows, 1 if degree >= DENSE_DEGREE else 0)
            for e in range(degree):
                sources[e, 0] = places[groups[first + e]]
                sources[e, 1] = _wrapped(
                    rotations[groups[first + e]] - shifts[first + e] + GROUP_BITS
                )
            if layer == 0:
                # The edge that the code lacks: lend it a full-scale value, and undo that below.
                kept = rows[0, sources[0, 0] + sources[0, 1]]
                rows[0, sources[0, 0] + sources[0, 1]] = limit
                _wrap(rows, sources[0, 0])

            for column in range(0, _LANES, v.INT_LANES):
                least = second = third = full
                parity = syndrome = zero
                for e in range(degree):
                    place, lane = sources[np.uint64(e), 0], sources[np.uint64(e), 1]
                    seen = v.load(rows, 0, place + _wrapped(lane + column))
                    v.store(rows, 0, spares[np.uint64(e)] + column, seen)
                    sent = v.subtract_saturating(seen, v.load(messages, first + e, column))
                    parity, syndrome = v.bits_xor(parity, sent), v.bits_xor(syndrome, seen)
                    size = v.magnitude(sent)
                    third = v.lesser(third, v.greater(second, size))
                    second = v.lesser(second, v.greater(least, size))
                    least = v.lesser(least, size)
                unsettled = v.bits_or(unsettled, syndrome)

                if arithmetic.rule == OFFSET:
                    to_rest, to_least = v.excess(least, strength), v.excess(second, strength)
                elif arithmetic.rule == NORMALISED:
                    to_rest, to_least = (
                        v.sixteenths(least, strength),
                        v.sixteenths(second, strength),
                    )
                else:
                    to_least = _combine(second, third, strength, dense)
                    to_rest = _combine(least, to_least, strength, dense)
                    to_least = v.if_equal(least, second, to_rest, to_least)

                for e in range(degree):
                    target = spares[np.uint64(e)] + column
                    seen, old = v.load(rows, 0, target), v.load(messages, first + e, column)
                    sent = v.subtract_saturating(seen, old)
                    size = v.if_equal(v.magnitude(sent), least, to_least, to_rest)
                    new = v.with_sign(size, v.bits_xor(parity, sent))
                    v.store(messages, first + e, column, new)
                    result = v.subtract(new, old)
                    if e < distinct:
                        result = v.clip(v.add_saturating(seen, result), lowest, highest)
                        unsettled = v.bits_or(unsettled, v.bits_xor(seen, result))
                    v.store(rows, 0, target, result)

            if layer == 0:
                rows[0, spares[0]] = kept
                messages[0, 0] = messages[0, GROUP_BITS] = 0
            for e in range(degree):
                group, shift, spare = groups[first + e], shifts[first + e], e
                if e >= distinct:
                    # This circulant's spare row holds only its changes.
                    lane, spare = _wrapped(rotations[group] - shift + GROUP_BITS), len(spares) - 1
                    for column in range(0, _LANES, v.INT_LANES):
                        seen = v.load(rows, 0, places[group] + _wrapped(lane + column))
                        change = v.load(rows, 0, spares[e] + column)
                        result = v.clip(v.add_saturating(seen, change), lowest, highest)
                        unsettled = v.bits_or(unsettled, v.bits_xor(seen, result))
                        v.store(rows, 0, spares[spare] + column, result)
                _wrap(rows, spares[spare])
                places[group], spares[spare], rotations[group] = spares[spare], places[group], shift

        quiet = not v.any_sign_bit(unsettled)
        if quiet and early_stop:
            return iteration + 1, True
    return most, quiet


@cached_njit(nogil=True)
def decode_rows(
    arithmetic: Arithmetic,
    graph: Graph,
    state: State,
    most: int,
    early_stop: bool,
    llrs: NDArray[Any],
    bits: NDArray[np.uint8],
) -> tuple[int, Longs, NDArray[np.bool_]]:
    """Whole frames into ``bits``. Gives the clipped LLRs, and each frame's result of iterate."""
    groups = np.empty((bits.shape[1] // GROUP_BITS, GROUP_BITS), state.rows.dtype)
    posteriors, clipped = groups.reshape(-1), 0
    iterations, converged = np.empty(len(llrs), np.int64), np.empty(len(llrs), np.bool_)
    for row in range(len(llrs)):
        clipped += start(arithmetic, state, llrs[row], len(graph.repeats))
        iterations[row], converged[row] = iterate(arithmetic, graph, state, most, early_stop)
        read_posteriors(state, groups)
        decided = bits[row]
        for n in range(len(posteriors)):
            decided[n] = posteriors[n] < 0
    return clipped, iterations, converged
