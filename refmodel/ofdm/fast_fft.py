"""Stockham's FFT in radix 4, for the receiver's kernels. scipy's uses only 128-bit vectors."""

from functools import cache
from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

from goldcell.refmodel.base import simd as v
from goldcell.refmodel.base.arrays import Singles
from goldcell.runtime.jit import cached_njit

_LANES = v.FLOAT_LANES
_PADDING = 48  # keeps the rows on different sets of the cache


@cache
def twiddles(size: int) -> Singles:
    """``[stride of 1, 4 or 16; output 1 to 3; cos or sin]`` rows, by butterfly."""
    strides, outputs = np.array([1, 4, 16])[:, None, None], np.arange(1, 4)[:, None]
    angles = -2 * np.pi / size * outputs * (np.arange(size // 4) // strides * strides)
    table = v.aligned_zeros(18, size // 4 + _PADDING)
    table[:, : size // 4] = np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(18, -1)
    return table


def scratch(size: int) -> Singles:
    return v.aligned_zeros(4, size + _PADDING)


def _interleaver(run: int) -> Any:
    @intrinsic
    def store(typing: Any, matrix: Any, row: Any, column: Any, four: Any) -> Any:
        """So many lanes of each vector in turn."""

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            a, b, c, d = (builder.extract_value(values[3], n) for n in range(4))

            def zipped(x: Any, y: Any) -> Any:
                lanes = np.arange(2 * x.type.count).reshape(2, -1, run).swapaxes(0, 1)
                return v.shuffled(builder, x, y, lanes.ravel().tolist())

            whole = zipped(zipped(a, c), zipped(b, d))
            v.emit_store(context, builder, signature, [*values[:3], whole])

        return types.void(matrix, row, column, four), emit

    return store


_store_by_1, _store_by_4, _store_by_16 = map(_interleaver, (1, 4, 16))


@njit(inline="always")
def _rotated(i: Any, q: Any, cos: Any, sin: Any) -> Any:
    return i * cos - q * sin, v.multiply_add(i, sin, q * cos)


@njit(inline="always")
def _sums(work: Singles, row: int, at: int, apart: int) -> Any:
    a, b = v.load(work, row, at), v.load(work, row, at + apart)
    c, d = v.load(work, row, at + 2 * apart), v.load(work, row, at + 3 * apart)
    even, odd = a + c, b + d
    return even + odd, even - odd, a - c, b - d


@cached_njit(nogil=True, fastmath=True)
def _stage(work: Singles, source: int, table: Singles, stride: int) -> None:
    """From the rows ``source`` and the next, for I and Q, to the other two."""
    v.use_widest_vectors()
    quarter, target = table.shape[1] - _PADDING, 2 - source
    for at in range(0, quarter, _LANES):
        i0, i2, i_even, i_odd = _sums(work, source, at, quarter)
        q0, q2, q_even, q_odd = _sums(work, source + 1, at, quarter)
        i1, q1, i3, q3 = i_even + q_odd, q_even - i_odd, i_even - q_odd, q_even + i_odd
        if stride < _LANES:
            row = 0 if stride == 1 else 6 if stride == 4 else 12
            i1, q1 = _rotated(i1, q1, v.load(table, row, at), v.load(table, row + 1, at))
            i2, q2 = _rotated(i2, q2, v.load(table, row + 2, at), v.load(table, row + 3, at))
            i3, q3 = _rotated(i3, q3, v.load(table, row + 4, at), v.load(table, row + 5, at))
            for row, four in ((target, (i0, i1, i2, i3)), (target + 1, (q0, q1, q2, q3))):
                if stride == 1:
                    _store_by_1(work, row, 4 * at, four)
                elif stride == 4:
                    _store_by_4(work, row, 4 * at, four)
                else:
                    _store_by_16(work, row, 4 * at, four)
        else:
            n = at & -stride
            i1, q1 = _rotated(i1, q1, table[0, n], table[1, n])
            i2, q2 = _rotated(i2, q2, table[2, n], table[3, n])
            i3, q3 = _rotated(i3, q3, table[4, n], table[5, n])
            for row, four in ((target, (i0, i1, i2, i3)), (target + 1, (q0, q1, q2, q3))):
                v.store(work, row, at + 3 * n, four[0])
                v.store(work, row, at + 3 * n + stride, four[1])
                v.store(work, row, at + 3 * n + 2 * stride, four[2])
                v.store(work, row, at + 3 * n + 3 * stride, four[3])


@cached_njit(nogil=True, fastmath=True)
def transform(work: Singles, table: Singles, out: Singles) -> None:
    """From I and Q in the first rows of a :func:`scratch`, to interleaved bins. From 256 points."""
    v.use_widest_vectors()
    size, source, stride = len(out) // 2, 0, 1
    while 4 * stride <= size:
        _stage(work, source, table, stride)
        source, stride = 2 - source, 4 * stride
    i, q = work[source], work[source + 1]
    if stride == size:
        for n in range(size):
            out[2 * n], out[2 * n + 1] = i[n], q[n]
        return
    later_i, later_q, upper = i[stride:], q[stride:], out[size:]
    for n in range(stride):
        out[2 * n], out[2 * n + 1] = i[n] + later_i[n], q[n] + later_q[n]
    for n in range(stride):
        upper[2 * n], upper[2 * n + 1] = i[n] - later_i[n], q[n] - later_q[n]
