"""The fast MIMO demapper's probes: coarse searches that leave each use's nearest miss in ``BEST``.

Errors are doubled and odd, as in the searches. The first half of an axis's levels have one sign,
and each point is tried together with its opposite.
"""

from typing import Any

from numba import njit

from goldcell.refmodel.base.simd import use_widest_vectors
from goldcell.refmodel.mapping.mimo import kernel_steps as steps
from goldcell.refmodel.mapping.mimo.kernel_steps import (
    BASE,
    BEST,
    BY_A,
    COARSE,
    COLUMNS,
    FIRST,
    LIFT,
    NEVER,
    ROW,
    SECOND,
    TILE,
    Setup,
    Y,
    size_of,
)
from goldcell.refmodel.mapping.mimo.plan import PROBE_BITS
from goldcell.refmodel.mapping.qam.kernel_steps import I32, Rows, down
from goldcell.runtime.jit import cached_njit


@njit(inline="always")
def _point(flat: Rows, span: int, part: int, k: int, a: Any, b: Any, shift: int) -> Any:
    """Twice what a point adds to an error, centred so that its opposite adds the negative."""
    along_a = steps.times(-a, flat[(COARSE + span + part) * TILE + k], shift)
    return I32(2 * (along_a + steps.minus_j(flat, COARSE + span, part, k, b, shift) + 1))


@cached_njit()
def _start(s: Setup, levels: Rows, flat: Rows) -> int:
    """Counts half of the first cell's points, and puts each into a pair of ``COLUMNS``."""
    use_widest_vectors()
    for k in range(12 * TILE):
        flat[COARSE * TILE + k] = down(flat[k], s.probe_drop)
    steps.to_odd(flat, COARSE + Y)
    count = 0
    for a in levels[: len(levels) // 2]:
        for b in levels:
            for k in range(TILE):
                for part in range(4):
                    flat[(ROW + part) * TILE + k] = _point(flat, FIRST, part, k, a, b, s.first_bits)
            column = flat[(COLUMNS + 4 * count) * TILE :]
            for k in range(4 * TILE):
                column[k] = flat[ROW * TILE + k]
            count += 1
    steps.fill(flat, BEST, 1, NEVER)
    return count


@njit(inline="always")
def _error(flat: Rows, base: int, sign: int, column: Rows, part: int, k: int) -> Any:
    return size_of(flat[(base + part) * TILE + k] + sign * column[part * TILE + k])


@njit(inline="always")
def sliced(axis_bits: int, s: Setup, levels: Rows, flat: Rows) -> None:
    def miss(sign: int, column: Rows, k: int) -> Any:
        r, y = flat[(COARSE + SECOND) * TILE + k], COARSE + Y
        x, z = _error(flat, y, sign, column, 0, k), _error(flat, y, sign, column, 1, k)
        for j in range(axis_bits):
            x, z = size_of(x - 2 * down(r, j + 1)), size_of(z - 2 * down(r, j + 1))
        return I32(
            x | z | _error(flat, y, sign, column, 2, k) | _error(flat, y, sign, column, 3, k)
        )

    for point in range(_start(s, levels, flat)):
        column = flat[(COLUMNS + 4 * point) * TILE :]
        for k in range(TILE):
            flat[BEST * TILE + k] = min(
                flat[BEST * TILE + k], miss(1, column, k), miss(-1, column, k)
            )


@njit(inline="always")
def _miss(flat: Rows, base: int, sign: int, column: Rows, k: int) -> Any:
    one = _error(flat, base, sign, column, 0, k) | _error(flat, base, sign, column, 1, k)
    other = _error(flat, base, sign, column, 2, k) | _error(flat, base, sign, column, 3, k)
    return I32(one | other)


@cached_njit()
def full(s: Setup, first_levels: Rows, second_levels: Rows, flat: Rows) -> None:
    use_widest_vectors()
    points = _start(s, first_levels, flat)
    for a in second_levels[: len(second_levels) // 2]:
        for b in second_levels:
            for k in range(TILE):
                for part in range(4):
                    y = flat[(COARSE + Y + part) * TILE + k]
                    second = _point(flat, SECOND, part, k, a, b, s.second_bits)
                    flat[(ROW + part) * TILE + k] = y + second
                    flat[(BASE + part) * TILE + k] = y - second
            for point in range(points):
                column = flat[(COLUMNS + 4 * point) * TILE :]
                for k in range(TILE):
                    plus = min(_miss(flat, ROW, 1, column, k), _miss(flat, ROW, -1, column, k))
                    minus = min(_miss(flat, BASE, 1, column, k), _miss(flat, BASE, -1, column, k))
                    flat[BEST * TILE + k] = min(flat[BEST * TILE + k], plus, minus)


@cached_njit()
def shift_down(flat: Rows, uses: int) -> int:
    """Shift the three pairs by each use's exponent, and add to its lift. Counts those shifted."""
    use_widest_vectors()
    for k in range(TILE):
        exponent = flat[BY_A * TILE + k] = steps.bit_length(down(flat[BEST * TILE + k], PROBE_BITS))
        flat[LIFT * TILE + k] += 2 * exponent
        for part in range(12):
            flat[part * TILE + k] = down(flat[part * TILE + k], exponent)
    exponents, shifted = steps.row(flat, BY_A), I32(0)
    for k in range(uses):
        shifted = down(shifted + (exponents[k] > 0), 0)
    return int(shifted)
