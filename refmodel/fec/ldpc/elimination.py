"""Solving any parity-check matrix for its parity, after Richardson and Urbanke.

Most parity columns follow one by one, each from a layer that has no other unknown. Where that
stalls, a column is set aside. The layers left over then give a small dense system in those
columns, which Gaussian elimination solves. Its vectors are Python's integers, a bit for a check.
"""

import heapq
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Longs
from goldcell.refmodel.fec.ldpc.code import Layer, LdpcCode

MAX_DENSE_CHECKS = 16384


class Steps(NamedTuple):
    """Step i adds circulants ``starts[i]`` up to ``starts[i + 1]`` into row ``targets[i]``."""

    targets: Longs
    starts: Longs
    columns: Longs
    shifts: Longs


def _triangle(code: LdpcCode, unknown: set[int]) -> dict[int, int]:
    """For each layer that solves a column, that column, in the order of solving."""
    users: dict[int, list[int]] = {column: [] for column in unknown}
    counts = [0] * len(code.layers)
    for index, layer in enumerate(code.layers):
        for column, _ in layer:
            if column in unknown:
                users[column].append(index)
                counts[index] += 1
    solved: dict[int, int] = {}
    queue = sorted((count, index) for index, count in enumerate(counts))
    while queue:
        count, index = heapq.heappop(queue)
        if count != counts[index] or not count:
            continue
        # Of several, the one in most layers is set aside, which unblocks the most.
        column = max((c for c, _ in code.layers[index] if c in users), key=lambda c: len(users[c]))
        if count == 1:
            solved[index] = column
        for user in users.pop(column):
            counts[user] -= 1
            heapq.heappush(queue, (counts[user], user))
    return solved


class Solver:
    """How a codeword's parity follows from its message. It does not read ``code.information``.

    A row of bits has the code's columns and then the sums of the ``checks`` that are left over.
    Run the ``steps``, set the ``pivots`` that cancel those sums, and run the steps again.
    """

    def __init__(self, code: LdpcCode, set_aside: Collection[int] = ()) -> None:
        self._code, z = code, code.lifting
        live = [column for column in range(code.columns) if column not in code.shortened]
        self._last_columns = live[-len(code.layers) :]
        unknown = set(self._last_columns) - set(set_aside)
        if code.has_gap:
            unknown.discard(code.layers[0][0].column)
        solved = _triangle(code, unknown)
        left = [index for index in range(len(code.layers)) if index not in solved]
        self.checks = len(left) * z
        if self.checks > MAX_DENSE_CHECKS:
            raise InputError(
                f"to encode {code}, {self.checks:,} of its checks need dense elimination, "
                f"and the limit is {MAX_DENSE_CHECKS:,}"
            )
        targets = solved | {index: code.columns + row for row, index in enumerate(left)}
        self.steps = _steps_of(code.layers, targets, z)
        self.gap_step = list(targets).index(0) if code.has_gap else -1
        free = sorted(set(live) - set(solved.values()))
        places = (np.array(free, np.int64)[:, None] * z + np.arange(z)).ravel()
        self._basis: dict[int, int] = {}
        self._dependent: dict[int, int] = {}
        self.pivots = self._eliminate(places[::-1].tolist())
        self.information: Longs = np.setdiff1d(places, self.pivots)

    def cancelling(self, sums: int) -> int:
        """A bit for each pivot to set. Above ``checks`` such bits lies what none can cancel."""
        return _reduced(sums << self.checks, self._basis)

    def _terms(self, step: int) -> Iterator[tuple[int, int]]:
        """(target, source) of each bit that a step adds to another."""
        z, (targets, starts, columns, shifts) = self._code.lifting, self.steps
        target = int(targets[step]) * z
        for edge in range(starts[step], starts[step + 1]):
            first, shift = int(columns[edge]) * z, int(shifts[edge])
            for lane in range(int(step == self.gap_step and edge == starts[step]), z):
                yield target + lane, first + (lane + shift) % z

    def _flips(self) -> list[int]:
        """For each bit, the left-over checks that it flips, once the solved columns follow it."""
        z, flips = self._code.lifting, [0] * self._code.n + [1 << n for n in range(self.checks)]
        for step, column in reversed(list(enumerate(self.steps.targets))):
            if any(flips[column * z : (column + 1) * z]):
                for target, source in self._terms(step):
                    flips[source] ^= flips[target]
        return flips

    def _eliminate(self, places: Sequence[int]) -> Longs:
        """Take as parity each of these bits that is independent of those before it."""
        z, flips, pivots, spanned = self._code.lifting, self._flips(), list[int](), -1
        for place in places:
            if len(pivots) == self.checks:
                break
            if place // z == spanned:
                continue
            vector = self.cancelling(flips[place])
            if vector >> self.checks:
                self._basis[vector.bit_length()] = vector | 1 << len(pivots)
                pivots.append(place)
            elif place >= self._last_columns[0] * z:
                self._dependent[place] = vector
            else:  # the column's other bits are rotations of this one, so they depend as well
                spanned = place // z
        return np.array(pivots, np.int64)

    def late_columns(self) -> set[int]:
        """Those of the last columns that hold message bits, if the message is as early as can be.

        They are where the codewords that are zero before the last columns can begin.
        """
        if not self._dependent:
            return set()
        # Such codewords side by side: bit j of an integer belongs to the j-th.
        bits, pivots = [0] * (self._code.n + self.checks), self.pivots.tolist()
        for j, (place, used) in enumerate(self._dependent.items()):
            for one in (place, *(x for n, x in enumerate(pivots) if used >> n & 1)):
                bits[one] |= 1 << j
        for step in range(len(self.steps.targets)):
            for target, source in self._terms(step):
                bits[target] ^= bits[source]
        basis, late = dict[int, int](), set()
        for place, vector in enumerate(bits):
            if rest := _reduced(vector, basis):
                basis[rest.bit_length()] = rest
                late.add(place // self._code.lifting)
        return late


def _reduced(vector: int, basis: dict[int, int]) -> int:
    """``basis`` has each of its vectors under that vector's length."""
    while (length := vector.bit_length()) in basis:
        vector ^= basis[length]
    return vector


@lru_cache(maxsize=256)
def solver_of(code: LdpcCode) -> Solver:
    """One whose message lies as early in the codeword as the matrix allows."""
    solver = Solver(code)
    late = solver.late_columns()
    return Solver(code, late) if late else solver


def _steps_of(layers: Sequence[Layer], targets: dict[int, int], z: int) -> Steps:
    sums = []
    for index, target in targets.items():
        own = next((shift for column, shift in layers[index] if column == target), 0)
        sums.append([(c, (shift - own) % z) for c, shift in layers[index] if c != target])
    columns, shifts = np.array([x for terms in sums for x in terms], np.int64).reshape(-1, 2).T
    starts = np.cumsum([0, *map(len, sums)], dtype=np.int64)
    return Steps(np.array([*targets.values()], np.int64), starts, columns.copy(), shifts.copy())
