"""The fast demapper's block floating point, over rows of cells."""

import numpy as np

from goldcell.refmodel.base.simd import use_widest_vectors
from goldcell.refmodel.mapping.qam.kernel_steps import I32, Rows, Setup, down, lane_down, lane_flip
from goldcell.runtime.jit import cached_njit


@cached_njit()
def lift(s: Setup, rotated: Rows, n: int, excess: int, excess_left: Rows) -> None:
    """Double each cell that has room, once for each two steps of its frame's excess."""
    use_widest_vectors()
    excess_left[:] = excess
    i, q, cos_i, cos_q, lane = rotated[0], rotated[1], rotated[2], rotated[4], rotated.dtype.type
    for _ in range(min(excess // 2, s.max_lift)):
        doubles = np.empty(n, lane)
        for k in range(n):
            largest = lane_flip(i[k]) | lane_flip(q[k]) | cos_i[k] | cos_q[k]
            doubles[k] = -lane(largest >> s.lift_bits - 1 == 0)
            excess_left[k] += 2 * doubles[k]
        for index in range(6):
            row = rotated[index]
            for k in range(n):
                row[k] += row[k] & doubles[k]


@cached_njit()
def outside_the_square(s: Setup, rotated: Rows, n: int, residual: Rows) -> None:
    """How far an unrotated cell lies beyond the last level of I or of Q."""
    use_widest_vectors()
    i, q, span, lane = rotated[0], rotated[1], rotated[2], rotated.dtype.type
    for k in range(n):
        last = lane(span[k] - lane_down(span[k], s.axis_bits))
        residual[k] = max(lane(max(lane_flip(i[k]), lane_flip(q[k])) - last), lane(0))


@cached_njit()
def fit(s: Setup, residual: Rows, half_span: Rows, n: int, exponent: Rows, cells: Rows) -> bool:
    """Shift the cells down until their residuals fit, and half of their levels' spacing.

    Says whether any cell was shifted.
    """
    use_widest_vectors()
    lane = residual.dtype.type
    some = lane(0)
    for k in range(n):
        too_far = lane_down(residual[k], s.fit_bits - s.probe_drop)
        residual[k] = too_far | lane_down(lane_down(half_span[k], s.axis_bits), s.fit_bits)
        some = lane(some | residual[k])
    exponent[:] = 0
    if not some:
        return False
    for step in range(s.max_exponent):
        if not some >> step:
            break
        for k in range(n):
            exponent[k] += lane(residual[k] != 0)
            residual[k] >>= 1
    for index in range(len(cells)):
        row = cells[index]
        for k in range(n):
            row[k] = lane_down(row[k], exponent[k])
    return True


@cached_njit()
def count_distant(s: Setup, nearest: Rows, n: int, exponent: Rows) -> int:
    """The cells whose nearest point would have been out of range without their shift."""
    use_widest_vectors()
    zero, one, lane = nearest[0, 0, 0], nearest[0, 0, 1], exponent.dtype.type
    reach, count = I32(1 << 2 * s.distance_bits + 2 - s.square_drop), lane(0)
    for k in range(n):
        count += lane(min(zero[k], one[k]) > down(reach, min(2 * exponent[k], 30)))
    return int(count)


@cached_njit()
def shift_up(s: Setup, nearest: Rows, n: int, exponent: Rows, excess: Rows) -> None:
    """Leave each bit's two squared distances as far apart as they would be in natural units."""
    use_widest_vectors()
    lane = exponent.dtype.type
    most, factor, enough = lane(s.max_llr_gain), np.empty(n, lane), np.empty(n, lane)
    for k in range(n):
        gain = min(lane(2 * exponent[k] + excess[k]), most)
        enough[k] = lane_down(lane(1 << most), gain)
        factor[k] = lane_down(lane(1 << most), most - gain)
    for axis in range(2):
        for bit in range(s.axis_bits):
            zero, one = nearest[axis, bit, 0], nearest[axis, bit, 1]
            for k in range(n):
                one[k] = min(max(lane(one[k] - zero[k]), lane(-enough[k])), enough[k]) * factor[k]
                zero[k] = 0
