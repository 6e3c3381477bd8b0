"""The bit-true LDPC decoder in explicit vectors, on the layout of :mod:`graph`.

:mod:`spec` states what it computes. The lanes that fill a row up to whole vectors repeat its first.
"""

from typing import Any

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray

from goldcell.refmodel.base import simd as v
from goldcell.refmodel.base.arrays import Longs
from goldcell.refmodel.fec.ldpc.config import A_MIN, DENSE_DEGREE, OFFSET, THREE_MIN, Arithmetic
from goldcell.refmodel.fec.ldpc.graph import LANES, PUNCTURED, Graph, State
from goldcell.runtime.jit import cached_njit

_LANE_BITS = (0,) * (LANES.bit_length() - 1)
_TO_LEAST, _TO_REST, _INDEX, _PARITY, _UNSETTLED = range(5)


@njit(inline="always")
def _load(matrix: NDArray[Any], row: int, lane: int) -> v.Vector:
    return v.load_lanes(matrix, row, lane, _LANE_BITS)


@njit(inline="always")
def _turned(rows: NDArray[Any], column: int, lane: int, length: int) -> v.Vector:
    return _load(rows, column, min(uint64(lane), uint64(lane - length)))


@njit(inline="always")
def _wrap(rows: NDArray[Any], column: int, length: int) -> None:
    v.store(rows, column, length, _load(rows, column, 0))


@njit(inline="always")
def _unless_final(value: v.Vector, changed: v.Vector, limit: int) -> v.Vector:
    """``changed`` has saturated at the ends of its lanes, which may be those of a posterior."""
    if limit != 127 or v.lane_bits(value) != 8:
        changed = v.clip(changed, -limit - 1, limit)
    return v.if_below(value + limit, 2 * limit, changed, value)


@njit(inline="always")
def _box_plus(a: v.Vector, b: v.Vector, reach: int, gently: bool) -> v.Vector:
    lesser = v.lesser(a, b)
    correction = v.excess(2 * reach, v.greater(a, b) - lesser)
    most = v.add_unsigned(lesser, 1) if gently else v.add_unsigned(lesser, lesser)
    return lesser - v.quarter(v.lesser(correction, most))


@njit(inline="always")
def _in_half_steps(size: v.Vector) -> v.Vector:
    return v.bits_or(size + size, 1)


@njit(inline="always")
def _check(
    arithmetic: Arithmetic,
    graph: Graph,
    state: State,
    first: int,
    degree: int,
    rule: int,
    limit: int,
) -> None:
    """Fill ``state.inputs`` and ``state.checks`` for one layer."""
    rows, messages, inputs, checks = state
    strength, length = arithmetic.strength, graph.lifting * graph.slots
    full = 1 << (arithmetic.message_bits - 1)
    for lane in range(0, length, LANES):
        unsettled = _load(checks, _UNSETTLED, lane)
        index = parity = syndrome = zero = v.bits_and(unsettled, 0)
        least = second = third = zero + (full - 1)
        rest, number = _in_half_steps(least), zero
        for e in range(degree):
            edge = uint64(first + e)
            seen = _turned(rows, graph.columns[edge], graph.turns[edge] + lane, length)
            sent = v.subtract_saturating(seen, _load(messages, edge, lane))
            sent = _unless_final(seen, sent, limit)
            v.store(inputs, e, lane, sent)
            parity, syndrome = v.bits_xor(parity, sent), v.bits_xor(syndrome, seen)
            size = v.lesser(v.magnitude(sent), full - 1)
            index, number = v.if_below(size, least, number, index), number + 1
            least, other = v.lesser(least, size), v.greater(least, size)
            if rule != A_MIN:
                third = v.lesser(third, v.greater(second, other))
                second = v.lesser(second, other)
            elif e:
                rest = _box_plus(rest, _in_half_steps(other), strength, False)

        least = v.lesser(least, min(full - 1, limit >> 2))
        if rule <= THREE_MIN:
            if rule == THREE_MIN:
                rest = _box_plus(_in_half_steps(second), _in_half_steps(third), strength, False)
            whole = _box_plus(rest, _in_half_steps(least), strength, degree < DENSE_DEGREE)
            to_least, to_rest = v.half(rest), v.half(whole)
        elif rule == OFFSET:
            to_least, to_rest = v.excess(second, strength), v.excess(least, strength)
        else:
            to_least, to_rest = v.sixteenths(second, strength), v.sixteenths(least, strength)
        v.store(checks, _TO_LEAST, lane, to_least)
        v.store(checks, _TO_REST, lane, to_rest)
        v.store(checks, _INDEX, lane, index)
        v.store(checks, _PARITY, lane, parity)
        v.store(checks, _UNSETTLED, lane, v.bits_or(unsettled, syndrome))


@njit(inline="always")
def _checks_at(checks: NDArray[Any], lane: int) -> tuple[v.Vector, ...]:
    sizes = _load(checks, _TO_LEAST, lane), _load(checks, _TO_REST, lane)
    return sizes[0], sizes[1], _load(checks, _INDEX, lane), _load(checks, _PARITY, lane)


@njit(inline="always")
def _message(check: tuple[v.Vector, ...], e: int, sent: v.Vector) -> v.Vector:
    to_least, to_rest, index, parity = check
    return v.with_sign(v.if_equal(index, e, to_least, to_rest), v.bits_xor(parity, sent))


@njit(inline="always")
def _update(graph: Graph, state: State, first: int, degree: int, limit: int) -> None:
    """Renew one layer's messages and posteriors."""
    rows, messages, inputs, checks = state
    length, spare, repeats = graph.lifting * graph.slots, len(inputs) - 1, False
    for lane in range(0, length, LANES):
        unsettled, check = _load(checks, _UNSETTLED, lane), _checks_at(checks, lane)
        for e in range(degree):
            edge = uint64(first + e)
            if graph.second_turns[edge] >= 0:
                repeats = True
                continue
            sent = _load(inputs, e, lane)
            new = _message(check, e, sent)
            total = _unless_final(sent, v.add_saturating(sent, new), limit)
            # This has the sign of the posterior that was read.
            seen = v.add_saturating(sent, _load(messages, edge, lane))
            unsettled = v.bits_or(unsettled, v.bits_xor(seen, total))
            v.store(messages, edge, lane, new)
            v.store(rows, graph.columns[edge], lane, total)
        v.store(checks, _UNSETTLED, lane, unsettled)
    for e in range(degree):
        _wrap(rows, graph.columns[uint64(first + e)], length)

    for e in range(degree - 1 if repeats else -1, -1, -1):
        edge = uint64(first + e)
        column, turn = graph.columns[edge], graph.second_turns[edge]
        if turn < 0:
            continue
        for lane in range(0, length, LANES):
            seen = _turned(rows, column, turn + lane, length)
            sent = v.subtract_saturating(seen, _load(messages, edge, lane))
            sent = _unless_final(seen, sent, limit)
            new = _message(_checks_at(checks, lane), e, _load(inputs, e, lane))
            total = _unless_final(sent, v.add_saturating(sent, new), limit)
            unsettled = v.bits_or(_load(checks, _UNSETTLED, lane), v.bits_xor(seen, total))
            v.store(checks, _UNSETTLED, lane, unsettled)
            v.store(messages, edge, lane, new)
            v.store(inputs, spare, lane, total)
        for lane in range(0, length, LANES):
            v.store(rows, column, lane, _load(inputs, spare, lane))
        _wrap(rows, column, length)


@cached_njit(nogil=True, _nrt=False)  # it allocates nothing, so it need count no references
def iterate(arithmetic: Arithmetic, graph: Graph, state: State) -> None:
    """One iteration. Row 0 of ``state.inputs`` is then negative at each slot that is unsettled."""
    rows, _, inputs, checks = state
    slots, length, gap = graph.slots, graph.lifting * graph.slots, graph.gap
    limit, checks[_UNSETTLED] = (1 << (arithmetic.posterior_bits - 1)) - 1, 0
    for layer in range(len(graph.starts) - 1):
        first, end = graph.starts[layer], graph.starts[layer + 1]
        column, has_gap = graph.columns[gap], first <= gap < end
        kept = _turned(rows, column, graph.turns[gap], length)
        if has_gap:
            # Lend the edge that the code lacks a final value, and undo that below.
            rows[column, graph.turns[gap] :][:slots] = limit
            _wrap(rows, column, length)
        # The default gets a copy of the loops in which its constants have removed the branches.
        if arithmetic.rule == A_MIN and limit == 127:
            _check(arithmetic, graph, state, first, end - first, A_MIN, 127)
            _update(graph, state, first, end - first, 127)
        else:
            _check(arithmetic, graph, state, first, end - first, arithmetic.rule, limit)
            _update(graph, state, first, end - first, limit)
        if has_gap:
            v.store(inputs, 0, 0, kept)
            for slot in range(slots):
                rows[column, slot] = inputs[0, slot]
            _wrap(rows, column, length)
    unsettled = _load(checks, _UNSETTLED, 0)
    for lane in range(LANES, length, LANES):
        unsettled = v.bits_or(unsettled, _load(checks, _UNSETTLED, lane))
    v.store(inputs, 0, 0, unsettled)
    for lane in range(LANES - 1, slots - 1, -1):
        inputs[0, lane - slots] |= inputs[0, lane]


@cached_njit(nogil=True, _nrt=False)
def _start(
    arithmetic: Arithmetic,
    graph: Graph,
    state: State,
    slot: int,
    llrs: NDArray[Any],
    flat: NDArray[Any],
) -> int:
    """Load a frame by way of ``flat``, but leave the messages. Gives how many LLRs were clipped."""
    v.use_widest_vectors()
    z, slots, rows = graph.lifting, graph.slots, state.rows
    # numba would widen each of these to 64 bits, and the vectors with them.
    low, high = np.int16(-arithmetic.channel_limit), np.int16(arithmetic.channel_limit)
    clipped, count = flat[0], np.int32(0)
    for i in range(len(llrs)):
        clipped[i] = kept = min(max(llrs[i], low), high)
        count = np.int32(count + np.int32(kept != llrs[i]))
    for i in range(len(llrs) if arithmetic.guard_bits else 0):
        clipped[i] <<= arithmetic.guard_bits
    for column, first in enumerate(graph.firsts):
        row, stride, turn = rows[column, slot:], graph.strides[column], graph.rotations[column]
        if first < 0:
            known = 0 if first == PUNCTURED else (1 << (arithmetic.posterior_bits - 1)) - 1
            row[: z * slots - slot : slots] = known
        elif slots == stride == 1:  # what a vector puts past its part's end is written over
            for lane in range(0, z - turn, LANES):
                v.store(rows, column, lane, _load(flat, 0, first + turn + lane))
            for lane in range(0, turn, LANES):
                v.store(rows, column, z - turn + lane, _load(flat, 0, first + lane))
        else:
            for n in range(z - turn):
                row[uint64(n * slots)] = clipped[uint64(first + (turn + n) * stride)]
            for n in range(turn):
                row[uint64((z - turn + n) * slots)] = clipped[uint64(first + n * stride)]
    return int(count)


@cached_njit(nogil=True, _nrt=False)
def _read(graph: Graph, state: State, slot: int, columns: int, flat: NDArray[Any]) -> None:
    """Put the posteriors of so many columns end to end in ``flat``."""
    z, slots, rows = graph.lifting, graph.slots, state.rows
    for column in range(columns):
        row, turn, own = rows[column, slot:], graph.rotations[column], flat[0, column * z :]
        if slots == 1:
            for lane in range(0, z, LANES):
                v.store(flat, 0, column * z + lane, _turned(rows, column, z - turn + lane, z))
        else:
            for n in range(z - turn):
                own[uint64(turn + n)] = row[uint64(n * slots)]
            for n in range(turn):
                own[uint64(n)] = row[uint64((z - turn + n) * slots)]


@cached_njit(nogil=True, _nrt=False)
def _forget(graph: Graph, state: State, is_new: NDArray[np.bool_]) -> None:
    """Make ready the slots that have just been loaded."""
    rows, messages, inputs, _ = state
    for column in range(len(rows)):
        _wrap(rows, column, graph.lifting * graph.slots)
    for lane in range(LANES):
        inputs[0, lane] = 0 if is_new[lane & (graph.slots - 1)] else -1
    kept = _load(inputs, 0, 0)
    for edge in range(len(messages)):
        for lane in range(0, messages.shape[1], LANES):
            old = kept if graph.slots == 1 else _load(messages, edge, lane)
            v.store(messages, edge, lane, v.bits_and(old, kept))


@cached_njit(nogil=True)
def decode_rows(
    arithmetic: Arithmetic,
    graph: Graph,
    state: State,
    most: int,
    early_stop: bool,
    llrs: NDArray[Any],
    bits: NDArray[np.uint8],
    dump: NDArray[Any],
) -> tuple[int, Longs, NDArray[np.bool_]]:
    """Each row of ``llrs`` into ``bits[frame, bit]``, for its first columns.

    ``dump[frame, iteration, column, lane]`` may have no iterations. Gives the clipped LLRs, and
    each frame's iterations and whether the last confirmed a codeword. A slot whose frame has
    finished takes the next one.
    """
    v.use_widest_vectors()
    flat = np.empty((1, len(state.rows) * graph.lifting + LANES), state.rows.dtype)
    posteriors, clipped = flat[0], 0
    iterations, converged = np.zeros(len(llrs), np.int64), np.empty(len(llrs), np.bool_)
    frames, is_new = np.full(graph.slots, -1), np.empty(graph.slots, np.bool_)
    started = finished = 0
    while finished < len(llrs):
        before = started
        for slot in range(graph.slots):
            is_new[slot] = frames[slot] < 0 and started < len(llrs)
            if is_new[slot]:
                clipped += _start(arithmetic, graph, state, slot, llrs[started], flat)
                frames[slot], started = started, started + 1
        if started > before:
            _forget(graph, state, is_new)
        iterate(arithmetic, graph, state)
        for slot, frame in enumerate(frames):
            if frame < 0:
                continue
            if dump.shape[1]:
                _read(graph, state, slot, len(state.rows), flat)
                dumped = dump[frame, iterations[frame]].reshape(-1)
                for n in range(len(dumped)):
                    dumped[n] = posteriors[n]
            iterations[frame] += 1
            converged[frame] = state.inputs[0, slot] >= 0
            if iterations[frame] == most or (early_stop and converged[frame]):
                _read(graph, state, slot, bits.shape[1] // graph.lifting, flat)
                decided = bits[frame]
                for n in range(len(decided)):
                    decided[n] = posteriors[n] < 0
                frames[slot], finished = -1, finished + 1
    return clipped, iterations, converged
