"""A code laid out for :mod:`kernel`.

A column's posteriors lie in a row, rotated as the circulant that last updated them saw them. The
row repeats its first vector after its end, so a rotation is an unaligned load. Where z is small or
fills vectors badly, several frames lie side by side: lane i of the frame in slot s is at
``i * slots + s``, which is the same code with a larger lifting size.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Longs
from goldcell.refmodel.base.simd import aligned_zeros
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.config import Arithmetic
from goldcell.refmodel.fec.ldpc.order import work_of

LANES = 128
"""Two AVX-512 registers, since each step of a running box-plus waits for the one before."""
_LEAST_USE = 0.8

PUNCTURED, SHORTENED = -1, -2


class Graph(NamedTuple):
    lifting: int
    slots: int
    starts: Longs
    """Layer i has the edges from ``starts[i]`` up to ``starts[i + 1]``."""
    columns: Longs
    turns: Longs
    """Where in its row an edge's first check reads."""
    second_turns: Longs
    """The same for an update that follows another of that column in its layer; else -1."""
    gap: int
    """The edge whose first check is no edge of the code, or -1."""
    rotations: Longs
    """By how many lanes each column lies rotated between iterations."""
    firsts: Longs
    """Each column's first place in the codeword, or :data:`PUNCTURED` or :data:`SHORTENED`."""
    strides: Longs

    def by_columns(self) -> "Graph":
        """For frames that have their columns end to end."""
        firsts = np.where(self.firsts < 0, self.firsts, self.lifting * np.arange(len(self.firsts)))
        return self._replace(firsts=firsts, strides=np.ones_like(self.strides))


class State(NamedTuple):
    rows: NDArray[Any]
    messages: NDArray[Any]
    inputs: NDArray[Any]
    """What each edge of the layer at hand sent to its checks, and a spare row."""
    checks: NDArray[Any]
    """Rows for both magnitudes, the least input's index, the parity, and what is unsettled."""


def _span(lanes: int) -> int:
    return -(-lanes // LANES) * LANES


@lru_cache(maxsize=256)
def graph_of(code: LdpcCode) -> Graph:
    z, work, slots = code.lifting, work_of(code), 1
    while z * slots < max(LANES, _LEAST_USE * _span(z * slots)):
        slots *= 2
    rotations = np.zeros(code.columns, np.int64)
    for edges in work:
        for column, shift, _ in reversed(edges):
            rotations[column] = shift % z
    table: list[tuple[int, int, int]] = []
    for edges in work:
        turns = [(shift - rotations[column]) % z * slots for column, shift, _ in edges]
        second_turns, updated = [], set()
        for column, shift, _ in reversed(edges):
            turn = (shift - rotations[column]) % z * slots
            second_turns.append(turn if column in updated else -1)
            rotations[column] = shift % z
            updated.add(column)
        table += zip((edge.column for edge in edges), turns, second_turns[::-1], strict=True)
    gaps = [edge.is_gap for edges in work for edge in edges]
    places = code.to_columns(np.arange(code.n))
    firsts = places[:, 0].copy()
    firsts[sorted(code.punctured)], firsts[sorted(code.shortened)] = PUNCTURED, SHORTENED
    columns, first_turns, later_turns = np.array(table, np.int64).T.copy()
    return Graph(
        z,
        slots,
        np.cumsum([0, *map(len, work)], dtype=np.int64),
        columns,
        first_turns,
        later_turns,
        gaps.index(True) if code.has_gap else -1,
        rotations,
        firsts,
        places[:, min(z - 1, 1)] - places[:, 0],
    )


def new_state(arithmetic: Arithmetic, graph: Graph) -> State:
    span, degree = _span(graph.lifting * graph.slots), int(np.diff(graph.starts).max())
    narrow = arithmetic.posterior_bits <= 8 and arithmetic.strength < 128 and degree <= 256
    dtype = np.int8 if narrow else np.int16
    return State(
        aligned_zeros(len(graph.firsts), span + LANES, dtype),
        aligned_zeros(len(graph.columns), span, dtype),
        aligned_zeros(degree + 1, span, dtype),
        aligned_zeros(5, span, dtype),
    )
