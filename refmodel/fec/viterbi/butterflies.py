"""The fast path for 64 states and two generators that tap both ends, as in DVB-T.

Here a state has its newest input in bit 5, so that tracing back only shifts. A step would wait
for the one before it, so four stretches of the stream go side by side.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from goldcell.refmodel.base import simd as v
from goldcell.refmodel.fec.viterbi.code import coded_bits
from goldcell.refmodel.fec.viterbi.kernel import PHASE, Reading, less_first
from goldcell.runtime.jit import cached_njit

_STATES, _HALF = (0,) * 6, (0,) * 5  # as load_lanes counts them
_STEPS_BETWEEN_SHIFTS = 64  # two 8-bit LLRs a step then stay within int16
_LEAD_IN = 256  # steps in which the metrics nearly always forget how they began
U64 = np.uint64


@lru_cache(maxsize=16)
def cost_table(taps: tuple[int, ...], reading: bytes) -> NDArray[np.int16]:
    """``[phase, generator, byte]`` rows: each butterfly's straight branch less its crossed one."""
    states = [int(f"{n:05b}"[::-1], 2) for n in range(32)]
    signs = 2 * np.transpose([coded_bits(taps, 2 * state) for state in states]) - 1
    phases, values = np.frombuffer(reading, PHASE), np.arange(256).astype(np.int8)
    llrs = phases["weights"][:, :2, None] * values + phases["biases"][:, :2, None]
    table = v.aligned_zeros(llrs.size, 32, np.int16)
    table[:] = (llrs[..., None] * signs[:, None]).reshape(table.shape)
    return table


@intrinsic
def _butterflies(typing: Any, decisions: Any, row: Any, column: Any, old: Any, cost: Any) -> Any:
    """Stores a bit for each state in the row of ``decisions``, and gives the new metrics."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        metrics, costs = values[3:]
        kept, dropped = (v.shuffled(builder, metrics, metrics, range(n, 64, 2)) for n in (0, 1))
        survivors = []
        for half, (one, other) in enumerate([("add", "sub"), ("sub", "add")]):
            rivals = getattr(builder, one)(kept, costs), getattr(builder, other)(dropped, costs)
            drops = builder.icmp_signed("<", rivals[1], rivals[0])
            place = builder.add(values[2], values[2].type(half))
            packed = builder.bitcast(drops, ir.IntType(32))
            v.emit_store(context, builder, signature, [*values[:2], place, packed])
            survivors.append(v.call(builder, "smin", *rivals))
        return v.shuffled(builder, survivors[0], survivors[1], range(64))

    return old(decisions, row, column, old, cost), emit


@njit(inline="always")
def _cost(table: Any, rows: Any, values: Any, x: Any, y: Any) -> Any:
    of_x, of_y = rows + U64(values[x]), rows + U64(256) + U64(values[y])
    return v.add(v.load_lanes(table, of_x, 0, _HALF), v.load_lanes(table, of_y, 0, _HALF))


@cached_njit(nogil=True)
def _four(
    table: NDArray[np.int16],
    reading: Reading,
    values: NDArray[np.uint8],
    first_phase: int,
    metrics: NDArray[np.int16],
    decisions: NDArray[np.uint32],
    steps: int,
    periods_apart: int,
) -> None:
    """So many steps for each of the four rows of ``metrics``."""
    a, b = v.load_lanes(metrics, 0, 0, _STATES), v.load_lanes(metrics, 1, 0, _STATES)
    c, d = v.load_lanes(metrics, 2, 0, _STATES), v.load_lanes(metrics, 3, 0, _STATES)
    at, phase, period = U64(0), U64(first_phase), U64(len(reading))
    far, apart = U64(0), periods_apart * len(reading)
    for read in reading:
        far += read.used * U64(periods_apart)
    second, third, fourth = values[far:], values[far + far :], values[far + far + far :]
    for first in range(0, steps, _STEPS_BETWEEN_SHIFTS):
        for step in range(first, min(first + _STEPS_BETWEEN_SHIFTS, steps)):
            read, rows = reading[phase], phase * U64(512)
            x, y = at + read.offsets[0], at + read.offsets[1]
            a = _butterflies(decisions, step, 0, a, _cost(table, rows, values, x, y))
            b = _butterflies(decisions, step + apart, 0, b, _cost(table, rows, second, x, y))
            c = _butterflies(decisions, step + 2 * apart, 0, c, _cost(table, rows, third, x, y))
            d = _butterflies(decisions, step + 3 * apart, 0, d, _cost(table, rows, fourth, x, y))
            at += read.used
            phase += U64(1)
            phase = U64(0) if phase == period else phase
        a, b, c, d = less_first(a), less_first(b), less_first(c), less_first(d)
    v.store(metrics, 0, 0, a)
    v.store(metrics, 1, 0, b)
    v.store(metrics, 2, 0, c)
    v.store(metrics, 3, 0, d)


def forward(
    table: NDArray[np.int16],
    reading: Reading,
    values: NDArray[np.int8],
    phase: int,
    metrics: NDArray[np.int16],
    decisions: NDArray[np.uint64],
) -> None:
    """As the general ``forward``, with metrics twice as large.

    A stretch starts from a guess, and is done again unless the one before it ends on that guess.
    """
    period, used = len(reading), int(reading["used"].sum())
    lead, length = -(-_LEAD_IN // period), len(decisions) // (4 * period)
    length *= length >= 2 * lead
    halves, inputs = decisions.view(np.uint32), values.view(np.uint8)

    def run(starts: NDArray[np.int16], first: int, steps: int, apart: int) -> NDArray[np.int16]:
        ends = starts.copy()
        own = inputs[first * used :], phase, ends, halves[first * period :]
        _four(table, reading, *own, steps, apart)
        return ends

    if length:
        ends = run(np.zeros((4, 64), np.int16), length - lead, lead * period, length)
        starts = None
        while starts is None or (starts[1:] != ends[:3]).any():
            starts = np.concatenate([metrics, ends[:3]])
            ends = run(starts, 0, length * period, length)
        metrics[0] = ends[3]
    metrics[0] = run(metrics.repeat(4, 0), 4 * length, len(decisions) - 4 * length * period, 0)[0]


@njit(inline="always")
def _back(words: NDArray[np.uint64], step: int, path: Any) -> Any:
    """The path gains the bit that a step dropped. Its last six bits are the state."""
    return path + path + (words[U64(step)] >> (path & U64(63)) & U64(1))


@intrinsic
def _store_bits(typing: Any, matrix: Any, row: Any, column: Any, word: Any) -> Any:
    """A byte for each of the word's 64 bits, the lowest first."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.bitcast(values[3], ir.VectorType(ir.IntType(1), 64))
        spread = builder.zext(flags, ir.VectorType(ir.IntType(8), 64))
        v.emit_store(context, builder, signature, [*values[:3], spread])

    return types.void(matrix, row, column, word), emit


@cached_njit(nogil=True)
def trace_back(words: NDArray[np.uint64], block: int, bits: NDArray[np.uint8]) -> None:
    """Each block of ``bits``, from state 0 where the next block ends."""
    first, row = 0, bits.reshape(1, -1)
    while block >= 64 and first + 4 * block <= len(bits) and first + 5 * block <= len(words):
        a = b = c = d = U64(0)
        w0, w1, w2 = words[first:], words[first + block :], words[first + 2 * block :]
        w3, w4 = words[first + 3 * block :], words[first + 4 * block :]
        for n in range(block - 1, -1, -1):
            a, b, c, d = _back(w1, n, a), _back(w2, n, b), _back(w3, n, c), _back(w4, n, d)
        # A path holds 64 bits, which leave together. The last may overlap those before.
        for end in range(block, 0, -64):
            start = max(end - 64, 0)
            for n in range(end - 1, start - 1, -1):
                a, b, c, d = _back(w0, n, a), _back(w1, n, b), _back(w2, n, c), _back(w3, n, d)
            _store_bits(row, 0, first + start, a)
            _store_bits(row, 0, first + block + start, b)
            _store_bits(row, 0, first + 2 * block + start, c)
            _store_bits(row, 0, first + 3 * block + start, d)
        first += 4 * block
    for start in range(first, len(bits), block):
        path = U64(0)
        for step in range(min(start + 2 * block, len(words)) - 1, start - 1, -1):
            path = _back(words, step, path)
            if step < start + block:
                bits[step] = path & U64(1)
