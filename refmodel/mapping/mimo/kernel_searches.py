"""The two searches of the fast MIMO demapper. Each leaves its winners' distances behind.

Errors are doubled and odd, so that one ``abs`` does the work of a ``flip``.
"""

from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable

from goldcell.refmodel.mapping.mimo import kernel_steps as steps
from goldcell.refmodel.mapping.mimo.kernel_steps import (
    BASE,
    BEST,
    BY_A,
    BY_B,
    COLUMNS,
    FIRST,
    NEVER,
    OF_FIRST,
    OF_SECOND,
    ROW,
    SECOND,
    TILE,
    Setup,
    Y,
    size_of,
)
from goldcell.refmodel.mapping.mimo.metrics import Constants, Rank, euclidean
from goldcell.refmodel.mapping.qam.kernel_steps import I32, Rows, down

_euclidean = register_jitable(inline="always")(euclidean)


@njit(inline="always")
def sliced(
    rank: Rank,
    is_exact: bool,
    axis_bits: int,
    s: Setup,
    c: Constants,
    first_levels: Rows,
    flat: Rows,
) -> None:
    """With the second cell's ``axis_bits`` a constant, a candidate is one pass over the tile."""
    largest, count = I32((2 << s.distance_bits) - 1), len(first_levels)
    low_bits = (2 * s.distance_bits + 4 - c.square_drop) & 31

    def key(e1: Any, e2: Any, e3: Any, e4: Any) -> Any:
        distance = _euclidean(e1, e2, e3, e4, c)
        return I32(distance if is_exact else rank(e1, e2, e3, e4, c) << low_bits | distance)

    def size(odd: Any) -> Any:
        return I32(min(down(odd, s.guard_bits), largest) | 1)

    def fold(x: Any, r: Any, j: int) -> Any:
        return down(size_of(x) - 2 * down(r, j + 1), 0)

    def offer_sides(bit: int, k: int, x: Any, best: Any, rival: Any) -> None:
        at = (OF_SECOND + 2 * bit) * TILE + k
        zero, one = (rival, best) if x < 0 else (best, rival)
        flat[at], flat[at + TILE] = min(flat[at], zero), min(flat[at + TILE], one)

    steps.fill(flat, OF_FIRST, ROW - OF_FIRST, NEVER)
    steps.fill(flat, BY_B, count, NEVER)
    steps.fill_columns(flat, FIRST, first_levels, s.first_bits)
    for a in range(count):
        steps.subtract(flat, ROW, Y, FIRST, first_levels[a], s.first_bits, 0)
        steps.to_odd(flat, ROW)
        steps.fill(flat, BY_A, 1, NEVER)
        for b in range(count):
            # Apart from the main loop, which a variable offset would keep from being vectorised.
            column = flat[(COLUMNS + 4 * b) * TILE :]
            for k in range(4 * TILE):
                flat[BASE * TILE + k] = flat[ROW * TILE + k] + column[k]
            for k in range(TILE):
                r, i, q = flat[k], flat[BASE * TILE + k], flat[(BASE + 1) * TILE + k]
                e3 = size(size_of(flat[(BASE + 2) * TILE + k]))
                e4 = size(size_of(flat[(BASE + 3) * TILE + k]))
                x, z, half_spacing = i, q, 2 * down(r, axis_bits)
                for j in range(axis_bits):
                    x, z = fold(x, r, j), fold(z, r, j)
                e1, e2 = size(size_of(x)), size(size_of(z))
                best, x, z = key(e1, e2, e3, e4), i, q
                for j in range(axis_bits):
                    on_i, on_q = size(size_of(x) + half_spacing), size(size_of(z) + half_spacing)
                    offer_sides(2 * j, k, x, best, key(on_i, e2, e3, e4))
                    offer_sides(2 * j + 1, k, z, best, key(e1, on_q, e3, e4))
                    x, z = fold(x, r, j), fold(z, r, j)
                flat[BEST * TILE + k] = best
                flat[BY_A * TILE + k] = min(flat[BY_A * TILE + k], best)
            steps.lower(flat, BY_B + b, BEST)
        steps.offer(flat, OF_FIRST, s.first_bits, a, BY_A)
    for b in range(count):
        steps.offer(flat, OF_FIRST + 2, s.first_bits, b, BY_B + b)
    if not is_exact:
        for k in range(OF_FIRST * TILE, ROW * TILE):
            flat[k] &= (1 << low_bits) - 1


@njit(inline="always")
def full(
    rank: Rank,
    is_exact: bool,
    s: Setup,
    c: Constants,
    first_levels: Rows,
    second_levels: Rows,
    flat: Rows,
) -> None:
    m1, m2, guard_bits = s.first_bits, s.second_bits, s.guard_bits
    # The mask shows LLVM that a size has few bits, so that it picks a quicker multiply.
    largest, bits = I32((2 << s.distance_bits) - 1 & 0xFFF), 2 * (m1 + m2) & 31

    def size(odd: Any) -> Any:
        return I32(min(np.uint32(size_of(odd)), np.uint32(largest)))

    def tried(column: Rows, part: int, k: int) -> Any:
        return size(flat[(BASE + part) * TILE + k] + column[part * TILE + k])

    def without_first(part: int, k: int, a: Any, b: Any) -> Any:
        start = flat[(Y + part) * TILE + k] + (1 << guard_bits - 1) + 1
        along_a = steps.times(-a, flat[(FIRST + part) * TILE + k], m1)
        return I32(start + along_a + steps.minus_j(flat, FIRST, part, k, b, m1))

    def level(order: Any, shift: int, axis_bits: int, packed: int) -> Any:
        label = down(order, shift) & (1 << axis_bits) - 1
        return I32(2 * (down(packed, 4 * label) & 7) - 7)

    def winner(part: int, k: int, order: Any, first: int, second: int) -> Any:
        a1, b1 = level(order, 2 * m2 + m1, m1, first), level(order, 2 * m2, m1, first)
        a2, b2 = level(order, m2, m2, second), level(order, 0, m2, second)
        along_a = steps.times(-a2, flat[(SECOND + part) * TILE + k], m2)
        base = down(without_first(part, k, a1, b1) + along_a, guard_bits)
        return size(2 * (base + steps.minus_j(flat, SECOND, part, k, b2, m2 + guard_bits)) + 1)

    steps.fill(flat, OF_FIRST, ROW - OF_FIRST, NEVER)
    steps.fill(flat, BY_B, len(second_levels), NEVER)
    steps.fill_columns(flat, SECOND, second_levels, m2 + guard_bits)
    for a1 in range(len(first_levels)):
        for b1 in range(len(first_levels)):
            a, b = first_levels[a1], first_levels[b1]
            for k in range(TILE):
                for part in range(4):
                    flat[(ROW + part) * TILE + k] = without_first(part, k, a, b)
            steps.fill(flat, BEST, 1, NEVER)
            for a2 in range(len(second_levels)):
                steps.subtract(flat, BASE, ROW, SECOND, second_levels[a2], m2, guard_bits)
                steps.to_odd(flat, BASE)
                steps.fill(flat, BY_A, 1, NEVER)
                for b2 in range(len(second_levels)):
                    order = ((a1 << m1 | b1) << m2 | a2) << m2 | b2
                    column, by_b = flat[(COLUMNS + 4 * b2) * TILE :], steps.row(flat, BY_B + b2)
                    for k in range(TILE):
                        e1, e2 = tried(column, 0, k), tried(column, 1, k)
                        key = rank(e1, e2, tried(column, 2, k), tried(column, 3, k), c)
                        key = I32(key if is_exact else key << bits | order)
                        flat[BY_A * TILE + k] = min(flat[BY_A * TILE + k], key)
                        by_b[k] = min(by_b[k], key)
                steps.offer(flat, OF_SECOND, m2, a2, BY_A)
                steps.lower(flat, BEST, BY_A)
            steps.offer(flat, OF_FIRST, m1, a1, BEST)
            steps.offer(flat, OF_FIRST + 2, m1, b1, BEST)
    for b2 in range(len(second_levels)):
        steps.offer(flat, OF_SECOND + 2, m2, b2, BY_B + b2)
    if is_exact:
        return
    first = second = 0  # each level in four bits, as a lane cannot index a table
    for label in range(len(second_levels)):
        first |= (first_levels[label % len(first_levels)] + 7) // 2 << 4 * label
        second |= (second_levels[label] + 7) // 2 << 4 * label
    for side in range(2 * bits):
        keys = steps.row(flat, steps.side_row(s, side))
        for k in range(TILE):
            e1, e2 = winner(0, k, keys[k], first, second), winner(1, k, keys[k], first, second)
            e3, e4 = winner(2, k, keys[k], first, second), winner(3, k, keys[k], first, second)
            keys[k] = _euclidean(e1, e2, e3, e4, c)
