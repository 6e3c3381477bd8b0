"""The Viterbi decoder's inner loops. A state is the last inputs, with the newest in bit 0."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import njit
from numba.extending import intrinsic
from numpy.typing import NDArray

from goldcell.refmodel.base import simd as v
from goldcell.runtime.jit import cached_njit

DEAD = 1 << 13
"""A metric that no path from state 0 can exceed before it has reached every state."""

# Four 8-bit LLRs a step stay within int16 for this long, even on top of DEAD.
_STEPS_BETWEEN_SHIFTS = 16


class Trellis(NamedTuple):
    coded: NDArray[Any]
    """``[generator, branch]``. A branch is the input that drops out, above the state it enters."""
    state_bits: tuple[int, ...]
    generators: tuple[int, ...]
    """Only the lengths of these two count: a kernel is compiled for each."""


PHASE = np.dtype([("offsets", "u8", 4), ("weights", "i8", 4), ("biases", "i8", 4), ("used", "u8")])
"""A step of the puncturing period. A generator's LLR is ``weight * input[at + offset] + bias``."""

Reading = NDArray[np.void]


def _extended(builder: Any, metrics: Any, costs: Any) -> Any:
    """It never saturates, but LLVM would regroup a plain add and lengthen the loop's chain."""
    is_whole = v.is_whole(metrics)
    return v.call(builder, "sadd.sat", metrics, costs) if is_whole else builder.fadd(metrics, costs)


@v.lanewise
def less_first(builder: Any, metrics: Any) -> Any:
    """Each lane less lane 0."""
    first = v.shuffled(builder, metrics, metrics, [0] * metrics.type.count)
    return (builder.sub if v.is_whole(metrics) else builder.fsub)(metrics, first)


@intrinsic
def _compare_select(
    typing: Any, decisions: Any, row: Any, column: Any, old: Any, costs: Any
) -> Any:
    """One trellis step on a vector of all metrics. ``costs`` are of dropping a 0 and a 1.

    Stores a bit for each state in the row of ``decisions``, and gives the new metrics.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count, rivals = old.count, []
        for dropped in range(2):
            states = ((dropped * count + state) >> 1 for state in range(count))
            before = v.shuffled(builder, values[3], values[3], states)
            rivals.append(_extended(builder, before, builder.extract_value(values[4], dropped)))
        less = v.compare(builder, "<", rivals[1], rivals[0])
        packed = builder.bitcast(less, ir.IntType(count))
        packed = builder.zext(packed, ir.IntType(64)) if count < 64 else packed
        v.emit_store(context, builder, signature, [*values[:3], packed])
        return builder.select(less, rivals[1], rivals[0])

    return old(decisions, row, column, old, costs), emit


@njit(inline="always")
def _llr(phase: Any, values: NDArray[Any], at: Any, generator: int) -> Any:
    return (
        values[at + phase.offsets[generator]] * phase.weights[generator] + phase.biases[generator]
    )


@njit(inline="always")
def _coded(trellis: Trellis, generator: int) -> Any:
    coded, bits = trellis.coded, trellis.state_bits
    return v.load_lanes(coded, generator, 0, bits), v.load_lanes(
        coded, generator, 1 << len(bits), bits
    )


@njit(inline="always")
def _with_cost(costs: Any, coded: Any, llr: Any) -> Any:
    return v.add(costs[0], v.multiply(coded[0], llr)), v.add(costs[1], v.multiply(coded[1], llr))


@cached_njit(nogil=True)
def forward(
    trellis: Trellis,
    reading: Reading,
    values: NDArray[Any],
    first_phase: int,
    metrics: NDArray[Any],
    decisions: NDArray[np.uint64],
) -> None:
    """A step for each row of ``decisions``. ``metrics`` is a matrix of one row."""
    x, y, period = _coded(trellis, 0), _coded(trellis, 1), np.uint64(len(reading))
    now, at, phase = (
        v.load_lanes(metrics, 0, 0, trellis.state_bits),
        np.uint64(0),
        np.uint64(first_phase),
    )
    for first in range(0, len(decisions), _STEPS_BETWEEN_SHIFTS):
        for step in range(first, min(first + _STEPS_BETWEEN_SHIFTS, len(decisions))):
            read = reading[phase]
            llr = _llr(read, values, at, 0)
            costs = _with_cost(
                (v.multiply(x[0], llr), v.multiply(x[1], llr)), y, _llr(read, values, at, 1)
            )
            for n in range(2, len(trellis.generators)):
                costs = _with_cost(costs, _coded(trellis, n), _llr(read, values, at, n))
            now = _compare_select(decisions, step, 0, now, costs)
            at += read.used
            phase += np.uint64(1)
            phase = np.uint64(0) if phase == period else phase
        now = less_first(now)
    v.store(metrics, 0, 0, now)


@cached_njit(nogil=True)
def forward_reduced(
    trellis: Trellis,
    reading: Reading,
    values: NDArray[Any],
    phase: int,
    metrics: NDArray[np.float64],
    decisions: NDArray[np.uint64],
    survivors: int,
    best: NDArray[np.uint8],
) -> None:
    """As :func:`forward`, but only so many states live on. Notes each step's ``best`` one."""
    states, old, at = 1 << len(trellis.state_bits), metrics[0], np.uint64(0)
    rivals, new = np.empty(2 * states), np.empty(states)
    for step in range(len(decisions)):
        for branch in range(2 * states):
            rivals[branch] = old[branch >> 1]
        for generator in range(len(trellis.generators)):
            llr = _llr(reading[phase], values, at, generator)
            for branch in range(2 * states):
                rivals[branch] += llr * trellis.coded[generator, branch]
        decisions[step] = 0
        for state in range(states):
            dropped = rivals[states + state] < rivals[state]
            decisions[step, state >> 6] |= np.uint64(dropped) << np.uint64(state & 63)
            # The state's number below the metric breaks ties, and makes every rank distinct.
            new[state] = min(rivals[state], rivals[states + state]) * states + state
        best[step] = leader = np.argmin(new)
        for state in range(states):
            rank = 0
            for other in range(states):
                rank += new[other] < new[state]
            lead = (new[state] - state - new[leader] + leader) / states
            old[state] = lead if rank < survivors else np.inf
        at += reading[phase].used
        phase = (phase + 1) % len(reading)


@njit(inline="always")
def _back(decisions: NDArray[np.uint64], step: int, state: Any, memory: int) -> Any:
    """The state before a step. Its top bit is the one that the step dropped."""
    word = decisions[np.uint64(step), state >> np.uint64(6) if memory > 6 else np.uint64(0)]
    dropped = word >> (state & np.uint64(63)) & np.uint64(1)
    return state >> np.uint64(1) | dropped << np.uint64(memory - 1)


@cached_njit(nogil=True)
def trace_back(
    trellis: Trellis,
    decisions: NDArray[np.uint64],
    origins: NDArray[np.uint8],
    block: int,
    bits: NDArray[np.uint8],
) -> None:
    """Each block of ``bits``, from the state in ``origins`` where the next block ends."""
    memory, steps = len(trellis.state_bits), len(decisions)
    top, first = np.uint64(memory - 1), 0
    # One pointer would wait on itself, so three blocks go side by side.
    while first + 3 * block <= len(bits) and first + 4 * block <= steps:
        second, third = first + block, first + 2 * block
        a = np.uint64(origins[first + 2 * block - 1])
        b = np.uint64(origins[second + 2 * block - 1])
        c = np.uint64(origins[third + 2 * block - 1])
        for step in range(2 * block - 1, -1, -1):
            a = _back(decisions, first + step, a, memory)
            b = _back(decisions, second + step, b, memory)
            c = _back(decisions, third + step, c, memory)
            if step < block:
                bits[np.uint64(first + step)] = a >> top
                bits[np.uint64(second + step)] = b >> top
                bits[np.uint64(third + step)] = c >> top
        first += 3 * block
    for start in range(first, len(bits), block):
        end = min(start + 2 * block, steps)
        state = np.uint64(origins[end - 1])
        for step in range(end - 1, start - 1, -1):
            state = _back(decisions, step, state, memory)
            if step < start + block:
                bits[step] = state >> top
